"""Time and memory of the raft analysis: Lee's slab, and 5,000 contact unknowns on consolidating clay."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import scipy.linalg

SLAB = Path(__file__).parents[1] / "examples" / "slab_on_clay.toml"
LINES = (5 * np.sin(np.linspace(-1, 1, 71) * np.pi / 2)).round(6).tolist()
LARGE = ["--set", f"mesh.x={LINES}", "--set", f"mesh.y={LINES}", "--no-report"]
CASES = {  # the options of `geomech run`, and the marks in s and GB
    "slab on clay, no report": (["--no-report"], 3, None),
    "slab on clay, with its report": ([], None, None),
    "5,041 contact unknowns": (LARGE, 60, 3),
}


def measure(options: list[str]) -> tuple[float, float]:
    """Seconds and peak GB of one whole command."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "geomech", "run", str(SLAB), "-o", f"{folder}/out", *options]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        if process.returncode:
            raise SystemExit(f"geomech ended with code {process.returncode}")
        return time.perf_counter() - start, peak / 1e9


def yardstick() -> float:
    """Seconds for one LU factorisation of a dense matrix of order 5,000."""
    matrix = np.random.default_rng(0).random((5000, 5000))
    start = time.perf_counter()
    scipy.linalg.lu_factor(matrix)
    return time.perf_counter() - start


def main() -> None:
    unit = yardstick()
    print(f"one dense LU of order 5,000: {unit:.2f} s")
    for name, (options, seconds, gigabytes) in CASES.items():
        took, peak = measure(options)
        marks = ", ".join(f"{mark} {what}" for mark, what in ((seconds, "s"), (gigabytes, "GB")) if mark)
        print(f"{name:32}{took:7.1f} s = {took / unit:5.1f} LU {peak:6.2f} GB   mark: {marks or 'none'}")


if __name__ == "__main__":
    main()
