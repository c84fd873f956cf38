"""VTK's legacy format for unstructured grids, text and binary, up to version 5.1."""

import re
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.errors import InputError
from geomech.mesh.raw import RawMesh
from geomech.mesh.readers.numbers import Stream, runs
from geomech.mesh.readers.source import Source, as_text
from geomech.mesh.readers.vtk_cells import raw_mesh

DTYPES = {
    **{"float": "f4", "double": "f8", "char": "i1", "signed_char": "i1", "short": "i2", "int": "i4"},
    **{"long": "i8", "vtkidtype": "i4", "unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4"},
    "unsigned_long": "u8",
    **{f"vtktype{kind}{bits}": f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)},
}
COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}
_LINE = re.compile(rb"\s*([^\n]*)\n?")
_WORDS = re.compile(rb"\n[ \t]*(?!(?:nan|inf)\b)(?:[^-+.\d\s]|\d\S*[^\d\s.] \d+ \d+ [a-z])", re.IGNORECASE)
_BLANK_LINE = re.compile(rb"\n[ \t\r]*\n|\Z")


def read(source: Source) -> RawMesh:
    file = _File(source.content())
    lists: dict[str, Floats] = {}
    data: dict[str, dict[str, Floats]] = {"POINT_DATA": {}, "CELL_DATA": {}}
    fields, count = {}, 0  # data before either heading belong to the whole grid
    while words := file.line():
        match words[0].upper():
            case "DATASET" if words[1].upper() != "UNSTRUCTURED_GRID":
                raise InputError(f"it holds {words[1][:40]}; save it as an unstructured grid")
            case "DATASET":
                pass
            case "POINTS":
                lists["POINTS"] = file.array(int(words[1]), 3, words[2])
            case "CELLS":
                lists["offsets"], lists["CELLS"] = file.cells(int(words[1]), int(words[2]))
            case "CELL_TYPES":
                lists["CELL_TYPES"] = file.array(int(words[1]), 1, "int")
            case "POINT_DATA" | "CELL_DATA" as heading:
                fields, count = data[heading], int(words[1])
            case _:
                fields.update(file.fields(words, count))
    nodes, types = lists["CELLS"], lists["CELL_TYPES"]
    return raw_mesh(lists["POINTS"], types, lists["offsets"], nodes, data["POINT_DATA"], data["CELL_DATA"])


class _File:
    """Lines of words, each followed by its numbers."""

    def __init__(self, data: bytes) -> None:
        self.binary = bool(re.match(rb"[^\n]*\n[^\n]*\n\s*BINARY", data, re.IGNORECASE))
        self.data = data if self.binary else as_text(data).encode()
        head = re.match(rb"\s*# vtk[^\n]*\n[^\n]*\n\s*(ASCII|BINARY)", self.data, re.IGNORECASE)
        if not head:
            raise ValueError("its first three lines are not VTK's")
        self.at = head.end()

    def _pass(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        found = pattern.search(self.data, self.at)
        assert found
        self.at = found.end()
        return found

    def line(self) -> list[str]:
        while (words := self._pass(_LINE)[1].split())[:1] == [b"METADATA"]:
            self.at -= 1
            self._pass(_BLANK_LINE)
        return [as_text(unquote_to_bytes(word)) for word in words[:8]]

    def _optional(self, keyword: str) -> list[str]:
        ahead = re.compile(rb"\s*" + keyword.encode(), re.IGNORECASE)
        return self.line() if ahead.match(self.data, self.at) else []

    def array(self, count: int, components: int, kind: str) -> Floats:
        if self.binary:
            stream = Stream(self.data, ">")
            stream.at = self.at
            values = stream.take(count * components, DTYPES[kind.lower()])
            self.at = stream.at
        else:
            end = found.start() if (found := _WORDS.search(self.data, self.at - 1)) else len(self.data)
            stream, self.at = Stream(self.data[self.at : end]), end
            values = stream.take(count * components, DTYPES[kind.lower()])
            stream.finish()
        return values.reshape(count, components) if components != 1 else values

    def cells(self, count: int, size: int) -> tuple[Ints, Ints]:
        """Where each cell's nodes end, and all the nodes."""
        if words := self._optional("OFFSETS"):
            return self.array(count, 1, words[1])[1:], self.array(size, 1, self.line()[1])
        tables = list(runs(self.array(size, 1, "int"), lambda row: (1 + int(row[0]), [0])))
        if not tables:
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        sizes = np.concatenate([table[:, 0] for table in tables])
        return np.cumsum(sizes), np.concatenate([table[:, 1:].ravel() for table in tables])

    def fields(self, words: list[str], count: int) -> Iterator[tuple[str, Floats]]:
        """The named arrays under one heading, for `count` points or cells."""
        colour = "unsigned_char" if self.binary else "float"
        match words[0].upper():
            case "FIELD":
                for _ in range(int(words[2])):
                    name, components, rows, kind = self.line()
                    yield name, self.array(int(rows), int(components), kind)
            case "SCALARS":
                self._optional("LOOKUP_TABLE")
                yield words[1], self.array(count, int(words[3]) if words[3:] else 1, words[2])
            case "TEXTURE_COORDINATES":
                yield words[1], self.array(count, int(words[2]), words[3])
            case "COLOR_SCALARS":
                self.array(count, int(words[2]), colour)
            case "LOOKUP_TABLE":
                self.array(int(words[2]), 4, colour)
            case heading:
                yield words[1], self.array(count, COMPONENTS[heading], words[2])
