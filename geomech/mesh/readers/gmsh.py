"""Gmsh's formats 2.2 and 4.1, text and binary."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.errors import InputError
from geomech.mesh.raw import KINDS, RawMesh, split_by, unsupported
from geomech.mesh.readers.numbers import Labels, Stream, runs, whole
from geomech.mesh.readers.source import Source, as_text

TYPES = {
    **{15: "vertex", 1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 3: "quad", 16: "quad8"},
    **{10: "quad9", 4: "tetra", 11: "tetra10", 5: "hexahedron", 17: "hexahedron20", 12: "hexahedron27"},
    **{6: "wedge", 18: "wedge15", 13: "wedge18"},
}
# For each node in VTK's order, its place in Gmsh's.
ORDERS = {
    "tetra": [*range(8), 9, 8],
    "hexahedron": [*range(8), 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26],
    "wedge": [*range(6), 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16],
}


class Elements(NamedTuple):
    """Cells of one kind in the file's node numbers, and for each physical tag which of them have it."""

    kind: str
    labels: Ints
    nodes: Ints
    tags: dict[int, Ints]


def read(source: Source) -> RawMesh:
    data = source.content()
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:10_000]):
        data = as_text(data).encode()
    sections = _sections(data)
    version, binary, size, *mark = sections["MeshFormat"].split(maxsplit=3)
    order = (">" if mark[0].startswith(b"\0") else "<") if int(binary) else None
    if not re.fullmatch(rb"2(\.[012])?|4\.1", version):
        raise InputError(f"Gmsh format {float(version):g} is not read; save it as version 4.1 or 2.2")
    if "PartitionedEntities" in sections:
        raise InputError("the mesh is partitioned; save it from Gmsh without partitions")
    if "Elements" not in sections:
        raise InputError("it holds no cells; generate the mesh before saving it")
    if version == b"4.1":
        count = {4: "u4", 8: "u8"}[int(size)]
        labels, points = _nodes_4(Stream(sections["Nodes"], order), count)
        tags = _entities(Stream(sections["Entities"], order), count) if "Entities" in sections else {}
        blocks = list(_elements_4(Stream(sections["Elements"], order, np.int64), count, tags))
    else:
        labels, points = _nodes_2(sections["Nodes"], order)
        blocks = list(_elements_2(sections["Elements"], order))
    raw = _assemble(points, Labels(labels, "node"), blocks, _names(sections.get("PhysicalNames", b"")))
    if raw.groups and not any(block.tags for block in blocks):
        raw.notes.append('no cell is in a group; Gmsh loses groups in format 2.2 with "save all", so use 4.1')
    return raw


def _sections(data: bytes) -> dict[str, bytes]:
    sections: dict[str, bytes] = {}
    at, opening = 0, re.compile(rb"\$(\w+)[ \t\r]*\n")
    while found := opening.search(data, at):
        name, end = found[1].decode(), data.find(b"$End" + found[1], found.end())
        if end < 0:
            raise ValueError(f"${name} has no end")
        if name in sections and name in ("Nodes", "Elements"):
            raise ValueError(f"${name} is there twice")
        sections[name], at = data[found.end() : end], end + 4
    return sections


def _names(section: bytes) -> dict[tuple[int, int], str]:
    lines = re.findall(r'^[ \t]*(\d+)[ \t]+(-?\d+)[ \t]+"(.*)"', as_text(section), re.MULTILINE)
    return {(int(dimension), abs(int(tag))): name for dimension, tag, name in lines if name}


def _kind(number: int) -> str:
    if number not in TYPES:
        what = "pyramids" if number in (7, 14, 19) else "of order 3 or more, or special"
        raise unsupported(f"Gmsh type {number} ({what})")
    return TYPES[number]


def _assemble(
    points: Floats, node: Labels, blocks: list[Elements], names: dict[tuple[int, int], str]
) -> RawMesh:
    cells, first = [], 0
    groups: dict[str, list[Ints]] = {name: [np.zeros(0, dtype=int)] for name in names.values()}
    taken = {(dimension, name) for (dimension, _), name in names.items()}
    for block in blocks:
        shape, width = KINDS[block.kind]
        cells.append((block.kind, node(block.nodes[:, ORDERS.get(shape.name, list(range(width)))[:width]])))
        for tag, members in block.tags.items():
            if name := names.get((shape.dimension, tag)):
                groups[name].append(first + members)
            if (shape.dimension, str(tag)) not in taken:
                groups.setdefault(str(tag), []).append(first + members)
        first += len(block.nodes)
    labels = np.concatenate([block.labels for block in blocks]) if blocks else None
    return RawMesh(points, cells, {name: np.concatenate(at) for name, at in groups.items()}, labels=labels)


