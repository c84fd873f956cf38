"""Our history against curves in time, at the times of those curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geomech.arrays import Floats
from geomech.compare.difference import Tally
from geomech.compare.timing import Blend, Clock, closest_taken
from geomech.results import Table


@dataclass(frozen=True)
class Curve:
    """`text` is how the user named it. Values are in our `unit`, and NaN where there is none."""

    text: str
    unit: str
    clock: Clock
    values: Floats

    def at(self, state: Blend, time: float) -> float:
        """Between rows, a monotone cubic in the root of the stage's time, as consolidation starts."""
        from scipy.interpolate import PchipInterpolator

        if state.exact:
            return float(self.values[state.after])
        if not np.isfinite(self.values[[state.before, state.after]]).all():
            return np.nan
        stages, times = self.clock.stages, self.clock.times
        start = times[max(0, stages.index(stages[state.after]) - 1)]
        rows = [state.before, state.after]
        if state.before and self._continues(state.before - 1, stages[state.after]):
            rows.insert(0, state.before - 1)
        if state.after + 1 < len(times) and self._continues(state.after, stages[state.after]):
            rows.append(state.after + 1)
        return float(
            PchipInterpolator(np.sqrt(times[rows] - start), self.values[rows])(np.sqrt(time - start))
        )

    def _continues(self, row: int, stage: str) -> bool:
        """Whether the step from `row` to the next is a smooth part of `stage`."""
        known = bool(np.isfinite(self.values[row : row + 2]).all())
        return (
            known
            and self.clock.stages[row + 1] == stage
            and self.clock.times[row + 1] > self.clock.times[row]
        )


class CurveComparison:
    """`curves` gives ours and the reference's for each name compared."""

    def __init__(self, history: Table, curves: Mapping[str, tuple[Curve, Curve]]) -> None:
        self.curves = curves
        self.tallies = {name: Tally(theirs.text, ours.unit) for name, (ours, theirs) in curves.items()}
        self.largest: dict[str, float] = {}
        for name in list(history)[2:]:
            unit = history.units[name]
            self.largest[unit] = float(np.nanmax(np.abs(history[name]), initial=self.largest.get(unit, 0)))
        self.warnings: list[str] = []
        self._between: set[float] = set()

    def compare(self, time: float | None) -> None:
        """At all of the reference's times, or at one."""
        for name, (ours, theirs) in self.curves.items():
            for day in np.unique(theirs.clock.times).tolist() if time is None else [time]:
                for state in theirs.clock.states(day):
                    value = theirs.at(state, day)
                    stage, own = self._closest(ours, day, theirs.clock.stages[state.after], value)
                    self.tallies[name].add((stage, day), np.array([[own]]), np.array([[value]]), np.ones(1))

        if between := sorted(self._between):
            self.warnings.append(
                f"our history is interpolated at {len(between)} of the times, from day {between[0]:g}; "
                "for a close check, add them to output.times"
            )

    def shortfall(self) -> str:
        """When the two run, and what to check if that should be the same."""
        ours, theirs = next(iter(self.curves.values()))
        if ours.clock.covers(theirs.clock.times).all():
            return "one of the two is empty there, as ours is while a probe's soil is absent"
        return f"our history covers {ours.clock}, and the reference {theirs.clock}; check --time-unit"

    def _closest(self, ours: Curve, day: float, stage: str, value: float) -> tuple[str, float]:
        states = ours.clock.states(day, stage)
        self._between.update(day for state in states if not state.exact)
        choices = [(ours.clock.stages[state.after], ours.at(state, day)) for state in states]
        gaps = np.nan_to_num([abs(own - value) for _, own in choices], nan=np.inf)
        best = choices[int(gaps.argmin())] if choices else ("", np.nan)
        if len({own for _, own in choices if np.isfinite(own)}) > 1:
            self.warnings.append(closest_taken(best[0], day))
        return best
