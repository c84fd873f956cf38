"""Where will a preload end? Five methods and a back-analysis, set beside the truth.

The readings are made up: plate SP-2 is quay_preload.toml with the values in TRUE, plus 3 mm of noise.
"""

from pathlib import Path

import geomech
from geomech.forecast.report import as_readings_came, over_readings
from geomech.report.picture import literal

HERE = Path(__file__).parent
TRUE = {"soils.clay.Cc": 0.68, "soils.clay.ch": "2 m2/yr"}


def main(folder: Path = Path("out/quay_forecast")) -> None:
    readings = geomech.read_readings(HERE / "quay_plates.csv", plate="SP-2")
    model = geomech.load(HERE / "quay_preload.toml")
    record = readings.time, readings.settlement
    forecast = geomech.forecast_settlement(*record, origin=readings.day("2023-06-05"), drains=model)
    fit = geomech.back_analyse(model, *record, list(TRUE))

    truth = model.changed({**TRUE, "stages.wait": {"name": "end", "drained": True}})
    final = geomech.run(truth).history["settlement"][-1]
    print(f"Last reading {readings.settlement[-1]:.3f} m; true final settlement {final:.3f} m")
    print(f"{'method':<12}{'final [m]':>10}{'error':>9}  90 % on")
    for name, one in {**forecast.estimates, "model": fit.estimate}.items():
        if one.failure:
            print(f"{name:<12}  {one.failure}")
        else:
            error, date = one.final_settlement / final - 1, readings.date(one.target_day)
            print(f"{name:<12}{one.final_settlement:>10.3f}{error:>+9.1%}  {date:%Y-%m-%d}")
    for key, one in fit.parameters.items():
        print(f"{key}: designed {one.start:.3g}, fitted {one.value:.3g}, true {truth.value(key):.3g}")

    folder.mkdir(parents=True, exist_ok=True)
    literal(over_readings(forecast, fit).figure).savefig(folder / "forecasts.png", dpi=150)
    literal(as_readings_came(forecast).figure).savefig(folder / "history.png", dpi=150)


if __name__ == "__main__":
    main()
