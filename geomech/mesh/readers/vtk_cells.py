"""Cells as VTK lists them: a type for each, and all their nodes in one row.

This stands for meshio's step from those lists to blocks, which skips types that it does not know, fails on
wedge15, pixels and voxels, and in a legacy file with a polygon loses the cell data.
"""

import numpy as np
from meshio._vtk_common import vtk_to_meshio_type

from geomech.arrays import Floats, Ints
from geomech.mesh.raw import KINDS, RawMesh, split_by, unsupported

TYPES = {**vtk_to_meshio_type, 8: "quad", 11: "hexahedron"}
# Poly-lines, polygons and Lagrange cells, where their count of nodes makes them one of the types above.
BY_SIZE = {
    **{2: {1: 1}, 4: {2: 3}, 7: {3: 5, 4: 9}, 68: {2: 3, 3: 21}, 69: {3: 5, 6: 22}, 70: {4: 9, 9: 28}},
    **{71: {4: 10, 10: 24}, 72: {8: 12}, 73: {6: 13, 18: 32}},
}
RASTER = (8, 11)  # pixels and voxels list their corners row by row


def raw_mesh(
    points: Floats,
    types: Ints,
    ends: Ints,
    nodes: Ints,
    point_data: dict[str, Floats],
    cell_data: dict[str, Floats],
) -> RawMesh:
    """Cell i has the type `types[i]` and the `nodes` from `ends[i - 1]` to `ends[i]`."""
    sizes = np.diff(ends, prepend=0)
    if len(types) != len(ends) or (sizes < 0).any() or sizes.sum() != len(nodes):
        raise ValueError("the types, offsets and nodes of the cells do not agree")
    if any(len(values) != len(types) for values in cell_data.values()):
        raise ValueError("the cell data do not fit the cells")
    cells, parts = [], [np.zeros(0, dtype=int)]
    for number, alike in split_by(types):
        for size, at in split_by(sizes[alike]):
            kind = TYPES.get(BY_SIZE.get(number, {}).get(size, number))
            if kind not in KINDS or KINDS[kind][1] != size:
                raise unsupported(
                    f"VTK type {number}{' (pyramids)' * (number in (14, 27))} with {size} nodes"
                )
            columns = np.array([0, 1, 3, 2, 4, 5, 7, 6][:size] if number in RASTER else range(size))
            cells.append((kind, nodes[ends[alike[at], None] - size + columns]))
            parts.append(alike[at])
    order = np.concatenate(parts)
    point_data = {name: _as_table(values) for name, values in point_data.items()}
    cell_data = {name: _as_table(values)[order] for name, values in cell_data.items()}
    return RawMesh(points, cells, point_data=point_data, cell_data=cell_data, labels=order)


def _as_table(values: Floats) -> Floats:
    """One column for each component, or a plain row for a scalar, in this machine's byte order."""
    values = values.astype(values.dtype.newbyteorder("="), copy=False).reshape(len(values), -1)
    return values[:, 0] if values.shape[1] == 1 else values
