"""The drains command, and the report of each kind of model."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import geomech
from geomech.analyses import prepare
from tests.layers.sites import CLAY, DRAINS, FINAL, SAND, at, load, run, site, wait

STARTER = Path(geomech.__file__).parent / "starters" / "consolidation.toml"


def test_the_spacing_from_the_command_line_meets_its_date():
    words = [
        "drains",
        STARTER,
        "--degree",
        "90%",
        "--day",
        "180",
        "--set",
        "drains.method=equal-strain",
        "--json",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "geomech", *words], capture_output=True, check=True, timeout=200
    )
    changes = {"drains.spacing": json.loads(done.stdout)["spacing"], "drains.method": "equal-strain"}
    assert at(run(geomech.load(STARTER).changed(changes)), "degree", 180) == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(("degree", "day"), [(90, 10), (0.9, -1), ("most", 10), (0.9, "3 m")])
def test_a_goal_that_makes_no_sense_is_refused(degree, day):
    with pytest.raises(geomech.InputError, match=r"^(degree|day) = "):
        geomech.drain_spacing(site(drains=DRAINS), degree, day)


@pytest.mark.parametrize(
    ("analysis", "keys", "title"),
    [
        ("settlement", {"stages": [load(50, rectangle=[0, 0, 2, 3])]}, "Settlement map"),
        ("settlement", {"stages": [wait(5)]}, "Stress and strain"),
        ("consolidation", {"stages": [wait(5)]}, "Load and settlement"),
        ("consolidation", {"stages": [load(50), FINAL]}, "Isochrones"),
        ("consolidation", {"soils": [SAND]}, "Isochrones"),
        ("consolidation", {"soils": [SAND, CLAY], "drains": DRAINS | {"discharge": 0.1}}, "Excess pressure"),
    ],
)
def test_each_kind_of_model_is_drawn(analysis, keys, title):
    model = site(analysis, **keys)
    pictures = import_module(f"geomech.report.{analysis}").pictures(run(model, fields=True))
    assert any(picture.title.startswith(title) for picture in pictures)
    assert len(list(prepare(model).sketches())) == len(model.stages) + 1
