"""Salome's MED, versions 3 and 4: groups are unions of numbered families.

meshio's reader fails on names that are not ASCII, on QU9, H27 and P18, and where only some kinds of cell have
families; it follows links and trusts sizes. Guards for those would replace all of it.
"""

from typing import Any

import numpy as np

from geomech.arrays import Ints
from geomech.errors import InputError
from geomech.mesh.raw import KINDS, RawMesh, split_by, unsupported
from geomech.mesh.readers.numbers import whole
from geomech.mesh.readers.source import Source, as_text, member

TYPES = {
    **{"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6", "QU4": "quad"},
    **{"QU8": "quad8", "QU9": "quad9", "TE4": "tetra", "T10": "tetra10", "HE8": "hexahedron"},
    **{"H20": "hexahedron20", "H27": "hexahedron27", "PE6": "wedge", "P15": "wedge15", "P18": "wedge18"},
}
# MED's solids are mirror images of VTK's, which building puts right. Only these face nodes differ.
HEXAHEDRON27 = [*range(20), 24, 22, 21, 23, 20, 25, 26]
NAME_LENGTH = 80


def read(source: Source) -> RawMesh:
    with source.hdf() as file:
        names = list(member(file, "ENS_MAA"))
        if len(names) != 1:
            raise InputError(
                f"it holds {len(names)} meshes ({', '.join(names[:5])}); export one of them alone"
            )
        mesh = member(file, f"ENS_MAA/{names[0]}")
        step = mesh if "NOE" in mesh else member(mesh, min(mesh))
        points = source.array(member(step, "NOE/COO")).reshape(int(mesh.attrs["ESP"]), -1).T
        raw, families = RawMesh(points, []), [np.zeros(0, dtype=int)]
        for name in member(step, "MAI") if "MAI" in step else ():
            block = member(step, f"MAI/{name}")
            raw.cells.append(_cells(source, name, block))
            families.append(_families(source, block, len(raw.cells[-1][1])))
        home = member(file, f"FAS/{names[0]}") if "FAS" in file and names[0] in member(file, "FAS") else {}
        raw.groups = _groups(source, home, "ELEME", np.concatenate(families))
        raw.node_sets = _groups(source, home, "NOEUD", _families(source, member(step, "NOE"), len(points)))
    return raw


def _cells(source: Source, name: str, block: Any) -> tuple[str, Ints]:
    if name not in TYPES:
        raise unsupported(f"MED type {name}")
    nodes = whole(source.array(member(block, "NOD"))).reshape(KINDS[TYPES[name]][1], -1).T - 1
    return TYPES[name], nodes[:, HEXAHEDRON27] if name == "H27" else nodes


def _families(source: Source, block: Any, count: int) -> Ints:
    if "FAM" not in block:
        return np.zeros(count, dtype=int)
    return whole(source.array(member(block, "FAM"))).reshape(count)


def _groups(source: Source, home: Any, side: str, families: Ints) -> dict[str, Ints]:
    """The members of each group; a family that is in no group goes by its number."""
    names = {}
    for key in member(home, side) if side in home else ():
        if "GRO" in (family := member(home, f"{side}/{key}")):
            letters = source.array(member(family, "GRO/NOM"))
            rows = np.frombuffer(letters.tobytes(), np.uint8).reshape(-1, NAME_LENGTH)
            names[int(family.attrs["NUM"])] = [
                as_text(bytes(row).partition(b"\0")[0]).strip() for row in rows
            ]
    groups: dict[str, list[Ints]] = {}
    for number, members in split_by(families):
        for name in names.get(number, [str(number)] if number else []):
            groups.setdefault(name, []).append(members)
    return {name: np.concatenate(parts) for name, parts in groups.items()}
