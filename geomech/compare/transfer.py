"""Fields of one mesh at the points of another, through the cells' own shape functions."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Mask, Sparse
from geomech.mesh import Mesh
from geomech.mesh.locate import Hits, locate
from geomech.mesh.mesh import determinant

NUDGE = 0.01  # of the way from a node to the centre of its cell


@dataclass(frozen=True, eq=False)
class Places:
    """Points, each with the length, area or volume that it stands for.

    Where a mesh has two nodes at a point, on the two sides of a jump, `inward` lies just inside each one's
    own cell. Elsewhere it is the point itself.
    """

    points: Floats
    weights: Floats
    inward: Floats

    @classmethod
    def centres(cls, mesh: Mesh) -> "Places":
        return cls(mesh.centres, mesh.measures, mesh.centres)

    @classmethod
    def nodes(cls, mesh: Mesh) -> "Places":
        """A node's weight is its share of the diagonal of the mass matrix, which is never negative."""
        weights, toward = np.zeros(len(mesh.points)), mesh.points.copy()
        for cells, block in mesh.select():
            volumes = determinant(mesh.jacobians(block)) * block.shape.quadrature[1]
            diagonal = volumes @ block.shape.tabulated[2][0] ** 2
            np.add.at(weights, block.nodes, diagonal * (volumes.sum(axis=1) / diagonal.sum(axis=1))[:, None])
            toward[block.nodes] = mesh.centres[cells, None]
        _, place, counts = np.unique(mesh.points, axis=0, return_inverse=True, return_counts=True)
        doubled = counts[place.ravel(), None] > 1
        return cls(mesh.points, weights, mesh.points + NUDGE * doubled * (toward - mesh.points))


@dataclass(frozen=True, eq=False)
class Transfer:
    """Matrices from a mesh's nodes and from its cells to some places. On an edge, the cells are averaged."""

    from_nodes: Sparse
    from_cells: Sparse
    inside: Mask

    @classmethod
    def between(cls, mesh: Mesh, places: Places) -> "Transfer":
        points, inward = (_lifted(at, mesh) for at in (places.points, places.inward))
        hits = _on_own_side(
            locate(mesh, points), mesh, inward, np.flatnonzero((inward != points).any(axis=1))
        )
        counts, rows = np.bincount(hits.point, minlength=len(points)), np.arange(len(hits.point))
        mean = sparse.csr_array((1 / counts[hits.point], (hits.point, rows)), shape=(len(points), len(rows)))
        cells = sparse.csr_array((np.ones(len(rows)), (rows, hits.cell)), shape=(len(rows), mesh.cell_count))
        return cls(mean @ hits.interpolation(mesh), mean @ cells, counts > 0)

    def __call__(self, values: Floats, nodal: bool) -> Floats:
        """Values (nodes or cells, components) at the places; NaN outside the mesh."""
        found = (self.from_nodes if nodal else self.from_cells) @ values
        return np.where(self.inside[:, None], found, np.nan)


def _lifted(points: Floats, mesh: Mesh) -> Floats:
    """A column stands in the middle of a mesh of more dimensions."""
    middle = mesh.bounds.mean(axis=0)[: mesh.dimension - points.shape[1]]
    return np.c_[np.tile(middle, (len(points), 1)), points]


def _on_own_side(hits: Hits, mesh: Mesh, inward: Floats, doubled: Floats) -> Hits:
    """For a doubled node, the cell that also holds its inward point, if one does."""
    if not len(doubled):
        return hits
    near = locate(mesh, inward[doubled])
    own = np.isin(hits.point * mesh.cell_count + hits.cell, doubled[near.point] * mesh.cell_count + near.cell)
    keep = own | ~np.isin(hits.point, hits.point[own])
    return Hits(hits.point[keep], hits.cell[keep], hits.reference[keep])


@lru_cache(maxsize=4)
def geometry_of(mesh: Mesh) -> str:
    """Equal for equal meshes, though each frame is read with a mesh of its own."""
    digest = hashlib.sha256(mesh.points.tobytes())
    for block in mesh.blocks:
        digest.update(block.nodes.astype(np.int64).tobytes())
    return digest.hexdigest()
