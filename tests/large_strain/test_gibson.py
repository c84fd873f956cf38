"""Large-strain physics. Expected values are closed forms, or follow from an invariance."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import geomech
from geomech.report.large_strain import pictures

WATER = 9.81
DRAINED = {"drained": True}
AT_50 = {"initial": {"surcharge": 50}}
BOTH = {"drained": ["surface", "bottom"]}
ROUGH = {"solver": {"tolerance": 0.01}}


def load(pressure, **more):
    return {"loads": [{"pressure": pressure}], **more}


def ends(history, column):
    """At the end of each stage."""
    return history[column][np.r_[history["stage"][1:] != history["stage"][:-1], True]][1:]


def test_unloading_and_reloading_follow_cr_until_the_old_peak(column, clay):
    stages = [load(pressure, **DRAINED) for pressure in (150, -180, 180, 200)]
    result = geomech.run(column([clay], *stages, **AT_50))
    fall = [0.8 * np.log10(4), 0.8 * np.log10(4) - 0.08, 0.8 * np.log10(4), 0.8 * np.log10(8)]
    assert ends(result.history, "settlement") == pytest.approx(5 / 3 * np.array(fall))
    assert ends(result.history, "degree") == pytest.approx(np.array(fall) / fall[-1])
    assert not result.warnings


def test_swelling_in_time_ends_where_a_drained_stage_does(column, clay):
    stages = load(150, **DRAINED), load(-180), {"duration": 2000}
    history = geomech.run(column([clay], *stages, **AT_50, output={"probes": {"base": [-5]}})).history
    assert ends(history, "base.excess_pressure") == pytest.approx([0, -180, 0], abs=1e-3)
    assert history["settlement"][-1] == pytest.approx(5 / 3 * (0.8 * np.log10(4) - 0.08), rel=1e-4)


def test_swelling_without_cr_is_warned_of(column, slurry):
    stages = load(50, **DRAINED), load(-50, **DRAINED)
    assert "add Cr" in geomech.run(column([slurry], *stages)).warnings[0]
    rigid = geomech.run(column([slurry | {"Cr": 0}], *stages))
    assert np.ptp(ends(rigid.history, "settlement")) == 0
    assert not rigid.warnings


@pytest.mark.parametrize("history", [{"OCR": 2}, {"POP": 50}, {"preconsolidation": 100}])
def test_overconsolidation(column, clay, history):
    result = geomech.run(column([clay | history], load(150, **DRAINED), **AT_50))
    e0, final = 2 - 0.72 * np.log10(2), 2 - 0.8 * np.log10(4)
    assert result.history["settlement"][-1] == pytest.approx(5 * (e0 - final) / (1 + e0))


def test_soil_with_no_e0_stays_at_rest_with_its_surface_bare(column, slurry, clay):
    del slurry["e0"]
    result = geomech.run(column([slurry, clay | {"Gs": 2.7, "OCR": 1.5}], {"duration": 1e4}, water=BOTH))
    assert np.abs(result.history["settlement"]).max() < 1e-10
    # 4 m = ∫ 1 + A (γ' z)^−B dz over the solids
    stress = result.frames[0].point_data["stress_yy [kPa]"][
        np.isclose(result.frames[0].mesh.points[:, 0], -4)
    ]
    assert (stress + 5 * stress**0.8 / 0.8) / (1.7 * WATER) == pytest.approx(4, rel=1e-3)


def test_fresh_soil_does_not_yet_bear_on_the_ground_below(column, slurry, clay):
    probes = {"probes": {"deep": [-6]}}
    history = geomech.run(column([slurry, clay | {"Gs": 2.7}], DRAINED, output=probes)).history
    assert history["deep.excess_pressure"] == pytest.approx([4 / 9 * 1.7 * WATER, 0])


def test_an_instant_load_is_borne_by_the_water_even_at_a_drain(column, clay):
    model = column([clay], load(30), **AT_50, output={"probes": {"top": [0]}})
    history = geomech.run(model).history
    assert (history["settlement"][-1], history["top.excess_pressure"][-1]) == pytest.approx((0, 30))


def test_two_drains_make_two_layers_of_half_the_height(column, clay):
    stages = load(200, duration=20), {"duration": 50}
    whole = geomech.run(column([clay], *stages, **AT_50, water=BOTH)).history
    half = geomech.run(column([clay | {"thickness": 2.5}], *stages, **AT_50, water={"drained": "bottom"}))
    assert whole["settlement"] == pytest.approx(2 * half.history["settlement"], abs=5e-4)


def test_a_sand_layer_drains_its_neighbours(column, clay):
    sand = {"name": "sand", "thickness": 1, "Gs": 1, "e0": 0.7, "free_draining": True}
    stages = load(100), {"duration": 50}
    both = geomech.run(column([clay], *stages, **AT_50, water=BOTH)).history
    on_sand = geomech.run(column([clay, sand], *stages, **AT_50)).history
    assert on_sand["settlement"] == pytest.approx(both["settlement"], abs=5e-4)


def test_sand_is_in_equilibrium_from_the_start(column, slurry, clay):
    sand = {"name": "sand", "thickness": 1.7, "Gs": 2.7, "e0": 0.7, "free_draining": True}
    probes = {"probes": {"sand": [-4.85], "clay": [-8]}}
    history = geomech.run(column([slurry, sand, clay], DRAINED, output=probes)).history
    of_sand, of_slurry = 1.7 * WATER, 4 / 9 * 1.7 * WATER
    assert history["sand.stress_yy"] == pytest.approx([of_sand / 2 + of_slurry] * 2)
    assert history["clay.stress_yy"] == pytest.approx([of_sand, of_sand + of_slurry])


def test_splitting_a_layer_changes_nothing(column, slurry):
    parts = [slurry | {"name": "upper", "thickness": 1}, slurry | {"thickness": 3}]
    one, two = (geomech.run(column(soils, {"duration": 300})).history for soils in ([slurry], parts))
    assert two["settlement"] == pytest.approx(one["settlement"], abs=1e-3)


def test_seepage_to_a_vacuum_shares_the_head_by_the_layers_resistance(column, clay):
    stiff = clay | {"compressibility": {"law": "log", "e": 2, "stress": 50, "Cc": 1e-5}}
    soils = [stiff | {"name": "upper", "k": 3e-4}, stiff | {"k": 1e-4}]
    stage = {"water": {"on": "bottom", "excess": -40}, **DRAINED}
    history = geomech.run(column(soils, stage, **AT_50, output={"probes": {"joint": [-5]}})).history
    assert history["joint.excess_pressure"][-1] == pytest.approx(-10, rel=1e-4)
    assert history["degree"][-1] == pytest.approx(1)


def test_slurry_first_settles_at_the_speed_of_hindered_settling(column, slurry):
    history = geomech.run(column([slurry | {"e0": 16}], {"duration": 1})).history
    speed = 1e-5 * 16**4 * 1.7 / 17  # k (Gs − 1)/(1 + e0)
    assert history["settlement"][-1] == pytest.approx(speed, rel=5e-3)


def test_a_centrifuge_scales_length_by_n_and_time_by_its_square(column, slurry):
    field = geomech.run(column([slurry], {"duration": 400}, **ROUGH)).history
    sample = column([slurry | {"thickness": 0.08}], {"duration": 0.16}, large_strain={"gravity": 50}, **ROUGH)
    assert 50 * geomech.run(sample).history["settlement"] == pytest.approx(field["settlement"], rel=1e-4)


@pytest.mark.parametrize("lifts", [1, 4])
def test_filling_an_empty_pond(column, slurry, lifts):
    stages = {"duration": 5}, {"fill": "slurry", "duration": 100, "lifts": lifts}, {"duration": 1e5}
    output = {"times": [35], "probes": {"high": [3.5]}}
    result = geomech.run(column([slurry], *stages, output=output, **ROUGH))
    history, row = result.history, result.history["time"] == 35
    assert history["height"][0] == 0
    assert history["height"][row] + history["settlement"][row] == pytest.approx(1.2 if lifts == 1 else 2)
    assert np.isnan(history["high.void_ratio"][row])
    at_once = geomech.run(column([slurry], DRAINED)).history
    assert history["height"][-1] == pytest.approx(at_once["height"][-1], rel=1e-3)
    assert result.summary["checks"]["water balance [-]"] < 1e-4
    assert "Profiles" in [picture.title for picture in pictures(result)]


def test_fill_buries_a_surcharge(column, slurry, clay):
    probes = {"probes": {"top": [4], "ground": [0]}}
    history = geomech.run(
        column([slurry, clay], {"fill": "slurry", **DRAINED}, **AT_50, output=probes)
    ).history
    assert history["top.void_ratio"][-1] == pytest.approx(8)
    assert history["ground.stress_yy"] == pytest.approx([50, 50 + 4 / 9 * 1.7 * WATER])


def test_fields_stand_on_the_settled_geometry_and_keep_the_solids(column, slurry):
    model = column([slurry], {"duration": 200}, water={"level": 1, **BOTH}, output={"probes": {"mid": [-2]}})
    result = geomech.run(model)
    frame, history = result.frames[-1], result.history
    level, e = frame.mesh.points[:, 0], frame.point_data["void_ratio [-]"]
    assert level.max() == pytest.approx(-history["settlement"][-1])
    assert (frame.mesh.measures / (1 + e[1::2])).sum() == pytest.approx(4 / 9)
    assert e == pytest.approx(5 * np.maximum(frame.point_data["stress_yy [kPa]"], (5 / 8) ** 5) ** -0.2)
    depth = 3 + history["mid.settlement"]
    assert history["mid.pore_pressure"] == pytest.approx(WATER * depth + history["mid.excess_pressure"])


def test_a_very_thin_slurry_has_a_smooth_profile(column, slurry):
    result = geomech.run(column([slurry | {"e0": 20}], {"duration": 2}))
    assert np.diff(result.frames[-1].point_data["void_ratio [-]"]).min() > -0.02


def test_an_added_output_time_changes_no_other_answer(column, slurry):
    model = column([slurry], {"duration": 300}, output={"times": [100]}, **ROUGH)
    few, more = (geomech.run(m).history for m in (model, model.changed({"output.times": [7, 99, 100]})))
    assert more["settlement"][np.isin(more["time"], few["time"])].tolist() == few["settlement"].tolist()


def test_fixed_steps_converge_at_the_order_of_their_rule(column, clay):
    def settlement(**stepping):
        model = column([clay], load(100, duration=100, **stepping), **AT_50, mesh={"size": 0.1}, **ROUGH)
        return geomech.run(model).history["settlement"][-1]

    for theta, ratio in ((1, 2), (0.5, 4)):
        coarse, middle, fine = (settlement(steps=steps, theta=theta) for steps in (20, 40, 80))
        assert (coarse - middle) / (middle - fine) == pytest.approx(ratio, rel=0.35)
    assert fine == pytest.approx(settlement(), rel=0.01)  # controlled steps, within their tolerance


def test_the_theta_rule_conserves_water_while_filling(column, slurry):
    result = geomech.run(column([slurry], {"fill": "slurry", "duration": 100, "steps": 10, "theta": 0.5}))
    assert result.summary["checks"]["water balance [-]"] < 1e-5


def test_long_steps_and_coarse_cells_are_warned_of(column, clay):
    model = column([clay], load(100), {"duration": 1000, "steps": 1}, mesh={"size": 1}, **AT_50)
    assert [warning.split(" ")[0] for warning in geomech.run(model).warnings] == [
        "mesh.size",
        "stages.2.steps",
    ]


def test_water_trapped_under_a_tight_layer_is_warned_of(column, slurry):
    lid = slurry | {"name": "lid", "thickness": 0.2, "k": 1e-5}
    assert "lift or pipe" in geomech.run(column([lid, slurry], {"duration": 100}, **ROUGH)).warnings[0]


def test_reset_displacements(column, clay):
    stages = load(50, **DRAINED), load(100, reset_displacements=True, **DRAINED)
    history = geomech.run(column([clay], *stages, **AT_50)).history
    assert history["settlement"][-1] == pytest.approx(5 / 3 * 0.8 * np.log10(2))
    assert history["height"][-1] == pytest.approx(5 - 5 / 3 * 0.8 * np.log10(4))


@settings(max_examples=4)
@given(
    e0=st.floats(3, 20),
    B=st.floats(0.1, 0.3),
    D=st.floats(2, 6),
    pressure=st.floats(0, 200),
    drained=st.sampled_from([["surface"], ["surface", "bottom"]]),
)
def test_any_slurry_conserves_water_and_ends_in_equilibrium(column, e0, B, D, pressure, drained):
    laws = {"compressibility": {"law": "power", "A": 5, "B": B}, "k": {"law": "power", "C": 1e-5, "D": D}}
    soil = {"name": "slurry", "thickness": 3, "e0": e0, "Gs": 2.7, **laws}
    result = geomech.run(
        column([soil], load(pressure), {"duration": 1e7}, water={"drained": drained}, **ROUGH)
    )
    assert result.history["degree"][-1] == pytest.approx(1, abs=1e-4)
    assert result.summary["checks"]["water balance [-]"] < 1e-3


@pytest.mark.parametrize(
    ("name", "bent"), [("Terzaghi", False), ("Masan", True), ("Busan", False), ("Yeocheon", True)]
)
def test_the_papers_sites(name, bent):
    """Yoo, Jun and Jeon: the final settlement, and the hyperbola over 60 to 90 %."""
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "dredged_sites.py"))
    curve, final = example["settlement_curve"](name)
    forecast, paper = example["forecast"](curve, final, (0.6, 0.9)), example["PAPER"][name]
    assert final == pytest.approx(paper[0], rel=0.012)
    assert ("bent" in forecast.warnings) == bent
    hyperbola = forecast["hyperbolic"].final_settlement
    assert hyperbola > 1.15 * final if bent else hyperbola == pytest.approx(paper[-1], rel=0.01)
