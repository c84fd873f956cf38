"""The five methods side by side, with their diagnostics."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geomech.errors import InputError
from geomech.forecast.diagnostics import diagnose
from geomech.forecast.estimate import Estimate, check_target, estimate, final_by
from geomech.forecast.methods import Asaoka, Hoshino, Hyperbolic, Method, Monden, Tan
from geomech.forecast.record import FEWEST, Record, record_of
from geomech.forecast.theory import theory_for
from geomech.model import Model
from geomech.results import Table

LOOKS_BACK = 24  # how many earlier forecasts are made


@dataclass(frozen=True, eq=False)
class Forecast:
    """`forecast["asaoka"]` is that method's `Estimate`; so too hyperbolic, tan, hoshino and monden."""

    estimates: Mapping[str, Estimate]
    warnings: Mapping[str, str]  # by kind: outlier, load, short, bent, disagree, passed, no-answer
    notes: tuple[str, ...]  # what was assumed
    tan_slope: float
    asaoka_step: float  # days
    target: float
    history: Table = field(repr=False)  # the forecast of each method as it stood at each `time`
    record: Record = field(repr=False)
    methods: Mapping[str, Method] = field(repr=False)

    def __getitem__(self, method: str) -> Estimate:
        return self.estimates[method]


def forecast_settlement(
    time: Any,
    settlement: Any,
    *,
    start: float | None = None,
    end: float | None = None,
    origin: float | None = None,
    target: float = 0.9,
    step: float | None = None,
    drains: Model | bool = False,
) -> Forecast:
    """Forecast the final settlement from readings at `time` (days) of `settlement` (m, positive down).

    `start` and `end` bound the readings fitted. `origin` is t0, by default the earliest reading.
    `target` is the degree whose day is wanted, and `step` is Asaoka's, in days. Tan's slope is for
    vertical flow; with `drains=True` for radial flow alone; or for the layers and drains of a model.
    """
    check_target(target)
    if step is not None and not 1e-9 < step < np.inf:
        raise InputError(f"--step {step:g}: must be above 0 days")
    record, theory, asaoka = record_of(time, settlement, start, end, origin), theory_for(drains), Asaoka(step)
    methods = {
        "hyperbolic": Hyperbolic(),
        "tan": Tan(theory),
        "asaoka": asaoka,
        "hoshino": Hoshino(),
        "monden": Monden(),
    }
    estimates = {name: estimate(method, record, target) for name, method in methods.items()}
    x, y = record.from_origin()
    slope, step = theory.line[0], asaoka.step_for(x)
    notes = [
        *record.notes,
        f"Tan's slope is {slope:.3f}, for {theory.flow}",
        f"Asaoka's step is {step:.4g} days",
    ]
    if unsettled := np.count_nonzero((x > 0) & (y <= 0)):
        notes.append(
            f"the t/S and t/S² plots leave out {unsettled} readings with no settlement since the origin"
        )
    history = _history(methods, record)
    return Forecast(
        estimates,
        diagnose(record, estimates, theory),
        tuple(notes),
        slope,
        step,
        target,
        history,
        record,
        methods,
    )


def _history(methods: Mapping[str, Method], record: Record) -> Table:
    days = record.time[record.fitted & (record.time > record.origin)][FEWEST - 1 :]
    days = np.unique(days[np.searchsorted(days, np.linspace(days[0], days[-1], LOOKS_BACK))])
    finals = {
        f"{name} [m]": [final_by(method, record, day) for day in days] for name, method in methods.items()
    }
    return Table({"time [day]": days, **finals})
