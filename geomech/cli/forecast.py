"""geomech forecast"""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from geomech.cli import console
from geomech.cli.options import Settings, read_model
from geomech.errors import AnalysisError, InputError

if TYPE_CHECKING:
    from geomech.forecast import Readings
    from geomech.forecast.findings import Findings
    from geomech.model import Model

Text = str | None


def _flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


def command(
    file: Annotated[Path, typer.Argument(metavar="READINGS", help="CSV, tab-separated text or xlsx.")],
    more_keys: Annotated[list[str] | None, typer.Argument(metavar="KEY", hidden=True)] = None,
    start: Annotated[Text, _flag("--from", "T", "Fit the readings from this day or date.")] = None,
    end: Annotated[Text, _flag("--to", "T", "Fit the readings up to this day or date.")] = None,
    origin: Annotated[
        Text, _flag("--origin", "T", "t0: the end of loading. Default: the first reading.")
    ] = None,
    target: Annotated[
        float, _flag("--target", "DEGREE", "The degree whose date is wanted. Default: 0.9.")
    ] = 0.9,
    step: Annotated[Text, _flag("--step", "DAYS", "Asaoka's step. Default: a third of the window.")] = None,
    time: Annotated[Text, _flag("--time", "COLUMN", "The times, by name or position from 1.")] = None,
    settlement: Annotated[Text, _flag("--settlement", "COLUMN", "The readings, by name or position.")] = None,
    plate: Annotated[Text, _flag("--plate", "NAME", "One of several plates in the file.")] = None,
    sheet: Annotated[Text, _flag("--sheet", "NAME", "One of several sheets in a workbook.")] = None,
    unit: Annotated[Text, _flag("--unit", "UNIT", "Of the readings: mm, cm, m, ft, ...")] = None,
    time_unit: Annotated[
        Text, _flag("--time-unit", "UNIT", "Of elapsed times: day, week, month, ...")
    ] = None,
    dates: Annotated[Text, _flag("--dates", "ORDER", "Of day, month and year: dmy, mdy or ymd.")] = None,
    decimal: Annotated[Text, _flag("--decimal", "MARK", 'The decimal mark: "." or ",".')] = None,
    levels: Annotated[
        bool | None, _flag("--levels/--no-levels", None, "Whether the readings are levels.")
    ] = None,
    drains: Annotated[bool, _flag("--drains", None, "Take Tan's slope for radial flow alone.")] = False,
    spacing: Annotated[
        Text, _flag("--drain-spacing", "LENGTH", "Tan's slope for drains so far apart...")
    ] = None,
    diameter: Annotated[Text, _flag("--drain-diameter", "LENGTH", "...of this diameter...")] = None,
    path: Annotated[Text, _flag("--drainage-path", "LENGTH", "...in clay with this vertical path.")] = None,
    pattern: Annotated[Text, _flag("--drain-pattern", "NAME", "square (default) or triangular.")] = None,
    ratio: Annotated[float | None, _flag("--ch-over-cv", "RATIO", "With those flags. Default: 1.")] = None,
    model_file: Annotated[
        Path | None, _flag("--model", "MODEL.toml", "For --fit, and for its drains.")
    ] = None,
    fit: Annotated[
        list[str] | None, _flag("--fit", "KEY[=LOW..HIGH]", "A key to adjust. Repeatable.")
    ] = None,
    assignments: Settings = None,
    column: Annotated[
        Text, _flag("--column", "PROBE", "The model's probe that stands for the plate.")
    ] = None,
    model_start: Annotated[Text, _flag("--model-start", "T", "The model's day 0. Default: day 0.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write the report and the fitted model here."),
    ] = None,
    as_json: Annotated[bool, _flag("--json", None, "Print the figures as JSON.")] = False,
) -> None:
    """Forecast the final settlement from readings, by five methods and by fitting a model."""
    _needs("--model", model_file, {"--fit": fit, "--set": assignments})
    _needs("--fit", fit, {"--column": column, "--model-start": model_start})
    if more_keys and not fit:
        raise InputError(f"{more_keys[0]}: one file of readings is read at a time; leave this out")
    from geomech.forecast import back_analyse, forecast_settlement, read_readings
    from geomech.forecast.findings import Findings, staging_for

    readings = read_readings(
        file,
        time=time,
        settlement=settlement,
        plate=plate,
        sheet=sheet,
        unit=unit,
        time_unit=time_unit,
        dates=dates,
        decimal=decimal,
        levels=levels,
    )
    model = read_model(model_file, assignments) if model_file else None
    record = readings.time, readings.settlement
    common: dict[str, Any] = {"start": _day(readings, "--from", start), "end": _day(readings, "--to", end)}
    forecast = forecast_settlement(
        *record,
        **common,
        origin=_day(readings, "--origin", origin),
        target=target,
        step=_day(readings, "--step", step),
        drains=_drains(model, drains, spacing, diameter, path, pattern, ratio),
    )
    with staging_for(output, bool(fit)) if output else nullcontext() as staging:
        fitted, failure = None, None
        try:
            with console.progress() as show:
                if model and fit:
                    keys, zero = (
                        [*fit, *(more_keys or ())],
                        _day(readings, "--model-start", model_start) or 0.0,
                    )
                    fitted = back_analyse(
                        model,
                        *record,
                        keys,
                        **common,
                        model_start=zero,
                        column=column,
                        target=target,
                        progress=show,
                    )
        except AnalysisError as error:  # it does not stop the other methods
            failure = error
        findings = Findings(file.name, readings, forecast, fitted, str(failure) if failure else None)
        if staging:
            findings.save(staging)
    if as_json:
        console.say_json(findings.summary())
    else:
        _show(findings, output)
    if failure:
        raise failure


