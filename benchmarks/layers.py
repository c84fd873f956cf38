"""Layered analyses as a study calls them: checked and solved within one process, without fields."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import geomech
from geomech.analyses import solve
from geomech.results import Recorder

EXAMPLES = Path(__file__).parents[1] / "examples"


def best_of(job: Callable[[], object], runs: int) -> float:
    times = []
    for _ in range(runs + 1):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def history(model: geomech.Model) -> None:
    solve(model, Recorder(fields=False))


def main() -> None:
    cell = geomech.load(EXAMPLES / "five_layers.toml")
    stages = [{"name": "load", "loads": [{"pressure": 100}]}, {"name": "wait", "duration": 1000}]
    clay = {"name": "clay", "thickness": 10, "cv": 0.05}
    column = geomech.Model(analysis="consolidation", soils=[clay | {"mv": 1e-3}], stages=stages)
    layers = column.changed({"soils": cell.to_dict()["soils"], "output.probes": {"middle": [-15]}})
    soft = clay | {"unit_weight": 16, "Cc": 0.6, "Cr": 0.06, "e0": 1.8, "OCR": 1.3}
    jobs = [
        ("linear column", column, 0.02),
        ("linear column of five layers", layers, 0.02),
        ("five-layer unit cell, 1,000 days", cell, 0.5),
        ("the same by equal strain", cell.changed({"drains.method": "equal-strain"}), None),
        ("nonlinear column", column.changed({"soils": [soft], "water.level": 0}), None),
        ("Sinho settlement", geomech.load(EXAMPLES / "sinho.toml"), None),
    ]
    yardstick = best_of(partial(np.linalg.eigh, np.add.outer(*[np.sqrt(np.arange(300.0))] * 2) ** 0.3), 5)
    print(f"Yardstick, the eigenvectors of a 300 x 300 matrix: {1e3 * yardstick:.1f} ms\n")
    print(f"{'':34}{'time [ms]':>10}{'mark [ms]':>10}{'yardsticks':>11}{'memory [MB]':>12}")
    for name, model, mark in jobs:
        seconds = best_of(partial(history, model), 7)
        tracemalloc.start()
        history(model)
        memory = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        limit = f"{1e3 * mark:g}" if mark else ""
        print(f"{name:34}{1e3 * seconds:10.1f}{limit:>10}{seconds / yardstick:11.1f}{memory:12.1f}")


if __name__ == "__main__":
    main()
