"""The elastic stiffness of a solid, applied cell by cell.

In 3D that is several times faster than a product with the assembled matrix, in a fraction of its memory.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse
from geomech.fem.cells import Cells
from geomech.threads import each

POINTS = 8000  # integration points treated at a time, to stay in the cache


@dataclass(frozen=True, eq=False)
class _Chunk:
    """Some cells of one shape. The cells run along the last axis, so that NumPy's inner loops are long."""

    unknowns: Ints  # (axis, node, cell)
    slopes: Floats  # (reference axis × point, node)
    inverse: Floats  # (reference axis, axis, point × cell)
    moduli: Floats  # λ and G, times the weights: (2, point × cell)

    def astype(self, precision: type) -> "_Chunk":
        return _Chunk(self.unknowns, *(a.astype(precision) for a in (self.slopes, self.inverse, self.moduli)))

    def forces(self, displacement: Floats) -> Floats:
        """Shaped as `unknowns`."""
        dimension = len(self.inverse)
        reference = (self.slopes @ displacement.take(self.unknowns)).reshape(self.inverse.shape)
        gradient = np.einsum("ikp,kjp->ijp", reference, self.inverse)
        stress = gradient + gradient.swapaxes(0, 1)
        stress *= self.moduli[1]
        stress.reshape(dimension**2, -1)[:: dimension + 1] += self.moduli[0] * np.einsum("iip->p", gradient)
        pulled_back = np.einsum("ijp,kjp->ikp", stress, self.inverse, out=reference)
        return self.slopes.T @ pulled_back.reshape(dimension, len(self.slopes), -1)

    def entries(self, rows: Ints, columns: Ints) -> Floats:
        """Between like components of pairs of a cell's nodes: (axis, pair, cell)."""
        dimension, nodes, count = self.unknowns.shape
        slopes = self.slopes.reshape(dimension, -1, nodes)
        squares = np.einsum("kip,lip->iklp", self.inverse, self.inverse)
        factors = self.moduli.sum(axis=0) * squares + self.moduli[1] * squares.sum(axis=0)
        products = slopes[:, None, :, rows] * slopes[:, :, columns]
        return products.reshape(-1, len(rows)).T @ factors.reshape(dimension, -1, count)


class Elasticity:
    """K of `cells` in plane strain or 3D, from Lamé's parameters at their points. `contrast` is the ratio of
    the greatest modulus to the least."""

    def __init__(self, cells: Cells, lame: Floats, shear: Floats) -> None:
        self._cells, self._moduli = cells, (lame, shear)
        self.contrast = float((lame + 2 * shear).max() / shear.min())
        chunks, axes = [], np.arange(cells.dimension)[:, None, None]
        for group in cells.groups:
            slopes = np.moveaxis(group.shape.tabulated[2][1], 2, 0).reshape(-1, group.nodes.shape[1]).copy()
            moduli = np.array([group.own(lame), group.own(shear)]) * group.weights
            for some in group.batches(POINTS // group.weights.shape[1]):
                inverse = group.inverse[some].transpose(2, 3, 1, 0).reshape(len(axes), len(axes), -1)
                unknowns = np.ascontiguousarray(len(axes) * group.nodes[some].T + axes)
                chunks.append(
                    _Chunk(unknowns, slopes, inverse, moduli[:, some].swapaxes(1, 2).reshape(2, -1))
                )
        self._chunks = {"float64": chunks, "float32": [chunk.astype(np.float32) for chunk in chunks]}
        self._diagonal = np.zeros(cells.mesh.points.size)
        for chunk in chunks:
            nodes = np.arange(chunk.unknowns.shape[1])
            np.add.at(self._diagonal, chunk.unknowns.ravel(), chunk.entries(nodes, nodes).ravel())

    def __matmul__(self, displacement: Floats) -> Floats:
        chunks, forces = self._chunks[displacement.dtype.name], np.zeros_like(displacement)
        for chunk, part in zip(chunks, each(lambda chunk: chunk.forces(displacement), chunks), strict=True):
            np.add.at(forces, chunk.unknowns.ravel(), part.ravel())
        return forces

    def diagonal(self) -> Floats:
        return self._diagonal

    def within(self, labels: Ints) -> Sparse:
        """The entries between like components of nodes of one label."""
        parts = []
        for chunk in self._chunks["float64"]:
            own = labels[chunk.unknowns[0] // self._cells.dimension]
            alike = own[:, None] == own
            rows, columns = np.nonzero(alike.any(axis=2))
            places = (chunk.unknowns[:, nodes].astype(np.int32) for nodes in (rows, columns))
            parts.append(
                [array[:, alike[rows, columns]].ravel() for array in (chunk.entries(rows, columns), *places)]
            )
        entries, *where = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((entries, tuple(where)), shape=(len(self._diagonal),) * 2)

    def assembled(self, order: int = 2) -> Sparse:
        return self._cells.elastic_stiffness(*self._moduli, order)
