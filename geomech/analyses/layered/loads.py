"""Loads as pressures on a few distinct areas of a half-space."""

from typing import NamedTuple

import numpy as np

from geomech.analyses.layered.ground import Ground
from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.model import Load, Model
from geomech.soil.boussinesq import under_circle, under_embankment, under_rectangle

SHAPES = ("rectangle", "circle", "embankment")


class Area(NamedTuple):
    """Where a pressure acts: one of `SHAPES` with its coordinates, or else everywhere."""

    shape: str = "wide"
    outline: tuple[float, ...] = ()

    @classmethod
    def of(cls, load: Load) -> "Area":
        return next((cls(shape, getattr(load, shape)) for shape in SHAPES if getattr(load, shape)), cls())

    def influence(self, x: Floats, y: Floats, depth: Floats) -> Floats:
        """The vertical stress under a unit pressure."""
        if self.shape == "rectangle":
            return under_rectangle(self.outline, x, y, depth)
        if self.shape == "circle":
            return under_circle(self.outline, x, y, depth)
        if self.shape == "embankment":
            return under_embankment(self.outline, x, depth)
        return np.ones(np.shape(depth))

    def edges(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The x and the y at which the pressure starts or stops."""
        if self.shape == "circle":
            x, y, radius = self.outline
            return (x - radius, x + radius), (y - radius, y + radius)
        return (self.outline[::2], self.outline[1::2]) if self.shape == "rectangle" else (self.outline, ())


def pressures(model: Model) -> tuple[list[Area], Floats]:
    """The distinct areas, and the pressure on each at the start and after each stage: (stages + 1, areas)."""
    areas: dict[Area, int] = {}
    changes = [
        (number, areas.setdefault(Area.of(load), len(areas)), load.pressure)
        for number, stage in enumerate(model.stages, 1)
        for load in stage.loads
    ]
    table = np.zeros((len(model.stages) + 1, len(areas)))
    for number, area, pressure in changes:
        table[number, area] += pressure
    table = table.cumsum(axis=0)
    # A load that is taken off in parts leaves round-off, which a stress-free surface cannot carry.
    return list(areas), np.where(np.abs(table) > 1e-12 * np.abs(table).max(axis=0), table, 0)


def refuse_partial_faces(ground: Ground) -> None:
    """A load on a boundary must be a wide one: part of a mesh may stand for a whole or for half a footing."""
    for stage in ground.model.stages:
        for number, load in enumerate(stage.loads, 1):
            key = f"stages.{stage.name}.loads.{number}.on"
            if load.on and not np.array_equal(np.unique(ground.facets(load.on, key)), np.unique(ground.top)):
                raise InputError(
                    f'{key} = "{load.on}": is not just the whole top of the ground, and this analysis takes '
                    "a load's stress from its shape in plan; give rectangle, circle or embankment instead "
                    "(a strip from a to b is embankment = [a, a, b, b])"
                )
