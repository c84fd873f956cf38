"""A table's CSV file, which a spreadsheet opens as it is meant."""

import csv
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from geomech.results.table import Table, split_heading
from geomech.text import as_cell, from_cell


def write_csv(path: Path, table: Table) -> None:
    """Numbers keep every digit, NaN is an empty cell, and text never becomes a formula."""
    headings = [table.heading(name) for name in table]
    texts = [*headings, *(str(text) for name in table.text_columns for text in table[name])]
    # Excel needs a byte-order mark to read UTF-8, but other readers trip on it: so only where it matters.
    encoding = "ascii" if all(map(str.isascii, texts)) else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(as_cell, headings))
        writer.writerows(map(_cell, row) for row in zip(*table.values(), strict=True))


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
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str):
        return as_cell(value)
    return "" if value is None or value != value else int(value) if isinstance(value, bool) else value
