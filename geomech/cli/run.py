"""geomech run"""

from typing import TYPE_CHECKING, Annotated

import typer

from geomech.cli import console
from geomech.cli.options import ModelFile, Output, Settings, folder_beside, read_model

if TYPE_CHECKING:
    from geomech.api import Result


def command(
    file: ModelFile,
    output: Output = None,
    assignments: Settings = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip the stages whose saved state is still right.")
    ] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")] = False,
) -> None:
    """Solve a model, and write its history, fields and report."""
    model = read_model(file, assignments)
    from geomech.api import run

    try:
        with console.progress() as show:
            result = run(
                model, output or folder_beside(file), resume=resume, report=not no_report, progress=show
            )
    except KeyboardInterrupt:
        console.note("interrupted; earlier results are whole, and --resume continues this run")
        raise
    _show(result)
    console.say(f"Results are in {result.folder}" + ("" if no_report else "; open report.html"))


def _show(result: "Result") -> None:
    from geomech.report.words import key_rows

    if outcome := result.summary["details"].get("resume"):
        console.note(f"resume: {outcome}")
    rows = key_rows(result, most=12)
    console.table(list(map(rows.heading, list(rows)[:6])), [row[:6] for row in rows.readable_rows()])
    console.say()
    if answers := result.summary["answers"]:
        console.table((), answers.items())
        console.say()
    console.warn(result.warnings)
