"""The sparsity of a matrix, worked out once, so that cell matrices add into it without sorting."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse


class Pattern:
    """Which nodes meet in a cell. `rows` and `columns` list each cell's nodes, an array for each shape."""

    def __init__(self, rows: Sequence[Ints], columns: Sequence[Ints], size: int) -> None:
        graph = sparse.csr_array(_incidence(rows, size).T @ _incidence(columns, size))
        graph.sort_indices()
        self.size, self.indptr, self.indices = size, graph.indptr, graph.indices
        graph.data = np.arange(graph.nnz, dtype=np.int32)
        self.slots = []
        for left, right in zip(rows, columns, strict=True):
            i, j = np.broadcast_arrays(left[:, :, None], right[:, None, :])
            self.slots.append(graph[i.ravel(), j.ravel()].reshape(i.shape))

    def assemble(self, parts: Iterable[tuple[int, slice, Floats]], block: tuple[int, int]) -> Sparse:
        """Add up parts, each a shape's index, some of its cells, and their matrices (cells, a, i, b, j)."""
        height, width = block
        data = np.zeros(len(self.indices) * height * width)
        within = np.arange(height * width).reshape(height, 1, width)
        for shape, cells, matrices in parts:
            places = self.slots[shape][cells, :, None, :, None] * np.int64(height * width) + within
            np.add.at(data, places.ravel(), matrices.ravel())
        blocks = data.reshape(-1, height, width), self.indices, self.indptr
        return sparse.bsr_array(blocks, shape=(self.size * height, self.size * width)).tocsr()


def repeated_blocks(blocks: Sequence[tuple[int, Floats]]) -> Sparse:
    """A block-diagonal matrix, from pairs of a count and a block that is repeated so many times."""
    entries, columns, lengths, width = [], [], [np.zeros(1, dtype=int)], 0
    for count, block in blocks:
        where = np.nonzero(block)
        entries.append(np.tile(block[where], count))
        columns.append((width + block.shape[1] * np.arange(count)[:, None] + where[1]).ravel())
        lengths.append(np.tile(np.count_nonzero(block, axis=1), count))
        width += count * block.shape[1]
    starts = np.cumsum(np.concatenate(lengths))
    return sparse.csr_array(
        (np.concatenate(entries), np.concatenate(columns), starts), shape=(len(starts) - 1, width)
    )


def _incidence(blocks: Sequence[Ints], size: int) -> Sparse:
    counts = np.concatenate([[0], *(np.full(len(nodes), nodes.shape[1]) for nodes in blocks)])
    indices = np.concatenate([nodes.ravel() for nodes in blocks]).astype(np.int32)
    structure = np.ones(len(indices), dtype=bool), indices, np.cumsum(counts, dtype=np.int32)
    return sparse.csr_array(structure, shape=(len(counts) - 1, size))
