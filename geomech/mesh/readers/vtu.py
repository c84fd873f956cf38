"""VTK's XML format for unstructured grids: text, base64 or raw, compressed or not, in any count of pieces."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.mesh.raw import RawMesh
from geomech.mesh.readers.numbers import Stream, numbers, whole
from geomech.mesh.readers.source import Source, parse_xml
from geomech.mesh.readers.vtk_cells import raw_mesh

UNPACKERS: dict[str, Callable[[], Any]] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lambda: lzma.LZMADecompressor(memlimit=2**28),
}


def read(source: Source) -> RawMesh:
    file = _File(source)
    pieces = [p for p in file.root.findall("UnstructuredGrid/Piece") if int(p.attrib["NumberOfPoints"])]
    if not pieces:
        raise InputError("it holds no unstructured grid with cells; save the mesh as one")
    points, types, ends, nodes = [], [], [], []
    point_count = node_count = 0
    for piece in pieces:
        cells = {name: whole(values) for name, values in file.arrays(piece, "Cells").items()}
        coordinates = file.array(piece.findall("Points/DataArray")[0])
        points.append(coordinates.reshape(int(piece.attrib["NumberOfPoints"]), -1))
        types.append(cells["types"].reshape(int(piece.attrib["NumberOfCells"])))
        ends.append(cells["offsets"].ravel() + node_count)
        nodes.append(cells["connectivity"].ravel() + point_count)
        point_count, node_count = point_count + len(points[-1]), node_count + len(nodes[-1])
    point_data, cell_data = (
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        for parts in ([file.arrays(piece, tag) for piece in pieces] for tag in ("PointData", "CellData"))
    )
    lists = np.concatenate(types), np.concatenate(ends), np.concatenate(nodes)
    return raw_mesh(np.concatenate(points), *lists, point_data, cell_data)


class _File:
    """The XML tree, and the means to decode its arrays."""

    def __init__(self, source: Source) -> None:
        self.source, data = source, source.content()
        self.appended, self.raw = b"", False
        if found := re.search(rb"<AppendedData([^<>]*)>\s*_", data):  # raw bytes are not XML
            self.appended, self.raw = data[found.end() : data.rindex(b"</AppendedData>")], b"raw" in found[1]
            data = data[: found.start()] + b"</VTKFile>"
        self.root = parse_xml(data)
        self.appended = self.appended or self.root.findtext("AppendedData", "").strip()[1:].encode()
        self.order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self.header = _dtype(self.root.get("header_type", "UInt32"))
        self.compressor = self.root.get("compressor")
        if self.compressor and self.compressor not in UNPACKERS:
            raise InputError(f"{self.compressor} is not read; save the mesh with ZLib or with no compression")
        offsets = sorted({int(a.attrib["offset"]) for a in self.root.iter() if a.get("format") == "appended"})
        self.ends = dict(pairwise([*offsets, len(self.appended)]))

    def arrays(self, piece: Element, tag: str) -> dict[str, Floats]:
        found = piece.findall(f"{tag}/DataArray")
        return {a.attrib["Name"]: self.array(a) for a in found if a.get("type") not in ("String", "Bit")}

    def array(self, element: Element) -> Floats:
        dtype = _dtype(element.attrib["type"])
        if element.get("format", "ascii") == "ascii":
            values = numbers("".join([element.text or "", *(child.tail or "" for child in element)]))
            values = values if dtype.kind == "f" else whole(values)
        else:
            values = np.frombuffer(self._unpacked(self._stored(element)), dtype.newbyteorder(self.order))  # type: ignore[arg-type]
            values = values.astype(dtype)
        components = int(element.get("NumberOfComponents") or 1)
        return values.reshape(-1, components) if components > 1 else values

    def _stored(self, element: Element) -> bytes:
        if element.get("format") == "appended":
            start = int(element.attrib["offset"])
            data = self.appended[start : self.ends[start]]
            if self.raw:
                return data
        else:
            data = "".join([element.text or "", *(child.tail or "" for child in element)]).encode()
        # The header may be encoded apart from the data, and so end in padding of its own.
        return b"".join(base64.b64decode(part + b"==") for part in data.split(b"=") if part.strip())

    def _unpacked(self, data: bytes) -> bytes:
        stream = Stream(data, self.order)
        if not self.compressor:
            self.source.unpack(size := stream.one(self.header))
            return stream.take(size, "V1").tobytes()
        count, size, last = stream.take(3, self.header).tolist()
        lengths = stream.take(count, self.header)
        self.source.unpack(size * (count - 1) + (last or size) if count else 0)
        blocks = []
        for index, length in enumerate(lengths, 1):
            expected, unpacker = last if last and index == count else size, UNPACKERS[self.compressor]()
            blocks.append(unpacker.decompress(stream.take(length, "V1").tobytes(), max(expected, 0) + 1))
            if len(blocks[-1]) != expected or not unpacker.eof:
                raise ValueError("a compressed block has the wrong size")
        return b"".join(blocks)


def _dtype(name: str) -> np.dtype:
    if not re.fullmatch(r"U?Int(8|16|32|64)|Float(32|64)", name):
        raise KeyError(name)
    return np.dtype(name.lower())
