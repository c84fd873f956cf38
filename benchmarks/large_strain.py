"""Each of the four dredged sites of the examples, to full consolidation. The mark is 1 s a site."""

import runpy
import time
from pathlib import Path

import numpy as np
import psutil
from scipy.linalg import solve_banded

import geomech

MARK = 1.0
EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "dredged_sites.py"))


def tridiagonal_solve(size: int) -> float:
    """The seconds that SciPy takes over one system of this size."""
    bands = np.repeat([[-1.0], [3.0], [-1.0]], size, axis=1)
    start = time.perf_counter()
    for _ in range(2000):
        solve_banded((1, 1), bands, bands[1])
    return (time.perf_counter() - start) / 2000


def main() -> None:
    models = {name: EXAMPLE["site_model"](site) for name, site in EXAMPLE["SITES"].items()}
    geomech.run(models["Masan"])  # so that the imports are not timed
    for name, model in models.items():
        start = time.perf_counter()
        sizes = geomech.run(model).summary["sizes"]
        seconds = time.perf_counter() - start
        ratio = seconds / sizes["Newton iterations"] / tridiagonal_solve(sizes["cells"])
        verdict = "met" if seconds < MARK else "MISSED"
        print(
            f"{name:9} {seconds:.2f} s against a mark of {MARK:g} s: {verdict}; "
            f"{sizes['time steps']} steps, each iteration as long as {ratio:.0f} tridiagonal solves"
        )
    print(f"{psutil.Process().memory_info().rss / 1e6:.0f} MB in use at the end")


if __name__ == "__main__":
    main()
