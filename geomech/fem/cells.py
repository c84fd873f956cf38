"""Taylor-Hood integrals over many cells at once, on scikit-fem's elements and rules. See `forms`.

Values at integration points are flat arrays with a row for each point. Displacements and forces are flat
too, with component i of node n at `dimension * n + i`. Pressures are by node; only vertices count.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from geomech.arrays import Floats, Ints, Sparse
from geomech.fem.pattern import Pattern, repeated_blocks
from geomech.mesh import Block, Mesh, Shape
from geomech.mesh.mesh import determinant

BATCH = 400_000  # entries of cell matrices formed at a time; more would fall out of the cache
HOOP = 2
_COMPONENT = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def tensor_components(dimension: int) -> Ints:
    """Where entry (i, j) of a tensor stands among the six components. A column's one axis is y."""
    return _COMPONENT[1:2, 1:2] if dimension == 1 else _COMPONENT[:dimension, :dimension]


def first_points(mesh: Mesh) -> Ints:
    """The number of each cell's first integration point, and last their count."""
    counts = [np.full(len(block.nodes), len(block.shape.quadrature[1])) for block in mesh.blocks]
    return np.cumsum(np.concatenate([[0], *counts]))


@dataclass(frozen=True, eq=False)
class Group:
    """Cells of one shape. Arrays are (cells, points, ...)."""

    shape: Shape
    nodes: Ints
    rows: slice  # its part of the flat arrays
    coordinates: Floats
    weights: Floats
    inverse: Floats  # d(reference)/d(coordinate)

    @property
    def vertices(self) -> Ints:
        return self.nodes[:, : len(self.shape.vertices)]

    def own(self, values: Floats) -> Floats:
        return values[self.rows].reshape(*self.weights.shape, *values.shape[1:])

    def batches(self, size: int) -> list[slice]:
        return [slice(start, start + size) for start in range(0, len(self.nodes), size)]

    def gradients(self, cells: slice, order: int = 2) -> Floats:
        """Of the shape functions: (cells, points, nodes, dimension)."""
        return self.shape.tabulated[order][1] @ self.inverse[cells]


