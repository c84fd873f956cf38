"""Consolidation: early pressure, contrasts, anisotropy, ramps and output times."""

import numpy as np
import pytest
from pytest import approx

from geomech.verification.coupled import centre_pressure
from tests.coupled.kit import (
    CLAY,
    DRAINED,
    LOAD,
    ROOTS,
    SAND,
    SQUARE,
    G,
    M,
    Run,
    block,
    degree,
    mapped,
    ramp_degree,
)

COLUMN = {"y": [-1, 0]}
STRIP = {
    "mesh": {"x": [0, 4], "y": [-2, 0], "size": 0.5},
    "boundaries": {"strip": {"x": [0, 1], "y": 0}},
    "probes": {"top": [0, 0], "below": [0.3, -0.8]},
}
ON_STRIP = {"loads": [{"on": "strip", "pressure": 100}]}


def test_the_closed_form_is_terzaghis_series_and_starts_undrained():
    factors = np.array([0.01, 0.1, 1])
    series = np.exp(-np.outer(factors, ROOTS**2)) @ (2 * np.sin(ROOTS) / ROOTS)
    assert centre_pressure(factors, 1, 0) == approx(series, abs=1e-7)
    # At first the core is squeezed by a skin of thickness 2 √(t/π).
    assert centre_pressure(np.array([1e-4]), 3, 0.4) == approx(1 + 0.4 * 3 * 2e-2 / np.pi**0.5, abs=1e-3)


def greatest_pressure(mesh, **keys):
    run = Run(LOAD, {"duration": 0.01}, mesh=mesh, times=np.logspace(-8, -2, 7), fields=True, **keys)
    return max(run.field("excess_pressure", frame).max() for frame in range(len(run.frames)))


@pytest.mark.parametrize("width", [1, 100])
@pytest.mark.parametrize(
    ("kind", "allowed"),
    [("quad", 0.05), ("hexahedron", 0.05), ("wedge", 0.05), ("triangle", 1), ("tetra", 1)],
)
def test_no_false_overshoot(kind, allowed, width):
    counts = (3, 8) if kind in ("quad", "triangle") else (2, 2, 8)
    mesh = mapped(block(kind, *counts), lambda points: points * [*[width] * (len(counts) - 1), 1])
    assert greatest_pressure(mesh) == approx(100, abs=allowed)


def test_plain_galerkin_does_overshoot():
    assert greatest_pressure(block("quad", 1, 8), solver={"stabilize": False}) > 120


def test_long_thin_cells_are_not_smeared():
    mesh, times = {"x": [0, 1000], "y": [-1, 0], "size": [500, 0.025]}, np.array([0.05, 0.2, 1])
    run = Run(LOAD, {"duration": 1}, mesh=mesh, times=times, probes={"top": [0, 0]})
    assert run.on(times, "top.settlement") == approx(100 / M * degree(times), rel=2e-3)


def test_mandels_overshoot_stays_on_a_coarse_mesh():
    run = Run(
        {"loads": [{"on": "top", "force": 200, "rigid": True}]},
        {"duration": 0.07},
        mesh=SQUARE | {"size": [0.1, 1]},
        supports={"normal": ["left", "bottom"]},
        water={"drained": ["right"]},
        probes={"centre": [0, -1]},
    )
    exact = 100 * centre_pressure(np.array([0.07]), 1, G / M)[0]
    assert exact > 109
    assert run["centre.excess_pressure"] == approx(exact, abs=0.7)


def test_no_water_leaves_in_an_instant_stage():
    run = Run(LOAD, mesh=COLUMN, probes={"top": [0]})
    assert (run["top.excess_pressure"], run["settlement"]) == approx((100, 0), abs=1e-8)


def test_a_drained_stage_stops_the_clock():
    run = Run(LOAD, {"duration": 0.1}, DRAINED, mesh=COLUMN, probes={"base": [-1]})
    assert (run["time"], run["settlement"], run["base.excess_pressure"]) == approx((0.1, 100 / M, 0))


def test_a_ramp_and_the_rest_after_it():
    times = np.array([0.05, 0.2, 0.4, 0.5, 1.4])
    run = Run(LOAD | {"duration": 0.4}, {"duration": 1}, mesh=COLUMN, times=times)
    exact = 100 / M / 0.4 * (ramp_degree(times) - ramp_degree(np.maximum(times - 0.4, 0)))
    assert run.on(times, "settlement") == approx(exact, rel=1e-3)


def test_ten_decades_of_time_in_one_stage():
    times = np.logspace(-4, 6, 11)
    run = Run(LOAD, {"duration": 1e6}, mesh=COLUMN, times=times)
    assert run.on(times, "settlement") == approx(100 / M * degree(times), rel=3e-3)


