"""The parts of a study's tables that answer its question, for the console and the page alike."""

import numpy as np

from geomech.results import Table
from geomech.study.result import StudyResult

MOST_QUANTITIES = 6


def digest(result: StudyResult) -> list[Table]:
    """First the spread of the samples, or else the scenarios side by side; then rankings and convergence."""
    tables = {name: of_main_quantities(result, name) for name in result.tables}
    tables = {name: table for name, table in tables.items() if table.row_count}
    shown = [tables.get("statistics", result._rows.overview())]
    if table := tables.get("influence"):
        shown.append(table.take(table["quantity"] == table["quantity"][0]))
    if table := tables.get("convergence"):
        shown.append(
            table.take((table["stage"] == table["stage"][-1]) & (table["time"] == table["time"][-1]))
        )
    return shown


def of_main_quantities(result: StudyResult, name: str) -> Table:
    table = result.tables[name]
    return table.take(np.isin(table["quantity"], result._rows.headline(MOST_QUANTITIES)))
