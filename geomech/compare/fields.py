"""Our fields against those of a reference, at our nodes and at the times that both cover."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from geomech.arrays import Floats
from geomech.compare.difference import Tally, mismatch
from geomech.compare.mapping import Term
from geomech.compare.timing import Blend, Clock, closest_taken
from geomech.compare.transfer import Places, Transfer, geometry_of
from geomech.errors import InputError
from geomech.mesh import Mesh
from geomech.mesh.locate import locate
from geomech.results import Frame
from geomech.results.table import split_heading

T = TypeVar("T")
KEPT = 8  # frames and matrices, so that memory does not grow with the number of times


@dataclass(frozen=True)
class Field:
    unit: str
    values: Floats
    nodal: bool


def fields_of(frame: Frame) -> dict[str, Field]:
    return {
        name: Field(unit, values, nodal)
        for nodal, data in ((False, frame.cell_data), (True, frame.point_data))
        for heading, values in data.items()
        for name, unit in [split_heading(heading)]
    }


class Series:
    """Frames in order of time, read as they are needed."""

    def __init__(self, clock: Clock, read: Callable[[int], Frame]) -> None:
        self.clock, self.frame = clock, lru_cache(maxsize=2)(read)

    @cached_property
    def last(self) -> Frame:
        return self.frame(len(self.clock.times) - 1)


@dataclass(frozen=True)
class Pairing:
    """A state of each result, on one day."""

    time: float
    ours: Blend
    theirs: Blend


class FieldComparison:
    """`terms` gives our side and the reference's for each name compared."""

    def __init__(self, ours: Series, theirs: Series, terms: Mapping[str, tuple[Term, Term]]) -> None:
        self.ours, self.theirs, self.terms = ours, theirs, terms
        self.fields = {name: fields_of(ours.last)[own.name] for name, (own, _) in terms.items()}
        self.tallies = {name: Tally(terms[name][1].text, field.unit) for name, field in self.fields.items()}
        self.largest: dict[str, float] = {}
        self.pairings: list[Pairing] = []
        self.warnings: list[str] = []
        self._kept: dict[Any, Any] = {}
        self._values = lru_cache(maxsize=KEPT)(self._evaluate)

    def compare(self, times: Sequence[float]) -> None:
        uncovered = 0
        for pairing in self._pairings(times):
            uncovered = max(uncovered, self._uncovered(pairing))
            frame = self.ours.frame(pairing.ours.after)
            for name, (ours, theirs) in self._values(pairing).items():
                places = self._places(frame.mesh, self.fields[name].nodal)
                self.tallies[name].add(
                    (frame.stage, pairing.time), ours, theirs, places.weights, places.points
                )
            for field in fields_of(frame).values():
                size = np.nanmax(np.abs(field.values), initial=self.largest.get(field.unit, 0))
                self.largest[field.unit] = float(size)
            self.pairings.append(pairing)
        if uncovered:
            self.warnings.append(
                f"{uncovered:,} of the reference's nodes lie outside our mesh, and are not compared"
            )
        self.warnings += self._interpolations()

    def shortfall(self) -> str:
        """Where the two meshes are, and what to check if they should be in one place."""
        ours, theirs = (_extent(series.last.mesh) for series in (self.ours, self.theirs))
        if ours == theirs:
            return "both meshes have the same extent, so soil or a value is absent from one of them"
        return f"our mesh spans {ours}, and the reference's {theirs}; check --length-unit and --shift"

    def frame(self, number: int) -> Frame:
        """Ours, the reference and their difference on our mesh, at one of the times compared."""
        pairing = self.pairings[number]
        data: dict[bool, dict[str, Floats]] = {True: {}, False: {}}
        for name, (ours, theirs) in self._values(pairing).items():
            field = self.fields[name]
            for ending, values in (("_difference", ours - theirs), ("", ours), ("_reference", theirs)):
                heading = f"{name}{ending} [{field.unit or '-'}]"
                data[field.nodal][heading] = values[:, 0] if values.shape[1] == 1 else values
        frame = self.ours.frame(pairing.ours.after)
        return replace(frame, time=pairing.time, point_data=data[True], cell_data=data[False])

    def _interpolations(self) -> Iterator[str]:
        for whose, side, cure in (
            ("our", "ours", "add those days to output.times"),
            ("the reference's", "theirs", "ask both programs for the same times"),
        ):
            if days := [f"{each.time:g}" for each in self.pairings if not getattr(each, side).exact]:
                yield (
                    f"{whose} fields are interpolated linearly in time on day {', '.join(days[:5])}"
                    f"{', ...' * (len(days) > 5)}, which adds to the difference; {cure}"
                )

    def _pairings(self, times: Sequence[float]) -> Iterator[Pairing]:
        for time in times:
            for theirs in self.theirs.clock.states(time):
                states = self.ours.clock.states(time, self.theirs.clock.stages[theirs.after])
                choices = [Pairing(time, ours, theirs) for ours in reversed(states)]
                if len(choices) > 1:
                    choices.sort(key=lambda choice: mismatch(list(self._values(choice).values())))
                    self.warnings.append(closest_taken(self.ours.clock.stages[choices[0].ours.after], time))
                yield choices[0]

    def _evaluate(self, pairing: Pairing) -> dict[str, tuple[Floats, Floats]]:
        mesh = self.ours.frame(pairing.ours.after).mesh
        values = {}
        for name, terms in self.terms.items():
            sides = zip((self.ours, self.theirs), (pairing.ours, pairing.theirs), terms, strict=True)
            ours, theirs = (self._blended(*side, mesh, self.fields[name].nodal) for side in sides)
            if ours.shape != theirs.shape:
                raise InputError(
                    f'field "{name}={terms[1].text}": ours has {ours.shape[1]} components and theirs '
                    f"{theirs.shape[1]}; pick one, as in settlement=-displacement[y]"
                )
            values[name] = ours, theirs
        return values

    def _blended(self, series: Series, state: Blend, term: Term, mesh: Mesh, nodal: bool) -> Floats:
        places = self._places(mesh, nodal)

        def sampled(number: int) -> Floats:
            frame = series.frame(number)
            field = fields_of(frame).get(term.name)
            if field is None:  # it comes later
                width = term.of(fields_of(series.last)[term.name].values).shape[1]
                return np.full((len(places.points), width), np.nan)
            values = term.of(field.values)
            values[~np.isfinite(values)] = np.nan
            source, target = geometry_of(frame.mesh), geometry_of(mesh)
            if source == target and field.nodal == nodal:
                return values
            transfer = self._keep((source, target, nodal), lambda: Transfer.between(frame.mesh, places))
            return transfer(values, field.nodal)

        after = sampled(state.after)
        return after if state.exact else after + (1 - state.share) * (sampled(state.before) - after)

    def _uncovered(self, pairing: Pairing) -> int:
        """How many corners of the reference's cells lie outside our mesh."""
        ours, theirs = self.ours.frame(pairing.ours.after).mesh, self.theirs.frame(pairing.theirs.after).mesh
        key = geometry_of(ours), geometry_of(theirs)
        if ours.dimension != theirs.dimension or key[0] == key[1]:
            return 0
        corners = theirs.points[theirs.nodes_of(order=1)]
        return self._keep(key, lambda: len(corners) - len(locate(ours, corners).first().point))

    def _places(self, mesh: Mesh, nodal: bool) -> Places:
        return self._keep(
            (geometry_of(mesh), nodal), lambda: (Places.nodes if nodal else Places.centres)(mesh)
        )

    def _keep(self, key: Any, make: Callable[[], T]) -> T:
        self._kept[key] = self._kept.pop(key) if key in self._kept else make()
        if len(self._kept) > KEPT:
            del self._kept[next(iter(self._kept))]
        return self._kept[key]


def _extent(mesh: Mesh) -> str:
    return " by ".join(f"{low:g} to {high:g}" for low, high in mesh.bounds.T) + " m"
