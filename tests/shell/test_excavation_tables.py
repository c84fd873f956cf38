"""The measures of a pit, against probes, a closed form and symmetry."""

from pathlib import Path

import numpy as np
import pytest

import geomech

PIT = geomech.load(Path(__file__).with_name("pit.toml"))
MEASURES = ("floor heave", "face movement", "settlement behind", "suction")


def test_the_floor_of_a_column_heaves_by_the_weight_taken_off():
    """Drained and confined, the heave is γ h mv H. Undrained, the pore pressure falls by γ h."""
    model = geomech.Model(
        mesh={"y": [-10, 0], "size": 1},
        regions={"top": {"y": [-2, 0]}},
        soils={"name": "clay", "mv": 1e-4, "nu": 0.3, "k": 1e-4, "unit_weight": 20},
        stages=[{"name": "dig", "excavate": "top"}, {"name": "swell", "drained": True}],
    )
    table = geomech.run(model).tables["excavation"]
    assert table["floor heave"] == pytest.approx([0, 20 * 2 * 1e-4 * 8], abs=1e-9)
    assert table["suction"] == pytest.approx([40, 0], abs=1e-6)
    assert np.isnan(table["face movement"]).all()


def test_profiles_agree_with_probes():
    probes = {"floor": [0, -4], "face": [4, -2], "behind": [7, 0]}
    result = geomech.run(PIT.changed({"output.probes": probes}))
    profiles = result.tables["profiles"]
    last = profiles.take(profiles["stage"] == "wait")
    for measure, position, column, sign in [
        ("floor heave", 0, "floor.uy", 1),
        ("face movement", -2, "face.ux", -1),
        ("settlement behind", 3, "behind.settlement", 1),
    ]:
        found = last[measure][np.isfinite(last[measure]) & np.isclose(last["position"], position)]
        assert found == pytest.approx([sign * result.history[column][-1]])


def test_a_mirrored_pit_and_a_slice_of_it_in_3d_measure_the_same():
    plain = PIT.changed({"output": None, "boundaries": None, "stages.1": None, "water": None})
    mirrored = plain.changed({"regions.pit.x": [8, 12]})
    solid = plain.changed(
        {"mesh.y": [0, 2], "mesh.z": [-8, 0], "regions.pit.y": None, "regions.pit.z": [-4, 0]}
    )
    expected, *others = (geomech.run(model).tables["excavation"] for model in (plain, mirrored, solid))
    for table in others:
        for measure in MEASURES:
            assert table[measure] == pytest.approx(expected[measure], rel=2e-3)


def test_many_lifts_keep_few_profiles_and_resume_to_the_same(tmp_path):
    stages = [{"name": "dig", "excavate": "top", "lifts": 30, "drained": True}, {"name": "rest"}]
    model = geomech.Model(
        mesh={"y": [-4, 0], "size": 0.1},
        regions={"top": {"y": [-3, 0]}},
        soils={"name": "clay", "mv": 1e-4, "nu": 0.3, "k": 1e-4, "unit_weight": 20},
        stages=stages,
    )
    geomech.run(model.changed({"stages": stages[:1]}), tmp_path, report=False)
    resumed, unbroken = geomech.run(model, tmp_path, resume=True, report=False), geomech.run(model)
    assert "continued" in resumed.summary["details"]["resume"]
    assert list(np.unique(resumed.tables["profiles"]["step"])) == [4, 8, 12, 16, 20, 24, 28, 31]
    for name, table in unbroken.tables.items():
        np.testing.assert_equal(dict(resumed.tables[name]), dict(table))
