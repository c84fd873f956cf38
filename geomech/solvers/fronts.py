"""Which unknowns meet in each dense front of an elimination, and which fronts are treated together.

Each part of the dissection has a front: its own unknowns, which it eliminates, then its border, which it
passes on. Fronts of like size are padded to one size, so that NumPy treats a whole batch in one call.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from geomech.arrays import Ints, Sparse
from geomech.solvers.dissection import common_part, depth_of

LEAF = 0.7  # unknowns in a leaf, over the entries in a row of the matrix
BATCH = (60_000, 2_400_000)  # entries: fewer would be all overhead, more would fall out of the cache
MOST_FRONTS = 256


@dataclass(frozen=True, eq=False)
class Batch:
    """Unknowns are listed as (fronts, size), and padded with the number one past the last."""

    parts: Ints
    own: Ints
    border: Ints


def batches_by_level(pattern: Sparse, places: Ints) -> list[list[Batch]]:
    """The batches of each level from the leaves up, for a symmetric `pattern` and a leaf for each unknown."""
    count = len(places)
    wanted = round(np.log2(max(1, count**2 / (LEAF * pattern.nnz))))
    depth = min(wanted, int(depth_of(places[0])))
    owners = _owners(pattern, places >> (depth_of(places[0]) - depth))
    own = sparse.csr_array(
        (np.ones(count, dtype=bool), (owners, np.arange(count, dtype=np.int32))), shape=(2 << depth, count)
    )
    coupled = own @ sparse.csr_array(
        (np.ones(pattern.nnz, dtype=bool), pattern.indices, pattern.indptr), shape=pattern.shape
    )
    levels, passed = [], np.zeros((2, 0), dtype=np.int64)
    for level in range(depth, -1, -1):
        first = 1 << level
        ends = coupled.indptr[first : 2 * first + 1]
        direct = np.repeat(np.arange(first, 2 * first), np.diff(ends)), coupled.indices[ends[0] : ends[-1]]
        parts, unknowns = _borders(np.hstack([passed, direct]), owners, level)
        border = np.searchsorted(parts, np.arange(first, 2 * first + 1)), unknowns
        levels.append(list(_batches((own.indptr[first : 2 * first + 1], own.indices), border, count)))
        passed = np.array([parts >> 1, unknowns])
    return levels


def _owners(pattern: Sparse, places: Ints) -> Ints:
    """Of two coupled unknowns, the one in the earlier leaf waits for a part that holds both."""
    reach, (filled,) = places.copy(), np.nonzero(np.diff(pattern.indptr))
    reach[filled] = np.maximum.reduceat(places[pattern.indices], pattern.indptr[filled])
    return common_part(places, np.maximum(places, reach))


def _borders(pairs: Ints, owners: Ints, level: int) -> tuple[Ints, Ints]:
    """Of `pairs` of a part and an unknown, those whose unknown belongs to a larger part around that one.

    They come once each, by part and then in the order of elimination.
    """
    parts, unknowns = pairs
    owner = owners[unknowns]
    above = np.maximum(level - depth_of(owner), 1).astype(np.int64)
    keys = np.sort((parts << 38 | above << 32 | unknowns)[parts >> above == owner])
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return keys >> 38, keys & 0xFFFFFFFF


def _batches(own: tuple[Ints, Ints], border: tuple[Ints, Ints], padding: int) -> Iterator[Batch]:
    """Of one level. `own` and `border` are where each front's list starts, and the lists."""
    pivots, others = np.diff(own[0]), np.diff(border[0])
    sizes = pivots + others
    order = np.lexsort((pivots, np.rint(5 * np.log1p(others))))
    order = order[sizes[order] > 0]
    limit = np.clip(sizes @ sizes / 4, *BATCH)
    labels = np.cumsum(np.clip(sizes[order] ** 2 / limit, 1 / MOST_FRONTS, 1)).astype(int)
    for fronts in np.split(order, np.flatnonzero(np.diff(labels)) + 1) if len(order) else ():
        yield Batch(len(sizes) + fronts, _padded(*own, fronts, padding), _padded(*border, fronts, padding))


def _padded(starts: Ints, lists: Ints, chosen: Ints, padding: int) -> Ints:
    first, end = starts[chosen, None], starts[chosen + 1, None]
    at = first + np.arange((end - first).max())
    return np.where(at < end, lists.take(at, mode="clip"), padding).astype(np.intp)
