"""1,000 scenarios of a layered column: under 30 s on two cores, with memory flat in their number.

python benchmarks/study.py [consolidation | coupled | settlement]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import geomech
from geomech.model import save

MARK, JOBS = 30.0, 2
LAYERS = [(3, 8000, 2e-4), (6, 2000, 5e-5), (2, 12000, 1e-3), (9, 3500, 8e-5)]  # m, kPa, m/day


def column(analysis: str, samples: int) -> geomech.Model:
    soils = [
        {"name": f"layer{number}", "thickness": thickness, "E": E, "nu": 0.3, "k": k}
        for number, (thickness, E, k) in enumerate(LAYERS, 1)
    ]
    vary = {
        f"soils.{soil['name']}.{key}": {"distribution": "lognorm", "mean": soil[key], "sd": 0.3 * soil[key]}
        for soil in soils
        for key in ("E", "k")
    }
    return geomech.Model(
        analysis=analysis,
        soils=soils,
        stages=[
            {"name": "fill", "duration": 60, "loads": [{"pressure": 80}]},
            {"name": "wait", "duration": 3000},
        ],
        output={"times": [365], "probes": {"middle": [-6]}},
        study={"samples": samples, "vary": vary},
    )


def measure(model: geomech.Model, folder: Path) -> tuple[float, float, float]:
    """The seconds that the whole command takes, and the peak MB of the study and of its largest worker."""
    save(model, folder / "column.toml")
    start, peaks = time.perf_counter(), {}
    command = [sys.executable, "-m", "geomech", "study", "column.toml", "--jobs", str(JOBS)]
    study = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    while study.poll() is None:
        with suppress(psutil.NoSuchProcess):
            for process in [study, *study.children()]:
                if process is study or "-P" in process.cmdline():  # not a child that is still being forked
                    peaks[process.pid] = max(process.memory_info().rss / 1e6, peaks.get(process.pid, 0))
        time.sleep(0.2)
    if study.returncode:
        sys.exit("the study failed")
    return time.perf_counter() - start, peaks.pop(study.pid), max(peaks.values(), default=0)


def one_run(model: geomech.Model) -> float:
    """The seconds that one scenario takes in this process."""
    geomech.run(model)
    start = time.perf_counter()
    for _ in range(20):
        geomech.run(model)
    return (time.perf_counter() - start) / 20


def main(analysis: str = "consolidation") -> None:
    alone = one_run(column(analysis, 100))
    print(f"{analysis}: one run takes {1000 * alone:.1f} ms")
    print("scenarios  seconds  over runs alone / 2  study MB  worker MB")
    found = {}
    for samples in (100, 1000, 4000):
        with tempfile.TemporaryDirectory() as folder:
            seconds, study, worker = found[samples] = measure(column(analysis, samples), Path(folder))
        ratio = seconds * JOBS / (samples * alone)
        print(f"{samples:9} {seconds:8.1f} {ratio:20.2f} {study:9.0f} {worker:10.0f}")
    print(f"1,000 scenarios: {found[1000][0]:.1f} s against a mark of {MARK:g} s")
    print(f"memory of 4,000 over that of 100: {sum(found[4000][1:]) / sum(found[100][1:]):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
