"""How far the hyperbolic forecast can be trusted on dredged ground.

After Yoo, Jun and Jeon, "A study on the applicability of hyperbolic settlement prediction method to
consolidation settlement in the dredged and reclaimed ground": its check on Terzaghi's curve, and its four
sites. The paper's table of constants is garbled, and the reading of it below is ours. Drainage at the top
alone, and readings at even intervals, are assumed.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import PchipInterpolator

import geomech

WINDOWS = [(0.6, 0.7), (0.6, 0.8), (0.6, 0.9)]  # the degrees between which the hyperbola is fitted
READINGS = 30  # in each window
DAYS = np.geomspace(1, 1e5, 1001)


class Site(NamedTuple):
    height: float  # m
    compressibility: list[float]  # σ' in t/m²
    conductivity: list[float]  # k in m/day
    paper: list[float]  # the final settlement, then the hyperbola's over each window, in m


SITES = {
    "Masan": Site(
        10, [2.642, -0.1963, 0.1182, 0.00437], [20.54, 1.1216, -0.1439, 0.03897], [4.29, 10.87, 9.99, 8.01]
    ),
    "Busan": Site(
        20, [1.998, -0.2159, 0.1324, 0.00516], [8.417, 0.4826, -0.1377, 0.00564], [11.48, 11.28, 11.29, 11.43]
    ),
    "Yeocheon": Site(
        20, [2.483, -0.3456, 0.1421, 0.00568], [11.24, 0.8544, -0.1965, 0.01356], [10.39, 19.24, 16.15, 13.8]
    ),
    "Gamcheon": Site(
        20,
        [1.456, -0.1419, 0.12147, 0.00443],
        [4.1273, 0.19179, -0.1066, 0.00421],
        [12.8, 10.52, 11.12, 11.9],
    ),
}
PAPER = {"Terzaghi": [0.95, 1.13, 1.17, 1.16]} | {name: site.paper for name, site in SITES.items()}


def site_model(site: Site) -> geomech.Model:
    mud = geomech.Soil(
        name="mud",
        thickness=site.height,
        e0=5.42,
        Gs=2.71,
        compressibility={"law": "rational-log", "coefficients": site.compressibility, "unit": "t/m2"},
        k={"law": "rational-log", "coefficients": site.conductivity, "unit": "m/day"},
    )
    return geomech.Model(analysis="large-strain", soils=[mud], stages=[{"name": "wait", "duration": 1e5}])


def terzaghi_model() -> geomech.Model:
    """Under a small load, large strain gives Terzaghi's curve."""
    law = {"law": "log", "e": 1, "stress": 100, "Cc": 0.28}
    return geomech.Model(
        analysis="large-strain",
        soils=[{"name": "clay", "thickness": 20, "Gs": 1, "compressibility": law, "k": 1e-4}],
        initial={"surcharge": 100},
        stages=[{"name": "load", "loads": [{"pressure": 0.01}]}, {"name": "wait", "duration": 1e5}],
    )


def settlement_curve(name: str) -> tuple[PchipInterpolator, float]:
    """The degree of consolidation against days, and the final settlement in m."""
    model = site_model(SITES[name]) if name in SITES else terzaghi_model()
    history = geomech.run(model.changed({"output.times": DAYS[::10].tolist()})).history
    days, rows = np.unique(history["time"], return_index=True)
    # The paper takes Terzaghi's final settlement at mid-layer, under 10 t/m² on 8.45 t/m².
    at_mid_layer = 20 * 0.28 / (1 + 1) * np.log10((8.45 + 10) / 8.45)
    final = history["settlement"][-1] / history["degree"][-1] if name in SITES else at_mid_layer
    return PchipInterpolator(days, history["degree"][rows]), final


def day_of(degree: float, curve: PchipInterpolator) -> float:
    return np.interp(degree, curve(DAYS), DAYS)


def forecast(curve: PchipInterpolator, final: float, window: tuple[float, float]):
    """From the start of consolidation, and even readings over the window."""
    days = np.r_[0, np.linspace(*(day_of(degree, curve) for degree in window), READINGS)]
    return geomech.forecast_settlement(days, final * curve(days), start=days[1])


def main(folder: Path = Path("out/dredged_sites")) -> None:
    print("Final settlement in m: ours (the paper's)")
    headings = ["computed", *(f"hyperbola {100 * low:.0f}-{high:.0%}" for low, high in WINDOWS)]
    print(f"{'':10}" + "".join(f"{heading:>19}" for heading in headings) + "   t/S over 60-90%")
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for name, paper in PAPER.items():
        curve, final = settlement_curve(name)
        found = [forecast(curve, final, window) for window in WINDOWS]
        ours = [final, *(each["hyperbolic"].final_settlement for each in found)]
        cells = "".join(f"{mine:11.2f} ({theirs:5.2f})" for mine, theirs in zip(ours, paper, strict=True))
        print(f"{name:10}{cells}   {'bent' if 'bent' in found[-1].warnings else 'straight'}")
        time = np.linspace(0.002, 1.1, 300)
        degree = curve(time * day_of(0.9, curve))
        left.plot(time, degree, label=name)
        right.plot(time, time / degree)
    left.set(xlabel="t / t90", ylabel="degree of consolidation U", ylim=(1, 0))
    right.set(xlabel="t / t90", ylabel="(t / t90) / U", title="The hyperbola needs a straight line")
    left.legend()
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "dredged_sites.png", dpi=120)


if __name__ == "__main__":
    main()
