"""geomech compare"""

from pathlib import Path
from typing import Annotated

import typer

from geomech.cli import console
from geomech.errors import AnalysisError, InputError


def command(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="The folder of a run.", show_default=False)
    ],
    reference: Annotated[
        Path,
        typer.Argument(
            metavar="REFERENCE",
            help="Another run's folder, or a VTU, PVD, XDMF or CSV file.",
            show_default=False,
        ),
    ],
    fields: Annotated[
        list[str] | None,
        typer.Option(
            "--field",
            metavar="OURS=THEIRS",
            help='Pair two names, with any scale, sign and offset: "settlement=-0.001*u[y]". Repeatable. '
            "Default: all that have the same name.",
        ),
    ] = None,
    time: Annotated[str | None, typer.Option(metavar="T", help="Compare on this day of ours alone.")] = None,
    stage: Annotated[str | None, typer.Option(metavar="NAME", help="Compare in this stage alone.")] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Exit with 1 if a relative L2 norm is over this.")
    ] = None,
    time_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Of the reference's times.")] = None,
    length_unit: Annotated[str | None, typer.Option(metavar="UNIT", help="Of its coordinates.")] = None,
    shift: Annotated[str | None, typer.Option(metavar="X,Y[,Z]", help="Move its mesh by so many m.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Default: a folder beside the result; none with --json."
        ),
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Do not write report.html.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
) -> None:
    """Measure how a result differs from another, or from another program's."""
    from geomech.compare import compare_results

    comparison = compare_results(
        result,
        reference,
        _pairs(fields or []),
        time=time,
        stage=stage,
        tolerance=tolerance,
        time_unit=time_unit,
        length_unit=length_unit,
        shift=None if shift is None else shift.split(","),
    )
    if as_json:
        console.say_json(comparison.to_dict())
    else:
        table = comparison.table
        console.table(list(map(table.heading, table)), table.readable_rows())
    console.warn(comparison.warnings)
    if output or not as_json:
        folder = output or Path(f"{result.resolve()}-vs-{reference.resolve().stem}")
        comparison.save(folder, report=not no_report)
        if not as_json:
            console.say(f"\nThe differences are in {folder}" + ("" if no_report else "; open report.html"))
    if not comparison.passed:
        over = ", ".join(f"{name} ({comparison[name].relative_l2:.3g})" for name in comparison.failures)
        raise AnalysisError(f"--tolerance {tolerance:g}: exceeded by {over}")


def _pairs(words: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        ours, equals, theirs = (part.strip() for part in word.partition("="))
        if not ours or (equals and not theirs):
            raise InputError(f"--field {word}: write OURS=THEIRS, such as pore_pressure=0.001*p")
        if ours in pairs:
            raise InputError(f"--field {word}: {ours} is given twice; keep one")
        pairs[ours] = theirs or ours
    return pairs
