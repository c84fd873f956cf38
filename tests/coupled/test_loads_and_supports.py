"""Plates, tractions, prescribed movements, sliding supports, and the forces on boundaries."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.coupled.kit import DRAINED, HEAVY, LOAD, NU, SHAFT, SQUARE, G, M, Run, block, mapped

CUBE = {"x": [0, 2], "y": [0, 3], "z": [-1, 0], "size": 3}
PAD = {"mesh": {"x": [0, 4], "y": [-2, 0], "size": 0.5}, "boundaries": {"pad": {"x": [0, 1], "y": 0}}}


@pytest.mark.parametrize(
    ("mesh", "area", "force"),
    [
        ({"y": [-1, 0], "size": 1}, 1, "0.1 MPa"),
        (SQUARE | {"x": [0, 2]}, 2, "100 kN/m"),
        (SQUARE | {"x": [0, 2], "geometry": "axisymmetric"}, 4 * np.pi, "100 kN"),
        (SQUARE | {"x": [1, 2], "geometry": "axisymmetric"}, 3 * np.pi, 100),
        (CUBE, 6, "0.1 MN"),
    ],
)
def test_a_plate_carries_the_force_of_its_geometry(mesh, area, force):
    axes = [axis for axis in "xyz" if axis in mesh]
    plate, corner = {"loads": [{"force": force, "rigid": True}]}, [mesh[axis][-1] for axis in axes]
    run = Run(plate | DRAINED, mesh=mesh, probes={"top": corner}, forces=["top", "bottom"])
    assert run["top.settlement"] == approx(100 / area / M)
    assert (run[f"top.force_{axes[-1]}"], run[f"bottom.force_{axes[-1]}"]) == approx((-100, 100))


def test_a_plate_is_flat_and_smooth_and_equals_a_prescribed_settlement():
    keys = PAD | {"probes": {"centre": [0, 0], "edge": [1, 0]}, "forces": ["pad"]}
    plate = Run({"loads": [{"on": "pad", "force": 50, "rigid": True}]} | DRAINED, **keys)
    pushed = Run({"displacements": [{"on": "pad", "y": plate["centre.uy"]}]} | DRAINED, **keys)
    assert plate["edge.uy"] == approx(plate["centre.uy"])
    assert plate["edge.ux"] == approx(pushed["edge.ux"]) != approx(0)
    assert (pushed["pad.force_x"], pushed["pad.force_y"]) == approx((0, -50), abs=1e-8)


@pytest.mark.parametrize("load", [{"pressure": 60}, {"traction": [0, -60]}, {"force": 60, "rigid": True}])
def test_loads_add_up_and_come_off(load):
    opposite = {key: value if key == "rigid" else np.negative(value).tolist() for key, value in load.items()}
    on, off = {"loads": [load]} | DRAINED, {"loads": [opposite] * 2} | DRAINED
    run = Run(on, DRAINED, on, off, mesh=SQUARE, probes={"top": [0, 0]})
    assert run.history["top.settlement"] == approx(np.array([0, 60, 60, 120, 0]) / M)


def test_a_movement_adds_to_the_last_and_is_held():
    push = {"displacements": [{"on": "top", "y": -0.01}]} | DRAINED
    keys = {"water": {"drained": ["top"]}, "probes": {"top": [0, 0]}, "forces": ["top", "bottom"]}
    run = Run(push, push, LOAD | DRAINED, mesh=SQUARE, **keys)
    assert run.history["top.uy"] == approx([0, -0.01, -0.02, -0.02])
    assert run.history["top.force_y"] == approx(M * run.history["top.uy"])
    assert run["bottom.force_y"] == approx(0.02 * M)


def test_a_constant_rate_of_strain():
    """After the transient the pressure is a parabola, with M v H / (2 cv) at the base."""
    push = {"displacements": [{"on": "top", "y": -0.1}], "duration": 10}
    run = Run(push, mesh={"y": [-1, 0]}, probes={"base": [-1], "top": [0]}, forces=["top"], times=[4])
    assert run.on(4, "top.uy") == approx(-0.04)
    assert run.on(4, "base.excess_pressure") == approx(M * 0.01 / 2, rel=1e-3)
    assert run.on(4, "top.force_y") == approx(-M * (0.04 + 0.01 / 3), rel=1e-3)


def test_a_movement_overrides_a_support():
    run = Run({"displacements": [{"on": "right", "x": -0.01}]} | DRAINED, mesh=SQUARE, probes={"at": [1, 0]})
    assert run["at.ux"] == approx(-0.01)


def test_a_plate_keeps_its_whole_force_beside_a_support():
    plate = {"loads": [{"on": "right", "force": 60, "rigid": True}]} | DRAINED
    run = Run(plate, mesh=SQUARE, forces=["right", "left", "bottom"])
    assert (run["right.force_x"], run["left.force_x"] + run["bottom.force_x"]) == approx((-60, 60))


def test_a_load_on_a_support_never_reaches_the_soil():
    run = Run(
        {"loads": [{"on": "right", "pressure": 60}], "duration": 1}, mesh=SQUARE, forces=["right", "bottom"]
    )
    assert np.r_[run.history["right.force_x"], run.history["bottom.force_x"]] == approx(0, abs=1e-9)
    assert "moves nothing" in run.warnings


def test_the_default_load_takes_the_users_own_surface():
    run = Run(LOAD, mesh=SQUARE, boundaries={"surface": {"x": [0, 0.5], "y": 0}}, forces=["bottom"])
    assert run["bottom.force_y"] == approx(50)


def test_the_default_load_acts_only_on_faces_that_look_up():
    run = Run(
        LOAD | DRAINED, mesh=SQUARE, supports={"normal": ["left", "bottom"]}, forces=["surface", "right"]
    )
    assert (run["surface.force_y"], run["surface.force_x"], run["right.force_x"]) == approx((-100, 0, 0))


def test_a_load_inside_the_soil_pushes_down():
    stage = {"loads": [{"on": "deep", "pressure": 60}]} | DRAINED
    run = Run(stage, mesh=SHAFT, boundaries={"deep": {"y": -4}}, probes={"top": [0, 0]})
    assert run["top.settlement"] == approx(60 * 6 / M)


@pytest.mark.parametrize("kind", ["triangle", "hexahedron"])
def test_an_inclined_oedometer(kind):
    mesh = block(kind, 2, jitter=0.2)
    axes = mesh.dimension
    turn = np.linalg.qr(np.random.default_rng(3).normal(size=(axes, axes)))[0]
    turn[0] *= np.linalg.det(turn)
    sides = {f"side{axis}{at}": (axis, at) for axis in range(axes) for at in (0, 1)}
    mesh, (*walls, lid) = mapped(mesh, lambda points: points @ turn, **sides), sides
    stage = {"loads": [{"on": lid, "force": 100, "rigid": True}]} | DRAINED
    run = Run(stage, mesh=mesh, supports={"normal": walls}, forces=["side00", lid], fields=True)
    along = run.frames[-1].mesh.points @ turn[-1]
    assert run.field("displacement")[:, :axes] == approx(-100 / M * np.outer(along, turn[-1]), abs=1e-7)
    for name, force in (("side00", 100 * NU / (1 - NU) * turn[0]), (lid, -100 * turn[-1])):
        assert [run[f"{name}.force_{axis}"] for axis in "xyz"[:axes]] == approx(force, abs=1e-3)


def test_a_ring_in_a_curved_sleeve():
    """Lamé: u = A (r − 4/r) for radii 1 and 2, with A from the pressure in the bore."""

    def ring(points):
        angle = np.pi / 2 * points[:, 1]
        return (1 + points[:, :1]) * np.column_stack([np.cos(angle), np.sin(angle)])

    mesh = mapped(block("quad", 6, 6), ring, bore=(0, 0), sleeve=(0, 1))
    stage = {"loads": [{"on": "bore", "pressure": 100}]} | DRAINED
    supports = {"normal": ["sleeve", "left", "bottom"]}
    run = Run(stage, mesh=mesh, supports=supports, probes={"bore": [1, 0]}, forces=["sleeve", "bore"])
    a = -100 / (2 * (M - G) + 8 * G)
    assert run["bore.ux"] == approx(-3 * a, rel=1e-3)
    assert run["bore.force_y"] == approx(100)
    assert (run["sleeve.force_x"], run["sleeve.force_y"]) == approx([2 * 2 * M * a] * 2, rel=2e-3)


@pytest.mark.parametrize("mesh", [SHAFT | {"size": 5}, SHAFT | {"geometry": "axisymmetric", "size": 5}])
def test_thrust_at_rest_though_side_and_base_share_a_corner(mesh):
    run = Run({}, mesh=mesh, soils=[HEAVY], water={"level": 0}, forces=["right", "bottom"])
    around, area = (2 * np.pi, np.pi) if "geometry" in mesh else (1, 1)
    assert run.history["right.force_x"] == approx(-around * (0.6 * 8 + 10) * 10**2 / 2)
    assert run.history["bottom.force_y"] == approx(180 * area)
    assert run["right.force_y"] == approx(0)


def test_thrust_at_rest_in_3d():
    run = Run({}, mesh=CUBE, soils=[HEAVY], forces=["left", "back", "bottom"])
    assert (run["left.force_x"], run["back.force_y"]) == approx((3 * 0.6 * 9, -2 * 0.6 * 9))
    assert [run[f"bottom.force_{axis}"] for axis in "xyz"] == approx([0, 0, 108], abs=1e-8)


def test_forces_balance_at_every_time_of_a_ramp():
    ramp = {"loads": [{"on": "pad", "traction": [30, -100]}], "duration": 2}
    names = ["pad", "left", "right", "bottom"]
    history = Run(ramp, ramp, soils=[HEAVY], forces=names, **PAD).history
    assert history["pad.force_y"] == approx(-50 * history["time"])
    assert history["bottom.force_y"] == approx(18 * 8 + 50 * history["time"])
    assert sum(history[f"{name}.force_x"] for name in names) == approx(0, abs=1e-7)


def test_the_base_is_relieved_as_the_pit_is_dug():
    stage, pit = {"excavate": ["pit"], "duration": 4, "lifts": 2}, {"pit": {"x": [0, 1], "y": [-1, 0]}}
    history = Run(stage, soils=[HEAVY], regions=pit, forces=["bottom", "left", "right"], **PAD).history
    assert history["bottom.force_y"] == approx(18 * (8 - history["time"] / 4))
    assert history["left.force_x"] + history["bottom.force_x"] == approx(-history["right.force_x"])


def test_points_of_a_mesh_file_can_be_supports():
    """A beam on a pin and a roller, with a load on its left half."""
    mesh = block("quad", 2)
    groups = {
        name: np.flatnonzero((mesh.points == [x, 0]).all(axis=1)) for x, name in enumerate(("pin", "roller"))
    }
    run = Run(
        {"loads": [{"on": "half", "pressure": 80}]},
        mesh=replace(mesh, node_groups=groups),
        boundaries={"half": {"x": [0, 0.5], "y": 1}},
        supports={"fixed": ["pin"], "y": ["roller"]},
        forces=["pin", "roller"],
    )
    assert (run["pin.force_y"], run["roller.force_y"]) == approx((30, 10))
