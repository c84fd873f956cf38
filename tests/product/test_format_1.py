"""Files as the first release saved them. They must always open, and must never be made again."""

import shutil
from pathlib import Path

import pytest

import geomech
from geomech import analyses

SAVED = Path(__file__).with_name("format-1")
HEAVE = 0.023121436824600834  # regression: the last floor.uy in the archive


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(SAVED / "pit-results.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.toml")), ids=lambda path: path.stem)
def test_a_model_is_still_valid(path):
    assert analyses.prepare(geomech.load(path)).model.format == 1


def test_a_result_opens_whole(folder):
    result = geomech.open_result(folder)
    assert result.model == geomech.load(SAVED / "pit.toml")
    assert result.history["floor.uy"][-1] == HEAVE
    assert result.fields(time=2).n_cells == 8
    assert set(result.tables) == {"excavation", "profiles", "structures", "wall_diagrams"}


def test_a_saved_state_resumes(folder):
    model = geomech.load(SAVED / "pit.toml")
    longer = model.changed({"stages": [*model.to_dict()["stages"], {"name": "rest", "drained": True}]})
    resumed, unbroken = geomech.run(longer, folder, resume=True, report=False), geomech.run(longer)
    assert resumed.summary["details"]["resume"] == 'continued after stage "dig"'
    for column in ("floor.uy", "wall.max_moment", "bottom.force_y"):
        assert resumed.history[column][-1] == pytest.approx(unbroken.history[column][-1], rel=0.01)
