"""Whole numbers on cells, such as MaterialIDs, as groups."""

import re

import numpy as np

from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.mesh.raw import RawMesh, split_by

MOST_MATERIALS = 10_000
MOST_TAGS = 100  # other data with more distinct values than this numbers the cells rather than groups them
_MATERIAL = re.compile(
    r"mat(erial)?[ _]?(ids?|s|group)?|gmsh:physical|cellentityids|medit:ref", re.IGNORECASE
)


def groups_from(raw: RawMesh) -> RawMesh:
    """Add the group "3" for the value 3 of the material array or of the only array, else "name:3"."""
    raw.check()
    tags = {name: values.ravel() for name, values in raw.cell_data.items() if _is_tag(name, values)}
    main = next(filter(_MATERIAL.fullmatch, tags), next(iter(tags)) if len(tags) == 1 else None)
    for name, values in tags.items():
        for value, cells in split_by(values):
            raw.groups.setdefault(f"{name}:{value}" if name != main else str(value), cells)
    return raw


def _is_tag(name: str, values: Floats) -> bool:
    if values.size != len(values) or name.startswith("vtk"):
        return False
    if not _MATERIAL.fullmatch(name):
        return values.dtype.kind in "iu" and len(np.unique(values)) <= MOST_TAGS
    if not np.isfinite(values).all() or (values != np.round(values)).any():
        return False
    if len(np.unique(values)) > MOST_MATERIALS:
        raise InputError(f'"{name}" has over {MOST_MATERIALS:,} distinct values; use fewer regions')
    return True
