"""Linear soil, exactly in time: M u̇ + H u = forcing, as a sum of decaying modes.

Each pattern of pressure is reduced to a few dozen modes by a rational Krylov space, whose shifts span all
the rates in the mesh. A stage only sets the amplitudes, so further stages and output times cost little.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from geomech.analyses.consolidation.flow import Flow, Solve, too_different
from geomech.arrays import Floats

MOST_PATTERNS = 8  # then the state is taken as one new pattern
MOST_MODES = 200  # for one pattern


class Modes:
    """The free decay of pressure in one `flow`, up to `horizon` days, with 0 at the held nodes."""

    def __init__(self, flow: Flow, capacity: Floats, horizon: float, tolerance: float) -> None:
        self.flow, self.horizon, self.tolerance = flow, horizon, max(tolerance, 1e-9)
        self.capacity = capacity * flow.free
        self._stores = self.capacity > 0
        own = flow.diagonal(flow.conductance, flow.conductance)[self._stores] / self.capacity[self._stores]
        self._fastest = float(np.clip(own.max(initial=0), 1 / horizon, 1e16 / horizon))
        self._forget()

    def _forget(self) -> None:
        self._patterns = np.zeros((0, self.flow.size))  # orthonormal
        self.shapes = np.zeros((0, self.flow.size))
        self.rates, self._amplitudes = np.zeros(0), np.zeros(0)
        self._owners, self._content = np.zeros(0, dtype=int), np.zeros(0)

    def evolve(
        self, start: Floats, steady_gain: Floats, duration: float, scale: float
    ) -> tuple[Callable[[Floats], Floats], Floats]:
        """Pressure at any times of a stage, and its integral over the stage.

        It decays from `start`, while it would gain `steady_gain` over the `duration` if no water moved.
        """
        if len(self._patterns) >= MOST_PATTERNS:
            self._forget()
        jump = start - self._amplitudes @ self.shapes
        for pattern in (jump, steady_gain):
            self._learn(pattern * self._stores, 1e-4 * self.tolerance * scale)
        first = np.pad(self._amplitudes, (0, len(self.rates) - len(self._amplitudes))) + self._excited(jump)
        gain, rates, shapes = self._excited(steady_gain), self.rates, self.shapes

        def amplitudes(times: Floats) -> Floats:
            decay = times[:, None] * rates
            return first * _decay(decay) + gain * (times[:, None] / duration) * _mean_decay(decay)

        self._amplitudes = amplitudes(np.array([duration]))[0]
        mean = first * _mean_decay(rates * duration) + gain * _mean_growth(rates * duration)
        return lambda times: amplitudes(times) @ shapes, duration * mean @ shapes

    def _excited(self, pattern: Floats) -> Floats:
        return (self._patterns @ pattern)[self._owners] * self._content

    def _learn(self, pattern: Floats, negligible: float) -> None:
        for _ in range(2):
            pattern = pattern - self._patterns @ pattern @ self._patterns
        if np.abs(pattern).max() <= negligible:
            return
        pattern /= np.linalg.norm(pattern)
        shapes, rates, content = self._reduced(pattern)
        self._owners = np.r_[self._owners, np.full(len(rates), len(self._patterns))]
        self._patterns, self.shapes = np.vstack([self._patterns, pattern]), np.vstack([self.shapes, shapes])
        self.rates, self._content = np.r_[self.rates, rates], np.r_[self._content, content]

    @cached_property
    def _solves(self) -> list[Solve]:
        """Of H + shift M. Where a factorisation is dear, fewer shifts are used more often."""
        decades = math.log10(self._fastest * self.horizon)
        count = max(1, math.ceil(decades / (1.5 if self.flow.is_narrow else 3)))
        shifts = 10 ** (decades * (np.arange(count) + 0.5) / count) / self.horizon
        conductance = self.flow.conductance
        return [self.flow.factorise(shift * self.capacity, conductance, conductance) for shift in shifts]

    def _reduced(self, pattern: Floats) -> tuple[Floats, Floats, Floats]:
        """Grow the space until the decay of `pattern` stops changing, at every node and time."""
        space, vector, before, times = _Space(self), pattern, np.inf, None
        while space.count < MOST_MODES:
            count = space.count
            for solve in self._solves * math.ceil(5 / len(self._solves)) * (1 if count else 3):
                vector = space.add(solve(self.capacity * vector), vector)
            turn, rates, content = space.modes(pattern)
            times = self._trial_times(rates.min()) if times is None else times
            decay = (content * _decay(times[:, None] * rates)) @ turn @ space.vectors
            if space.count == count or np.abs(decay - before).max() <= self.tolerance * np.abs(pattern).max():
                space.add(self.flow.free * 1.0, vector)  # with it, the modes conserve water exactly
                turn, rates, content = space.modes(pattern)
                return turn @ space.vectors, rates, content
            before = decay
        raise too_different()

    def _trial_times(self, slowest: float) -> Floats:
        """From when the mesh resolves the flow, unless round-off in the slowest mode hides that time."""
        earliest = max(5 / self._fastest, 1e-14 / self.tolerance / (slowest + 1 / self.horizon))
        return earliest * (self.horizon / earliest) ** np.linspace(0, 1, 24)


class _Space:
    """Vectors that are orthonormal in the energy H + M/horizon, in which the slow modes keep their digits."""

    def __init__(self, modes: Modes) -> None:
        self.flow, self.capacity, self.shift = modes.flow, modes.capacity, 1 / modes.horizon
        self._rows, self._energies = np.empty((2, MOST_MODES + 40, self.flow.size))
        self.count = 0

    @property
    def vectors(self) -> Floats:
        return self._rows[: self.count]

    def _energy(self, vector: Floats) -> Floats:
        return (
            self.flow.outflow(self.flow.conductance * self.flow.fall(vector))
            + self.shift * self.capacity * vector
        )

    def add(self, vector: Floats, otherwise: Floats) -> Floats:
        """Returns the new vector, or `otherwise` if the space already holds it."""
        rough = self._energies[: self.count] @ vector
        vector = vector - rough @ self.vectors
        energy = self._energy(vector)
        size, overlap = float(vector @ energy), self.vectors @ energy
        if not math.isfinite(size):
            raise too_different()
        left = size - overlap @ overlap
        if left <= 1e-24 * (rough @ rough) or left < size / 2:
            return otherwise
        self._rows[self.count] = (vector - overlap @ self.vectors) / math.sqrt(left)
        self._energies[self.count] = energy / math.sqrt(left)
        self.count += 1
        return self._rows[self.count - 1]

    def modes(self, pattern: Floats) -> tuple[Floats, Floats, Floats]:
        """The modes as combinations of the vectors, their rates in 1/day, and the amplitudes of `pattern`."""
        stored = self.vectors * self.capacity
        times, turn = np.linalg.eigh(stored @ self.vectors.T)
        times = np.maximum(times, 1e-16 * times.max())
        return turn.T, np.maximum(1 / times - self.shift, 0), turn.T @ (stored @ pattern) / times


def _decay(z: Floats) -> Floats:
    """e⁻ᶻ, kept clear of the tiny numbers on which arithmetic is slow."""
    return np.exp(-np.minimum(z, 100))


def _mean_decay(z: Floats) -> Floats:
    """(1 − e⁻ᶻ)/z."""
    z = np.maximum(z, 1e-300)
    return -np.expm1(-np.minimum(z, 100)) / z


def _mean_growth(z: Floats) -> Floats:
    """(z − 1 + e⁻ᶻ)/z²."""
    return np.where(z < 1e-4, 1 / 2 - z / 6 + z**2 / 24, (1 - _mean_decay(z)) / np.maximum(z, 1e-4))
