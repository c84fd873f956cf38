"""The free unknowns of one field, scaled so that their pivots are near 1 whatever the units and the soils."""

from functools import cached_property

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse


class Unknowns:
    """Unknowns x are `basis @ x` at the nodes, and `scale * x` in the basis given. `diagonal` is by node."""

    def __init__(self, basis: Sparse, diagonal: Floats) -> None:
        basis = basis.tocsr()
        self.count = basis.shape[1]
        self._rows = np.repeat(np.arange(basis.shape[0]), np.diff(basis.indptr))
        pivots = np.bincount(basis.indices, basis.data**2 * np.abs(diagonal[self._rows]), self.count)
        self.scale = 1 / np.sqrt(np.where(pivots > 0, pivots, 1))
        entries = (
            basis.data * self.scale[basis.indices],
            basis.indices.astype(np.int32),
            basis.indptr.astype(np.int32),
        )
        self.basis = sparse.csr_array(entries, shape=basis.shape)

    @cached_property
    def transpose(self) -> Sparse:
        return self.basis.T.tocsr()

    def reduced(self, matrix: Sparse) -> Sparse:
        return self.transpose @ matrix @ self.basis

    def least(self, by_node: Ints) -> Ints:
        """For each unknown, the least of a value over the nodes that it moves."""
        least = np.full(self.count, by_node.max(), dtype=by_node.dtype)
        np.minimum.at(least, self.basis.indices, by_node[self._rows // (self.basis.shape[0] // len(by_node))])
        return least
