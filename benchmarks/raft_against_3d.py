"""What the assumptions of the raft's time model cost: the same site as a raft, and as a coupled model in 3D.

A 10 m square raft stands on elastic clay that drains up and down. The ground below has the clay's shear
modulus and keeps its volume, so that the undrained site is one half-space. The 3D model is a quarter of it.
"""

import numpy as np

import geomech

HALF, SLAB, CONCRETE, PRESSURE = 5.0, 0.4, {"E": 2.5e7, "nu": 0.2}, 50.0
CLAY, CV = {"E": 3000.0, "nu": 0.2}, 0.02
SHEAR_MODULUS = CLAY["E"] / (2 * (1 + CLAY["nu"]))
TIME_FACTORS = np.array([0.01, 0.05, 0.2, 0.5, 1.0, 5.0])  # cv t / (half the clay's thickness)²


def both(thickness: float) -> tuple[geomech.Model, geomech.Model]:
    times = TIME_FACTORS * (thickness / 2) ** 2 / CV
    clay, wait = {"name": "clay", **CLAY, "cv": CV}, {"name": "wait", "duration": times[-1]}
    raft = geomech.Model(
        analysis="raft",
        mesh={"x": [-HALF, HALF], "y": [-HALF, HALF]},
        raft={"thickness": SLAB, **CONCRETE, "lift_off": False},
        half_space={"E": 3 * SHEAR_MODULUS, "nu": 0.5},
        soils=[{**clay, "thickness": thickness}],
        water={"drained": ["surface", "bottom"]},
        stages=[{"name": "load", "loads": [{"pressure": PRESSURE}]}, wait],
        output={"times": times.tolist(), "probes": {"centre": [0, 0]}},
    )
    plan = [0, 2, 3.7, 4.6, 4.9, HALF, 5.2, 6, 9, 18, 50, 200]
    depths = [200, 50, 18, thickness + 3, *(thickness * np.array([1, 0.85, 0.5, 0.15, 0.03, 0])), -SLAB]
    above = [0, SLAB]
    solid = geomech.Model(
        mesh={"x": plan, "y": plan, "z": [-depth for depth in depths]},
        regions={
            "slab": {"z": above},
            "east": {"x": [HALF, 200], "z": above},
            "north": {"x": [0, HALF], "y": [HALF, 200], "z": above},
            "layer": {"z": [-thickness, 0]},
        },
        boundaries={"deck": {"x": [0, HALF], "y": [0, HALF], "z": SLAB}},
        soils=[
            {"name": "concrete", "regions": "slab", **CONCRETE, "free_draining": True},
            {**clay, "regions": "layer"},
            {"name": "below", "E": 2 * 1.495 * SHEAR_MODULUS, "nu": 0.495, "free_draining": True},
        ],
        stages=[
            {"name": "load", "excavate": ["east", "north"], "loads": [{"on": "deck", "pressure": PRESSURE}]},
            wait,
        ],
        output={"times": times.tolist(), "probes": {"centre": [0, 0, SLAB], "middle": [0, 0, SLAB / 2]}},
        solver={"method": "direct"},
    )
    return raft, solid


def course(model: geomech.Model) -> np.ndarray:
    """At the centre, at once and at each time: settlement (mm), degree of settlement (%) and moment."""
    history = geomech.run(model).history
    rows = (history["stage"] == "load") | np.isin(history["time"], model.output.times)
    settlement = history["centre.settlement"][rows]
    if model.analysis == "raft":
        moment = history["centre.mx"][rows]
    else:
        moment = (history["centre.stress_xx"] - history["middle.stress_xx"])[rows] * SLAB**2 / 6
    degree = (settlement - settlement[0]) / (settlement[-1] - settlement[0])
    return np.column_stack([1e3 * settlement, 100 * degree, moment])


def main() -> None:
    for thickness in (1.0, 6.0):
        raft, solid = map(course, both(thickness))
        print(f"\n{thickness:g} m of clay   settlement [mm]      degree [%]      mx [kNm/m]")
        print("time factor  " + "    raft      3D" * 3)
        for factor, ours, theirs in zip([0, *TIME_FACTORS], raft, solid, strict=True):
            print(f"{factor:11g}  " + "".join(f"{a:8.1f}{b:8.1f}" for a, b in zip(ours, theirs, strict=True)))


if __name__ == "__main__":
    main()
