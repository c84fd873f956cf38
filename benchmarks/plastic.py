"""A slope's safety and Prandtl's footing, each against 30 s, and the propped pit against 2 minutes."""

import time
from pathlib import Path

import numpy as np
import psutil

import geomech

ROOT = Path(__file__).parent.parent
SOIL = {"name": "soil", "model": "mohr-coulomb", "E": 1e5, "nu": 0.3, "k": 1e-3}


def slope() -> geomech.Model:
    """2 to 1, with c/γH = 0.05 and φ = 20°: 1.38 by Bishop's method."""
    return geomech.Model(
        analysis="coupled",
        mesh={"file": ROOT / "meshes" / "slope.msh"},
        initial={"method": "gravity"},
        soils=[SOIL | {"unit_weight": 20, "c": 10, "phi": 20}],
        stages=[{"name": "stand", "drained": True, "safety": True}],
    )


def prandtl() -> geomech.Model:
    """Half of a smooth strip 2 m wide, on 680 cells graded toward its edge: (2 + π) c = 257.1 kN/m."""
    x = np.r_[1 - np.geomspace(1, 0.02, 14), 1, 1 + np.geomspace(0.02, 5, 20)]
    return geomech.Model(
        analysis="coupled",
        mesh={"x": x.tolist(), "y": [*-np.geomspace(4, 0.02, 20), 0]},
        boundaries={"footing": {"x": [0, 1], "y": 0}},
        soils=[SOIL | {"c": 50}],
        stages=[{"name": "push", "drained": True, "displacements": [{"on": "footing", "y": -0.05}]}],
        output={"forces": ["footing"]},
    )


def timed(model: geomech.Model) -> tuple[geomech.Result, float]:
    start = time.perf_counter()
    return geomech.run(model), time.perf_counter() - start


def main() -> None:
    elastic = prandtl().changed({"soils.soil.model": "elastic"})
    unit = min(timed(elastic)[1] for _ in range(3))
    for name, model, column, mark in (
        ("slope", slope(), "safety_factor", 30),
        ("prandtl", prandtl(), "footing.force_y", 30),
        ("propped pit", geomech.load(ROOT / "examples" / "propped_pit.toml"), "wall.max_moment", 120),
    ):
        result, seconds = timed(model)
        answer, unknowns = result.history[column][-1], result.summary["sizes"]["unknowns"]
        print(f"{name}: {column} = {answer:.4g}, on {unknowns} unknowns")
        print(f"  {seconds:.1f} s against a mark of {mark} s: {'met' if seconds < mark else 'MISSED'}")
        print(f"  the time of {seconds / unit:.0f} runs of the footing on elastic soil")
    print(f"{psutil.Process().memory_info().rss / 1e6:.0f} MB in use at the end")


if __name__ == "__main__":
    main()
