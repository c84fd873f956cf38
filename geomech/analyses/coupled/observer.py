"""Turns moments into rows of the history and frames of fields."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from geomech.analyses.coupled.forces import BoundaryForce
from geomech.analyses.coupled.ground import Ground
from geomech.analyses.coupled.increment import Increment
from geomech.analyses.coupled.nonlinear.findings import SAFETY_FACTOR, with_mechanism, with_yielding
from geomech.analyses.coupled.sampling import Sampler, node_sampler, point_sampler
from geomech.analyses.coupled.state import Moment
from geomech.analyses.coupled.structure_results import structure_columns, structure_headings
from geomech.analyses.site import axes_of, point_in
from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.mesh import Mesh
from geomech.mesh.locate import locate
from geomech.results import Frame
from geomech.soil.elastic import deviator_stress, mean_stress

COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")


class Probes:
    """The named points, found once in the whole mesh, and the history's headings."""

    def __init__(self, ground: Ground) -> None:
        mesh, output = ground.mesh, ground.model.output
        self.names = list(output.probes)
        points = [point_in(mesh, point, f"output.probes.{name}") for name, point in output.probes.items()]
        self.points = np.reshape(points, (len(points), mesh.dimension))
        self.hits = locate(mesh, self.points)
        for index in np.setdiff1d(np.arange(len(points)), self.hits.point):
            span = ", ".join(
                f"{a} {low:g} to {high:g}" for a, low, high in zip(axes_of(mesh), *mesh.bounds, strict=True)
            )
            raise InputError(
                f"output.probes.{self.names[index]} = {points[index].tolist()}: is outside the mesh, "
                f"which spans {span}; move it inside"
            )
        for name in output.forces:
            if not ground.is_node_group(name):
                ground.boundary(name, ground.site.present, "output.forces")
        self.quantities = [f"u{axis} [m]" for axis in axes_of(mesh)] + [
            "settlement [m]",
            *_pressure_headings(mesh),
        ]
        unit = "kN" if ground.axisymmetric else ("kPa", "kN/m", "kN")[mesh.dimension - 1]
        self.forces = {
            name: [f"{name}.force_{axis} [{unit}]" for axis in axes_of(mesh)] for name in output.forces
        }
        self.headings = [
            *(["settlement [m]"] if mesh.dimension == 1 else []),
            *(f"{name}.{quantity}" for name in self.names for quantity in self.quantities),
            *(heading for headings in self.forces.values() for heading in headings),
            *structure_headings(ground.model),
            *([SAFETY_FACTOR] if any(stage.safety for stage in ground.model.stages) else []),
        ]


class Observer:
    """Watches one lift. `marks` is what it needs from the lifts before, and `marks_after` passes it on:

    "departure" at the start; "zero", the probes' displacements that count as none; and "reactions".
    """

    def __init__(self, increment: Increment, probes: Probes, marks: Mapping[str, Floats]) -> None:
        self.increment, self.probes, self.marks = increment, probes, dict(marks)
        self.lift, self.ground, self.layout = increment.lift, increment.ground, increment.body.layout
        self._found = point_sampler(self.layout, probes.hits)
        self._forces = {name: BoundaryForce(name, increment) for name in probes.forces}
        zero = marks["zero"] * (not (self.lift.stage.reset_displacements and self.lift.number == 0))
        if self._found and self.lift.born.any():
            # A probe in fill counts from when it is placed, as a settlement plate would.
            at, sampler = self._found
            stayed = (self.layout.present & ~self.lift.born)[probes.hits.cell]
            new = ~np.isin(at, probes.hits.point[stayed])
            zero[at[new]] = sampler.displacement(increment.start.displacement)[new]
        self.marks["zero"] = zero

    def row(self, moment: Moment) -> dict[str, float]:
        values = structure_columns(self.increment.body, moment)
        if self.ground.mesh.dimension == 1:
            values["settlement [m]"] = -moment.displacement[self._ground_node]
        if self._found:
            at, sampler = self._found
            moved = sampler.displacement(moment.displacement) - self.marks["zero"][at]
            table = np.column_stack(
                [moved, -moved[:, -1], *self._pressures(sampler, moment, sampler.stress(moment))]
            )
            headings = (
                f"{self.probes.names[i]}.{quantity}" for i in at for quantity in self.probes.quantities
            )
            values.update(zip(headings, (table.ravel() + 0.0).tolist(), strict=True))
        if self._forces:
            reactions = self._reactions(moment)
            for name, force in self._forces.items():
                values.update(
                    zip(self.probes.forces[name], force.at(moment, reactions).tolist(), strict=True)
                )
        return values

    def frame(self, moment: Moment, time: float, mechanism: Floats | None = None) -> Frame:
        mesh, sampler = self.nodes
        moved, stress = sampler.displacement(moment.displacement), sampler.stress(moment)
        vector = np.zeros((len(moved), 3))
        vector[:, ["xyz".index(axis) for axis in axes_of(mesh)]] = moved
        fields = {"displacement [m]": vector, "settlement [m]": 0.0 - moved[:, -1], "stress [kPa]": stress}
        fields.update(zip(_pressure_headings(mesh), self._pressures(sampler, moment, stress), strict=True))
        soils, body = {"soil [-]": self.layout.soil[self.layout.present]}, self.increment.body
        frame = Frame(self.lift.stage.name, time, mesh, fields, soils)
        frame = frame if self.ground.elastic else with_yielding(frame, body, moment.state)
        return frame if mechanism is None else with_mechanism(frame, body, sampler, mechanism)

    def marks_after(self, end: Moment) -> dict[str, Floats]:
        return {**self.marks, "reactions": self._reactions(end)} if self._forces else self.marks

    @cached_property
    def nodes(self) -> tuple[Mesh, Sampler]:
        return node_sampler(self.layout, self.increment.body.cells)

    def excess_pressure(self, sampler: Sampler, moment: Moment) -> Floats:
        level = self.ground.model.water.level
        initial = sampler.initial_pressure(self.marks["departure"], -np.inf if level is None else level)
        return sampler.pressure(moment.departure, self.lift, moment.share) - initial

    def _pressures(self, sampler: Sampler, moment: Moment, stress: Floats) -> list[Floats]:
        pore = sampler.pressure(moment.departure, self.lift, moment.share)
        components = stress.T[: _stress_count(self.ground.mesh)]
        return [
            pore,
            self.excess_pressure(sampler, moment),
            *components,
            mean_stress(stress),
            deviator_stress(stress),
        ]

    def _reactions(self, moment: Moment) -> Floats:
        """Loads that have not yet grown to their final size are not the supports' to bear."""
        unapplied = self._first_reactions - self.marks.get("reactions", self._first_reactions)
        return self.increment.reactions(moment.state) - (1 - moment.share) * unapplied

    @cached_property
    def _first_reactions(self) -> Floats:
        return self.increment.reactions(self.increment.start)

    @cached_property
    def _ground_node(self) -> int:
        """In a column: the original ground surface, or the floor where that is dug away."""
        (nodes,) = np.nonzero(self.increment.body.active)
        return int(nodes[np.abs(self.ground.mesh.points[nodes, 0] - self.ground.site.ground_level).argmin()])


def _stress_count(mesh: Mesh) -> int:
    return (3, 4, 6)[mesh.dimension - 1]


def _pressure_headings(mesh: Mesh) -> list[str]:
    stresses = [f"stress_{name}" for name in COMPONENTS[: _stress_count(mesh)]]
    return [
        f"{name} [kPa]"
        for name in ("pore_pressure", "excess_pressure", *stresses, "mean_stress", "deviator_stress")
    ]
