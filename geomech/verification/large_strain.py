"""Large-strain consolidation against closed forms and a published benchmark."""

from typing import Any

import numpy as np

from geomech.analyses import solve
from geomech.arrays import Floats
from geomech.forecast.theory import terzaghi
from geomech.model import Model
from geomech.results import Table
from geomech.verification.problem import Problem

WATER = 9.81
FACTORS = np.array([0.01, 0.05, 0.2, 0.5, 1.0])  # of time


def _history(soil: dict[str, Any], stages: list[dict[str, Any]], times: Floats, **more: Any) -> Table:
    """The rows at `times` of one layer, which has a probe on its base."""
    output = {"times": times.tolist(), "probes": {"base": [0 if "fill" in stages[0] else -soil["thickness"]]}}
    keys = {"soils": [{"name": "mud", **soil}], "stages": stages, "output": output, **more}
    history = solve(Model(analysis="large-strain", **keys)).history
    return history.take(np.isin(history["time"], times))


def _loaded(pressure: float, duration: float) -> list[dict[str, Any]]:
    return [{"name": "load", "loads": [{"pressure": pressure}]}, {"name": "wait", "duration": duration}]


def _small_load() -> float:
    e, stress, index, k, height, load = 2.0, 100.0, 0.6, 1e-4, 5.0, 0.01
    mv = index / (np.log(10) * stress * (1 + e))
    times = FACTORS * height**2 * mv * WATER / k
    law = {"law": "log", "e": e, "stress": stress, "Cc": index}
    soil = {"thickness": height, "Gs": 1, "compressibility": law, "k": k}
    history = _history(soil, _loaded(load, times[-1]), times, initial={"surcharge": stress})
    return np.abs(history["settlement"] / (mv * load * height) - terzaghi(FACTORS)).max()


def _xie_and_leo() -> float:
    e0, mv, k0, height, start, load = 3.0, 4e-3, 1e-4, 10.0, 10.0, 200.0
    stress = np.linspace(start - 1, start + load + 1, 405)
    stretch = np.exp(-mv * (stress - start))
    e = ((1 + e0) * stretch - 1).tolist()
    soil = {
        "thickness": height,
        "Gs": 1,
        "compressibility": {"law": "table", "e": e, "stress": stress.tolist()},
        "k": {"law": "table", "e": e, "k": (k0 * stretch**2).tolist()},
    }
    times = FACTORS * height**2 * mv * WATER / k0
    history = _history(soil, _loaded(load, times[-1]), times, initial={"surcharge": start})
    roots = np.pi * (np.arange(100) + 0.5)
    left = np.exp(-np.outer(FACTORS, roots**2)) @ (2 * np.sin(roots) / roots)
    pressure = np.log1p(np.expm1(mv * load) * left) / mv
    degree = history["settlement"] / (-height * np.expm1(-mv * load))
    return max(
        np.abs(degree - terzaghi(FACTORS)).max(),
        np.abs(history["base.excess_pressure"] - pressure).max() / load,
    )


def _equilibrium() -> float:
    A, B, e0, Gs, height = 7.72, 0.22, 14.8, 2.82, 9.6
    soil = {
        "thickness": height,
        "e0": e0,
        "Gs": Gs,
        "compressibility": {"law": "power", "A": A, "B": B},
        "k": {"law": "power", "C": 2.532e-7, "D": 4.65},
    }
    history = _history(soil, [{"name": "wait", "duration": 1e6}], np.array([1e6]))
    weight, solids = (Gs - 1) * WATER, height / (1 + e0)
    yielding, base = (A / e0) ** (1 / B), weight * solids
    voids = (e0 * yielding + A * (base ** (1 - B) - yielding ** (1 - B)) / (1 - B)) / weight
    return abs(history["height"][-1] / (solids + voids) - 1)


def _filling() -> float:
    e0, mv, Gs, height, duration, cv = 1.0, 1e-6, 2.7, 10.0, 100.0, 0.25
    law = {"law": "table", "e": [e0, e0 - 100 * mv * (1 + e0)], "stress": [0, 100]}
    soil = {"thickness": height, "e0": e0, "Gs": Gs, "compressibility": law, "k": cv * mv * WATER}
    times, rate = duration * np.array([0.25, 0.5, 1.0]), height / duration
    history = _history(soil, [{"name": "fill", "fill": ["mud"], "duration": duration}], times)
    x = np.linspace(0, 6, 601)[:, None]  # ξ/√(4 cv t)
    integral = np.trapezoid(x * np.tanh(rate * x * np.sqrt(times / cv)) * np.exp(-(x**2)), x, axis=0)
    weight = (Gs - 1) * WATER / (1 + e0)
    pressure = weight * (rate * times - 4 * np.sqrt(cv * times / np.pi) * integral)
    return np.abs(history["base.excess_pressure"] - pressure).max() / pressure.max()


def _fox_and_pu() -> float:
    times = 365 * np.array([0.1, 1, 5, 20, 60])
    printed = np.array([0.144, 0.454, 0.959, 1.348, 1.366])
    soil = {
        "thickness": 10,
        "Gs": 2.78,
        "preconsolidation": 200.52773,
        "compressibility": {"law": "log", "e": 2.7, "stress": 40, "Cc": 1.0, "Cr": 0.1},
        "k": {"law": "log", "e": 4.3, "k": "2e-8 m/s", "Ck": 1.3},
    }
    site = {"initial": {"surcharge": 40}, "water": {"drained": ["surface", "bottom"]}}
    history = _history(soil, _loaded(400, times[-1]), times, **site)
    return np.abs(history["settlement"] - printed).max() / printed[-1]


PROBLEMS = [
    Problem(
        "Large strain under a small load",
        "large-strain",
        "A weightless layer at 100 kPa takes 0.01 kPa more: its degree of consolidation at five times.",
        "Terzaghi's series",
        "a wrong coefficient of consolidation, or time steps that are too long",
        1e-3,
        _small_load,
    ),
    Problem(
        "Xie and Leo's layer",
        "large-strain",
        "A layer with constant mv and k ∝ (1 + e)² loses 55 % of its height: settlement and base pressure.",
        "Xie and Leo, Analytical solutions of one-dimensional large strain consolidation of saturated and "
        "homogeneous clays",
        "a drainage path that does not shorten, or a conductivity that does not follow e",
        1e-3,
        _xie_and_leo,
    ),
    Problem(
        "Final height of a slurry pond",
        "large-strain",
        "9.6 m of slurry at e0 = 14.8 settles under its own weight, step by step, for a million days.",
        "the integral of 1 + e over the solids, in closed form for a power law",
        "lost solids, a wrong buoyant weight, or slurry that swells above e0",
        2e-4,
        _equilibrium,
    ),
    Problem(
        "Filling at a steady rate",
        "large-strain",
        "Stiff soil is laid at 0.1 m/day on an impervious base: the base pressure at three times.",
        "Gibson, The progress of consolidation in a clay layer increasing in thickness with time",
        "new soil that is born stressed, or a drain that stays on a buried surface",
        1e-3,
        _filling,
    ),
    Problem(
        "Fox and Pu's overconsolidated layer",
        "large-strain",
        "10 m of clay with self-weight, drained at both faces, takes 400 kPa: settlement at five times. "
        "k = 2e-8 m/s at e = 4.3 is assumed, being the value that gives the published table.",
        "Fox and Pu, Benchmark problems for large strain consolidation",
        "a forgotten preconsolidation stress, or a start that is out of equilibrium",
        2e-3,
        _fox_and_pu,
    ),
]
