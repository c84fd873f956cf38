"""A resumed run solves only what it must, and gives the files of an unbroken one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import geomech
from geomech.results import Recorder
from tests.shell.toy import Toy, contents, model


def resume(subject, tmp_path, solved):
    """What the run says of itself. `solved` then lists the stages that it solved."""
    unbroken = geomech.run(subject, tmp_path / "unbroken", report=False)
    solved.clear()
    result = geomech.run(subject, tmp_path / "out", resume=True, report=False)
    assert contents(tmp_path / "out") == contents(tmp_path / "unbroken")
    for key in ("answers", "checks", "warnings"):
        assert result.summary[key] == unbroken.summary[key]
    return result.summary["details"]["resume"]


@pytest.mark.parametrize(
    ("pressures", "solved", "said"),
    [
        ((1, 2, 3), "", 'continued after stage "c"'),
        ((1, 2, 3, 4), "d", 'continued after stage "c"'),
        ((1, 2), "", 'continued after stage "b"'),
        ((1, 7, 3), "bc", 'stage "b" is stale'),
        ((7, 2, 3), "abc", "is stale, since the model has changed, so the run started over"),
    ],
)
def test_from_a_finished_run(tmp_path, toy, pressures, solved, said):
    geomech.run(model(1, 2, 3), tmp_path / "out", report=False)
    assert said in resume(model(*pressures), tmp_path, toy)
    assert "".join(toy) == solved


def test_from_an_interrupted_run(tmp_path, toy, monkeypatch):
    def interrupt(stage):
        if stage == "c":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Toy, "before", staticmethod(interrupt))
        geomech.run(model(1, 2, 3), tmp_path / "out")
    assert resume(model(1, 2, 3), tmp_path, toy) == 'continued after stage "b"'
    assert toy == ["c"]


def test_from_a_collapse_with_a_smaller_load(tmp_path, toy):
    with pytest.raises(geomech.AnalysisError):
        geomech.run(model(1, 9000), tmp_path / "out", report=False)
    assert resume(model(1, 2), tmp_path, toy) == 'continued after stage "a"'


def test_a_folder_of_format_1_always_opens_and_resumes(tmp_path, toy):
    """The archive is `toy.model(3, 6)` as the first release saved it. It must never be made again."""
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path)
    saved = geomech.open_result(tmp_path)
    assert saved.model == model(3, 6)
    assert list(saved.history["settlement"]) == [0, 1, 2.5]
    assert saved.fields(stage="a")["settlement"].max() == 3
    resumed = geomech.run(model(3, 6, 9), tmp_path, resume=True, report=False)
    assert (toy, list(resumed.history["settlement"])) == (["c"], [0, 1, 2.5, 4.25])


def test_with_nothing_saved(tmp_path, toy):
    assert "no saved state was found" in resume(model(1), tmp_path, toy)


def test_without_the_flag_every_stage_runs_again(tmp_path, toy):
    for _ in range(2):
        geomech.run(model(1, 2), tmp_path, report=False)
    assert toy == ["a", "b", "a", "b"]


@pytest.mark.parametrize("damage", ["frame", "truncate", "flip", "pickle"])
def test_damaged_state_is_passed_over(tmp_path, toy, damage):
    geomech.run(model(1, 2, 3), tmp_path / "out", report=False)
    state = tmp_path / "out/.geomech/run/stages/0002.npz"
    if damage == "frame":
        (tmp_path / "out/fields/0002.vtu").unlink()
    elif damage == "pickle":
        with np.load(state) as archive:
            arrays = dict(archive)
        np.savez(state, **arrays | {"arr_1": np.array([print], dtype=object)})
    else:
        data, value = state.read_bytes(), np.float64(1 / 6 + 2 / 3).tobytes()
        assert value in data
        state.write_bytes(data[:200] if damage == "truncate" else data.replace(value, bytes(8)))
    assert 'stage "b" is incomplete' in resume(model(1, 2, 3), tmp_path, toy)
    assert toy == ["b", "c"]


def test_state_of_a_newer_format_is_named(tmp_path, toy):
    geomech.run(model(1), tmp_path / "out", report=False)
    record = np.frombuffer(json.dumps({"format": 2}).encode(), np.uint8)
    np.savez(tmp_path / "out/.geomech/run/stages/0001.npz", record)
    with pytest.raises(geomech.InputError, match=r"format = 2 is newer"):
        geomech.run(model(1), tmp_path / "out", resume=True)


def test_an_analysis_that_saves_no_state_says_so(tmp_path, toy, monkeypatch):
    monkeypatch.setattr(Toy, "solve", lambda self, recorder: Recorder.row(recorder, "initial", 0, {}))
    assert "saves no state" in resume(model(1), tmp_path, toy)
