"""Fit two constants of a slurry pond to 64 readings. The mark is 20 s."""

import time

import numpy as np
import psutil

import geomech

MARK = 20.0
TRUE = {"soils.slurry.compressibility.A": 7.7, "soils.slurry.k.C": 2.5e-7}
DAYS = np.arange(0, 640, 10.0)


def pond() -> geomech.Model:
    slurry = {
        "name": "slurry",
        "thickness": 9.6,
        "e0": 14.8,
        "Gs": 2.82,
        "compressibility": {"law": "power", "A": 9.0, "B": 0.22, "unit": "kPa"},
        "k": {"law": "power", "C": 1e-7, "D": 4.65, "unit": "m/day"},
    }
    stages = [{"name": "wait", "duration": 3000}, {"name": "end", "drained": True}]
    return geomech.Model(
        analysis="large-strain", soils=[slurry], stages=stages, output={"times": DAYS.tolist()}
    )


def main() -> None:
    truth = pond().changed(TRUE)
    geomech.run(truth)  # so that the imports are not timed
    start = time.perf_counter()
    history = geomech.run(truth).history
    one_run = time.perf_counter() - start

    noise = 0.005 * np.random.default_rng(0).standard_normal(len(DAYS))
    readings = np.interp(DAYS, history["time"], history["settlement"]) + noise * (DAYS > 0)
    start = time.perf_counter()
    fit = geomech.back_analyse(pond(), DAYS, readings, list(TRUE))
    seconds = time.perf_counter() - start

    print(f"final settlement {fit.estimate.final_settlement:.3f} m (true: {history['settlement'][-1]:.3f} m)")
    print(f"{seconds:.1f} s against a mark of {MARK:g} s: {'met' if seconds < MARK else 'MISSED'}")
    print(f"{fit.runs} trial runs, in the time of {seconds / one_run:.0f} single runs")
    print(f"{psutil.Process().memory_info().rss / 1e6:.0f} MB in use at the end")


if __name__ == "__main__":
    main()
