"""The force on the soil at a named boundary: its loads, and its share of the reactions."""

import numpy as np

from geomech.analyses.coupled.increment import Increment
from geomech.analyses.coupled.sampling import point_sampler
from geomech.analyses.coupled.situation import Situation
from geomech.analyses.coupled.state import Moment
from geomech.analyses.site import axes_of
from geomech.arrays import Floats, Ints, Mask
from geomech.fem.cells import tensor_components
from geomech.mesh.locate import locate
from geomech.soil.elastic import IDENTITY


class BoundaryForce:
    """A node that two held boundaries share has one reaction. Each takes the traction that the stress there
    puts on its own faces, and the small remainder goes by area."""

    def __init__(self, name: str, increment: Increment) -> None:
        ground, lift = increment.ground, increment.lift
        self._lift, self._ground, mesh = lift, ground, ground.mesh
        self._loads, self._sampler = np.zeros((2, mesh.dimension)), None
        if ground.is_node_group(name):
            self._share = np.isin(ground.seams.origin, mesh.node_groups[name])[:, None] * np.ones(
                mesh.dimension
            )
            return
        facets = [ground.boundary(name, s.layout.present, "output.forces") for s in (lift.before, lift.after)]
        self._loads = np.array(
            [
                s.surface_forces(at).sum(axis=0)
                for s, at in zip((lift.before, lift.after), facets, strict=True)
            ]
        )
        held, own = _held_axes(lift.after), np.isin(np.arange(len(mesh.facets)), facets[1])
        (mine, my_vectors), (theirs, their_vectors) = (self._areas(held & at[:, None]) for at in (own, ~own))
        self._share = np.divide(mine, mine + theirs, out=np.zeros_like(mine), where=mine > 0)
        (shared,) = np.nonzero(((mine > 0) & (theirs > 0)).any(axis=1))
        if found := point_sampler(lift.after.layout, locate(mesh, mesh.points[shared])):
            at, self._sampler = shared[found[0]], found[1]
            share = self._share[at, :, None]
            self._vectors = ((1 - share) * my_vectors[at] - share * their_vectors[at]) * (share > 0)
        self._share = self._share[ground.seams.origin]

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


def _held_axes(situation: Situation) -> Mask:
    """For each facet and axis, whether a reaction can act along it."""
    ground = situation.layout.ground
    mesh, none = ground.mesh, np.zeros(0, dtype=int)
    held = np.zeros((len(mesh.facets), mesh.dimension), dtype=bool)
    for kind, name in ground.supports:
        facets: Ints = mesh.boundaries.get(name, none)
        measures, vectors = mesh.facets.areas(mesh.points, facets)
        along = np.array([kind in (axis, "fixed") for axis in axes_of(mesh)])
        held[facets] |= np.abs(vectors) > 1e-6 * measures[:, None] if kind == "normal" else along
    for control in situation.controls:
        held[control.facets] |= control.direction != 0
    return held
