from pathlib import Path

import numpy as np
import pytest

import geomech
from geomech.analyses import solve
from geomech.report.raft import pictures

SLAB = Path(__file__).parents[2] / "examples" / "slab_on_clay.toml"
MID_DEPTH = {"settlement.method": "midpoint", "settlement.points": 1}
LINEAR = {"name": "clay", "thickness": 6, "unit_weight": 16, "mv": 1e-3, "cv": 0.02}
SOFT = {"name": "clay", "thickness": 6, "unit_weight": 16, "Cc": 0.5, "Cr": 0.05, "e0": 1.5, "cv": 0.02}
SAND = {"name": "sand", "thickness": 1, "unit_weight": 20, "mv": 1e-4, "free_draining": True}
BUILD, FINAL = {"name": "build", "loads": [{"pressure": 20}]}, {"name": "final", "drained": True}
COARSE = {"size": 2.5}


def at(history, column, times):
    return history[column][np.searchsorted(history["time"], times)]


@pytest.mark.parametrize(("changes", "final"), [({}, (0.254, 27.1)), (MID_DEPTH, (0.132, 58.4))])
def test_lees_slab(changes, final):
    """The values are those of an independent Ritz solution."""
    result = solve(geomech.load(SLAB).changed(changes))
    assert result.history["centre.settlement"][1:] == pytest.approx([0.0219, final[0]], rel=3e-3)
    assert result.history["centre.mx"][1:] == pytest.approx([19.3, final[1]], rel=0.01)
    assert result.tables["consolidation"]["effective_share"] == pytest.approx(np.arange(6) / 5)
    assert any("mid-depth" in warning for warning in result.summary["warnings"]) == bool(changes)


def test_cells_of_a_few_millimetres_at_the_rim_do_no_harm():
    half = np.array([5, 4.995, 4.98, 4.95, 4.8, 4.3, 2.4])
    lines = np.r_[-half, 0, half[::-1]].tolist()
    history = solve(geomech.load(SLAB).changed({"mesh.x": lines, "mesh.y": lines})).history
    assert history["centre.settlement"][-1] == pytest.approx(0.254, rel=0.01)


def test_one_increment_is_newtons_method_and_twenty_are_not():
    slab = geomech.load(SLAB).changed(MID_DEPTH | {"mesh.size": 1.25})
    newton, one, twenty = (
        solve(slab.changed(changes)).history["centre.mx"][-1]
        for changes in ({}, *({"raft.procedure": "incremental", "raft.increments": n} for n in (1, 20)))
    )
    assert one == pytest.approx(newton, rel=1e-4)
    assert abs(twenty / newton - 1) > 0.01


@pytest.mark.parametrize("soils", [[LINEAR], [SAND, LINEAR, SAND | {"name": "base"}], [SOFT | {"Cr": None}]])
def test_early_and_late_times_are_the_immediate_and_final_solutions(run, soils):
    keys = {"soils": soils, "mesh": COARSE, "initial": {"surcharge": 5}}
    ends = run(stages=[BUILD, FINAL], **keys).history
    course = run(stages=[BUILD, {"name": "wait", "duration": 2e4}], output={"times": [1e-7]}, **keys).history
    for column in ("centre.settlement", "centre.mx", "edge.contact_pressure"):
        assert at(course, column, [1e-7, 2e4]) == pytest.approx(ends[column][1:], rel=3e-3)


@pytest.mark.parametrize(
    "clay", [LINEAR, SOFT, SOFT | {"POP": 8}, SOFT | {"cv": None, "k": 1e-3, "Ck": 0.5}], ids=str
)
def test_a_wide_limp_raft_consolidates_as_the_column_does(square, clay):
    site = {
        "soils": [clay],
        "water": {"level": -0.5, "drained": ["surface", "bottom"]},
        "initial": {"surcharge": 10},
        "stages": [BUILD | {"duration": 50}, {"name": "lower", "duration": 400, "water": [{"level": -1.5}]}],
        "output": {"times": [20, 50, 200, 450]},
    }
    column = solve(geomech.Model(analysis="consolidation", **site)).history
    wide = {"x": [-5e3, 5e3], "y": [-5e3, 5e3], "size": 5000}
    raft = solve(square(mesh=wide, half_space={"E": 1e12}, **site)).history
    times, final = site["output"]["times"], column["settlement"][-1]
    share = 0.03 if "POP" in clay else 0.004  # k is blended as the soil passes its preconsolidation stress
    assert at(raft, "centre.settlement", times) == pytest.approx(
        at(column, "settlement", times), abs=share * final
    )


