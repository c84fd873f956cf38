"""Named columns with units."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from geomech.errors import suggest


class Table(Mapping[str, Any]):
    """Columns of numbers or text, made from headings such as "time [day]" and read by name: `table["time"]`.

    NaN stands for an empty cell.
    """

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self.units: dict[str, str] = {}
        self._columns: dict[str, Any] = {}
        for heading, values in columns.items():
            name, unit = split_heading(heading)
            self.units[name], self._columns[name] = unit, np.asarray(values)

    def __getitem__(self, name: str) -> Any:
        if name not in self._columns:
            raise KeyError(f'there is no column "{name}"; {suggest(str(name), self._columns)}')
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def heading(self, name: str) -> str:
        return f"{name} [{self.units[name]}]" if self.units[name] else name


def split_heading(heading: str) -> tuple[str, str]:
    """Read "time [day]" as ("time", "day"). A pure number has the unit "-", and text has none."""
    name, bracket, unit = heading.rpartition(" [")
    return (name, unit[:-1]) if bracket and unit.endswith("]") else (heading, "")
