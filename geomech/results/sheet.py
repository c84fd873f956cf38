"""A table's CSV file, which a spreadsheet opens as it is meant."""

import csv
import io
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from geomech.results.table import Table, split_heading
from geomech.text import as_cell, from_cell


def write_csv(path: Path, table: Table) -> None:
    """Numbers keep every digit, NaN is an empty cell, and text never becomes a formula."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(as_cell(table.heading(name)) for name in table)
    writer.writerows(zip(*(map(_cell, column.tolist()) for column in table.values()), strict=True))
    # Excel needs a byte-order mark to read UTF-8, but other readers trip on it: so only where it matters.
    path.write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace"))


def read_csv(path: Path, text_columns: Collection[str]) -> Table:
    """Read what `write_csv` wrote. Columns hold numbers, but for those named in `text_columns`."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        columns = list(zip(*csv.reader(file), strict=True))
    table: dict[str, Any] = {}
    for heading, *cells in columns:
        if split_heading(from_cell(heading))[0] in text_columns:
            table[from_cell(heading)] = np.array([from_cell(cell) for cell in cells], dtype=str)
        else:
            table[from_cell(heading)] = np.array([float(cell or "nan") for cell in cells])
    return Table(table)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return as_cell(value)
    return "" if value is None or value != value else int(value) if isinstance(value, bool) else value