def test_a_limp_raft_settles_as_the_settlement_analysis_says(square):
    site = {"soils": [SAND, SOFT | {"OCR": 1.2}], "water": {"level": -1, "artesian": 10}}
    stages = [{"name": "build", "drained": True, "loads": [{"pressure": 40, "rectangle": [-5, -5, 5, 5]}]}]
    layers = solve(geomech.Model(analysis="settlement", stages=stages, **site)).history
    raft = solve(square(stages=stages, raft={"thickness": 0.002}, half_space={"E": 1e9}, **site)).history
    assert raft["centre.settlement"][-1] == pytest.approx(layers["settlement"][-1], rel=2e-3)


def test_time_is_within_tolerance_whatever_the_steps_or_outputs(run):
    def moments(wait=None, times=(30, 300), **keys):
        stages = [BUILD, {"name": "wait", "duration": 300, **(wait or {})}]
        history = run(soils=[LINEAR], mesh=COARSE, stages=stages, output={"times": times}, **keys).history
        return at(history, "centre.settlement", [30, 300])

    fine, usual = moments(solver={"tolerance": 5e-5}), moments()
    assert usual == pytest.approx(fine, rel=1e-3)
    assert (moments(times=[7, 30, 123.4]) == usual).all()
    assert moments({"steps": 60, "theta": 0.6}) == pytest.approx(fine, rel=0.01)


def test_a_rim_of_small_cells_on_soft_clay_stays_smooth(run):
    """A column whose conductivity followed its own stress alone would seal itself and draw the load."""
    lines = [-5, -4.97, -4.8, -3.5, 0, 3.5, 4.8, 4.97, 5]
    keys = {"soils": [SOFT], "mesh": {"x": lines, "y": lines, "size": None}, "solver": {"tolerance": 0.01}}
    late = run(stages=[BUILD, {"name": "wait", "duration": 200}], **keys).tables["subgrade"]
    final = run(stages=[BUILD, FINAL], **keys).tables["subgrade"]
    assert late["contact_pressure"] == pytest.approx(final["contact_pressure"], rel=0.5)


def test_the_envelope_holds_every_row_and_the_report_shows_each_degree(run):
    stages = [BUILD, {"name": "wait", "duration": 500}, FINAL]
    result = run(soils=[LINEAR | {"thickness": 3}], mesh=COARSE, stages=stages)
    extremes, moments = result.tables["extremes"], result.history["centre.mx"][1:]
    least, greatest = extremes["value"][(extremes["place"] == "centre") & (extremes["quantity"] == "mx")]
    assert least <= moments.min() <= moments.max() <= greatest + 1e-9
    assert [least, greatest] == pytest.approx([moments.min(), moments.max()], rel=0.02)
    assert result.tables["envelope"]["max_mx"].max() >= greatest
    titles = [axes.get_title() for axes in list(pictures(result))[1].figure.axes[:6]]
    assert [title.split(",")[0] for title in titles] == [f"{share} %" for share in range(0, 101, 20)]


def test_unloading_recovers_along_cr_and_warns_without_it(run):
    stages = [BUILD, FINAL, {"name": "off", "drained": True, "loads": [{"pressure": -15}]}]
    with_cr, without = (run(soils=[SOFT | {"Cr": Cr}], mesh=COARSE, stages=stages) for Cr in (0.05, None))
    assert with_cr.history["centre.settlement"][-1] > 0.8 * with_cr.history["centre.settlement"][-2]
    assert [any("Cr" in text for text in result.summary["warnings"]) for result in (with_cr, without)] == [
        0,
        1,
    ]
