"""Block elimination of a sparse matrix in dense fronts, at the speed of BLAS (Duff and Reid's multifrontal method).

Pivots are sought within a front's own unknowns only. That suits Biot's quasi-definite matrices and most
tangents, but it is no guarantee: the caller checks the residual.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geomech.arrays import Floats, Ints, Sparse
from geomech.solvers.fronts import Batch, plan

LEAST_PIVOT = 1e-9  # a zero on the diagonal, as of undrained pressure, is factorised as minus this
_Slab = tuple[slice, slice, Floats]  # some rows and columns of a batch of matrices, and their entries


@dataclass(frozen=True, eq=False)
class _Factors:
    """Of fronts [[A, B], [C, D]]: A⁻¹, A⁻¹ B and (C A⁻¹)ᵀ. The last two are one array if they are symmetric."""

    batch: Batch
    inverse: Floats
    upper: Floats
    lower: Floats


class Multifrontal:
    """The factors of a `matrix` scaled to entries near 1, with a leaf of the dissection for each unknown.

    They are worked out in double precision, and kept in `precision`.
    """

    def __init__(self, matrix: Sparse, places: Ints, symmetric: bool, precision: type = np.float64) -> None:
        self._count, self._precision = len(places), precision
        transpose = None if symmetric else matrix.T.tocsr()
        levels = plan(matrix if transpose is None else abs(matrix) + abs(transpose), places)
        assembler = _Assembler(matrix, transpose)
        self._factors: list[_Factors] = []
        for batches in levels:
            assembler.receive(batches, [self._eliminate(b, assembler.fronts(b), symmetric) for b in batches])

    def solve(self, load: Floats) -> Floats:
        values = np.append(load, 0).astype(self._precision)
        for part in self._factors:
            passed = values[part.batch.own][:, None] @ part.lower
            np.subtract.at(values, part.batch.border.ravel(), passed.ravel())
        for part in reversed(self._factors):
            own, border = part.batch.own[..., None], part.batch.border[..., None]
            values[own] = part.inverse @ values[own] - part.upper @ values[border]
        return values[:-1]

    def _eliminate(self, batch: Batch, fronts: Floats, symmetric: bool) -> list[_Slab]:
        """Keep the factors, and return what the borders are left with: D − C A⁻¹ B.

        Of symmetric fronts only the upper triangle counts, so each slab starts at the diagonal.
        """
        own, border = slice(batch.own.shape[1]), slice(batch.own.shape[1], -1)
        inverse = (_symmetric_inverse if symmetric else np.linalg.inv)(fronts[:, own, own])
        upper = inverse @ fronts[:, own, border]
        below = fronts[:, own, border].swapaxes(1, 2) if symmetric else fronts[:, border, own]
        kept = [inverse, upper] if symmetric else [inverse, upper, (below @ inverse).swapaxes(1, 2)]
        kept = [array.astype(self._precision, copy=False) for array in kept]
        self._factors.append(_Factors(batch, kept[0], kept[1], kept[-1]))
        slabs, rest, size = [], fronts[:, border, border], batch.border.shape[1]
        height = min(max(20, size // 6 + 1), 256)
        for first in range(0, size, height):
            rows, columns = slice(first, first + height), slice(first if symmetric else 0, None)
            left = below[:, rows] @ upper[:, :, columns]
            slabs.append((rows, columns, np.subtract(rest[:, rows, columns], left, out=left)))
        return slabs


class _Assembler:
    """Makes fronts from the matrix and from what the level below has left.

    A front has a spare last row and column, which take padding and the entries of unknowns already eliminated.
    """

    def __init__(self, matrix: Sparse, transpose: Sparse | None) -> None:
        self._rows = [_with_empty_row(m) for m in (matrix, transpose) if m is not None]
        self._nudge = np.append(np.where(np.abs(matrix.diagonal()) < LEAST_PIVOT, -LEAST_PIVOT, 0), 1)
        self._slot = np.zeros(len(self._nudge), dtype=np.intp)
        self._below: list[tuple[Batch, list[_Slab]]] = []
        self._found = np.zeros((0, 2), dtype=int)

    def receive(self, batches: list[Batch], left: list[list[_Slab]]) -> None:
        self._below = list(zip(batches, left, strict=True))
        self._found = np.full((2 * max((b.parts.max() for b in batches), default=0), 2), -1)
        for index, batch in enumerate(batches):
            self._found[batch.parts] = np.column_stack(
                [np.full_like(batch.parts, index), np.arange(len(batch.parts))]
            )

    def fronts(self, batch: Batch) -> Floats:
        unknowns = np.hstack([batch.own, batch.border])
        (count, pivots), size = batch.own.shape, unknowns.shape[1] + 1
        positions = self._positions(unknowns)
        fronts = np.zeros((count, size, size))
        flat, row_starts = fronts.ravel(), np.arange(count)[:, None] * size**2
        for matrix, (down, across) in zip(self._rows, [(size, 1), (1, size)], strict=False):
            rows = matrix[batch.own.ravel()]
            lengths = np.diff(rows.indptr)
            slots = self._slot.take(rows.indices)
            slots += np.repeat(
                np.arange(count) * positions.shape[1], lengths.reshape(count, pivots).sum(axis=1)
            )
            at = np.repeat((row_starts + np.arange(pivots) * down).ravel(), lengths)
            at += positions.ravel().take(slots) * np.int32(across)
            flat[at] = rows.data
        fronts[:, range(pivots), range(pivots)] += self._nudge[batch.own]
        if self._below:
            self._add_children(batch, fronts, positions)
        self._slot[unknowns] = 0
        return fronts

    def _positions(self, unknowns: Ints) -> Ints:
        """Entry [front, slot[unknown]] is where the unknown stands in that front."""
        count, size = unknowns.shape
        self._slot[unknowns] = np.arange(1, unknowns.size + 1).reshape(count, size)
        self._slot[-1] = 0
        positions = np.full((count, unknowns.size + 1), size, dtype=np.min_scalar_type(size))
        positions[np.arange(count)[:, None], self._slot[unknowns]] = np.arange(size)
        positions[:, 0] = size
        return positions

    def _add_children(self, batch: Batch, fronts: Floats, positions: Ints) -> None:
        size = fronts.shape[1]
        sources, numbers = self._found[(2 * batch.parts[:, None] + [0, 1]).ravel()].T
        for source in np.unique(sources[sources >= 0]):
            (children,), (below, slabs) = np.nonzero(sources == source), self._below[source]
            parents, chosen = children[:, None] // 2, numbers[children]
            across = positions[parents, self._slot[below.border[chosen]]].astype(np.intp)
            down = (parents * size + across) * size
            for rows, columns, entries in slabs:
                at = down[:, rows, None] + across[:, None, columns]
                np.add.at(fronts.ravel(), at.ravel(), entries[chosen].ravel())


def _with_empty_row(matrix: Sparse) -> Sparse:
    shape = matrix.shape[0] + 1, matrix.shape[1]
    return sparse.csr_array(
        (matrix.data, matrix.indices, np.append(matrix.indptr, matrix.indptr[-1])), shape=shape
    )


def _symmetric_inverse(matrices: Floats) -> Floats:
    """From the upper triangle. Taking halves turns the work into products, twice as fast as LAPACK's inverse."""
    if matrices.shape[1] <= 16:
        return np.linalg.inv(
            np.where(np.tri(matrices.shape[1], dtype=bool), matrices.swapaxes(1, 2), matrices)
        )
    first, second = slice(matrices.shape[1] // 2), slice(matrices.shape[1] // 2, None)
    inverse = np.empty(matrices.shape)
    corner = _symmetric_inverse(matrices[:, first, first])
    upper = corner @ matrices[:, first, second]
    inverse[:, second, second] = _symmetric_inverse(
        matrices[:, second, second] - matrices[:, first, second].swapaxes(1, 2) @ upper
    )
    inverse[:, first, second] = -upper @ inverse[:, second, second]
    inverse[:, second, first] = inverse[:, first, second].swapaxes(1, 2)
    inverse[:, first, first] = corner - upper @ inverse[:, second, first]
    return inverse
