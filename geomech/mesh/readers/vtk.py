"""VTK's legacy format for unstructured grids, text and binary, up to version 5.1, read by meshio."""

import re
from typing import Any
from urllib.parse import unquote_to_bytes

import numpy as np
from meshio.vtk._vtk_51 import vtk_to_numpy_dtype_name

from geomech.arrays import Floats, Ints
from geomech.errors import InputError
from geomech.mesh.raw import RawMesh
from geomech.mesh.readers.guards import guarded
from geomech.mesh.readers.numbers import Stream, runs
from geomech.mesh.readers.source import Source, as_text
from geomech.mesh.readers.vtk_cells import raw_mesh

SIGNED = {"char": "int8", "short": "int16", "int": "int32", "long": "int64"}
DTYPES = {**vtk_to_numpy_dtype_name, **SIGNED, "vtkidtype": "int32", "signed_char": "int8"}
DTYPES |= {f"unsigned_{name}": f"u{dtype}" for name, dtype in SIGNED.items()}
# Headings of arrays that meshio does not know, respelt; and the line that it demands but files may lack.
HEADINGS = {
    rb"\nNORMALS (\S+ \w+)": rb"\nVECTORS \1",
    rb"\nTENSORS6 (\S+ \w+)": rb"\nSCALARS \1 6",
    rb"\n(?:GLOBAL|PEDIGREE)_IDS (\S+ \w+)": rb"\nSCALARS \1",
    rb"\nTEXTURE_COORDINATES (\S+) (\d) (\w+)": rb"\nSCALARS \1 \3 \2",
    rb"(?i)\n *LOOKUP_TABLE +\S+ *(?=\n)": b"",
}


def read(source: Source) -> RawMesh:
    data = source.content()
    if not (binary := re.match(rb"[^\n]*\n[^\n]*\n\s*BINARY", data, re.IGNORECASE)):
        data = as_text(data).encode()
    head = re.match(rb"(?i)\s*# vtk.*\n.*\n\s*(ASCII|BINARY)\s+(DATASET\s+(\w+))", data)
    if not head:
        raise ValueError("its first lines are not VTK's")
    if head[3].upper() != b"UNSTRUCTURED_GRID":
        raise InputError(f"it holds {head[3][:40].decode()}; save it as an unstructured grid")
    data = b"title\n" + head[1] + b"\n" + data[head.start(2) :] + b"\n"
    for heading, known in HEADINGS.items():
        data = re.sub(heading, known, data)

    def scalars(stream: Stream, count: int, words: list[str], text: bool) -> dict[str, Floats]:
        return vtk._read_field(stream, count, words, [int(words[3]) if words[3:] else 1], text)

    vtk = guarded(
        "vtk._vtk_51" if b"\nOFFSETS " in data else "vtk._vtk_42",
        vtk_to_numpy_dtype_name=DTYPES,
        translate_cells=lambda counted, types, fields: ((types, *_uncounted(counted)), fields),
        vtk_cells_from_data=lambda nodes, ends, types, fields: ((types, ends, nodes), fields),
        _read_scalar_field=scalars,
        Mesh=_mesh,
    )
    return vtk.read_buffer(Stream(data, ">" if binary else None))


def _mesh(points: Floats, cells: Any, point_data: Any, cell_data: Any, **_: Any) -> RawMesh:
    fields = (
        {as_text(unquote_to_bytes(name)): values for name, values in data.items()}
        for data in (point_data, cell_data)
    )
    return raw_mesh(points, *cells, *fields)


def _uncounted(counted: Ints) -> tuple[Ints, Ints]:
    """Where each cell's nodes end, and all the nodes, from a list in which each cell starts with its size."""
    tables = list(runs(counted, lambda row: (1 + int(row[0]), [0]))) or [np.zeros((0, 1), dtype=int)]
    sizes = np.concatenate([table[:, 0] for table in tables])
    return np.cumsum(sizes), np.concatenate([table[:, 1:].ravel() for table in tables])
