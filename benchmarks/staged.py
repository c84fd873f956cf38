"""A pit in tight clay, as `geomech run` solves it; and the memory of a run against its number of stages."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import tomli_w

CLAY = {"name": "clay", "E": "700 t/m2", "nu": 0.3, "unit_weight": "1.92 t/m3", "K0": 0.8, "k": 1e-5}
DIG = {"excavate": ["pit"], "duration": 60}
PIT = {
    "analysis": "coupled",
    "mesh": {"x": [0, 36], "y": [-27, 0], "size": 0.9},
    "regions": {"pit": {"x": [0, 9], "y": [-9, 0]}},
    "soils": [CLAY],
    "stages": [{"name": "dig", "lifts": 5, **DIG}, {"name": "wait", "duration": 2500}],
    "output": {"probes": {"floor": [0, -9], "face": [9, -5.4], "behind": [18, 0], "under": [0, -14.4]}},
}


def dug_and_filled(stages: int) -> dict:
    """Every stage changes the soil present, so each has matrices of its own."""
    turns = [DIG, {"fill": ["pit"], "duration": 60}]
    return PIT | {"stages": [{"name": str(number), **turns[number % 2]} for number in range(stages)]}


def measure(model: dict, *flags: str) -> tuple[float, float]:
    """Seconds, and the greatest resident memory in MB, of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "model.toml").write_text(tomli_w.dumps(model), encoding="utf-8")
        start, memory = time.perf_counter(), 0
        run = psutil.Popen([sys.executable, "-m", "geomech", "run", file, *flags], stdout=subprocess.DEVNULL)
        while run.poll() is None:
            with suppress(psutil.Error):  # it has just ended
                memory = max(memory, run.memory_info().rss)
            time.sleep(0.01)
        if run.returncode:
            sys.exit(f"the run failed with exit code {run.returncode}")
        return time.perf_counter() - start, memory / 1e6


def main() -> None:
    matrix, start = np.add.outer(*[np.sqrt(np.arange(1000.0))] * 2) ** 0.3, time.perf_counter()
    np.linalg.eigh(matrix)
    yardstick = time.perf_counter() - start
    print(f"Yardstick, the eigenvectors of a 1000 x 1000 matrix: {yardstick:.2f} s\n")
    print(f"{'':30}{'time [s]':>9}{'mark [s]':>9}{'yardsticks':>11}{'memory [MB]':>12}")
    jobs = [
        ("tight pit, with its report", PIT, (), "5"),
        ("tight pit", PIT, ("--no-report",), ""),
        *(
            (f"{count} stages of dig and fill", dug_and_filled(count), ("--no-report",), "")
            for count in (4, 32)
        ),
    ]
    for name, model, flags, mark in jobs:
        seconds, memory = measure(model, *flags)
        print(f"{name:30}{seconds:9.1f}{mark:>9}{seconds / yardstick:11.1f}{memory:12.0f}", flush=True)


if __name__ == "__main__":
    main()
