"""The force on the soil at a named boundary: its loads, and its share of the reactions."""

import numpy as np

from geomech.analyses.coupled.increment import Increment
from geomech.analyses.coupled.sampling import point_sampler
from geomech.analyses.coupled.situation import Situation
from geomech.analyses.coupled.state import Moment
from geomech.arrays import Floats, Mask
from geomech.fem.cells import tensor_components
from geomech.mesh.locate import locate
from geomech.soil.elastic import IDENTITY


class BoundaryForce:
    """A node that two held boundaries share has one reaction.

    Each takes the traction that the stress there puts on its own faces, and the small remainder goes by area.
    """

    def __init__(self, name: str, increment: Increment) -> None:
        ground, lift, mesh = increment.ground, increment.lift, increment.ground.mesh
        self._lift, self._ground, self._sampler = lift, ground, None
        self._loads = np.zeros((2, mesh.dimension))  # at the start and at the end of the lift
        if ground.is_node_group(name):
            self._share = np.outer(
                np.isin(ground.seams.origin, mesh.node_groups[name]), np.ones(mesh.dimension)
            )
            return
        for loads, situation in zip(self._loads, (lift.before, lift.after), strict=True):
            own = np.zeros(len(mesh.facets), dtype=bool)
            own[ground.boundary(name, situation.layout.present, "output.forces")] = True
            loads += situation.surface_forces(own).sum(axis=0)
        held, plated = _held_axes(lift.after)
        mine, theirs = held & own[:, None], held & ~own[:, None]
        (my_area, my_vectors), (their_area, their_vectors) = self._areas(mine), self._areas(theirs)
        # A plate overrides the supports, so the nodes under it are its alone.
        my_area[self._areas(theirs & plated)[0] > 0] = 0
        their_area[self._areas(mine & plated)[0] > 0] = 0
        share = np.divide(my_area, my_area + their_area, out=np.zeros_like(my_area), where=my_area > 0)
        self._share = share[ground.seams.origin]
        contested = (my_area > 0) & (their_area > 0)
        (nodes,) = np.nonzero(contested.any(axis=1))
        if found := point_sampler(lift.after.layout, locate(mesh, mesh.points[nodes])):
            at, self._sampler = nodes[found[0]], found[1]
            gained, lost = (1 - share) * contested, share * contested
            self._vectors = gained[at, :, None] * my_vectors[at] - lost[at, :, None] * their_vectors[at]
            self._loads += self._held_loads(theirs, lost) - self._held_loads(mine, gained)

    def at(self, moment: Moment, reactions: Floats) -> Floats:
        """Along each axis, in kN, or kN/m in plane strain, or kPa in a column."""
        force = self._loads[0] + moment.share * (self._loads[1] - self._loads[0])
        force = force + (self._share * reactions.reshape(self._share.shape)).sum(axis=0)
        if sampler := self._sampler:
            pressure = self._ground.alpha[sampler.soil] * sampler.pressure(
                moment.departure, self._lift, moment.share
            )
            total = (sampler.stress(moment) + np.outer(pressure, IDENTITY))[:, tensor_components(len(force))]
            force -= (total * self._vectors).sum(axis=(0, 2))
        return force

    def _held_loads(self, held: Mask, weights: Floats) -> Floats:
        """A load on a held face is part of the traction there, and no part of its reaction."""
        weights = weights[self._ground.seams.origin]
        return np.array(
            [
                [situation.surface_forces(on)[:, axis] @ weights[:, axis] for axis, on in enumerate(held.T)]
                for situation in (self._lift.before, self._lift.after)
            ]
        )

    def _areas(self, held: Mask) -> tuple[Floats, Floats]:
        """By node and held axis: the size of the faces that hold it, and its vector area ∫ N n on them."""
        mesh, origin, layout = self._ground.mesh, self._ground.seams.origin, self._lift.after.layout
        sizes, vectors = np.zeros(mesh.points.shape), np.zeros((*mesh.points.shape, mesh.dimension))
        for axis in range(mesh.dimension):
            facets = np.flatnonzero(held[:, axis])
            for side in (0, 1):
                faces = layout.faces(facets, np.full(len(facets), side))
                if len(faces.facets):
                    nodes, _, areas = faces.nodal_normals()
                    np.add.at(sizes[:, axis], origin[nodes], areas)
                    np.add.at(vectors[:, axis], origin, faces.forces(lambda at, points, normals: normals))
        return sizes, vectors


def _held_axes(situation: Situation) -> tuple[Mask, Mask]:
    """For each facet and axis, whether a reaction can act along it, and whether that is a plate's."""
    held = situation.layout.ground.held_axes.copy()
    plated = np.zeros_like(held)
    for control in situation.controls:
        held[control.facets] |= control.direction != 0
        plated[control.facets] |= (np.abs(control.direction) == 1) & (control.force is not None)
    return held, plated
