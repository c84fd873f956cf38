"""scikit-fem bases on our mesh, so that any of its forms assembles on any mix of cells."""

from collections.abc import Iterator
from types import SimpleNamespace

import numpy as np
import skfem
from skfem.mapping import MappingIsoparametric

from geomech.arrays import Ints
from geomech.mesh import Block, Mesh


def bases(
    mesh: Mesh, order: int, components: int = 1, cells: Ints | None = None, intorder: int | None = None
) -> Iterator[tuple[Ints, skfem.CellBasis]]:
    """For each shape among `cells`: the cells' numbers and a basis on them.

    Unknown `components * n + i` is component i at node n, for either order; so order 1 leaves the
    unknowns of mid-side nodes unused. Matrices from the several bases are simply added.
    """
    for at, block in mesh.select(cells):
        yield (at if cells is None else cells[at]), _basis(mesh, block, order, components, intorder)


def _basis(mesh: Mesh, block: Block, order: int, components: int, intorder: int | None) -> skfem.CellBasis:
    shape = block.shape
    element = shape.elements[order - 1]
    # scikit-fem's meshes renumber nodes and hold one shape; a basis needs only these few attributes of one.
    geometry = SimpleNamespace(
        refdom=element.refdom,
        nelements=len(block.nodes),
        dim=lambda: mesh.dimension,
        doflocs=mesh.points.T,
        t=block.vertices.T,
        dofs=SimpleNamespace(element_dofs=block.nodes.T[shape.element_order(2)]),
    )
    nodes = block.nodes.T[shape.element_order(order)]
    unknowns = (components * nodes[:, None] + np.arange(components)[:, None]).reshape(-1, len(block.nodes))
    points, weights = shape.rule(intorder or shape.intorder)
    return skfem.CellBasis(
        geometry,
        element if components == 1 else skfem.ElementVector(element, components),
        MappingIsoparametric(geometry, shape.elements[1]),
        quadrature=(points.T, weights),
        dofs=SimpleNamespace(element_dofs=unknowns, N=components * len(mesh.points)),
        disable_doflocs=True,
    )
