"""Results as short tables, for the console, the notebook and the page alike."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geomech.results import Solution, Table
from geomech.results.table import readable, split_heading


def answers_table(figures: Mapping[str, Any]) -> Table:
    names = [split_heading(heading) for heading in figures]
    return Table(
        {
            "quantity": [name for name, _ in names],
            "value": [readable(value) for value in figures.values()],
            "unit": [unit.strip("-") for _, unit in names],
        }
    )


def key_rows(solution: Solution, most: int = 40) -> Table:
    """The history at each stage's end and, if there is room, at the times that were asked for."""
    stage, time = solution.history["stage"], solution.history["time"]
    ends = np.r_[stage[1:] != stage[:-1], True]
    ends[0] = len(ends) == 1
    wanted = ends | (np.isin(time, solution.model.output.times) & (time > 0))
    rows = np.flatnonzero(wanted if wanted.sum() <= most else ends)
    return solution.history.take(spread(rows, most))


def spread(items: Any, most: int) -> list[Any]:
    """At most so many of `items`, evenly chosen, the last among them."""
    picks = np.linspace(len(items) - 1, 0, min(most, len(items))).round().astype(int)
    return [items[pick] for pick in picks[::-1]]
