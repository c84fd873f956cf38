"""The course of one stage in time: by modes in linear soil, or else by implicit steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geomech.analyses.consolidation.conductivity import Conductivity
from geomech.analyses.consolidation.flow import Flow, Solve
from geomech.analyses.consolidation.modes import Modes
from geomech.analyses.consolidation.skeleton import Action, Reading, Skeleton, State
from geomech.arrays import Floats
from geomech.errors import AnalysisError
from geomech.model import Stage

MOST_STEPS = 30_000  # in one stage, with those that were taken back
_SIDES = np.array([[1.0], [-1.0]])


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a stage, in days from the stage's start. `state` is that at its end."""

    start: float
    end: float
    read: Callable[[Floats], Reading]
    state: State
    drained: float  # the volume that has flowed out of the free nodes since the stage began


class Scales(NamedTuple):
    """The sizes against which errors are measured."""

    pressure: float
    strain: float


def by_modes(soil: Skeleton, modes: Modes, state: State, target: Action, duration: float) -> Stretch:
    """The pressure is the steady one for the outlets of the moment, plus a part that decays."""
    flow, first = modes.flow, state.action
    steady = [flow.steady(action.outlet) for action in (first, target)]
    rise = undrained_rise(soil, state, target) - (steady[1] - steady[0])
    scale = max(np.abs(values).max() for values in (state.u, rise, *steady))
    decaying, integral = modes.evolve(state.u - steady[0], rise, duration, scale)

    def pressure(times: Floats) -> Floats:
        return decaying(times) + steady[0] + times[:, None] / duration * (steady[1] - steady[0])

    def read(times: Floats) -> Reading:
        excess, added = soil.stresses(first.toward(target, times[:, None] / duration), pressure(times))
        strain = soil.law.mv * added
        return Reading(excess, strain, strain)

    end = soil.state(target, pressure(np.array([duration]))[0], state.peak, state.age)
    return Stretch(0, duration, read, end, flow.outflow(flow.conductance * flow.fall(integral)).sum())


def undrained_rise(soil: Skeleton, state: State, action: Action) -> Floats:
    """The change of u at which no water leaves any node; exact unless soil with Cc has `storage`."""
    capacity = soil.capacity(state.slope)
    skempton = soil.at_nodes(soil.alpha * state.slope) / np.where(capacity > 0, capacity, 1)
    return skempton * (action.total - state.action.total) - (action.static - state.action.static)


class _Point(NamedTuple):
    time: float
    state: State
    drained: float


class _Known(NamedTuple):
    """What a step takes from the past. Water flows for `dt` days, and the soil creeps for `creep`."""

    water: Floats
    age: Floats
    dt: float = 0.0
    creep: float = 0.0


