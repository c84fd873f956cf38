"""From the [study] table to its scenarios, in the order of their rows."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

from geomech.errors import InputError, blame
from geomech.model import Model
from geomech.model.section import Section
from geomech.study.keys import checked_units
from geomech.study.sampling import draw


@dataclass(frozen=True)
class Scenario:
    """`number` counts from 1. A scenario whose changes make no valid model has a `fault` in its place."""

    number: int
    name: str
    changes: Mapping[str, Any]
    model: Model | None
    fault: str = ""

    def value(self, path: str) -> float | int | str | None:
        """What a cell of the table shows for `path`: a number in kN, m and days, or else text."""
        value = self.changes.get(path)
        if self.model and not (isinstance(value, float) or (value and path.lower() == "mesh.file")):
            with suppress(InputError):  # the path may belong to another named scenario alone
                value = self.model.value(path)
        if isinstance(value, tuple) and len(value) == 1:
            (value,) = value
        if value is None or (isinstance(value, float | int | str) and not isinstance(value, bool)):
            return value
        return json.dumps(value, ensure_ascii=False, default=_as_typed).strip('"')


def _as_typed(value: Any) -> Any:
    return value.given() if isinstance(value, Section) else value.name  # a table, or a file


class Plan:
    """Checks every key and draws the samples at once; makes each scenario only when it is asked for."""

    def __init__(self, model: Model) -> None:
        with blame(model.source):
            if model.study is None:
                raise InputError(
                    'study: is missing; add [study.vary], with "soils.clay.E" = [5000, 10000] or such'
                )
            self.model, self.study = model, model.study
            self._base = model.changed({"study": None})
            self._named = dict(self.study.scenarios) or {"": {}}
            firsts = {path: self.study.lists.get(path, [0])[0] for path in self.study.vary}
            self.units: dict[str, str] = {}  # of each path that is varied
            for name, changes in self._named.items():
                self.units |= checked_units(
                    self._base.to_dict(), {f"scenarios.{name}": changes, "vary": firsts}
                )
            self._samples = draw(self.study, self.units)
        self.size = self.study.size
        self.samples = self.study.samples if self._samples else 1
        self.sampled = list(self._samples)
        named = (path for changes in self._named.values() for path in changes)
        self.paths = list(dict.fromkeys([*named, *self.study.vary]))

    def __iter__(self) -> Iterator[Scenario]:
        lists = self.study.lists
        rows = product(self._named, product(*lists.values()), range(self.samples))
        for number, (name, listed, sample) in enumerate(rows, 1):
            values = dict(zip(lists, listed, strict=True))
            values |= {path: drawn[sample].item() for path, drawn in self._samples.items()}
            changes = {**self._named[name], **{path: values[path] for path in self.study.vary}}
            try:
                scenario = Scenario(number, name, changes, self._base.changed(changes))
            except InputError as error:
                scenario = Scenario(number, name, changes, None, error.args[0])
            yield scenario
