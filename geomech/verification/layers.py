"""Settlement and consolidation of layers, against closed forms."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special

from geomech.analyses import solve
from geomech.arrays import Floats
from geomech.model import Model
from geomech.results import Recorder
from geomech.verification.problem import Problem

ROOTS = np.pi * (np.arange(2000) + 0.5)
LOAD = {"name": "load", "loads": [{"pressure": 100}]}
LINEAR = {"name": "clay", "thickness": 1, "mv": 1e-3, "cv": 1}
SOFT = {"name": "clay", "thickness": 1, "Cc": 0.6, "Cr": 0.1, "e0": 1}


def terzaghi(factors: Floats) -> Floats:
    """The degree of consolidation at time factors cv t / H²."""
    return 1 - np.exp(-np.outer(factors, ROOTS**2)) @ (2 / ROOTS**2)


def _final(**keys: Any) -> float:
    return solve(Model(analysis="settlement", **keys), Recorder(fields=False)).history["settlement"][-1]


def _curve(times: Floats, column: str, first: dict = LOAD, probes: dict | None = None, **keys: Any) -> Floats:
    stages = [first, {"name": "wait", "duration": times[-1]}]
    output = {"times": list(times), "probes": probes or {}}
    keys |= {"stages": stages, "output": output}
    model = Model(analysis="consolidation", **keys)
    history = solve(model, Recorder(fields=False)).history
    return history[column][np.searchsorted(history["time"], times * (1 - 1e-9))]


def _worst(ours: Floats, exact: Floats) -> float:
    return float(np.abs(ours - exact).max() / np.abs(exact).max())


def _sinho() -> float:
    soil = {"name": "clay", "thickness": 40, "unit_weight": 16.5, "Cc": 0.6, "e0": 1.8}
    ours = _final(soils=[soil], water={"level": 0}, stages=[LOAD | {"loads": [{"pressure": 32}]}])
    weight, base = 16.5 - 9.81, 40 * (16.5 - 9.81)
    integral = ((base + 32) * np.log10(base + 32) - base * np.log10(base) - 32 * np.log10(32)) / weight
    return abs(ours / (0.6 / 2.8 * integral) - 1)


def _tank() -> float:
    load = {"pressure": 100, "circle": [0, 0, 3]}
    ours = _final(soils=[LINEAR | {"thickness": 20}], stages=[LOAD | {"loads": [load]}])
    slant = np.hypot(20, 3)
    return abs(ours / (0.1 * (20 - slant - 9 / slant + 6)) - 1)


def _reloading() -> float:
    stages = [{"name": str(i), "loads": [{"pressure": change}]} for i, change in enumerate((150, -120, 60))]
    ours = _final(soils=[SOFT | {"OCR": 2}], initial={"surcharge": 50}, stages=stages)
    return abs(ours / (0.05 * np.log10(140 / 50) + 0.25 * np.log10(200 / 100)) - 1)


def _step() -> float:
    times = np.geomspace(1e-6, 10, 15)
    return _worst(_curve(times, "degree", soils=[LINEAR]), terzaghi(times))


def _ramp() -> float:
    times = np.array([0.02, 0.1, 0.3, 0.5, 1, 2])

    def since(start: float) -> Floats:
        elapsed = np.maximum(times - start, 0)
        return elapsed + np.expm1(-np.outer(elapsed, ROOTS**2)) @ (2 / ROOTS**4)

    ours = _curve(times, "degree", LOAD | {"duration": 0.3}, soils=[LINEAR])
    return _worst(ours, (since(0) - since(0.3)) / 0.3)


def _free_strain() -> float:
    from scipy.optimize.elementwise import find_root

    n, times = 20, np.geomspace(0.01, 5, 8)

    def mode(order: int, root: Floats) -> Floats:
        """At the drain's face, for a cell of radius 1 whose edge is sealed."""
        return special.jv(order, root / n) * special.y1(root) - special.yv(order, root / n) * special.j1(root)

    trial = np.arange(0.1, 200, 0.1)
    (at,) = np.nonzero(np.diff(np.sign(mode(0, trial))))
    roots = find_root(partial(mode, 0), (trial[at], trial[at + 1])).x
    face = (mode(1, roots) / n) ** 2
    shares = 4 * face / (roots**2 * (1 - n**-2) * ((2 / np.pi / roots) ** 2 - face))
    drains = {"cell_diameter": 2, "diameter": 2 / n}
    ours = _curve(times, "degree", soils=[LINEAR], drains=drains, water={"drained": []})
    return _worst(ours, 1 - np.exp(-np.outer(times, roots**2)) @ shares)


def _equal_strain() -> float:
    n, s, ratio, discharge, times = 25, 4, 3, 0.01, np.geomspace(0.003, 3, 8)
    mu = n**2 / (n**2 - 1) * (np.log(n / s) + ratio * np.log(s) - 0.75)
    mu += (s**2 * (1 - s**2 / (4 * n**2)) + ratio * ((s**4 - 1) / (4 * n**2) - s**2 + 1)) / (n**2 - 1)
    well = 2 * np.pi * 9.81e-3 / discharge * (1 - n**-2) / ROOTS**2
    exact = 1 - np.exp(-np.outer(times, ROOTS**2 + 8 / (mu + well))) @ (2 / ROOTS**2)
    drains = {"method": "equal-strain", "cell_diameter": 1, "diameter": 1 / n, "discharge": discharge}
    drains["smear"] = {"diameter": s / n, "ratio": ratio}
    return _worst(_curve(times, "degree", soils=[LINEAR], drains=drains), exact)


