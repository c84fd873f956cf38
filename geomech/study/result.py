"""A study's table of scenarios, and what is drawn from it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from geomech.api import Result, open_result
from geomech.errors import InputError
from geomech.model import Model
from geomech.results import Table
from geomech.study.ledger import Ledger
from geomech.study.plan import Plan
from geomech.study.refinement import convergence
from geomech.study.rows import FAILED, OK, Rows
from geomech.study.statistics import sample_tables
from geomech.study.store import Store

MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """`table` is study.csv, `tables` are the other CSV files by name, and `summary` is as in study.json."""

    model: Model
    folder: Path
    tables: Mapping[str, Table]
    summary: Mapping[str, Any]
    _rows: Rows

    @property
    def table(self) -> Table:
        """A row for each scenario: the values varied, `status`, and the last value of each history column."""
        return self._rows.table

    @property
    def warnings(self) -> list[str]:
        """What to know before trusting the numbers."""
        return list(self.summary["warnings"])

    def scenario(self, which: int | str) -> Result:
        """The result of one scenario, by its number from 1 or by its name."""
        labels = (
            self.table["name"] if isinstance(which, str) and "name" in self.table else self.table["scenario"]
        )
        rows = [row for row, label in enumerate(labels.tolist()) if label == which]
        if len(rows) != 1:
            raise InputError(
                f"scenario = {which!r}: {len(rows)} scenarios match; give a number from 1 to {len(labels)}"
            )
        if not self._rows.ok[rows[0]]:
            raise InputError(f"scenario = {which!r}: it failed: {self.table['reason'][rows[0]]}")
        return open_result(self.folder / self.table["folder"][rows[0]])

    def __repr__(self) -> str:
        return f"<Study of {self.table.row_count} scenarios in {self.folder}>"

    def _repr_html_(self) -> str:
        warnings = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in self.warnings)
        return warnings + self._rows.overview()._repr_html_()


def gather(plan: Plan, ledger: Ledger, store: Store) -> StudyResult:
    """Read the scenarios back one at a time, in order, so that nothing depends on how they were run."""
    reading = _Reading(ledger, store)
    # A table of the model may share its name with a column of the history, as [settlement] does.
    inputs = {path: f"model.{path}" if path in reading.units else path for path in plan.paths}
    ok = np.array([not reason for reason in reading.reasons])
    table = Table(
        {
            "scenario": np.arange(1, plan.size + 1),
            **({"name": _text(ledger.names)} if plan.study.scenarios else {}),
            **dict(
                _input_column(inputs[path], plan.units[path], values)
                for path, values in ledger.values.items()
            ),
            "status": _text([OK if good else FAILED for good in ok]),
            **{
                f"{name} [{unit}]" if unit else name: reading.last[name]
                for name, unit in reading.units.items()
            },
            "warnings": reading.warning_counts,
            "reason": _text(reading.reasons),
            "folder": _text(ledger.folders),
        }
    )
    listed = [inputs[path] for path in plan.study.lists]
    rows = Rows(table, list(inputs.values()), listed, plan.sampled, list(reading.units), plan.samples, store)
    spread, spread_warnings = sample_tables(rows)
    meshes, mesh_warnings = convergence(rows, plan.model.output.times)
    summary = {
        "scenarios": plan.size,
        "failed": int((~ok).sum()),
        "reused": ledger.reused,
        "checks": reading.checks,
        "warnings": [*reading.warnings(plan.paths), *spread_warnings, *mesh_warnings],
    }
    return StudyResult(plan.model, store.folder, spread | meshes, summary, rows)


class _Reading:
    """The last values, faults, warnings and worst checks of all scenarios."""

    def __init__(self, ledger: Ledger, store: Store) -> None:
        size = len(ledger.folders)
        self.reasons = list(ledger.reasons)
        self.units: dict[str, str] = {}
        self.last: dict[str, Any] = defaultdict(lambda: np.full(size, np.nan))
        self.checks: dict[str, float] = {}
        self.warning_counts = np.zeros(size, dtype=int)
        self._warned: Counter[str] = Counter()
        self._unused: Counter[str] = Counter()
        for row, folder in enumerate(ledger.folders):
            if folder:
                record = store.record(folder)
                self.reasons[row] = record["reason"]
                if not record["reason"]:
                    self._add_history(row, store.history(folder))
                    self._add_facts(row, record["facts"])

    def _add_history(self, row: int, history: Table) -> None:
        for name in list(history)[1:]:
            self.units.setdefault(name, history.units[name])
            values = history[name]
            # A factor of safety is found at one stage only; but a probe that is dug away has no last value.
            known = values if "." in name else values[np.isfinite(values)]
            self.last[name][row] = known[-1] if len(known) else np.nan

    def _add_facts(self, row: int, facts: Mapping[str, Any]) -> None:
        self.warning_counts[row] = len(facts["warnings"])
        for warning in facts["warnings"]:
            if warning in self._warned or len(self._warned) <= MOST_WARNINGS:
                self._warned[warning] += 1
        self._unused.update({key.lower() for key in facts["unused"]})
        for heading, error in facts["checks"].items():
            self.checks[heading] = max(error or 0.0, self.checks.get(heading, 0.0))

    def warnings(self, paths: Sequence[str]) -> Iterator[str]:
        failed = [row for row, reason in enumerate(self.reasons) if reason]
        if failed:
            yield (
                f"{len(failed)} of {len(self.reasons)} scenarios failed; "
                f"the first is scenario {failed[0] + 1}: {self.reasons[failed[0]]}"
            )
        for path in paths:
            if 0 < self._unused[path.lower()] == len(self.reasons) - len(failed):
                yield f"{path} is varied, but the analysis does not use it, so it has no effect"
        for warning, count in self._warned.most_common(MOST_WARNINGS):
            yield f"{count} of {len(self.reasons)} scenarios: {warning}"
        if len(self._warned) > MOST_WARNINGS:
            yield "study.csv counts more warnings; each scenario's summary.json has its own"


def _input_column(name: str, unit: str, values: list[Any]) -> tuple[str, Any]:
    numeric = not any(isinstance(value, str) for value in values)
    column = np.array([np.nan if value is None else value for value in values], None if numeric else object)
    return f"{name} [{unit}]" if unit else name, column


def _text(values: Sequence[str]) -> Any:
    return np.array(values, dtype=object)  # fixed-width text would give every row the longest one's size
