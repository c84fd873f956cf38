"""Where every number goes in a multifrontal elimination. It depends only on the pattern of the matrix."""

from collections.abc import Iterator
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
class Sources:
    """Into the flat array of a batch's fronts go the `entries` of the matrix, `at` these positions."""

    entries: Ints
    at: Ints
    children: list[Children]


class Task:
    """A batch of fronts. Each has a spare last row and column, which take the padding.

    `found` gives each part's batch in the level `below`, and its number there.
    """

    def __init__(self, batch: Batch, pattern: tuple[Ints, Ints], below: list[Batch], found: Ints) -> None:
        self.batch, (self._indices, self._indptr), self._below, self._found = batch, pattern, below, found
        self._sources: Sources | None = None

    @property
    def sources(self) -> Sources:
        """Worked out on first use, which holds the interpreter's lock while other threads are in BLAS."""
        if self._sources is None:
            slot, table = _positions(np.hstack([self.batch.own, self.batch.border]), len(self._indptr) - 1)
            self._sources = Sources(*self._placed(slot, table), list(self._children(slot, table)))
        return self._sources

    def _children(self, slot: Ints, table: Ints) -> Iterator[Children]:
        halves = (2 * self.batch.parts[:, None] + [0, 1]).ravel()
        sources, numbers = self._found.take(halves, axis=0, mode="clip").T
        for source in set(sources.tolist()) - {-1}:
            (at,) = np.nonzero(sources == source)
            parents, chosen = at[:, None] // 2, numbers[at]
            yield Children(source, chosen, parents, table[parents, slot[self._below[source].border[chosen]]])

    def _placed(self, slot: Ints, table: Ints) -> tuple[Ints, Ints]:
        """The entries in the rows of its own unknowns, less those of unknowns eliminated before."""
        batch = self.batch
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
            self.levels.append(
                [Task(batch, (self._indices, self._indptr), below, found) for batch in batches]
            )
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
