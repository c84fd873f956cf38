"""Excavation and fill, with a test for each fault that staged programs are known for."""

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from pytest import approx

from geomech import InputError, Model, analyses
from tests.coupled.kit import (
    DRAINED,
    HEAVY,
    LOAD,
    MESHES,
    SAND,
    SHAFT,
    M,
    Run,
    block,
    degree,
    ramp_degree,
)

CUT = {"mesh": SHAFT, "soils": [HEAVY], "regions": {"cut": {"y": [-4, 0]}}}
CUT["probes"] = {"top": [0, 0], "inside": [0.5, -1.5], "floor": [0, -4], "deep": [0, -7]}
BANK = {"mesh": SHAFT | {"y": [-10, 3]}, "soils": [HEAVY], "regions": {"bank": {"y": [0, 3]}}}
BANK["probes"] = {"crest": [0, 3], "inside": [0.5, 1.5], "ground": [0, 0]}
PIT = {"mesh": {"x": [0, 6], "y": [-4, 0], "size": 1}, "regions": {"pit": {"x": [0, 2], "y": [-2, 0]}}}
DIG, REFILL, RAISE = {"excavate": ["cut"]}, {"fill": ["cut"]}, {"fill": ["bank"]}
ROUGH = {kind: block(kind, count, jitter=0.25) for kind, count in (("mixed plane", 6), ("tetra", 3))}


@pytest.mark.parametrize("kind", ROUGH)
@settings(max_examples=12)
@given(data=st.data())
def test_one_lift_equals_many(kind, data):
    """Random cells of a random block are dug at once, and in random groups in a random order."""
    mesh = ROUGH[kind]
    corner = np.array(data.draw(st.tuples(*[st.floats(0.35, 0.7)] * mesh.dimension)))
    seed, count = data.draw(st.integers(0, 99)), data.draw(st.integers(2, 4))
    (cells,) = np.nonzero((mesh.centres > corner).all(axis=1))
    random = np.random.default_rng(seed)
    cells = cells[
        np.argsort(random.normal(0, 0.05, len(cells)) - mesh.centres[cells] @ random.random(mesh.dimension))
    ]
    parts = {f"part{i}": np.sort(part) for i, part in enumerate(np.array_split(cells, count)) if len(part)}
    keys = {"mesh": mesh.named(parts), "soils": [HEAVY], "initial": {"surcharge": 5}, "fields": True}
    keys["water"] = {"level": data.draw(st.sampled_from([None, 0.5, 1.2]))}
    keys["geometry"] = (
        data.draw(st.sampled_from(["plane-strain", "axisymmetric"])) if mesh.dimension == 2 else None
    )
    try:
        many = Run(*({"excavate": [name]} | DRAINED for name in parts), **keys)
    except InputError as error:
        assert "floating" in str(error)
        reject()
    one = Run({"excavate": list(parts)} | DRAINED, **keys)
    for name in ("displacement", "stress"):
        assert np.abs(many.field(name) - one.field(name)).max() < 1e-9 * np.abs(one.field(name)).max()


def test_one_lift_equals_many_on_a_gmsh_mesh():
    keys = {"mesh": {"file": MESHES / "pit-2d.msh"}, "soils": [HEAVY], "water": {"level": -1}, "fields": True}
    stage = {"excavate": ["pit"], "water": [{"on": "pit", "level": -6}]} | DRAINED
    one, many = (Run(stage | {"lifts": lifts}, **keys).field("displacement") for lifts in (1, 3))
    assert np.abs(many - one).max() < 1e-9 * np.abs(one).max()


@pytest.mark.parametrize(
    "mesh",
    [
        {"y": [-10, 0], "size": 2},
        SHAFT,
        SHAFT | {"geometry": "axisymmetric"},
        SHAFT | {"y": [0, 1], "z": [-10, 0]},
    ],
)
def test_digging_takes_off_the_weight_of_what_is_dug(mesh):
    axes = [axis for axis in "xyz" if axis in mesh]
    keys = {"regions": {"cut": {axes[-1]: [-4, 0]}}, "probes": {"floor": [0] * (len(axes) - 1) + [-4]}}
    run = Run(DIG, DRAINED, mesh=mesh, soils=[HEAVY], **keys)
    assert (run.after(1, "floor.excess_pressure"), run.after(1, "floor.settlement")) == approx(
        (-72, 0), abs=1e-8
    )
    assert run["floor.settlement"] == approx(-72 * 6 / M)


def test_a_new_face_drains_at_once_while_its_load_is_ramped():
    run = Run(DIG | {"duration": 18}, times=[0.1, 9], **CUT | {"mesh": SHAFT | {"size": [1, 0.2]}})
    assert run.on([0.1, 9, 18], "floor.excess_pressure") == approx(0, abs=1e-9)
    assert run.on([9, 18], "floor.uy") == approx(432 / M * ramp_degree(np.array([0.25, 0.5])) / 0.5, rel=2e-3)


