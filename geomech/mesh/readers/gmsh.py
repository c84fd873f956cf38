"""Gmsh's formats 2.2 and 4.1, text and binary. meshio reads the entities and the cells.

It is called section by section, since its whole reader fails on "save all" and keeps one group for each name
and one number for each entity. Nodes are read here: it refuses parametric ones, and gaps in binary 2.2.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from meshio.gmsh import gmsh_to_meshio_type
from meshio.gmsh.common import _gmsh_to_meshio_order

from geomech.arrays import Floats, Ints
from geomech.errors import InputError
from geomech.mesh.raw import KINDS, RawMesh, split_by, unsupported
from geomech.mesh.readers.guards import guarded
from geomech.mesh.readers.numbers import Labels, Stream, numbers, whole
from geomech.mesh.readers.source import Source, as_text

# For each node in VTK's order, its place in Gmsh's; meshio reorders all kinds but this one.
WEDGE18 = [*range(6), 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16]
MOST_GAPS = 10_000_000  # in the node numbers of format 4.1, for each of which meshio takes memory


class Elements(NamedTuple):
    """Cells of one kind, their places in the file, and for each physical tag which of them have it."""

    kind: str
    places: Ints
    nodes: Ints
    tags: dict[int, Ints]


class _Kinds(dict[int, str]):
    """meshio's names for the types of cell that can be used."""

    def __missing__(self, number: int) -> str:
        what = "pyramids" if number in (7, 14, 19) else "of order 3 or more, or special"
        raise unsupported(f"Gmsh type {number} ({what})")


TYPES = _Kinds({number: kind for number, kind in gmsh_to_meshio_type.items() if kind in KINDS})


def read(source: Source) -> RawMesh:
    data = source.content()
    if not re.search(rb"\$MeshFormat\s+\S+ 1 ", data[:10_000]):
        data = re.sub(rb"\n\s+", b"\n", as_text(data).encode())  # meshio stops at a blank line
    sections = _sections(data)
    version, binary, size, *mark = sections["MeshFormat"].split(maxsplit=3)
    order = (">" if mark[0].startswith(b"\0") else "<") if int(binary) else None
    if not re.fullmatch(rb"2(\.[012])?|4\.1", version):
        raise InputError(f"Gmsh format {float(version):g} is not read; save it as version 4.1 or 2.2")
    if "PartitionedEntities" in sections:
        raise InputError("the mesh is partitioned; save it from Gmsh without partitions")
    if "Elements" not in sections:
        raise InputError("it holds no cells; generate the mesh before saving it")
    streams = {name: Stream(section, order) for name, section in sections.items()}
    if version == b"4.1":
        labels, points = _nodes_4(streams["Nodes"], f"u{int(size)}")
        blocks = list(_elements_4(streams, labels, int(size)))
    else:
        labels, points = _nodes_2(streams["Nodes"])
        blocks = list(_elements_2(streams["Elements"], Labels(labels, "node")))
    raw = _assemble(points, blocks, _names(sections.get("PhysicalNames", b"")))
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


def _assemble(points: Floats, blocks: list[Elements], names: dict[tuple[int, int], str]) -> RawMesh:
    cells, first = [], 0
    groups: dict[str, list[Ints]] = {name: [np.zeros(0, dtype=int)] for name in names.values()}
    taken = {(dimension, name) for (dimension, _), name in names.items()}
    for block in blocks:
        shape = KINDS[block.kind][0]
        cells.append((block.kind, block.nodes[:, WEDGE18] if block.kind == "wedge18" else block.nodes))
        for tag, members in block.tags.items():
            if name := names.get((shape.dimension, tag)):
                groups[name].append(first + members)
            if (shape.dimension, str(tag)) not in taken:
                groups.setdefault(str(tag), []).append(first + members)
        first += len(block.nodes)
    labels = 1 + np.concatenate([block.places for block in blocks]) if blocks else None
    return RawMesh(points, cells, {name: np.concatenate(at) for name, at in groups.items()}, labels=labels)


