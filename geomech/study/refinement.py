"""Scenarios that differ in their mesh alone, and how each of their results converges."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geomech.arrays import Floats
from geomech.results import Table
from geomech.study.richardson import DIVERGING, estimate
from geomech.study.rows import ROUND_OFF, Rows
from geomech.study.statistics import table_of

SAME_BODY = 0.02  # meshes of a curved body differ a little in their extent and measure
LEAST_RATIO = 1.2  # between the cell sizes of successive meshes


def is_refinement(path: str) -> bool:
    words = path.lower().split(".")
    return words[0] == "mesh" and words[1:2] in (["size"], ["file"], ["x"], ["y"], ["z"])


@dataclass(frozen=True)
class Ladder:
    """Three or more meshes of one body, finest first: their rows, and the mean size of their cells in m."""

    case: str
    rows: Sequence[int]
    spacings: Floats


def ladders(rows: Rows) -> Iterator[Ladder]:
    others = [name for name in rows.inputs if not is_refinement(name)]
    if len(others) == len(rows.inputs):
        return
    groups: dict[str, list[int]] = {}
    for row in np.flatnonzero(rows.ok).tolist():
        groups.setdefault(repr([rows.table[name][row] for name in others]), []).append(row)
    for group in groups.values():
        meshes = {row: rows.store.record(rows.table["folder"][row])["facts"]["mesh"] for row in group}
        finest = max(meshes.values(), key=lambda mesh: mesh["cells"])
        by_cells = {mesh["cells"]: row for row, mesh in meshes.items() if _same_body(mesh, finest)}
        order = [by_cells[cells] for cells in sorted(by_cells, reverse=True)]
        if len(order) >= 3:
            yield Ladder(rows.values(order[0], others), order, _spacings([meshes[row] for row in order]))


def _same_body(mesh: dict[str, Any], other: dict[str, Any]) -> bool:
    if np.shape(mesh["bounds"]) != np.shape(other["bounds"]):
        return False
    slack = SAME_BODY * np.ptp(other["bounds"], axis=0)
    in_place = (np.abs(np.subtract(mesh["bounds"], other["bounds"])) <= slack).all()
    return bool(in_place and abs(mesh["measure"] / other["measure"] - 1) <= SAME_BODY)


def _spacings(meshes: list[dict[str, Any]]) -> Floats:
    """From the counts of cells, since a size that does not divide a gap is not the size that cells get."""
    cells, widths = (np.array([mesh[key] for mesh in meshes]) for key in ("cells", "widths"))
    refined = np.ptp(widths, axis=0) > 1e-6 * widths[0]
    refined |= not refined.any()
    return widths[0, refined].mean() * (cells[0] / cells) ** (1 / refined.sum())


def convergence(rows: Rows, times: Sequence[float]) -> tuple[dict[str, Table], list[str]]:
    """The table "convergence", at each stage's end and at `times`, and its warnings."""
    found = list(ladders(rows))
    lines = [line for ladder in found for line in _lines(rows, ladder, times)]
    if not lines:
        asked = any(name.lower() == "mesh.size" for name in rows.inputs)
        return {}, [
            "an order of convergence needs results on three different meshes; add a mesh.size"
        ] * asked
    warnings = []
    if min((ladder.spacings[1:3] / ladder.spacings[:2]).min() for ladder in found) < LEAST_RATIO:
        warnings.append(
            f"the finest meshes differ by a factor of less than {LEAST_RATIO} in the size of their cells, "
            "so the orders are rough; halve the size from each to the next"
        )
    if names := list(dict.fromkeys(line["quantity"] for line in lines if line["verdict"] == DIVERGING)):
        warnings.append(
            f"{', '.join(names[:5])}{' and others' * (len(names) > 5)}: at some times the changes do not "
            "fall as the mesh is refined, so there is no error estimate; "
            "refine further, or move the probe off a corner"
        )
    return {"convergence": table_of(lines)}, warnings


def _lines(rows: Rows, ladder: Ladder, times: Sequence[float]) -> Iterator[dict[str, Any]]:
    histories = [rows.history(row) for row in ladder.rows[:3]]
    moments = [_moments(history, times) for history in histories]
    finest = histories[0]
    names = [name for name in list(finest)[2:] if all(name in history for history in histories)]
    largest: dict[str, float] = {}
    for name in names:
        unit = finest.units[name]
        largest[unit] = np.nanmax(np.abs(finest[name]), initial=largest.get(unit, 0.0))
    for stage, time in (moment for moment in moments[0] if all(moment in each for each in moments)):
        for name in names:
            values = np.array([h[name][at[stage, time]] for h, at in zip(histories, moments, strict=True)])
            if np.isfinite(values).all():
                result = estimate(ladder.spacings[:3], values, ROUND_OFF * largest[finest.units[name]])
                yield {
                    "case": ladder.case,
                    "stage": stage,
                    "time [day]": time,
                    "quantity": name,
                    "unit": finest.units[name].strip("-"),
                    "finest": values[0],
                    "change": values[0] - values[1],
                    "extrapolated": result.limit,
                    "error": result.error,
                    "order": result.order,
                    "verdict": result.verdict,
                }


def _moments(history: Table, times: Sequence[float]) -> dict[tuple[str, float], int]:
    """The rows that every mesh has, by stage and time. The initial state is not among them."""
    stage, time = history["stage"], history["time"]
    wanted = np.r_[stage[1:] != stage[:-1], True] | np.isin(time, times)
    return {(str(stage[row]), float(time[row])): row for row in np.flatnonzero(wanted).tolist() if row}
