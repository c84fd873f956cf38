"""Where every number goes in a multifrontal elimination. It depends only on the pattern of the matrix."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse
from geomech.solvers.fronts import Batch, batches_by_level


@dataclass(frozen=True, eq=False)
class Children:
    """The fronts `chosen` from one batch of the level below, their `parents`, and the positions of their
    borders in those."""

    source: int
    chosen: Ints
    parents: Ints
    positions: Ints


@dataclass(frozen=True, eq=False)
class Task:
    """A batch of fronts, into whose flat array go the `entries` of the matrix, `at` these positions.

    Each front has a spare last row and column, which take the padding.
    """

    batch: Batch
    entries: Ints
    at: Ints
    children: list[Children]


class Elimination:
    """The tasks of each level from the leaves up, for a symmetric `pattern` with a leaf for each unknown."""

    def __init__(self, pattern: Sparse, places: Ints) -> None:
        pattern.sort_indices()
        self.places, self._indices, self._indptr = places, pattern.indices, pattern.indptr
        self.levels: list[list[Task]] = []
        below: list[Batch] = []
        for batches in batches_by_level(pattern, places):
            found = np.full((2 + max((batch.parts.max() for batch in below), default=0), 2), -1)
            for source, batch in enumerate(below):
                found[batch.parts, 0], found[batch.parts, 1] = source, np.arange(len(batch.parts))
            self.levels.append([self._task(below, found, batch) for batch in batches])
            below = batches

    def pattern(self, entry: complex = 1.0) -> Sparse:
        entries = np.full(len(self._indices), entry), self._indices, self._indptr
        return sparse.csr_array(entries, shape=(len(self.places),) * 2)

    def entries_of(self, matrix: Sparse) -> Floats | None:
        """In the order of the pattern; None if the matrix has any outside it."""
        matrix.sort_indices()
        if np.array_equal(matrix.indptr, self._indptr) and np.array_equal(matrix.indices, self._indices):
            return matrix.data
        both = self.pattern(1j) + matrix  # a real sum would drop the zeros
        return both.data.real if both.nnz == len(self._indices) else None

    def _task(self, below: list[Batch], found: Ints, batch: Batch) -> Task:
        """`found` gives each part's batch in the level below, and its number there."""
        (slot, table), children = _positions(np.hstack([batch.own, batch.border]), len(self.places)), []
        sources, numbers = found.take((2 * batch.parts[:, None] + [0, 1]).ravel(), axis=0, mode="clip").T
        for source in set(sources.tolist()) - {-1}:
            (at,) = np.nonzero(sources == source)
            parents, chosen = at[:, None] // 2, numbers[at]
            children.append(
                Children(source, chosen, parents, table[parents, slot[below[source].border[chosen]]])
            )
        return Task(batch, *self._placed(batch, slot, table), children)

    def _placed(self, batch: Batch, slot: Ints, table: Ints) -> tuple[Ints, Ints]:
        """The entries in the rows of its own unknowns, less those of unknowns eliminated before."""
        (count, pivots), size = batch.own.shape, batch.own.shape[1] + batch.border.shape[1] + 1
        starts = self._indptr[batch.own.ravel()]
        lengths = self._indptr.take(batch.own.ravel() + 1, mode="clip") - starts
        entries = np.arange(lengths.sum()) + np.repeat(starts + lengths - np.cumsum(lengths), lengths)
        slots = slot.take(self._indices.take(entries)) + np.repeat(
            np.repeat(np.arange(count) * table.shape[1], pivots), lengths
        )
        columns = table.ravel().take(slots)
        rows = (np.arange(count)[:, None] * size + np.arange(pivots)).ravel()
        kept = columns < size - 1
        at = np.repeat(rows * size, lengths) + columns
        return entries[kept].astype(self._indptr.dtype), at[kept].astype(np.min_scalar_type(count * size**2))


def _positions(unknowns: Ints, padding: int) -> tuple[Ints, Ints]:
    """A slot for each unknown, and a table whose entry [front, slot] is its position in that front."""
    count, size = unknowns.shape
    slot = np.zeros(padding + 1, dtype=np.int32)
    slot[unknowns] = np.arange(1, unknowns.size + 1).reshape(count, size)
    slot[padding] = 0
    table = np.full((count, unknowns.size + 1), size, dtype=np.min_scalar_type(size))
    table[np.arange(count)[:, None], slot[unknowns]] = np.arange(size)
    table[:, 0] = size
    return slot, table