def _nodes_4(stream: Stream, size: str) -> tuple[Ints, Floats]:
    labels, points = [np.zeros(0, dtype=int)], [np.zeros((0, 3))]
    for _ in range(stream.take(4, size)[0]):
        dimension, _, parametric = stream.take(3, "i4").tolist()
        count, width = stream.one(size), 3 + dimension * parametric
        labels.append(stream.take(count, size))
        points.append(stream.take(count * width, "f8").reshape(count, width)[:, :3])
    stream.finish()
    return np.concatenate(labels), np.concatenate(points)


def _elements_4(streams: dict[str, Stream], labels: Ints, size: int) -> Iterator[Elements]:
    gmsh = guarded(
        "gmsh._gmsh41",
        _gmsh_to_meshio_type=TYPES,
        _fast_forward_to_end_block=lambda stream, _: stream.finish(),
        CellBlock=lambda *block: block,
    )
    known, text = Labels(labels, "node").sorted, not streams["Elements"].order
    if len(known) and not 0 < known[0] <= known[-1] <= len(known) + MOST_GAPS:
        raise InputError(f"its nodes are numbered from {known[0]} to {known[-1]}; number them from 1 again")
    tags = gmsh._read_entities(streams["Entities"], text, size)[0] if "Entities" in streams else [{}] * 4
    # meshio takes a node 0 for the last one, so the last is one that is not there.
    lookup = np.append(labels - 1, labels.max(initial=0))
    cells, data, _ = gmsh._read_elements(streams["Elements"], lookup, None, None, text, size, {})
    first = 0
    for (kind, nodes), entity in zip(cells, data.get("gmsh:geometrical", ()), strict=True):
        every, physical = np.arange(len(nodes)), tags[KINDS[kind][0].dimension].get(entity[0], ())
        yield Elements(kind, first + every, nodes, {abs(int(tag)): every for tag in physical})
        first += len(nodes)


def _nodes_2(stream: Stream) -> tuple[Ints, Floats]:
    count = int(stream.readline())
    if stream.order:
        records = stream.take(count, [("label", "i4"), ("point", "f8", 3)])
        labels, points = records["label"], records["point"]  # type: ignore[call-overload]
    else:
        rows = stream.take(4 * count, "f8").reshape(-1, 4)
        labels, points = rows[:, 0], rows[:, 1:]
    stream.finish()
    return whole(labels), points


def _elements_2(stream: Stream, node: Labels) -> Iterator[Elements]:
    gmsh = guarded("gmsh._gmsh22", _gmsh_to_meshio_type=TYPES, c_int=np.dtype("i4" if stream.order else "i8"))
    cells: list[tuple[str, Ints]] = []
    tags: dict[str, list[list[int]]] = {}
    read_cells = gmsh._read_cells_binary if stream.order else gmsh._read_cells_ascii
    read_cells(stream, cells, tags, int(stream.readline()))
    stream.finish()
    size = sum(3 + len(own) + KINDS[kind][1] for kind in tags for own in tags[kind])
    if not stream.order and 1 + size != len(numbers(stream.data, np.int64)):
        raise ValueError("a cell has too few or too many nodes")  # meshio would take tags for nodes
    tables, first = defaultdict(list), 0
    for kind, nodes in cells:
        tables[kind].append(np.column_stack([first + np.arange(len(nodes)), node(nodes + 1)]))
        first += len(nodes)
    for kind, parts in tables.items():
        rows, physical = np.concatenate(parts), np.abs([own[0] if len(own) else 0 for own in tags[kind]])
        yield _without_repeats(kind, rows[:, 0], _gmsh_to_meshio_order(kind, rows[:, 1:]), physical)


def _without_repeats(kind: str, places: Ints, nodes: Ints, physical: Ints) -> Elements:
    """Format 2.2 writes a cell once for each group that it is in, each time with one `physical` tag."""
    _, first, which = np.unique(np.sort(nodes), axis=0, return_index=True, return_inverse=True)
    keep = np.sort(first)
    cell = np.searchsorted(keep, first[which.ravel()])
    tags = {tag: cell[members] for tag, members in split_by(physical) if tag}
    return Elements(kind, places[keep], nodes[keep], tags)