class Stepper:
    """Each step solves  water(u) − known = dt · outflow(u)  at the free nodes by Newton's method."""

    def __init__(self, soil: Skeleton, k: Conductivity, flow: Flow, scales: Scales, tolerance: float) -> None:
        self.soil, self.k, self.flow, self.scales = soil, k, flow, scales
        self.allowed = max(tolerance**1.5, 1e-11)  # in one step; the errors of a second-order rule add up
        self.steps = 0
        self._volume = soil.network.volume / soil.network.volume.sum()
        self._solve: Solve
        self._solved_for: float | None = None  # linear soil keeps its factors while dt stays

    def undrained(self, state: State, target: Action, stage: Stage) -> State:
        """No water leaves, not even at a drained face."""
        soil = self.soil
        guess = soil.state(target, state.u + undrained_rise(soil, state, target), state.peak, state.age)
        if soil.linear or not soil.storage.any():
            return guess
        closed = Flow(soil.network, soil.capacity(state.slope) == 0, drains=False)
        stepper = Stepper(soil, self.k, closed, self.scales, 1e-5)
        if found := stepper._newton(guess, state, _Known(state.water, state.age)):
            return found[0]
        raise AnalysisError(f'stage "{stage.name}": no effective stress is left; take off less load')

    def fixed(self, state: State, target: Action, stage: Stage) -> Iterator[Stretch]:
        """Equal steps of the theta rule."""
        assert stage.steps
        first, dt, last = state.action, stage.duration / stage.steps, _Point(0, state, 0)
        outflow = self._outflow(state, self.k.branch(state))[0]
        for time in np.linspace(0, stage.duration, stage.steps + 1)[1:].tolist():
            state, explicit = last.state, (1 - stage.theta) * dt * outflow
            guess = self._guess(state, first.toward(target, time / stage.duration), None, state.age, dt)
            found = self._newton(
                guess, state, _Known(state.water + explicit, state.age, stage.theta * dt, dt), 200
            )
            if found is None:
                raise AnalysisError(
                    f'stage "{stage.name}": no equilibrium {time:g} days into it with steps = {stage.steps}; '
                    "give more steps, or leave them out"
                )
            outflow, self.steps = found[1], self.steps + 1
            point = _Point(time, found[0], last.drained + (explicit + stage.theta * dt * outflow).sum())
            yield _stretch([last, point])
            last = point

    def adaptive(self, state: State, target: Action, stage: Stage) -> Iterator[Stretch]:
        """Backward differences of order 2, in steps that do not depend on the output times."""
        first, points, duration = state.action, [_Point(0, state, 0)], stage.duration
        dt = 1e-4 * duration
        for _ in range(MOST_STEPS):
            now = points[-1].time
            least = max(min(1e-13 * duration, 1e-10), 1e-12 * now)
            dt = max(dt, least)
            time = duration if now + 1.1 * dt >= duration else now + min(dt, (duration - now) / 2)
            point, error = self._attempt(points, time, first.toward(target, time / duration))
            dt, shortest = time - now, min(dt, time - now) <= least
            if point and (error <= 1 or shortest):
                points, self.steps = [*points[-2:], point], self.steps + 1
                yield _stretch(points)
                if time == duration:
                    return
            elif shortest:
                break
            order = len(points)
            dt *= float(np.clip(0.85 * max(error, 1e-9) ** (-1 / order), 0.1, 2.3)) if point else 0.25
        raise AnalysisError(
            f'stage "{stage.name}": the time steps fail {points[-1].time:g} days into it, as they do where '
            "the effective stress vanishes; check the unit weights and Cr, add an initial.surcharge, "
            "or raise solver.tolerance"
        )

    def _attempt(self, points: list[_Point], time: float, action: Action) -> tuple[_Point | None, float]:
        """A step to `time`, and its error over that allowed, from how far it ends from an extrapolation."""
        last, before = points[-1], points[-min(2, len(points))]
        state, step = last.state, time - last.time
        ratio = step / (last.time - before.time) if len(points) > 1 else 0
        carry, dt = ratio**2 / (1 + 2 * ratio), step * (1 + ratio) / (1 + 2 * ratio)
        water = state.water + carry * (state.water - before.state.water)
        age = state.age + np.log1p(-carry * np.expm1(before.state.age - state.age))
        weights = _lagrange([point.time for point in points], np.array([time]))[0]
        u = weights @ [point.state.u for point in points] if len(points) > 1 else None
        guess = self._guess(state, action, u, age, dt)
        found = self._newton(guess, state, _Known(water, age, dt, dt))
        if found is None:
            return None, np.inf
        new, outflow = found
        drained = last.drained + carry * (last.drained - before.drained) + dt * outflow.sum()
        error = self._miss(new, weights, [point.state for point in points]) * dt / (time - points[0].time)
        return _Point(time, new, drained), error / self.allowed

    def _miss(self, new: State, weights: Floats, states: list[State]) -> float:
        """In settlement, and in the pressure and strain that outlast the step: quick errors soon drain."""
        strain = new.reading.strain - weights @ [state.reading.strain for state in states]
        water = new.water - weights @ [state.water for state in states]
        return max(abs(self._volume @ strain) / self.scales.strain, self._size(self._solve(water), new))

    def _size(self, error: Floats, state: State) -> float:
        """The root mean square of an `error` in u, against the scale of pressure or that of strain."""
        worst = np.maximum(1 / self.scales.pressure, state.slope / self.scales.strain) * error[self.soil.node]
        return np.sqrt(self._volume @ worst**2)

    def _guess(self, state: State, action: Action, u: Floats | None, age: Floats, dt: float) -> State:
        """Toward `u` from the undrained response, as far as the effective stress allows."""
        start = state.u + undrained_rise(self.soil, state, action)
        guess = start if u is None else start + _restrained(u - start, self.soil.room(state))
        return self.soil.state(action, np.where(self.flow.free, guess, action.outlet), state.peak, age, dt)

    def _outflow(self, state: State, branch: tuple[Floats, Floats]) -> tuple[Floats, Floats, Floats]:
        """From each node; and each link's flux differentiated as `Flow.factorise` takes it."""
        fall, conductance = self.flow.fall(state.u, state.action.outlet), self.flow.conductance
        if not self.k.varies:
            return self.flow.outflow(conductance * fall), conductance, conductance
        factor, rates = self.k.smooth(state)
        conductance = conductance * factor * branch[0]
        # Far from the answer the exact derivative may change sign, and then it leads away.
        by_first, by_second = conductance * np.maximum(1 + fall * (rates + branch[1]) * _SIDES, 1e-3)
        return self.flow.outflow(conductance * fall), by_first, by_second

    @np.errstate(all="ignore")
    def _newton(self, state: State, old: State, known: _Known, most: int = 25) -> tuple[State, Floats] | None:
        """From the guess `state`: the state at the step's end and its outflow, or None."""
        soil, dt, done = self.soil, known.dt, False
        branch = self.k.branch(state)
        for iteration in range(most):
            if self.k.branches:
                # Where k steps with one stress alone, or will not settle, there may be no unique answer.
                follows = ~self.k.into_drain & (iteration < most // 2)
                factor, rates = self.k.branch(state) if iteration else branch
                branch = np.where(follows, factor, branch[0]), rates * follows
            outflow, by_first, by_second = self._outflow(state, branch)
            residual = state.water - known.water - dt * outflow
            if not np.isfinite(residual).all():
                return None
            # A small change leaves its square, but more where it passes from Cr to Cc.
            if done and self._size(left := self._solve(residual), state) <= 0.05 * self.allowed:
                # Beside a drain, even what is left would be a large flow.
                flux = by_first * left[self.flow.first] - by_second * left[self.flow.second]
                return state, outflow + self.flow.outflow(flux)
            if not (soil.linear and self._solved_for == dt):
                self._solve = self.flow.factorise(soil.capacity(state.slope), dt * by_first, dt * by_second)
                self._solved_for = dt
            change, room = self._solve(residual), soil.room(state)
            small = 0.1 * np.sqrt(self.allowed) * np.minimum(room, self.scales.pressure)
            done = bool((np.abs(change) <= small).all())
            u = state.u + _restrained(change, room)
            state = soil.state(state.action, u, old.peak, known.age, known.creep)
        return None


def _restrained(rise: Floats, room: Floats) -> Floats:
    """A rise of pressure that is the same when small, and leaves some effective stress when large."""
    return rise / (1 + np.maximum(rise, 0) / (0.99 * room))


def _lagrange(knots: list[float], times: Floats) -> Floats:
    """Weights (times, knots) of the polynomial through values at the knots."""
    weights = np.ones((len(times), len(knots)))
    for i, knot in enumerate(knots):
        for other in (*knots[:i], *knots[i + 1 :]):
            weights[:, i] *= (times - other) / (knot - other)
    return weights


def _stretch(points: list[_Point]) -> Stretch:
    def read(times: Floats) -> Reading:
        weights = _lagrange([point.time for point in points], times)
        return Reading(*(weights @ values for values in zip(*(p.state.reading for p in points), strict=True)))

    return Stretch(points[-2].time, points[-1].time, read, points[-1].state, points[-1].drained)