@pytest.mark.parametrize("drained", [["surface"], ["top"]])
def test_a_dug_floor_drains(drained):
    keys = CUT | {"mesh": SHAFT | {"size": [1, 0.2]}, "water": {"drained": drained}}
    assert Run(DIG, {"duration": 7.2}, **keys)["floor.uy"] == approx(432 / M * degree(0.2), rel=2e-3)


def test_a_vertical_face_is_free_of_stress():
    """Halving a weightless block under a surcharge turns an oedometer into an unconfined strip."""
    keys = PIT | {"regions": {"pit": {"x": [0, 2]}}, "supports": {"normal": ["left", "right", "bottom"]}}
    run = Run({"excavate": ["pit"]} | DRAINED, initial={"surcharge": 90}, probes={"face": [2, -1]}, **keys)
    assert (run["face.stress_xx"], run["face.stress_yy"]) == approx((0, 90), abs=1e-8)
    assert run["face.ux"] == approx(-4 * 30 * (1 - 0.25**2) / 1000)


def test_results_hold_only_the_soil_present():
    run = Run(DIG | {"lifts": 4, "duration": 4}, times=[0.5, 1.5], fields=True, **CUT)
    assert [frame.mesh.cell_count for frame in run.frames] == [10, 9, 9, 8, 8, 7, 6]
    assert (np.isnan(run.history["inside.uy"]) == (run.history["time"] > 1)).all()
    assert np.isfinite(run.history["floor.uy"]).all()


@pytest.mark.parametrize("load", [{"pressure": 50}, {"traction": [0, -50]}, {"force": 50, "rigid": True}])
def test_loads_go_with_dug_cells_and_do_not_come_back(load):
    run = Run({"loads": [load]} | DRAINED, DIG | DRAINED, REFILL | DRAINED, forces=["bottom"], **CUT)
    assert run.history["bottom.force_y"] == approx([180, 230, 108, 180])
    assert run["floor.uy"] == approx(0, abs=1e-10)


def test_a_held_face_goes_with_dug_cells():
    held = {"displacements": [{"on": "top", "y": 0}]}
    run = Run(held, DIG | DRAINED, REFILL | DRAINED, forces=["bottom"], **CUT)
    assert run["bottom.force_y"] == approx(180)


def test_only_the_dug_part_of_a_load_goes():
    run = Run(LOAD, {"excavate": ["pit"]}, forces=["bottom", "top"], **PIT)
    assert (run["bottom.force_y"], run["top.force_y"]) == approx((400, -400))


@pytest.mark.parametrize(("region", "face", "sign"), [([-2, 0], -2, -1), ([-3, -2], -2, 1)])
def test_pressure_on_a_dug_face_pushes_into_the_soil(region, face, sign):
    """A floor and a roof are the same facets, seen from opposite sides."""
    keys = PIT | {"regions": {"pit": {"x": [0, 2], "y": region}}, "probes": {"face": [0, face]}}
    stage = {"excavate": ["pit"], "loads": [{"on": "face", "pressure": 10}]} | DRAINED
    run = Run(stage, boundaries={"face": {"x": [0, 2], "y": face}}, forces=["bottom"], **keys)
    assert run["bottom.force_y"] == approx(-20 * sign)
    assert np.sign(run["face.uy"]) == sign


def test_taking_a_load_off_other_faces_than_it_was_put_on_draws_a_warning():
    off = {"loads": [{"pressure": -100}]}
    assert "pulls" in Run(LOAD, DIG, off, **CUT).warnings
    assert not Run(LOAD, off, DIG, **CUT).warnings


@pytest.mark.parametrize("lifts", [1, 3])
def test_fill_is_born_unstrained_on_settled_ground(lifts):
    on, off = LOAD | DRAINED, {"loads": [{"on": "ground", "pressure": -100}]} | DRAINED
    run = Run(on, RAISE | DRAINED | {"lifts": lifts}, off, boundaries={"ground": {"y": 0}}, **BANK)
    assert np.isnan(run.after(1, "inside.stress_yy"))
    assert (run["inside.stress_yy"], run["inside.stress_xx"]) == approx((27, 9))
    assert (run.after(2, "ground.settlement"), run["ground.settlement"]) == approx((1540 / M, 540 / M))
    # The crest counts from its birth: the last lift's own compression, and that of all below it.
    thickness = 3 / lifts
    assert run.after(2, "crest.settlement") == approx(18 * thickness * (13 - thickness / 2) / M)


def test_weightless_fill_changes_nothing():
    soils = [HEAVY, SAND | {"regions": ["bank"]}]
    run = Run(LOAD | DRAINED, RAISE | DRAINED, **BANK | {"soils": soils})
    assert (run["inside.deviator_stress"], run["inside.uy"], run["ground.uy"]) == approx(
        (0, 0, -1000 / M), abs=1e-9
    )


