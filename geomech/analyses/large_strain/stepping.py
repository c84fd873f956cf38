"""Through time: error-controlled steps, fixed steps, and on to full consolidation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geomech.analyses.large_strain.column import CENTRE, Loading, State
from geomech.analyses.large_strain.flow import Flow, Rule
from geomech.arrays import Floats
from geomech.errors import AnalysisError

MOST_STEPS = 200_000
FOREVER = 1e15  # days
Past = list[tuple[float, State]]  # the last three times and states, the newest first


@dataclass
class March:
    """From `start`, while the loading changes linearly to `end` over `duration` days.

    The steps do not depend on the times that are asked for: each of those is a side step, which is not kept.
    """

    flow: Flow
    start: State
    end: Loading
    duration: float
    tolerance: float
    steps: int | None = None
    theta: float = 1.0

    def __post_init__(self) -> None:
        column = self.flow.column
        final = column.stressed(self.start, self.end, column.overburden(self.end) - self.end.pressures.min())
        # In m: the movement to come, or else a small share of what has been.
        self.scale = np.abs(final.loss - self.start.loss).sum() + 1e-2 * np.abs(self.start.loss).sum()
        self.scale += 1e-6 * column.thickness.sum()
        self.taken = 0
        self.error = 0.0  # how far fixed steps stray from controlled ones, as a share of `scale`

    def states(self, times: list[float]) -> Iterator[State]:
        """The state at each of the rising `times`, in days from its start."""
        if not self.steps:
            yield from self._reach(times)
            return
        for fixed, controlled in zip(
            self._reach(times), replace(self, steps=None)._reach(times), strict=True
        ):
            self.error = max(self.error, abs(fixed.settlement - controlled.settlement) / self.scale)
            yield fixed

    def _reach(self, times: list[float]) -> Iterator[State]:
        past: Past = [(0.0, self.start)]
        pending = times[::-1]
        for time, state in self._fixed(past) if self.steps else self._controlled(past):
            while pending and pending[-1] <= time * (1 + 1e-12):
                wanted = pending.pop()
                yield state if wanted >= time * (1 - 1e-12) else self._insist(past, wanted)
            past[:] = [(time, state), *past[:2]]
            self.taken += 1

    def _fixed(self, past: Past) -> Iterator[tuple[float, State]]:
        assert self.steps
        for time in np.linspace(0, self.duration, self.steps + 1)[1:].tolist():
            yield time, self._insist(past, time)

    def _controlled(self, past: Past) -> Iterator[tuple[float, State]]:
        """Variable-step BDF2. A step is judged by how far it lands from the curve through the last ones."""
        size = 1e-6 * self.duration
        for _ in range(MOST_STEPS):
            now = past[0][0]
            time = self.duration if now + 1.05 * size >= self.duration else now + size
            if time - now <= max(1e-13 * now, 1e-60):
                break
            state = self._step(past, time, self._rule(past, time))
            if state is None:
                size = (time - now) / (4 if now else 100)
                continue
            excess = _surprise(past, time, state) / self._allowed(state) + 1e-12
            size = (time - now) * min(2.0, 0.8 * excess ** (-1 / len(past)))
            if excess <= 2:
                yield time, state
                if time == self.duration:
                    return
        raise self._failure(past)

    def _allowed(self, state: State) -> float:
        """The error of one step, in m of water. Errors of second-order steps add up to its 2/3 power.

        With the factor 2.5, the error of a whole run is near 0.4 of the tolerance.
        """
        return (2.5 * self.tolerance) ** 1.5 * (
            np.abs(state.loss - self.start.loss).sum() + 1e-2 * self.scale
        )

    def _rule(self, past: Past, time: float) -> Rule:
        (now, state), size = past[0], time - past[0][0]
        if self.steps and self.theta < 1 and len(past) == 3:  # two Euler steps first damp a sudden load
            (loss, outflow), explicit = self.flow.rates(state), (1 - self.theta) * size
            return Rule(state.loss + explicit * loss, state.outflow + explicit * outflow, self.theta * size)
        if self.steps or len(past) == 1:
            return Rule(state.loss, state.outflow, size)
        before, older = past[1]
        ratio = size / (now - before)
        carry = ratio**2 / (1 + 2 * ratio)
        return Rule(
            state.loss + carry * (state.loss - older.loss),
            state.outflow + carry * (state.outflow - older.outflow),
            size * (1 + ratio) / (1 + 2 * ratio),
        )

    def _step(self, past: Past, time: float, rule: Rule, guess: Floats | None = None) -> State | None:
        state = past[0][1]
        if guess is None:
            ahead = _extrapolated([(at, old.stress[CENTRE]) for at, old in past[:2]], time)
            guess = self.flow.moved(state.stress[CENTRE], ahead - state.stress[CENTRE], state.peak[CENTRE])
        loading = self.start.loading.toward(self.end, time / self.duration)
        return self.flow.step(state, loading, rule, guess, 1e-3 * self._allowed(state))

    def _insist(self, past: Past, time: float) -> State:
        """A step that may not be cut. If Newton fails, shorter ones from the same start lead it there."""
        now, guess, reached, stride = past[0][0], None, 0.0, 1.0
        for _ in range(100):
            share = min(1.0, reached + stride)
            at = time if share == 1 else now + share * (time - now)
            state = self._step(past, at, self._rule(past, at), guess)
            if state is None:
                stride /= 8
            elif share == 1:
                return state
            else:
                guess, reached, stride = state.stress[CENTRE], share, 3 * stride
        raise self._failure(past)

    def _failure(self, past: Past) -> AnalysisError:
        cure = "leave out steps" if self.steps else "check the laws and their units, or change mesh.size"
        return AnalysisError(f"no step converges, {past[0][0]:.4g} days on; {cure}")


def consolidated(flow: Flow, state: State, loading: Loading) -> State:
    """At full consolidation: no excess pressure, or else the steady seepage that the drains keep up."""
    column = flow.column
    pressures = {*loading.pressures[list(loading.drain)].tolist()}
    if (column.free_draining & (column.placed(loading) > 0)).any():
        pressures.add(0.0)
    if len(pressures) == 1:
        stress = (column.overburden(loading) - pressures.pop()) * (column.placed(loading) > 0)
        end = column.stressed(state, loading, stress)
    else:
        *_, end = March(flow, column.undrained(state, loading), loading, FOREVER, 1e-2).states([FOREVER])
    expelled = (end.loss - state.loss)[~column.free_draining].sum()
    return replace(end, outflow=state.outflow + expelled)


def _surprise(past: Past, time: float, state: State) -> float:
    """An estimate of a step's error, in m of water."""
    expected = _extrapolated([(at, old.loss) for at, old in past], time)
    return float(np.abs(state.loss - expected).sum()) / len(past)


def _extrapolated(points: list[tuple[float, Floats]], time: float) -> Floats:
    """Neville's form of the polynomial through `points`."""
    if len(points) == 1:
        return points[0][1]
    newer, older = _extrapolated(points[:-1], time), _extrapolated(points[1:], time)
    return newer + (newer - older) * ((time - points[0][0]) / (points[0][0] - points[-1][0]))
