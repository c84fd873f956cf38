import pytest

import geomech
from geomech.analyses import solve

SQUARE = {
    "analysis": "raft",
    "mesh": {"x": [-5, 5], "y": [-5, 5], "size": 1.25},
    "raft": {"thickness": 0.3, "E": 2e7, "nu": 0.2},
    "half_space": {"E": 1e4, "nu": 0.3},
    "stages": [{"name": "build", "loads": [{"pressure": 20}]}],
    "output": {"probes": {"centre": [0, 0], "edge": [5, 0]}},
}


@pytest.fixture
def square():
    """A 10 m square raft; tables are merged into its own, and `loads` stands for one stage."""

    def model(loads=None, **changes):
        if loads is not None:
            changes["stages"] = [{"name": "build", "loads": loads}]
        merged = {k: SQUARE.get(k, {}) | v if isinstance(v, dict) else v for k, v in changes.items()}
        return geomech.Model(**SQUARE | merged)

    return model


@pytest.fixture
def run(square):
    return lambda *loads, **changes: solve(square(*loads, **changes))
