"""What a study remembers of each scenario while it runs: the values varied, and its folder or its fault."""

from collections.abc import Callable
from typing import Any

from geomech.errors import AnalysisError, InputError
from geomech.study.plan import Plan, Scenario
from geomech.study.task import Outcome


class Ledger:
    def __init__(self, plan: Plan, progress: Callable[[str, float], None] | None) -> None:
        self.names: list[str] = []
        self.values: dict[str, list[Any]] = {path: [] for path in plan.paths}
        self.folders = [""] * plan.size
        self.reasons = [""] * plan.size  # of those that have no folder
        self.reused = 0
        self._done = self._refused = 0
        self._progress = progress

    def enter(self, scenario: Scenario) -> None:
        self.names.append(scenario.name)
        for path, column in self.values.items():
            column.append(scenario.value(path))

    def finished(self, number: int, folder: str, reused: bool = False) -> None:
        self.folders[number - 1] = folder
        self.reused += reused
        self._count()

    def failed(self, number: int, outcome: Outcome) -> None:
        self.reasons[number - 1] = outcome.reason
        self._refused += outcome.bad_input
        self._count()

    def stop_if_none_ran(self) -> None:
        """An earlier study in the folder must not give way to one that has nothing to show."""
        if not any(self.folders):
            error = InputError if self._refused == len(self.folders) else AnalysisError
            raise error(f"{self.reasons[0]} (this is scenario 1, and no other ran either)")

    def _count(self) -> None:
        self._done += 1
        if self._progress:
            self._progress(f"{self._done} of {len(self.folders)} scenarios", self._done / len(self.folders))
