"""What samples say: the spread of each result, and the inputs that cause it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.results import Table
from geomech.study.rows import ROUND_OFF, Rows

PERCENTILES = (5, 25, 50, 75, 95)
LEAST_EXPLAINED = 0.7  # below this share, a ranking leaves too much out
SAMPLES_PER_INPUT = 10  # with fewer, chance has a large part in a ranking


def influence(inputs: Floats, output: Floats) -> tuple[Floats, float]:
    """Standardised rank regression coefficients of inputs (samples, keys), and the R² of that regression.

    A coefficient lies between −1 and 1, and its square is about the share of the variance of the output's
    ranks that this input causes. R² is low where the output does not steadily rise or fall with the inputs.
    """
    from scipy.stats import rankdata

    ranks = rankdata(np.c_[inputs, output], axis=0)
    spread = ranks.std(axis=0)
    scores = (ranks - ranks.mean(axis=0)) / np.where(spread > 0, spread, 1)
    coefficients = np.linalg.lstsq(scores[:, :-1], scores[:, -1])[0]
    return coefficients, float(np.var(scores[:, :-1] @ coefficients))


def sample_tables(rows: Rows) -> tuple[dict[str, Table], list[str]]:
    """The tables "statistics" and "influence" of the last values, and their warnings."""
    if not rows.sampled:
        return {}, []
    tables = {"statistics": list(_statistics(rows)), "influence": list(_influences(rows))}
    warnings = []
    if not rows.ok.all():
        warnings.append(
            "percentiles and rankings leave out the samples that failed, which may be the worst ones; "
            "see their values in study.csv"
        )
    if min(len(found) for _, found in rows.cases()) < SAMPLES_PER_INPUT * len(rows.sampled):
        warnings.append(
            f"there are fewer than {SAMPLES_PER_INPUT} samples for each input, so the ranking is rough; "
            "raise study.samples"
        )
    poor = {line["quantity"] for line in tables["influence"] if line["explained [-]"] < LEAST_EXPLAINED}
    if names := [name for name in rows.headline(6) if name in poor]:
        warnings.append(
            f"the ranking explains less than {LEAST_EXPLAINED:.0%} of the spread of {', '.join(names)}, "
            "which does not simply rise or fall with the inputs; plot it against them"
        )
    return {name: table_of(lines) for name, lines in tables.items() if lines}, warnings


def table_of(lines: list[dict[str, Any]]) -> Table:
    """From its rows. A study of one case has no column for it."""
    columns = {heading: [line[heading] for line in lines] for heading in lines[0]}
    return Table({heading: cells for heading, cells in columns.items() if heading != "case" or any(cells)})


def _responses(rows: Rows, least: int) -> Iterator[tuple[dict[str, str], Ints, Floats]]:
    """For each case and response with so many values: its first cells, its rows, and those values."""
    for case, found in rows.cases():
        for name in rows.responses:
            known = found[np.isfinite(rows.table[name][found])]
            if len(known) >= least:
                yield {"case": case, "quantity": name}, known, rows.table[name][known]


def _statistics(rows: Rows) -> Iterator[dict[str, Any]]:
    for cells, _, values in _responses(rows, 2):
        percentiles = zip(PERCENTILES, np.percentile(values, PERCENTILES), strict=True)
        yield {
            **cells,
            "unit": rows.table.units[cells["quantity"]].strip("-"),
            "samples": len(values),
            "mean": values.mean(),
            "sd": values.std(ddof=1),
            **{f"p{share}": value for share, value in percentiles},
        }


def _influences(rows: Rows) -> Iterator[dict[str, Any]]:
    for cells, known, values in _responses(rows, len(rows.sampled) + 3):
        if np.ptp(values) <= ROUND_OFF * np.abs(values).max():  # it differs between cases alone
            continue
        inputs = np.array([rows.table[name][known] for name in rows.sampled], dtype=float).T
        coefficients, explained = influence(inputs, values)
        for rank, index in enumerate(np.argsort(-np.abs(coefficients), kind="stable"), 1):
            yield {
                **cells,
                "rank": rank,
                "input": rows.sampled[index],
                "coefficient [-]": coefficients[index],
                "explained [-]": explained,
            }