def _needs(flag: str, value: object, dependents: dict[str, object]) -> None:
    for name, given in dependents.items():
        if given and not value:
            raise InputError(f"{name}: goes with {flag}; add that, or leave this out")


def _day(readings: "Readings", flag: str, text: Text) -> float | None:
    try:
        return None if text is None else readings.day(text)
    except InputError as error:
        raise InputError(f"{flag} {text}: {error}") from None


def _drains(
    model: "Model | None",
    radial: bool,
    spacing: Text,
    diameter: Text,
    path: Text,
    pattern: Text,
    ratio: float | None,
) -> "Model | bool":
    """The flags describe one layer that drains at the top. Only the ratio of its cv and ch matters."""
    from geomech.model import Model

    needed = {"--drain-spacing": spacing, "--drain-diameter": diameter, "--drainage-path": path}
    flagged = any(value is not None for value in (*needed.values(), pattern, ratio))
    if (flagged or radial) and model and model.drains:
        raise InputError("--model has drains, and flags describe them too; keep one description")
    if not flagged:
        return radial or model or False
    if missing := [flag for flag, value in needed.items() if value is None]:
        raise InputError(
            f"{' and '.join(missing)}: missing from the description of the drains; add that, "
            "or give --drains alone for radial flow only"
        )
    if ratio is not None and not 1e-3 <= ratio <= 1e3:
        raise InputError(f"--ch-over-cv {ratio:g}: must lie between 0.001 and 1000")
    keys: dict[str, Any] = {
        "soils": [{"name": "clay", "thickness": path, "mv": 1e-3, "cv": 0.01, "ch": 0.01 * (ratio or 1)}],
        "drains": {"spacing": spacing, "diameter": diameter, "pattern": pattern, "method": "equal-strain"},
        "stages": [{"name": "wait"}],
    }
    try:
        return Model(**keys)
    except InputError as error:
        message = str(error).replace("soils.clay.thickness", "--drainage-path").replace("drains.", "--drain-")
        raise InputError(message) from None


def _show(findings: "Findings", output: Path | None) -> None:
    for line in findings.lines():
        console.say(line)
    for note in findings.notes:
        console.say(f"note: {note}")
    history = findings.forecast.history
    moved = history.take(slice((history.row_count - 1) % 4, None, 4))
    sections = {
        "": findings.table(),
        "Fitted to the readings:": findings.parameter_table(),
        "The final settlement, as it was forecast at earlier times:": moved,
    }
    for title, table in sections.items():
        if table.row_count:
            console.say(f"\n{title}" if title else "")
            console.table(list(map(table.heading, table)), table.readable_rows())
    console.say()
    console.warn(findings.warnings.values())
    saved = "the report and the fitted model" if findings.fit else "the report"
    console.say(
        f"Saved {saved} in {output}; open forecast.html" if output else f"Add -o DIR to save {saved}."
    )