@pytest.mark.parametrize("mesh", [COLUMN, {"x": [0, 1], "y": [-1, 0], "size": [1, 0.02]}])
@pytest.mark.parametrize(("stiffer", "faster"), [(1, 1e8), (1e5, 1), (1e5, 1e8)])
def test_great_contrasts(mesh, stiffer, faster):
    """A far more permeable cap is a drain. A far stiffer one stores no water, and only resists the flow."""
    cap = CLAY | {"name": "cap", "thickness": 0.5, "E": 1000 * stiffer, "k": CLAY["k"] * faster}
    top = [0] * (len(mesh) // 2 + 1)
    run = Run(LOAD, {"duration": 0.1}, DRAINED, mesh=mesh, soils=[cap, CLAY], probes={"top": top})
    roots = np.array([0.86033359, 3.42561846]) if faster == 1 else ROOTS  # of x tan x = 1, or ∞
    shares = 2 * np.sin(roots) ** 2 / (roots * (roots + np.sin(roots) * np.cos(roots)))
    exact = 50 / M * (1 / stiffer + 1 - shares @ np.exp(-(roots**2) * 0.4))
    assert run.after(2, "top.settlement") == approx(exact, rel=1e-3)
    assert run["top.settlement"] == approx(50 / M * (1 + 1 / stiffer))
    assert max(run.summary["checks"].values()) < 1e-4


@pytest.mark.parametrize("face", ["right", "back", "top"])
def test_each_axis_has_its_conductivity(face):
    axis, sides = ["right", "back", "top"].index(face), ["left", "right", "front", "back", "bottom", "top"]
    run = Run(
        {"loads": [{"on": face, "pressure": 100}]},
        {"duration": 0.1},
        mesh={"x": [0, 1], "y": [0, 1], "z": [0, 1], "size": list(1 - 0.96 * np.eye(3)[axis])},
        soils=[CLAY | {"kh": 5 * CLAY["k"]}],
        supports={"normal": [side for side in sides if side != face]},
        probes={"corner": [1, 1, 1]},
    )
    assert -run[f"corner.u{'xyz'[axis]}"] == approx(100 / M * degree(0.1 if face == "top" else 0.5), rel=3e-3)


def test_any_two_of_mv_cv_and_k():
    for given in ({"mv": 1 / M, "cv": 1}, {"k": 10 / M, "cv": 1}, {"mv": 1 / M, "k": 10 / M}):
        run = Run(LOAD, {"duration": 0.2}, soils=[{"name": "clay", "thickness": 1, "nu": 0.3, **given}])
        assert run["settlement"] == approx(100 / M * degree(0.2), rel=1e-3)


def test_compressible_constituents_share_the_load():
    alpha, storage = 0.8, 1e-3
    capacity = storage + alpha**2 / M
    run = Run(
        LOAD,
        {"duration": 0.3 * capacity * M},
        mesh=COLUMN,
        soils=[CLAY | {"alpha": alpha, "storage": storage}],
        probes={"base": [-1]},
    )
    pressure = 100 * alpha / M / capacity
    assert run.after(1, "base.excess_pressure") == approx(pressure)
    assert run["settlement"] == approx((100 - alpha * pressure * (1 - degree(0.3))) / M, rel=1e-3)


def test_free_draining_soil_settles_at_once_and_drains_its_neighbours():
    soils = [CLAY | {"name": "upper", "thickness": 2}, SAND | {"thickness": 3}, CLAY | {"thickness": 1}]
    run = Run(LOAD, {"duration": 0.2}, soils=soils, probes={"sand": [-3]})
    assert run.after(1, "settlement") == approx(30 / M)
    assert not run.history["sand.excess_pressure"].any()
    assert run["settlement"] == approx((30 + 300 * degree(0.2)) / M, rel=1e-3)


def test_sealed_soil_keeps_its_pressure():
    run = Run(LOAD, {"duration": 1e4}, mesh=SQUARE, water={"drained": []}, probes={"top": [0, 0]})
    assert (run["top.excess_pressure"], run["top.settlement"]) == approx((100, 0), abs=1e-5)


@pytest.mark.parametrize("rule", [{}, {"steps": 7}, {"steps": 7, "theta": 0.5}])
def test_an_added_output_time_changes_nothing(rule):
    stages = ON_STRIP | {"duration": 0.3} | rule, {"duration": 2} | rule
    few, many = (Run(*stages, times=times, **STRIP) for times in ([1], [1e-6, 0.013, 0.31, 0.9, 1, 2]))
    for column in ("top.settlement", "below.excess_pressure", "below.stress_xy"):
        assert many.on([0.3, 1, 2.3], column) == approx(few.on([0.3, 1, 2.3], column), rel=1e-11)


def test_splitting_a_stage_changes_nothing_beyond_the_tolerance():
    whole, parts = Run(ON_STRIP, {"duration": 1}, **STRIP), Run(ON_STRIP, *[{"duration": 0.25}] * 4, **STRIP)
    assert parts["below.excess_pressure"] == approx(whole["below.excess_pressure"], rel=1e-3)


def test_the_tolerance_is_kept():
    times = np.logspace(-4, 1, 11)
    loose, tight = (
        Run(ON_STRIP, {"duration": 10}, times=times, solver={"tolerance": tolerance}, **STRIP)
        for tolerance in (1e-3, 1e-8)
    )
    for column in ("top.settlement", "below.excess_pressure"):
        exact = tight.on(times, column)
        assert loose.on(times, column) == approx(exact, abs=1e-3 * exact.max())
    assert {"force balance [-]", "water balance [-]"} < set(tight.summary["checks"])
    assert max(tight.summary["checks"].values()) < 1e-7
