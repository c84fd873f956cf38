"""Integrals over facets, each seen from the cell on one of its sides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.mesh import Mesh, Shape


@dataclass(frozen=True, eq=False)
class Faces:
    """`facets`, with the side (0 or 1) that their normals point out of, and the `nodes` that carry them."""

    mesh: Mesh
    facets: Ints
    sides: Ints
    nodes: Ints
    axisymmetric: bool

    def forces(self, traction: Callable[[Ints, Floats, Floats], Floats]) -> Floats:
        """∫ N t, as (nodes, dimension). `traction` takes positions in `facets`, points and unit normals."""
        total = np.zeros(self.mesh.points.shape)
        for at, shape, nodes in self._by_shape():
            values = shape.tabulated[2][0]
            points, normals, areas = self._geometry(at, shape, nodes)
            np.add.at(total, nodes, values.T @ (traction(at, points, normals) * areas[..., None]))
        return total

    def nodal_normals(self) -> tuple[Ints, Floats, Floats]:
        """For each node of each face: the node, the face's unit normal there, and the face's area."""
        nodes, normals, areas = [], [], []
        for at, shape, own in self._by_shape():
            at_nodes = self.mesh.facets.normals(self.mesh.points, self.facets[at], shape.nodes)
            nodes.append(own.ravel())
            normals.append(
                at_nodes.reshape(own.size, -1) * np.repeat(1 - 2 * self.sides[at], own.shape[1])[:, None]
            )
            areas.append(np.linalg.norm(normals[-1], axis=1) * shape.quadrature[1].sum())
        vectors = np.concatenate(normals)
        return (
            np.concatenate(nodes),
            vectors / np.linalg.norm(vectors, axis=1, keepdims=True),
            np.concatenate(areas),
        )

    def _by_shape(self) -> Iterator[tuple[Ints, Shape, Ints]]:
        for at, shape, _ in self.mesh.facets.select(self.facets):
            yield at, shape, self.nodes[at, : len(shape.nodes)]

    def _geometry(self, at: Ints, shape: Shape, nodes: Ints) -> tuple[Floats, Floats, Floats]:
        where, weights = shape.quadrature
        points = shape.tabulated[2][0] @ self.mesh.points[nodes]
        normals = self.mesh.facets.normals(self.mesh.points, self.facets[at], where)
        sizes = np.linalg.norm(normals, axis=2)
        outward = normals / sizes[..., None] * (1 - 2 * self.sides[at])[:, None, None]
        return points, outward, sizes * weights * (2 * np.pi * points[..., 0] if self.axisymmetric else 1)
