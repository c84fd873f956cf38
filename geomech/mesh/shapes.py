"""Reference cells. Each is complete and quadratic, with its nodes in VTK's order and vertices first."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import skfem
from skfem.element import ElementH1
from skfem.quadrature import get_quadrature
from skfem.refdom import RefWedge

from geomech.arrays import Floats, Ints


class ElementWedge2(ElementH1):
    """The 18-node wedge, which scikit-fem lacks: a quadratic triangle times a quadratic line."""

    maxdeg = 4
    refdom = RefWedge
    base, axis = skfem.ElementTriP2(), skfem.ElementLineP2()
    doflocs = np.hstack([np.tile(base.doflocs, (3, 1)), np.repeat(axis.doflocs, 6, axis=0)])

    def lbasis(self, X: Floats, i: int) -> tuple[Floats, Floats]:
        across, d_across = self.base.lbasis(X[:2], i % 6)
        along, d_along = self.axis.lbasis(X[2:], i // 6)
        return across * along, np.concatenate([d_across * along, across * d_along])


@dataclass(frozen=True, eq=False)
class Shape:
    """A kind of cell, on scikit-fem's unit reference domain."""

    name: str
    vtk_type: int
    vertices: tuple[tuple[int, ...], ...]
    midpoints: tuple[tuple[int, ...], ...]  # every other node, as the vertices that it is the mean of
    sides: tuple[tuple[int, ...], ...]  # the vertices of each facet, ordered so that its normal points out
    elements: tuple[skfem.Element, ...]  # of order 1 and 2
    intorder: int

    @property
    def dimension(self) -> int:
        return len(self.vertices[0])

    @cached_property
    def from_vertices(self) -> Floats:
        """Weights (nodes, vertices) that take a linear field from the vertices to all nodes."""
        unit = np.eye(len(self.vertices))
        return np.vstack([unit, *(unit[list(group)].mean(axis=0) for group in self.midpoints)])

    @cached_property
    def nodes(self) -> Floats:
        """Reference coordinates (nodes, dimension)."""
        return self.from_vertices @ np.array(self.vertices, dtype=float)

    @cached_property
    def facets(self) -> tuple[tuple[Shape, Ints], ...]:
        """The shape of each facet, and which of the cell's nodes are its nodes."""
        by_size = {len(s.vertices): s for s in SHAPES.values() if s.dimension == self.dimension - 1}
        return tuple(
            (shape := by_size[len(side)], _match(shape.from_vertices @ self.nodes[list(side)], self.nodes))
            for side in self.sides
        )

    @cached_property
    def mirrored(self) -> Ints:
        """The order of nodes that turns a cell of the other orientation into this one."""
        image = 1 - self.nodes if self.dimension == 1 else self.nodes[:, [1, 0, 2][: self.dimension]]
        return _match(image, self.nodes)

    def element_order(self, order: int) -> Ints:
        """For each shape function of scikit-fem's element, the node that it belongs to."""
        return _match(self.elements[order - 1].doflocs, self.nodes)

    def functions(self, at: Floats, order: int = 2) -> tuple[Floats, Floats]:
        """Values (points, nodes) and slopes (points, nodes, dimension) at reference points."""
        if self.dimension == 0:
            return np.ones((len(at), 1)), np.zeros((len(at), 1, 0))
        element = self.elements[order - 1]
        pairs = [element.lbasis(at.T, i) for i in np.argsort(self.element_order(order))]
        values, slopes = zip(*pairs, strict=True)
        return np.array(values).T, np.array(slopes).transpose(2, 0, 1)

    def rule(self, intorder: int) -> tuple[Floats, Floats]:
        """Integration points (points, dimension) and weights, exact to the degree `intorder`."""
        if self.dimension == 0:
            return np.zeros((1, 0)), np.ones(1)
        if self.name == "wedge":  # the weights of scikit-fem's own rule add up to half the volume
            (base, across), (axis, along) = SHAPES["triangle"].rule(intorder), SHAPES["line"].rule(intorder)
            points = np.hstack([np.tile(base, (len(axis), 1)), np.repeat(axis, len(base), axis=0)])
            return points, np.outer(along, across).ravel()
        points, weights = get_quadrature(self.elements[0].refdom, intorder)
        return points.T, weights

    @cached_property
    def quadrature(self) -> tuple[Floats, Floats]:
        """The rule at whose points stress is kept."""
        return self.rule(self.intorder)

    @cached_property
    def tabulated(self) -> dict[int, tuple[Floats, Floats]]:
        """`functions` of order 1 and 2 at the integration points."""
        return {order: self.functions(self.quadrature[0], order) for order in (1, 2)}


def _match(points: Floats, among: Floats) -> Ints:
    return np.abs(points[:, None] - among[None]).sum(axis=2).argmin(axis=1)


def _groups(text: str) -> tuple[tuple[int, ...], ...]:
    """Read "01 12" as ((0, 1), (1, 2))."""
    return tuple(tuple(map(int, group)) for group in text.split())


def _shape(name: str, vtk: int, numbering: tuple[str, str, str], elements: tuple, intorder: int) -> Shape:
    vertices, midpoints, sides = map(_groups, numbering)
    return Shape(name, vtk, vertices, midpoints, sides, tuple(e() for e in elements), intorder)


SHAPES: dict[str, Shape] = {
    shape.name: shape
    for shape in (
        Shape("point", 1, ((),), (), (), (), 0),
        _shape("line", 21, ("0 1", "01", "0 1"), (skfem.ElementLineP1, skfem.ElementLineP2), 4),
        _shape(
            "triangle", 22, ("00 10 01", "01 12 20", "01 12 20"), (skfem.ElementTriP1, skfem.ElementTriP2), 4
        ),
        _shape(
            "quad",
            28,
            ("00 10 11 01", "01 12 23 30 0123", "01 12 23 30"),
            (skfem.ElementQuad1, skfem.ElementQuad2),
            4,
        ),
        _shape(
            "tetra",
            24,
            ("000 100 010 001", "01 12 20 03 13 23", "021 013 123 203"),
            (skfem.ElementTetP1, skfem.ElementTetP2),
            2,
        ),
        _shape(
            "hexahedron",
            29,
            (
                "000 100 110 010 001 101 111 011",
                "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
                "0473 1265 0154 3762 0321 4567",
            ),
            (skfem.ElementHex1, skfem.ElementHex2),
            4,
        ),
        _shape(
            "wedge",
            32,
            (
                "000 100 010 001 101 011",
                "01 12 20 34 45 53 03 14 25 0143 1254 2035",
                "021 345 0143 1254 2035",
            ),
            (skfem.ElementWedge1, ElementWedge2),
            4,
        ),
    )
}
