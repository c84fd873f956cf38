"""Small models, and readers of their results."""

import numpy as np

from geomech import Model
from geomech.analyses import solve
from geomech.results import Recorder

CLAY = {"name": "clay", "thickness": 10, "mv": 1e-3, "cv": 0.1}
SOFT = {"name": "soft", "thickness": 10, "unit_weight": 16, "Cc": 0.6, "Cr": 0.06, "e0": 1.8}
SAND = {"name": "sand", "thickness": 1, "mv": 5e-5, "free_draining": True}
DRAINS = {"spacing": 1.5, "diameter": 0.06}
EQUAL = DRAINS | {"method": "equal-strain"}
FINAL = {"name": "final", "drained": True}


def load(pressure, duration=0, name="load", **shape):
    return {"name": name, "duration": duration, "loads": [{"pressure": pressure, **shape}]}


def wait(duration, name="wait", **keys):
    return {"name": name, "duration": duration, **keys}


def site(analysis="consolidation", **keys):
    return Model(**{"analysis": analysis, "soils": [CLAY], "stages": [load(100), wait(1000)], **keys})


def run(model, fields=False):
    return solve(model, Recorder(fields=fields))


def at(solution, column, when):
    """At a stage's end, or at the first row of each of some times."""
    history = solution.history
    if isinstance(when, str):
        return history[column][history["stage"] == when][-1]
    return history[column][np.searchsorted(history["time"], np.multiply(when, 1 - 1e-12))]
