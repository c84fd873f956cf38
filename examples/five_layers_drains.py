"""What the drains buy at the five-layer site, and how close they must stand to finish within a year."""

from pathlib import Path

import numpy as np

import geomech
from geomech.report.consolidation import pictures
from geomech.report.picture import literal, new_figure

VARIANTS = {
    "unit cell": {},
    "equal strain": {"drains.method": "equal-strain"},
    "with smear": {"drains.smear": {"diameter": 0.15, "ratio": 3}},
    "no drains": {"drains": None},
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    model = geomech.load(Path(__file__).with_name("five_layers.toml"))
    results = {name: geomech.run(model.changed(changes)) for name, changes in VARIANTS.items()}
    print("settlement [m] on day" + "".join(f"{day:8g}" for day in model.output.times) + "   final")
    figure, axes = new_figure()
    for name, result in results.items():
        time, settlement = result.history["time"], result.history["settlement"]
        values = [
            *np.interp(model.output.times, time, settlement),
            result.summary["answers"]["final settlement [m]"],
        ]
        print(f"{name:21}" + "".join(f"{value:8.3f}" for value in values))
        axes.plot(time, settlement, label=name)
    axes.set(xlabel="time [day]", ylabel="settlement [m]")
    axes.invert_yaxis()
    axes.legend(frameon=False)
    literal(figure).savefig(folder / "variants.png", dpi=130)
    for name, picture in zip(("curve", "isochrones"), pictures(results["unit cell"]), strict=False):
        literal(picture.figure).savefig(folder / f"{name}.png", dpi=130)
    print("\nThe drains also let off the artesian pressure, so with them the final settlement is greater.")
    print(f"For 90 % within a year they stand {geomech.drain_spacing(model, 0.9, '1 yr'):.2f} m apart.")


if __name__ == "__main__":
    main(Path("out/five_layers_drains"))
