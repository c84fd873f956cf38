"""VTK's XML format for unstructured grids, read by meshio from a copy that has every array in line."""

import lzma
import re
import zlib
from base64 import b64encode
from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any
from xml.etree.ElementTree import Element, ElementTree

import numpy as np

from geomech.arrays import Ints
from geomech.errors import InputError
from geomech.mesh.raw import RawMesh
from geomech.mesh.readers.guards import guarded
from geomech.mesh.readers.numbers import Stream, whole
from geomech.mesh.readers.source import Source, parse_xml
from geomech.mesh.readers.vtk_cells import raw_mesh

UNPACKERS: dict[str, Any] = {
    "zlib": zlib.decompressobj,
    "lzma": partial(lzma.LZMADecompressor, memlimit=2**28),
}


def read(source: Source) -> RawMesh:
    bounded = {
        name: SimpleNamespace(decompress=partial(source.decompress, new)) for name, new in UNPACKERS.items()
    }
    vtu = guarded("vtu._vtu", _organize_cells=_joined, **bounded)
    with TemporaryDirectory() as folder:
        ElementTree(_plain(source.content())).write(copy := Path(folder, "mesh.vtu"))
        grid = vtu.VtuReader(copy)
    types, ends, nodes = grid.cells
    return raw_mesh(grid.points, types, ends, nodes, grid.point_data or {}, grid.cell_data)


def _plain(data: bytes) -> Element:
    """The pieces that have points, with their arrays of numbers and nothing else."""
    appended = b""
    if found := re.search(rb"<AppendedData([^<>]*)>\s*_", data):  # raw bytes are not XML
        appended = data[found.end() : data.rindex(b"</AppendedData>")]
        data = data[: found.start()] + b"</VTKFile>"
    root = parse_xml(data)
    appended = appended or root.findtext("AppendedData", "").strip()[1:].encode()
    pieces = [p for p in root.findall("UnstructuredGrid/Piece") if int(p.attrib["NumberOfPoints"])]
    if not pieces:
        raise InputError("it holds no unstructured grid with cells; save the mesh as one")
    if (compressor := root.get("compressor")) not in (None, "vtkZLibDataCompressor", "vtkLZMADataCompressor"):
        raise InputError(f"{compressor} is not read; save the mesh with ZLib or with no compression")
    offsets = sorted({int(a.attrib["offset"]) for a in root.iter() if a.get("format") == "appended"})
    stored = {start: appended[start:end] for start, end in pairwise([*offsets, len(appended)])}
    for part in (part for piece in pieces for part in piece):
        part[:] = [a for a in part.findall("DataArray") if a.get("type") not in ("String", "Bit")]
        for array in part:
            array.text = "".join([array.text or "", *(child.tail or "" for child in array)])
            if array.get("format") == "appended":
                block = stored.pop(int(array.attrib["offset"]))
                array.text = (_encoded(block, root) if found and b"raw" in found[1] else block).decode()
                array.set("format", "binary")
    root.attrib.pop("version", None)
    root[:] = [grid := Element("UnstructuredGrid")]
    grid.extend(pieces)
    return root


def _encoded(block: bytes, root: Element) -> bytes:
    """Raw bytes as base64; meshio's own conversion can swap two arrays. A list of packed sizes goes apart."""
    header = np.dtype(root.get("header_type", "UInt32").lower())
    stream = Stream(block, ">" if root.get("byte_order") == "BigEndian" else "<")
    split = (3 + stream.one(header)) * header.itemsize if root.get("compressor") else 0
    return b64encode(block[:split]) + b64encode(block[split:])


def _joined(first_points: Ints, pieces: list[dict[str, Ints]], fields: list[dict]) -> tuple[Any, dict]:
    """The types, ends and nodes of the cells of all pieces, and their data; meshio keeps only the last."""
    lists, first = [], 0
    for first_point, piece in zip(first_points, pieces, strict=True):
        types, ends, nodes = (whole(piece[name]).ravel() for name in ("types", "offsets", "connectivity"))
        lists.append((types, ends + first, nodes + first_point))
        first += len(nodes)
    names = dict.fromkeys(name for part in fields for name in part)
    data = {name: np.concatenate([part[name] for part in fields]) for name in names}
    return map(np.concatenate, zip(*lists, strict=True)), data
