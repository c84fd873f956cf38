"""Biot consolidation and staged excavation, against closed forms."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy import special

from geomech.analyses import solve
from geomech.arrays import Floats
from geomech.model import Model
from geomech.results import Recorder, Table
from geomech.verification.layers import terzaghi
from geomech.verification.problem import Problem

# With bodies of unit size, days are time factors.
CLAY = {"name": "clay", "E": 1000, "nu": 0.25, "cv": 1}
SHEAR, CONSTRAINED = 400, 1200
TIMES = np.array([0.01, 0.03, 0.06, 0.1, 0.2, 0.4, 1])
QUARTER = {"normal": ["left", "bottom"]}


def centre_pressure(factors: Floats, dimension: int, squeeze: float) -> Floats:
    """Over its undrained value, in a slab, cylinder or ball whose drained skin squeezes its core.

    With φ and ψ the edge value and the mean of the radial solution of ∇²f = s f that has f(0) = 1, the
    Laplace transform is (φ − 1) / (s (φ − squeeze ψ)). It is inverted on Talbot's contour.
    """
    angle = np.pi * (np.arange(24) + 0.5) / 24
    cotangent, radius = 1 / np.tan(angle), 8 / factors[:, None]
    s, slope = radius * angle * (cotangent + 1j), 1 + 1j * (angle * (1 + cotangent**2) - cotangent)
    edge, mean = (special.hyp0f1(order, s / 4) for order in (dimension / 2, dimension / 2 + 1))
    transform = (edge - 1) / (s * (edge - squeeze * mean))
    return (radius * np.exp(s * factors[:, None]) * transform * slope).real.mean(axis=1)


def _history(**keys: Any) -> Table:
    return solve(Model(**{"soils": [CLAY], **keys}), Recorder(fields=False)).history


def _curve(column: str, first: dict, point: list[float], **keys: Any) -> Floats:
    stages = [{"name": "first", **first}, {"name": "wait", "duration": TIMES[-1]}]
    history = _history(stages=stages, output={"times": list(TIMES), "probes": {"at": point}}, **keys)
    return history[f"at.{column}"][np.searchsorted(history["time"], TIMES * (1 - 1e-9))]


def _worst(ours: Floats, exact: Floats) -> float:
    return float(np.abs(ours - exact).max() / np.abs(exact).max())


def _terzaghi() -> float:
    curve = partial(_curve, first={"loads": [{"pressure": 1}]}, mesh={"y": [-1, 0]})
    return max(
        _worst(curve("excess_pressure", point=[-1]), centre_pressure(TIMES, 1, 0)),
        _worst(curve("settlement", point=[0]), terzaghi(TIMES) / CONSTRAINED),
    )


def _mandel(alpha: float, storage: float) -> float:
    bulk = CONSTRAINED - 4 * SHEAR / 3
    skempton = alpha / (alpha**2 + storage * bulk)
    loose = 1 - alpha * skempton  # the drained bulk modulus over the undrained
    undrained_nu = (3 * bulk - 2 * SHEAR * loose) / (6 * bulk + 2 * SHEAR * loose)
    soil = CLAY | {"cv": alpha**2 + storage * CONSTRAINED, "alpha": alpha, "storage": storage}
    ours = _curve(
        "excess_pressure",
        {"loads": [{"on": "top", "force": 1, "rigid": True}]},
        [0, 0],
        soils=[soil],
        mesh={"x": [0, 1], "y": [0, 0.2], "size": [0.02, 0.2]},
        supports=QUARTER,
        water={"drained": ["right"]},
    )
    shape = centre_pressure(TIMES, 1, (undrained_nu - 0.25) / (1 - 0.25))
    return _worst(ours, skempton * (1 + undrained_nu) / 3 * shape)


def _de_leeuw() -> float:
    ours = _curve(
        "excess_pressure",
        {"loads": [{"on": "right", "pressure": 1}]},
        [0, 0],
        mesh={"geometry": "axisymmetric", "x": [0, 1], "y": [0, 0.2], "size": [0.02, 0.2]},
        supports={"normal": ["top", "bottom"]},
    )
    return _worst(ours, centre_pressure(TIMES, 2, SHEAR / CONSTRAINED))


def _write_quarter_disc(path: Path, rings: int) -> None:
    """A lattice of quadratic triangles, bent so that its diagonals are arcs."""
    import meshio

    i, j = np.indices((2 * rings + 1,) * 2).reshape(2, -1)
    radius, angle = (i + j) / (2 * rings), np.pi / 2 * j / np.maximum(i + j, 1)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 0 * radius])
    offsets = np.array([(0, 0), (2, 0), (0, 2), (1, 0), (1, 1), (0, 1)]) @ (2 * rings + 1, 1)
    corner = (i % 2 == 0) & (j % 2 == 0)
    outward = np.flatnonzero(corner & (radius < 1))[:, None] + offsets
    inward = np.flatnonzero(corner & (radius <= 1) & (i * j > 0))[:, None] - offsets
    meshio.vtu.write(path, meshio.Mesh(points, [("triangle6", np.vstack([outward, inward]))]))


def _cryer() -> float:
    with TemporaryDirectory() as folder:
        _write_quarter_disc(file := Path(folder) / "ball.vtu", rings=32)
        ours = _curve(
            "excess_pressure",
            {"loads": [{"on": "surface", "pressure": 1}]},
            [0, 0],
            mesh={"geometry": "axisymmetric", "file": file},
            supports=QUARTER,
        )
    return _worst(ours, centre_pressure(TIMES, 3, 4 * SHEAR / (3 * CONSTRAINED)))


def _lifts() -> float:
    def movements(lifts: int) -> Floats:
        history = _history(
            mesh={"x": [0, 36], "y": [-27, 0], "size": 1.8},
            regions={"pit": {"x": [0, 9], "y": [-9, 0]}},
            soils=[CLAY | {"E": "700 t/m2", "nu": 0.3, "unit_weight": "1.92 t/m3", "K0": 0.8}],
            stages=[{"name": "dig", "excavate": ["pit"], "lifts": lifts, "drained": True}],
            output={"probes": {"floor": [0, -9], "face": [9, -4], "behind": [18, 0]}},
        )
        return np.array([history[name][-1] for name in ("floor.uy", "face.ux", "behind.ux", "behind.uy")])

    return _worst(movements(5), movements(1))


def _dug_column() -> float:
    curve = partial(
        _curve,
        first={"excavate": ["cut"]},
        mesh={"y": [-1.5, 0]},
        regions={"cut": {"y": [-0.5, 0]}},
        soils=[CLAY | {"unit_weight": 18}],
    )
    return max(
        _worst(curve("excess_pressure", point=[-1.5]), -9 * centre_pressure(TIMES, 1, 0)),
        _worst(curve("uy", point=[-0.5]), 9 / CONSTRAINED * terzaghi(TIMES)),
    )


PROBLEMS = [
    Problem(
        "Terzaghi's column",
        "coupled",
        "A sudden load on a confined column: settlement, and pore pressure at the sealed base.",
        "Terzaghi's closed form",
        "a wrong sign or factor in the coupling, or in k/γw",
        1e-3,
        _terzaghi,
    ),
    Problem(
        "Mandel's slab",
        "coupled",
        "A slab between rigid plates that drains sideways: pore pressure at its centre rises, then falls.",
        "Mandel's closed form",
        "pressure that only diffuses; a plate that bends; stabilisation that flattens the real overshoot",
        1e-3,
        partial(_mandel, 1.0, 0.0),
    ),
    Problem(
        "Compressible constituents",
        "coupled",
        "Mandel's slab with a Biot coefficient of 0.8 and a Biot modulus of 2 MPa.",
        "Mandel's closed form with Skempton's B and the undrained Poisson's ratio",
        "alpha or storage missing from a term",
        1e-3,
        partial(_mandel, 0.8, 5e-4),
    ),
    Problem(
        "De Leeuw's cylinder",
        "coupled",
        "A long cylinder that is squeezed and drains radially: pore pressure on its axis.",
        "De Leeuw's closed form",
        "a missing hoop strain, or 2πr missing from one term",
        2e-3,
        _de_leeuw,
    ),
    Problem(
        "Cryer's ball",
        "coupled",
        "A ball under all-round pressure, on curved triangles read from a file: pore pressure at its centre.",
        "Cryer's closed form",
        "curved edges that are straightened; a wrong normal",
        5e-3,
        _cryer,
    ),
    Problem(
        "One lift equals five",
        "coupled",
        "A drained elastic pit, dug at once and in five lifts: movement of floor, face and ground.",
        "the uniqueness of the elastic solution; the soil of Koo, Hong, Kim and Hwang",
        "an excavation load that is not the imbalance of the cells that remain",
        1e-9,
        _lifts,
    ),
    Problem(
        "Excavated column",
        "coupled",
        "A third of a column is dug at once: suction at the base, and heave of the floor.",
        "Terzaghi's closed form, for a load of minus the weight removed",
        "the weight of dug cells forgotten; a new face that does not drain",
        1e-3,
        _dug_column,
    ),
]