def _entities(stream: Stream, size: str) -> dict[tuple[int, int], list[int]]:
    """The physical tags of each entity, by its dimension and number."""
    tags = {}
    for dimension, count in enumerate(stream.take(4, size)):
        for _ in range(count):
            entity = stream.one("i4")
            stream.take(6 if dimension else 3, "f8")
            tags[dimension, entity] = np.abs(stream.take(stream.one(size), "i4")).tolist()
            if dimension:
                stream.take(stream.one(size), "i4")
    return tags


def _nodes_4(stream: Stream, size: str) -> tuple[Ints, Floats]:
    labels, points = [np.zeros(0, dtype=int)], [np.zeros((0, 3))]
    for _ in range(stream.take(4, size)[0]):
        dimension, _, parametric = stream.take(3, "i4").tolist()
        count, width = stream.one(size), 3 + dimension * parametric
        labels.append(stream.take(count, size))
        points.append(stream.take(count * width, "f8").reshape(count, width)[:, :3])
    stream.finish()
    return np.concatenate(labels), np.concatenate(points)


def _elements_4(stream: Stream, size: str, tags: dict[tuple[int, int], list[int]]) -> Iterator[Elements]:
    for _ in range(stream.take(4, size)[0]):
        dimension, entity, number = stream.take(3, "i4").tolist()
        kind, count = _kind(number), stream.one(size)
        width = 1 + KINDS[kind][1]
        rows = stream.take(count * width, size).reshape(count, width)
        members = dict.fromkeys(tags.get((dimension, entity), ()), np.arange(count))
        yield Elements(kind, rows[:, 0], rows[:, 1:], members)
    stream.finish()


def _nodes_2(section: bytes, order: str | None) -> tuple[Ints, Floats]:
    count, _, body = section.lstrip().partition(b"\n")
    stream = Stream(body, order)
    if order:
        records = stream.take(int(count), [("label", "i4"), ("point", "f8", 3)])
        labels, points = records["label"], records["point"]  # type: ignore[call-overload]
    else:
        rows = stream.take(4 * int(count), "f8").reshape(-1, 4)
        labels, points = rows[:, 0], rows[:, 1:]
    stream.finish()
    return whole(labels), points


def _elements_2(section: bytes, order: str | None) -> Iterator[Elements]:
    count, _, body = section.lstrip().partition(b"\n")
    stream = Stream(body, order, np.int64)
    values = stream.take(len(body) // 4 if order else len(stream.data), "i4")
    tables: dict[str, list[Ints]] = defaultdict(list)
    for kind, tag_count, rows in _binary_rows(values) if order else _text_rows(values):
        physical = np.abs(rows[:, 1]) if tag_count else np.zeros(len(rows), dtype=int)
        tables[kind].append(np.column_stack([rows[:, 0], physical, rows[:, -KINDS[kind][1] :]]))
    if (found := sum(len(rows) for parts in tables.values() for rows in parts)) != int(count):
        raise ValueError(f"{int(count)} cells are announced, but {found} follow")
    for kind, parts in tables.items():
        yield _without_repeats(kind, np.concatenate(parts))


def _text_rows(values: Ints) -> Iterator[tuple[str, int, Ints]]:
    """The kind, the count of tags, and rows of label, tags and nodes."""
    for table in runs(values, lambda row: (3 + _width(row[1], row[2]), [1, 2])):
        yield TYPES[table[0, 1]], table[0, 2], np.delete(table, [1, 2], axis=1)


def _binary_rows(values: Ints) -> Iterator[tuple[str, int, Ints]]:
    """As `_text_rows`; here a header of type, count and tags stands before one or many cells."""
    for table in runs(values, lambda row: (3 + int(row[1]) * (1 + _width(row[0], row[2])), [0, 1, 2])):
        number, _, tag_count = table[0, :3]
        yield TYPES[number], tag_count, table[:, 3:].reshape(-1, 1 + _width(number, tag_count))


def _width(number: int, tag_count: int) -> int:
    return max(0, int(tag_count)) + KINDS[_kind(number)][1]


def _without_repeats(kind: str, rows: Ints) -> Elements:
    """Format 2.2 writes a cell once for each group that it is in. Rows hold label, tag and nodes."""
    nodes = np.sort(rows[:, 2:], axis=1)
    order = np.lexsort(nodes.T)
    opens = np.ones(len(rows), dtype=bool)
    opens[1:] = np.diff(nodes[order], axis=0).any(axis=1)
    original = np.empty(len(rows), dtype=int)
    original[order] = order[opens][np.cumsum(opens) - 1]
    keep = original == np.arange(len(rows))
    cell = (np.cumsum(keep) - 1)[original]
    tags = {tag: cell[members] for tag, members in split_by(rows[:, 1]) if tag}
    return Elements(kind, rows[keep, 0], rows[keep, 2:], tags)
