"""The analyses: a model goes in, and a solution comes out through a recorder. No files, no plots."""

import time
from importlib import import_module
from typing import Any

from geomech.analyses.analysis import Analysis
from geomech.errors import blame
from geomech.model import Model
from geomech.results import Recorder, Solution
from geomech.threads import sharing

_CLASSES = {
    "coupled": "coupled.Coupled",
    "consolidation": "consolidation.Consolidation",
    "settlement": "settlement.Settlement",
    "large-strain": "large_strain.LargeStrain",
    "raft": "raft.Raft",
}


def analysis_class(name: str) -> type[Analysis]:
    module, attribute = _CLASSES[name].split(".")
    return getattr(import_module(f"{__name__}.{module}"), attribute)


def prepare(model: Model, **options: Any) -> Analysis:
    """Check all that can be checked without solving. `options`, such as `materials`, go to the analysis."""
    with blame(model.source):
        return analysis_class(model.analysis)(model, **options)


def solve(subject: Model | Analysis, recorder: Recorder | None = None) -> Solution:
    """Run a model, or an analysis that is already prepared."""
    start = time.perf_counter()
    analysis = prepare(subject) if isinstance(subject, Model) else subject
    recorder = recorder or Recorder()
    with blame(analysis.model.source), sharing():
        try:
            analysis.solve(recorder)
        finally:  # a collapse saves what was reached, so it needs these too
            recorder.warnings[:] = dict.fromkeys([*analysis.all_warnings(), *recorder.warnings])
            recorder.details["unused parameters"] = analysis.unused_parameters()
            recorder.details["solving time [s]"] = round(time.perf_counter() - start, 3)
    return recorder.solution(analysis.model)