class Cells:
    """Some cells of a mesh (`numbers`, rising) with their integration points.

    `points` numbers those within the whole mesh, and `owner` gives each one's cell. In axisymmetry the
    `weights` include 2πr.
    """

    def __init__(self, mesh: Mesh, numbers: Ints, axisymmetric: bool) -> None:
        self.mesh, self.numbers, self.axisymmetric = mesh, numbers, axisymmetric
        self.dimension = mesh.dimension
        first = first_points(mesh)
        counts = np.diff(first)[numbers]
        self.owner = np.repeat(numbers, counts)
        self.points = np.arange(counts.sum()) + np.repeat(first[numbers] + counts - np.cumsum(counts), counts)
        self.groups: list[Group] = []
        for _, block in mesh.select(numbers):
            self.groups.append(self._group(block, self.groups[-1].rows.stop if self.groups else 0))
        self.coordinates = np.concatenate([g.coordinates.reshape(-1, self.dimension) for g in self.groups])
        self.weights = np.concatenate([g.weights.ravel() for g in self.groups])
        self._components = tensor_components(self.dimension)
        self._to_strain = np.eye(6)[self._components.ravel()]

    def _group(self, block: Block, start: int) -> Group:
        jacobians = self.mesh.jacobians(block)
        size = determinant(jacobians)
        coordinates = block.shape.tabulated[2][0] @ self.mesh.points[block.nodes]
        weights = (
            size * block.shape.quadrature[1] * (2 * np.pi * coordinates[..., 0] if self.axisymmetric else 1)
        )
        inverse = _adjugate(jacobians) / size[..., None, None]
        return Group(block.shape, block.nodes, slice(start, start + size.size), coordinates, weights, inverse)

    def strain(self, displacement: Floats) -> Floats:
        """ε = B u, positive in extension: (points, 6)."""
        parts = []
        for group in self.groups:
            values, slopes = group.shape.tabulated[2]
            u = displacement.reshape(-1, self.dimension)[group.nodes]
            gradient = np.tensordot(u, slopes, axes=(1, 1)).transpose(0, 2, 1, 3) @ group.inverse
            parts.append(gradient.reshape(-1, self.dimension**2) @ self._to_strain)
            if self.axisymmetric:
                parts[-1][:, HOOP] = (u[..., 0] @ values.T / group.coordinates[..., 0]).ravel()
        return np.concatenate(parts)

    def forces(self, stress: Floats) -> Floats:
        """∫ Bᵀσ: the forces that a compressive `stress` (points, 6) exerts on the nodes."""
        total = np.zeros(self.mesh.points.size)
        for group in self.groups if stress.any() else ():
            values, slopes = group.shape.tabulated[2]
            weighted = group.own(stress) * group.weights[..., None]
            # Small products are several times faster when both factors are contiguous.
            pulled_back = group.inverse @ weighted.take(self._components, axis=2)
            forces = np.tensordot(pulled_back, slopes, axes=([1, 2], [0, 2])).swapaxes(1, 2)
            if self.axisymmetric:
                forces[..., 0] += weighted[..., HOOP] / group.coordinates[..., 0] @ values
            unknowns = self.dimension * group.nodes[..., None] + np.arange(self.dimension)
            total += np.bincount(unknowns.ravel(), forces.ravel(), len(total))
        return total

    def integrals(self, density: Floats, order: int) -> Floats:
        """∫ N density, by node."""
        total = np.zeros(len(self.mesh.points))
        for group in self.groups:
            shares = (group.own(density) * group.weights) @ group.shape.tabulated[order][0]
            total += np.bincount(group.nodes[:, : shares.shape[1]].ravel(), shares.ravel(), len(total))
        return total

    def pressures(self, nodal: Floats) -> Floats:
        """A field on the vertices, at the integration points."""
        return np.concatenate([(nodal[g.vertices] @ g.shape.tabulated[1][0].T).ravel() for g in self.groups])

    @cached_property
    def recovery(self) -> Sparse:
        """From values at the points to the vertices of each cell in turn, by a least-squares fit in it."""
        return repeated_blocks([(len(group.nodes), _vertex_fit(group.shape)) for group in self.groups])

    def elastic_stiffness(self, lame: Floats, shear: Floats, order: int = 2) -> Sparse:
        """K from Lamé's parameters at the points, several times faster than from a general tangent.

        `order` 1 gives that of linear cells on the vertices, for multigrid; not in axisymmetry.
        """
        if self.axisymmetric:
            normal = np.r_[1.0, 1, 1, 0, 0, 0]
            hooke = np.stack([np.outer(normal, normal), np.diag(1 + normal)])
            return self.stiffness(np.tensordot(np.column_stack([lame, shear]), hooke, axes=1))

        def matrices(group: Group, cells: slice) -> Floats:
            gradients = group.gradients(cells, order)
            count, points, nodes, d = gradients.shape
            flat = gradients.reshape(count, points, -1)
            swelling, shearing = (
                (
                    (flat * (group.own(modulus)[cells] * group.weights[cells])[..., None]).swapaxes(1, 2)
                    @ flat
                ).reshape(count, nodes, d, nodes, d)
                for modulus in (lame, shear)
            )
            swelling += shearing.swapaxes(2, 4)
            trace = sum(shearing[:, :, i, :, i] for i in range(d))
            for i in range(d):
                swelling[:, :, i, :, i] += trace
            return swelling

        return self._assemble(
            self._solid if order == 2 else self._fluid, matrices, (self.dimension, self.dimension)
        )

    def stiffness(self, tangent: Floats) -> Sparse:
        """K = ∫ Bᵀ D B from a tangent (points, 6, 6), which need not be symmetric."""
        used = np.union1d(self._components, np.array([HOOP] if self.axisymmetric else [], dtype=int))
        tangent = tangent[:, used[:, None], used]

        def matrices(group: Group, cells: slice) -> Floats:
            gradients = group.gradients(cells)
            count, points, nodes, d = gradients.shape
            operator = np.zeros((count, points, len(used), nodes, d))
            for (i, j), row in np.ndenumerate(np.searchsorted(used, self._components)):
                operator[:, :, row, :, i] = gradients[..., j]
            if self.axisymmetric:
                operator[:, :, HOOP, :, 0] = group.shape.tabulated[2][0] / group.coordinates[cells, :, :1]
            strains = operator.reshape(count, points, len(used), -1)
            stresses = (group.own(tangent)[cells] * group.weights[cells, :, None, None]) @ strains
            rows = count, -1, nodes * d
            return strains.reshape(rows).swapaxes(1, 2) @ stresses.reshape(rows)

        return self._assemble(self._solid, matrices, (self.dimension, self.dimension))

    def coupling(self, alpha: Floats) -> Sparse:
        """C = ∫ α (div N) Nₚ."""

        def matrices(group: Group, cells: slice) -> Floats:
            dilation = group.gradients(cells)
            if self.axisymmetric:
                dilation[..., 0] += group.shape.tabulated[2][0] / group.coordinates[cells, :, :1]
            dilation *= (group.own(alpha)[cells] * group.weights[cells])[..., None, None]
            return np.tensordot(dilation, group.shape.tabulated[1][0], axes=(1, 0))

        nodes, vertices = [g.nodes for g in self.groups], [g.vertices for g in self.groups]
        return self._assemble(Pattern(nodes, vertices, len(self.mesh.points)), matrices, (self.dimension, 1))

    def storage(self, compressibility: Floats) -> Sparse:
        """S = ∫ s Nₚ Nₚ."""

        def matrices(group: Group, cells: slice) -> Floats:
            values = group.shape.tabulated[1][0]
            weights = group.own(compressibility)[cells] * group.weights[cells]
            return np.tensordot(weights, values[:, :, None] * values[:, None, :], axes=1)

        return self._assemble(self._fluid, matrices, (1, 1))

    def flow(self, mobility: Floats) -> Sparse:
        """H = ∫ ∇Nₚ · m ∇Nₚ, with a mobility (points, dimension) for each axis."""

        def matrices(group: Group, cells: slice) -> Floats:
            scale = np.sqrt(group.own(mobility)[cells] * group.weights[cells, :, None])
            gradients = (group.gradients(cells, 1) * scale[:, :, None]).swapaxes(1, 2)
            flat = gradients.reshape(*gradients.shape[:2], -1)
            return flat @ flat.swapaxes(1, 2)

        return self._assemble(self._fluid, matrices, (1, 1))

    @cached_property
    def _solid(self) -> Pattern:
        nodes = [group.nodes for group in self.groups]
        return Pattern(nodes, nodes, len(self.mesh.points))

    @cached_property
    def _fluid(self) -> Pattern:
        vertices = [group.vertices for group in self.groups]
        return Pattern(vertices, vertices, len(self.mesh.points))

    def _assemble(
        self, pattern: Pattern, matrices: Callable[[Group, slice], Floats], block: tuple[int, int]
    ) -> Sparse:
        def parts() -> Iterator[tuple[int, slice, Floats]]:
            for index, group in enumerate(self.groups):
                for cells in group.batches(BATCH // (group.nodes.shape[1] * self.dimension) ** 2):
                    yield index, cells, matrices(group, cells)

        return pattern.assemble(parts(), block)


@cache
def _vertex_fit(shape: Shape) -> Floats:
    root = np.sqrt(shape.quadrature[1])
    return np.linalg.pinv(shape.tabulated[1][0] * root[:, None]) * root


def _adjugate(matrices: Floats) -> Floats:
    if matrices.shape[-1] == 1:
        return np.ones_like(matrices)
    if matrices.shape[-1] == 2:
        return matrices[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]]
    columns = np.moveaxis(matrices, -1, 0)
    return np.stack([np.cross(columns[i - 2], columns[i - 1]) for i in range(3)], axis=-2)
