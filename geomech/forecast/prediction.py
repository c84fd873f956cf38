"""What a model says that a plate reads, at any time and at full consolidation."""

from dataclasses import dataclass

import numpy as np

from geomech.analyses import solve
from geomech.arrays import Floats
from geomech.errors import InputError, suggest
from geomech.model import Model, Stage
from geomech.results import Recorder, Table

MOST_TIMES = 200  # between more readings than this, the history is interpolated


@dataclass(frozen=True, eq=False)
class Prediction:
    """One column of the history, without the last row, which is `final`."""

    column: str
    time: Floats
    settlement: Floats
    final: float
    warnings: list[str]

    def at(self, times: Floats) -> Floats:
        """A reading at the time of an instant stage is taken to come before it."""
        after = np.clip(np.searchsorted(self.time, times * (1 - 1e-9)), 1, len(self.time) - 1)
        span = self.time[after] - self.time[after - 1]
        share = np.clip((times - self.time[after - 1]) / np.where(span > 0, span, np.inf), 0, 1)
        return self.settlement[after - 1] + share * (self.settlement[after] - self.settlement[after - 1])


def predict(model: Model, times: Floats, column: str | None) -> Prediction:
    """Run to the last of the rising `times`, resting if the stages end sooner, and then drain fully."""
    rows = times[np.unique(np.linspace(0, len(times) - 1, MOST_TIMES).round().astype(int))]
    run = model.changed({"stages": _stages(model, times[-1]), "output.times": rows.tolist(), "study": None})
    solution = solve(run, Recorder(fields=False))
    column = _column(solution.history, column)
    known = np.isfinite(solution.history[column])  # a probe is empty while its soil is absent
    time, settlement = solution.history["time"][known], solution.history[column][known]
    if not known[-1] or len(time) < 3:
        raise InputError(
            f"--column {column}: its soil is absent at the end; choose a probe in soil that stays"
        )
    return Prediction(column, time[:-1], settlement[:-1], float(settlement[-1]), solution.summary["warnings"])


def last_day(model: Model) -> float:
    return sum(stage.duration for stage in model.stages)


def _stages(model: Model, until: float) -> list[dict]:
    kept = [index for index, stage in enumerate(model.stages) if not stage.safety or _changes(stage)]
    while len(kept) > 1 and not (model.stages[kept[-1]].duration or _changes(model.stages[kept[-1]])):
        kept.pop()  # its own drained end would come before the readings that follow its last day
    stages = [stage for index, stage in enumerate(model.to_dict()["stages"]) if index in kept]
    if until > last_day(model) * (1 + 1e-10):
        stages.append({"name": "rest, to the last reading", "duration": until - last_day(model)})
    return [*stages, {"name": "to full consolidation", "drained": True}]


def _changes(stage: Stage) -> bool:
    return bool(set(stage.given()) - {"name", "drained", "safety"})


def _column(history: Table, wanted: str | None) -> str:
    lengths = [name for name in history if history.units[name] == "m"]
    settlements = [name for name in lengths if name.rpartition(".")[2] == "settlement"]
    if wanted is not None:
        if name := next((name for name in (wanted, f"{wanted}.settlement") if name in lengths), None):
            return name
        raise InputError(
            f"--column {wanted}: the history has no such column in m; {suggest(wanted, lengths)}"
        )
    if "settlement" in settlements or len(settlements) == 1:
        return "settlement" if "settlement" in settlements else settlements[0]
    if settlements:
        raise InputError(
            f"cannot tell which of {', '.join(settlements[:12])} is the plate; choose one with --column"
        )
    raise InputError("output.probes: the model reports no settlement; add a probe where the plate lies")