@pytest.mark.parametrize("stabilize", [False, True])
def test_fill_placed_at_once_is_carried_by_the_water(stabilize):
    run = Run(RAISE, solver={"stabilize": stabilize}, **BANK)
    assert (run["ground.excess_pressure"], run["inside.excess_pressure"]) == approx((54, 27))


def test_sand_fill_in_lifts_is_a_ramp_and_clay_fill_lengthens_the_drainage_path():
    keys = BANK | {"mesh": BANK["mesh"] | {"size": [1, 0.25]}}
    stage, sand = RAISE | {"lifts": 3, "duration": 30}, SAND | {"regions": ["bank"], "unit_weight": 18}
    exact = 540 / M * ramp_degree(0.3) / 0.3
    assert Run(stage, **keys | {"soils": [HEAVY, sand]})["ground.settlement"] == approx(exact, rel=2e-3)
    buried = Run(stage, **keys)
    assert buried["ground.excess_pressure"] > 10 and buried["ground.settlement"] < 0.6 * exact


def test_fill_under_water_brings_its_buoyant_weight():
    run = Run(RAISE | DRAINED, water={"level": 2}, **BANK)
    assert (run["ground.settlement"], run["inside.pore_pressure"]) == approx((10 * (18 + 2 * 8) / M, 5))


def test_a_top_layer_that_is_filled_stands_above_ground_level():
    soils = [SAND | {"thickness": 2, "unit_weight": 20}, HEAVY | {"thickness": 10}]
    run = Run({"fill": ["sand"], "lifts": 2} | DRAINED, soils=soils, probes={"base": [-10]})
    assert (run["settlement"], run["base.stress_yy"]) == approx((400 / M, 220))


@pytest.mark.parametrize(
    ("sand", "stages"),
    [
        ({}, [DIG, REFILL | {"fill_soil": "sand"}]),
        ({}, [DIG | REFILL | {"fill_soil": "sand"}]),
        ({"regions": ["backfill"]}, [DIG, {"fill": ["backfill"]}]),
        ({"regions": ["backfill"]}, [DIG, {"fill": ["sand"]}]),
    ],
)
def test_a_dug_region_is_filled_with_another_soil(sand, stages):
    regions = dict.fromkeys(("cut", "backfill"), CUT["regions"]["cut"])
    keys = CUT | {"soils": [HEAVY, SAND | {"unit_weight": 21} | sand], "regions": regions}
    run = Run(*stages, DRAINED, **keys)
    assert (run.history["inside.stress_yy"][0], run["inside.stress_yy"]) == approx((27, 31.5))
    assert run["floor.settlement"] == approx(12 * 6 / M)


def test_pressure_and_stress_carry_over_from_stage_to_stage():
    """Weightless sand comes and goes, so the matrices are made anew, and consolidation just goes on."""
    keys = BANK | {"soils": [HEAVY, SAND | {"regions": ["bank"]}], "mesh": BANK["mesh"] | {"size": [1, 0.25]}}
    run = Run(LOAD, {"duration": 10}, RAISE, {"duration": 10, "excavate": ["bank"]}, **keys)
    assert run["ground.settlement"] == approx(1000 / M * degree(0.2), rel=2e-3)


def test_reset_displacements_changes_only_the_zero():
    second = LOAD | DRAINED | {"reset_displacements": True}
    run = Run(
        LOAD | DRAINED, second, DIG | DRAINED | {"lifts": 2, "reset_displacements": True}, fields=True, **CUT
    )
    assert (run.after(2, "top.settlement"), run.after(2, "deep.stress_yy")) == approx((1000 / M, 326))
    assert (run["floor.uy"], -run.field("settlement").min()) == approx([272 * 6 / M] * 2)


def test_an_added_output_time_changes_no_lift():
    stages = {"excavate": ["pit"], "lifts": 2, "duration": 1}, {"duration": 1}
    keys = PIT | {"soils": [HEAVY], "probes": {"floor": [0, -2]}}
    few, many = Run(*stages, **keys), Run(*stages, times=[0.01, 0.5, 0.7, 1.2], **keys)
    assert many.on([0.5, 1, 2], "floor.uy") == approx(few.on([0.5, 1, 2], "floor.uy"), rel=1e-11)


def test_clay_placed_at_once_on_a_column_is_carried_by_the_water_alone():
    # Statics: nothing can leave or spread, so nothing moves, and the pore pressure is the weight above.
    clay = {"E": 1000, "nu": 0.3, "k": 1e-4, "unit_weight": 18}
    model = Model(
        mesh={"size": 0.5},
        soils=[{"name": "fill", "thickness": 3, **clay}, {"name": "ground", "thickness": 5, **clay}],
        stages=[{"name": "place", "fill": ["fill"], "lifts": 3}],
        output={"probes": {"foot": [0], "inside": [1.5]}},
    )
    history = analyses.solve(model).history
    assert history["settlement"][-1] == pytest.approx(0, abs=1e-12)
    assert history["foot.excess_pressure"][-1] == pytest.approx(54)
    assert history["inside.excess_pressure"][-1] == pytest.approx(27)
