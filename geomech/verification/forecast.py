"""Forecasts from readings that lie on curves whose end is known."""

import numpy as np

from geomech.arrays import Floats
from geomech.forecast import Forecast, back_analyse, forecast_settlement
from geomech.forecast.theory import terzaghi
from geomech.model import Model
from geomech.verification.problem import Problem

UNEVEN = np.array([0, 3, 9, 14, 28, 35, 61, 70, 77, 190, 203, 240, 300, 330.0])  # days, with a gap
TIME_FACTORS = {60: 0.286, 70: 0.403, 80: 0.567, 90: 0.848}  # Terzaghi's, by degree
PAPER = "Yoo, Jun and Jeon, A study on the applicability of hyperbolic settlement prediction method"


def _error(forecast: Forecast, method: str, final: float) -> float:
    return abs((forecast[method].final_settlement or np.inf) / final - 1)


def _on_terzaghi(last_degree: int) -> Forecast:
    days = np.arange(0, 900, 2.0)
    end = 1000 * TIME_FACTORS[last_degree]
    return forecast_settlement(days, 0.95 * terzaghi(days / 1000), start=1000 * TIME_FACTORS[60], end=end)


def _papers_hyperbola() -> float:
    printed = {70: 1.13, 80: 1.17, 90: 1.16}
    return max(_error(_on_terzaghi(degree), "hyperbolic", final) for degree, final in printed.items())


def _corrected() -> float:
    forecast = _on_terzaghi(90)
    return max(_error(forecast, method, 0.95) for method in ("tan", "asaoka", "monden"))


def _own_curves() -> float:
    exponential = -np.expm1(-UNEVEN / 150)
    shapes: dict[str, Floats] = {
        "hyperbolic": UNEVEN / (120 + UNEVEN),
        "hoshino": np.sqrt(UNEVEN / (120 + UNEVEN)),
        "asaoka": exponential,
        "monden": exponential,
    }
    return max(_error(forecast_settlement(UNEVEN, 0.4 + 2 * y), name, 2.4) for name, y in shapes.items())


def _radial() -> float:
    days = np.arange(0, 400, 2.0)
    return _error(forecast_settlement(days, -2 * np.expm1(-days / 150), drains=True), "tan", 2)


def _back_analysis() -> float:
    """10 m of clay under 50 kPa, with mv = 0.002 and cv = 0.1, from a model that is wrong in both."""
    keys: dict = {
        "analysis": "consolidation",
        "soils": [{"name": "clay", "thickness": 10, "mv": 0.001, "cv": 0.3}],
        "stages": [{"name": "load", "loads": {"pressure": 50}}],
    }
    days = 2 * UNEVEN
    fit = back_analyse(Model(**keys), days, terzaghi(days / 1000), ["soils.clay.mv", "soils.clay.cv"])
    found = [*(one.value for one in fit.parameters.values()), fit.estimate.final_settlement]
    return float(abs(np.array(found) / [0.002, 0.1, 1] - 1).max())


PROBLEMS = [
    Problem(
        "Hyperbola on Terzaghi's curve",
        "forecast",
        "A curve that ends at 0.95 m, fitted from 60 % to 70, 80 and 90 %: 1.13, 1.17 and 1.16 m.",
        PAPER,
        "a window that moves the origin, or a wrong line",
        0.015,
        _papers_hyperbola,
    ),
    Problem(
        "Tan, Asaoka and Monden on Terzaghi's curve",
        "forecast",
        "The same curve from 60 to 90 %; each must give its true end.",
        "Terzaghi's series",
        "a wrong slope in Tan's correction",
        0.002,
        _corrected,
    ),
    Problem(
        "Each method on its own curve",
        "forecast",
        "Fourteen uneven readings with a gap, which start from 0.4 m; the final settlement.",
        "the closed form that each method assumes",
        "straight interpolation across a gap, or a forgotten s0",
        1e-4,
        _own_curves,
    ),
    Problem(
        "Tan's method with drains",
        "forecast",
        "Radial flow alone, for which the slope is 0.745; the final settlement.",
        "Barron's equal-strain solution",
        "the slope of vertical flow used for drains",
        0.002,
        _radial,
    ),
    Problem(
        "Back-analysis of Terzaghi's curve",
        "forecast",
        "Readings to 84 %, and a start that is out by factors of 2 and 3; mv, cv and the final settlement.",
        "Terzaghi's series",
        "a model clock out of step with the readings, or a search that stops early",
        0.005,
        _back_analysis,
    ),
]
