"""Nested dissection of a mesh: halving its cells again and again orders the unknowns for elimination.

The parts make a binary tree, numbered as a heap: the whole is 1, and the halves of part n are 2n and 2n + 1.
An unknown is eliminated in the smallest part that holds all that it is coupled to.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.mesh import Mesh


@dataclass(frozen=True)
class Cost:
    """Of one factorisation: the bytes that it takes at its peak, and its floating-point operations."""

    memory: float
    work: float


class Dissection:
    """Only the cells' positions are used, so any mesh serves."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @property
    def places(self) -> Ints:
        """For each node, the first leaf of the tree that touches it."""
        return self._leaves_around[0]

    def cost(self, unknowns: Floats) -> Cost:
        """A forecast, given the number of unknowns at each node."""
        owners = common_part(*self._leaves_around)
        own = np.bincount(owners, unknowns, 2 << int(depth_of(self.places[0])))
        border, entries, work, passing = np.zeros(1), 0.0, 0.0, 0.0
        while 2 * len(border) <= len(own):
            pivots = own[len(border) : 2 * len(border)]
            entries += float(pivots @ (pivots + border))
            work += float(2 * pivots @ (pivots + border) ** 2)
            passing = max(passing, 2 * border @ border + 4 * (pivots + border).max() ** 2)
            border = np.repeat(pivots + border / 2, 2)
        return Cost(8 * (1.2 * entries + passing), work)

    @cached_property
    def _leaves_around(self) -> Ints:
        """The first and the last, (2, nodes)."""
        mesh, leaves = self.mesh, _leaves(self.mesh)
        first, last = np.full(len(mesh.points), leaves.max()), np.full(len(mesh.points), leaves.min())
        for cells, block in mesh.select():
            around = np.repeat(leaves[cells], block.nodes.shape[1])
            np.minimum.at(first, block.nodes.ravel(), around)
            np.maximum.at(last, block.nodes.ravel(), around)
        # The nodes of a wall are in no cell; coming last, they hold no other unknown back.
        return np.array([first, np.maximum(first, last)], dtype=np.int32)


def depth_of(parts: Ints) -> Ints:
    return np.frexp(parts)[1] - 1


def common_part(first: Ints, second: Ints) -> Ints:
    """The smallest part that holds two of the same depth."""
    return first >> (depth_of(first ^ second) + 1)


def _leaves(mesh: Mesh) -> Ints:
    """Each part is halved across the axis that cuts the fewest of its cells, however flat they are."""
    count, cells = mesh.cell_count, np.arange(mesh.cell_count)
    axes = [
        _Axis(centres, low, high, mesh.round_off)
        for centres, low, high in zip(mesh.centres.T, *mesh.cell_bounds.swapaxes(1, 2), strict=True)
    ]
    parts = np.ones(count, dtype=np.int64)
    for _ in range(count.bit_length() - 2):
        sides, cuts = zip(*(axis.halve(parts) for axis in axes), strict=True)
        parts = 2 * parts + np.array(sides)[np.argmin(cuts, axis=0)[parts], cells]
    return parts


class _Axis:
    """The cells along one axis. Those that are level with each other stay together, for a straight cut."""

    def __init__(self, centres: Floats, low: Floats, high: Floats, round_off: float) -> None:
        levels = np.sort(centres)
        levels = levels[np.diff(levels, prepend=-np.inf) > round_off]
        self.rank, self.low, self.high = np.searchsorted(levels, [centres, low, high], side="right")

    def halve(self, parts: Ints) -> tuple[Ints, Floats]:
        """The half that each cell goes to, and how many cells of each part lie across the cut."""
        sizes, span = np.bincount(parts), len(parts) + 1
        middles = np.minimum(np.cumsum(sizes) - (sizes + 1) // 2, len(parts) - 1)
        median = (np.sort(parts * span + self.rank)[middles] % span)[parts]
        below, above = np.bincount(parts, self.rank < median), np.bincount(parts, self.rank > median)
        side = self.rank >= median + (above > below)[parts]
        return side, np.bincount(parts, (self.low < median) & (median <= self.high))
