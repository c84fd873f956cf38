from pathlib import Path

import pytest

from geomech import InputError
from geomech.analyses import prepare

MESHES = Path(__file__).parents[2] / "meshes"
NO_GRID = {"x": None, "y": None, "size": None}
CLAY = {"name": "clay", "thickness": 6, "unit_weight": 16, "Cc": 0.5, "e0": 1.5}
HOLE = {"regions": {"hole": {"x": [1, 2], "y": [1, 2]}}, "raft": {"openings": ["hole"]}}
WAIT = [{"name": "wait", "duration": 10}]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"loads": [{"force": 1, "at": [6, 0]}]}, r"loads.1.at = \[6.0, 0.0\]: is off the raft"),
        ({"loads": [{"force": 1, "at": [1.5, 1.5]}], **HOLE}, "off the raft"),
        ({"loads": [{"force": 1, "line": [0, 0, 3, 3]}], **HOLE}, r"off the raft at \[1"),
        ({"loads": [{"force": 1, "line": [0, 0, 5.1, 0]}]}, "off the raft"),
        ({"loads": [{"pressure": 1, "rectangle": [4, 0, 6, 1]}]}, "50 % of it is off the raft"),
        ({"loads": [{"pressure": 1, "rectangle": [14, 0, 16, 1]}]}, "100 % of it is off the raft"),
        ({"loads": [{"pressure": 1, "circle": [20, 0, 1]}]}, "100 % of it is off the raft"),
        ({"loads": [{"pressure": 1, "on": "hole"}], **HOLE}, "is an opening"),
        ({"loads": [{"pressure": 1, "on": "holes"}], **HOLE}, 'did you mean "hole"'),
        ({"loads": [{"force": "5 kN/m", "at": [0, 0]}]}, "wrong kind of unit"),
        ({"loads": [{"force": 100, "at": [4, 0]}, {"force": -50, "at": [0, 0]}]}, r"at \[8, 0\].*overturns"),
        ({"loads": [{"force": 100, "at": [5, 0]}]}, "overturns"),
        ({"loads": [{"force": 100, "at": [4, 0]}, {"force": -100, "at": [0, 0]}]}, "overturns"),
        ({"loads": [{"pressure": -1}]}, "lifts the raft"),
        ({"loads": [{"force": 1, "rigid": True}]}, "cannot honour"),
        ({"mesh": {"z": [0, 1]}}, "plane"),
        ({"mesh": NO_GRID | {"file": MESHES / "pit-3d.msh"}}, "3D.*plane"),
        ({"mesh": {"size": 0.1}}, "mesh.size = 0.1.*10,201.*limit is 8,000"),
        ({"mesh": {"size": 1e-9}}, "limit is 8,000"),
        ({"mesh": None}, "mesh: is missing"),
        ({"raft": None}, "raft: is missing"),
        ({"half_space": None}, "half_space: is missing"),
        ({"raft": {"thicknesses": {"core": 1}}}, "no such region"),
        ({"raft": {"increments": 5}}, "needs procedure"),
        ({"regions": {"all": {"x": [-5, 5]}}, "raft": {"openings": "all"}}, "no raft is left"),
        ({"output": {"probes": {"far": [9, 9]}}}, "output.probes.far.*outside"),
        ({"output": {"probes": {"deep": [0, 0, -1]}}}, r"give \[x, y\]"),
        ({"water": {"level": -1}}, "water: acts on the layers"),
        ({"soils": [CLAY], "stages": WAIT}, "soils.clay.*is missing.*cv"),
        ({"soils": [CLAY], "water": {"drained": ["left"]}}, "water.drained"),
        ({"soils": [CLAY], "water": {"drained": []}}, "never consolidate"),
        ({"soils": [CLAY], "stages": WAIT, "raft": {"procedure": "incremental"}}, "knows no time"),
        ({"stages": [{"name": "dig", "excavate": ["pit"]}]}, "excavate.*cannot honour"),
    ],
)
def test_refused_before_any_work(square, changes, words):
    with pytest.raises(InputError, match=words):
        prepare(square(**changes))


def test_a_graded_grid_has_lines_at_loads_and_stays_small(square):
    columns = [{"force": 100, "at": [x, y]} for x in (-3.3, 0.7, 4.1) for y in (-2.9, 3.1)]
    points = prepare(square(columns, mesh={"size": None})).footprint.plate.points
    assert len(points) <= 2500
    assert all((abs(points - column["at"]).sum(axis=1) < 1e-9).any() for column in columns)


def test_each_stage_is_drawn_with_its_loads(square):
    loads = [{"pressure": 5}, {"force": 9, "at": [1, 1]}, {"force": 3, "line": [0, 0, 1, 0]}]
    _, built = prepare(square([*loads, {"pressure": 7, "circle": [0, 0, 1]}])).sketches()
    assert [*built.loads, *built.lines] == ["column, 9 kN", "5 kPa", "wall, 3 kN/m", "7 kPa"]
