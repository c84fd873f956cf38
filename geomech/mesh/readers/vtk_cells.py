"""Cells as VTK lists them: a type for each, and all their nodes in one row."""

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.mesh.raw import KINDS, RawMesh, split_by, unsupported

TYPES = {
    **{1: "vertex", 3: "line", 21: "line3", 5: "triangle", 22: "triangle6", 8: "quad", 9: "quad"},
    **{23: "quad8", 28: "quad9", 10: "tetra", 24: "tetra10", 11: "hexahedron", 12: "hexahedron"},
    **{25: "hexahedron20", 29: "hexahedron27", 13: "wedge", 26: "wedge15", 32: "wedge18"},
}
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
            if kind is None or KINDS[kind][1] != size:
                raise unsupported(
                    f"VTK type {number}{' (pyramids)' * (number in (14, 27))} with {size} nodes"
                )
            columns = np.array([0, 1, 3, 2, 4, 5, 7, 6][:size] if number in RASTER else range(size))
            cells.append((kind, nodes[ends[alike[at], None] - size + columns]))
            parts.append(alike[at])
    order = np.concatenate(parts)
    cell_data = {name: values[order] for name, values in cell_data.items()}
    return RawMesh(points, cells, point_data=point_data, cell_data=cell_data, labels=order)
