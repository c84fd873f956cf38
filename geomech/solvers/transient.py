"""A whole linear stage from one factorisation.

Shift-and-invert Lanczos finds the few pressure modes that the load excites. Each mode comes with the
displacement that balances it, so equilibrium is exact at every time, and time is integrated mode by mode.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from geomech.arrays import Floats
from geomech.errors import AnalysisError
from geomech.solvers.biot import Step
from geomech.solvers.choice import FEW
from geomech.solvers.rules import Exact, Modes, ThetaRule

MOST_MODES = 400
STRIDE = 4  # modes between two checks, where solves are cheaper than checks


@dataclass(frozen=True)
class Drive:
    """What acts in a stage, by node. All grows linearly but `held_at_once`; `pressure` is the initial one."""

    force: Floats
    volume: Floats
    moved: Floats
    held: Floats
    held_at_once: Floats
    pressure: Floats


class Transient:
    """The changes of displacement and pressure under a `drive`, to a `tolerance` of the greatest in pressure.

    The `step` has the shift of the `rule`.
    `unbalanced` is the water, by node, that the duration leaves over: at drained nodes, minus what left.
    """

    def __init__(self, step: Step, drive: Drive, rule: Exact | ThetaRule, tolerance: float) -> None:
        system = self._system = step.system
        self.rule = rule
        still, dry = np.zeros_like(drive.force), np.zeros_like(drive.volume)
        seeping = -rule.first_step * (system.flow @ drive.pressure)
        sudden = step.solve(still, seeping, still, drive.held_at_once)
        grows = any(part.any() for part in (drive.force, drive.volume, drive.moved, drive.held))
        growing = step.solve(drive.force, drive.volume, drive.moved, drive.held) if grows else (still, dry)
        self._known = [np.array(pair) for pair in zip(sudden, growing, strict=True)]
        # What an earlier solve left out of balance is taken up, but is not worth modes of its own.
        matters = np.abs(growing[1]).max() > tolerance / 10 * np.abs(sudden[1]).max()
        pressures = drive.pressure + sudden[1], growing[1] * matters
        sources = [(system.flow @ pressure) @ system.pressure_basis for pressure in pressures]
        self._find_modes(step, np.array(sources), tolerance, 1e-6 * np.abs(drive.pressure).max())
        self.unbalanced = self._water_left(step, drive)

    def at(self, shares: Floats) -> tuple[Floats, Floats]:
        """Δu and Δp, a row for each share of the duration."""
        coefficients = self.rule.coefficients(self._modes, shares)
        return self._combine(coefficients, 0), self._combine(coefficients, 1)

    def _combine(self, coefficients: Floats, field: int) -> Floats:
        basis = (self._system.basis, self._system.pressure_basis)[field]
        modal = self._vectors[field].T @ (self._rotation @ coefficients[2:])
        return (basis @ modal + self._known[field].T @ coefficients[:2]).T

    def _find_modes(self, step: Step, sources: Floats, tolerance: float, floor: float) -> None:
        """Add modes until the last few change nothing. Later ones matter less, and may be rougher."""
        space, share = _Space(step, sources), 1.0
        stride, lag = (STRIDE, 1) if step.size < FEW else (1, 2 + int(sources.any(axis=1).sum()))
        earlier: deque[Floats] = deque(maxlen=lag)
        (wet,) = np.nonzero(step.system.capacity)
        known, basis = self._known[1].T[wet], step.system.pressure_basis[wet]
        while space.grow(stride, share):
            self._diagonalise(space, sources)
            coefficients = self.rule.coefficients(self._modes, self.rule.samples)
            now = known @ coefficients[:2] + basis @ (
                space.vectors[1].T @ (self._rotation @ coefficients[2:])
            )
            size = max(np.abs(now).max(), floor, 1e-300)
            changes = [np.abs(now - before).max() / size for before in earlier]
            if len(changes) == lag:
                if changes[0] <= tolerance:
                    return
                share = min(1.0, max(changes[-2:]))
            if space.count >= MOST_MODES:
                raise AnalysisError(
                    "the integration in time did not converge; raise solver.tolerance, or split the stage"
                )
            earlier.append(now)
        self._diagonalise(space, sources)

    def _diagonalise(self, space: "_Space", sources: Floats) -> None:
        _, p, _ = self._vectors = space.vectors
        values, self._rotation = np.linalg.eigh(space.weights[: space.count, : space.count])
        self._modes = Modes(np.clip(values, 0, 1), *(sources @ p.T @ self._rotation))

    def _water_left(self, step: Step, drive: Drive) -> Floats:
        system, rule = self._system, self.rule
        (u,), (p,) = self.at(np.ones(1))
        integral = rule.duration * drive.pressure + self._combine(rule.integral(self._modes)[:, None], 1)[0]
        left = system.coupling.T @ u + system.storage @ p + system.flow @ integral - drive.volume
        # In permeable soil a negligible error of pressure is a large flow; one solve corrects for it.
        correction = step.solve_free(np.zeros(system.basis.shape[1]), left @ system.pressure_basis, 1e-4)[1]
        return left - step.shift * (system.flow @ (system.pressure_basis @ correction))


class _Space:
    """Lanczos vectors: the u and p that solve the step for a volume r, orthonormal in p · r."""

    def __init__(self, step: Step, sources: Floats) -> None:
        self._step, self._waiting = step, [source for source in sources if source.any()]
        self._no_force = np.zeros(step.system.basis.shape[1])
        self._rows = [np.empty((0, size)) for size in (len(self._no_force), *[sources.shape[1]] * 2)]
        self.count, self.weights = 0, np.zeros((MOST_MODES + STRIDE, MOST_MODES + STRIDE))

    @property
    def vectors(self) -> list[Floats]:
        """u, p and r, a row for each."""
        return [rows[: self.count] for rows in self._rows]

    def grow(self, more: int, share: float) -> bool:
        """False if the load excites no more modes."""
        goal = self.count + more
        while self.count < goal and self._waiting and self.count < len(self._waiting[0]):
            self._add(self._waiting.pop(0), share)
        return self.count == goal

    def _add(self, volume: Floats, share: float) -> None:
        (_, p, r), known = self.vectors, 0.0
        for _ in range(2):
            overlap = p @ volume
            volume, known = volume - overlap @ r, known + overlap @ overlap
        new = [*self._step.solve_free(self._no_force, volume, share), volume]
        overlap = r @ new[1]  # what a rough solve leaves along the earlier, finer ones
        if overlap @ overlap > 1e-24 * (new[1] @ new[2]):
            new = [vector - overlap @ rows for vector, rows in zip(new, self.vectors, strict=True)]
        if (size := new[1] @ new[2]) <= 1e-22 * known:
            return
        if self.count == len(self._rows[0]):
            self._rows = [_lengthened(rows) for rows in self._rows]
        for rows, vector in zip(self._rows, new, strict=True):
            rows[self.count] = vector / np.sqrt(size)
        self.count += 1
        p = self.vectors[1]
        self._waiting.append(self._step.shift * (self._step.system.free_flow @ p[-1]))
        self.weights[self.count - 1, : self.count] = p @ self._waiting[-1]


def _lengthened(rows: Floats) -> Floats:
    """Rows that are never written take no memory."""
    longer = np.empty((max(48, 2 * len(rows)), rows.shape[1]))
    longer[: len(rows)] = rows
    return longer