def _davis_raymond(conductivity: dict) -> float:
    times = np.array([0.05, 0.2, 0.5, 1])
    left = np.exp(-np.outer(times, ROOTS**2)) @ (2 / ROOTS * np.sin(ROOTS))
    keys: dict = {"soils": [SOFT | conductivity], "initial": {"surcharge": 20}, "probes": {"base": [-1]}}
    return _worst(_curve(times, "base.excess_pressure", **keys), 120 * (1 - 6.0**-left))


def _overconsolidated() -> float:
    times = np.array([0.01, 0.05, 0.2, 0.5, 1])
    ours = _curve(times, "degree", soils=[SOFT | {"cv": 1, "OCR": 2}], initial={"surcharge": 30})
    return _worst(ours, terzaghi(times))


def _creep() -> float:
    times = np.geomspace(1, 1e4, 5)
    soil = SOFT | {"Ca": 0.03, "OCR": 1.8, "cv": 1e5}
    exact = 0.05 * np.log10(2) + 0.015 * np.log10(1 + (2 / 1.8) ** (0.5 / 0.03) * times)
    return _worst(_curve(times, "settlement", soils=[soil], initial={"surcharge": 100}), exact)


_DAVIS_RAYMOND = 'Davis and Raymond, "A non-linear theory of consolidation"'
PROBLEMS = [
    Problem(
        "Sinho site",
        "settlement",
        "32 kPa on 40 m of normally consolidated clay, whose surface is free of stress: the settlement.",
        "The integral of the logarithm in closed form; Yune and Jung print 1.416 m",
        "a rule that misses the logarithm at the surface, or total stress taken for effective",
        1e-6,
        _sinho,
    ),
    Problem(
        "Tank on a layer",
        "settlement",
        "A circular load of radius 3 m on 20 m of linear soil: the settlement at its centre.",
        "Boussinesq's stress on the axis, integrated in closed form",
        "a wrong spread of stress with depth",
        1e-6,
        _tank,
    ),
    Problem(
        "Unloading and reloading",
        "settlement",
        "Overconsolidated clay is loaded past its preconsolidation, unloaded, and partly loaded again.",
        "The Cr and Cc lines, in closed form",
        "soil that forgets its greatest stress",
        1e-9,
        _reloading,
    ),
    Problem(
        "Terzaghi's layer",
        "consolidation",
        "A sudden load on a layer that drains at its top: the degree, at time factors from 1e-6 to 10.",
        "Terzaghi's series",
        "a wrong cv or drainage path, or modes that miss early or late times",
        3e-4,
        _step,
    ),
    Problem(
        "Ramp load",
        "consolidation",
        "The load on that layer grows over a time factor of 0.3, and then stays: the degree.",
        "Terzaghi's series, integrated over the ramp (Olson)",
        "a load that is applied at the start or the end of its stage",
        3e-4,
        _ramp,
    ),
    Problem(
        "Drain with free strain",
        "consolidation",
        "Radial flow alone to an ideal drain, in a cell 20 times as wide: the degree.",
        "Barron's series of Bessel functions",
        "a missing 2πr, or too coarse a mesh beside the drain",
        2e-3,
        _free_strain,
    ),
    Problem(
        "Drain with smear and well resistance",
        "consolidation",
        "Equal strain, with vertical flow as well: the degree.",
        "Hansbo's μ in full, with the series in depth for the drain's own pressure",
        "a wrong smear factor, discharge capacity or cell area",
        3e-4,
        _equal_strain,
    ),
    Problem(
        "Nonlinear soil of constant cv",
        "consolidation",
        "The effective stress grows sixfold in normally consolidated clay: the pressure at its sealed base.",
        _DAVIS_RAYMOND,
        "a compressibility that does not follow the stress",
        1e-3,
        partial(_davis_raymond, {"cv": 1}),
    ),
    Problem(
        "Conductivity that follows the void ratio",
        "consolidation",
        "The same clay given by k and Ck = Cc, which also keeps cv constant.",
        _DAVIS_RAYMOND,
        "a wrong sign or base of the logarithm in Ck",
        1e-3,
        partial(_davis_raymond, {"k": 9.81 * 0.3 / np.log(10) / 20, "Ck": 0.6}),
    ),
    Problem(
        "Passing preconsolidation",
        "consolidation",
        "Clay of constant cv is loaded to twice its preconsolidation: the degree.",
        "With constant cv the strain itself diffuses (Mikasa), so Terzaghi's series holds",
        "a cv that jumps where the soil yields",
        2e-3,
        _overconsolidated,
    ),
    Problem(
        "Creep",
        "consolidation",
        "A thin, quickly draining layer under constant load for 10,000 days: the settlement.",
        "The isotache law at constant stress, in closed form",
        "a wrong reference time or exponent",
        1e-3,
        _creep,
    ),
]
