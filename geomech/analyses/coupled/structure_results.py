"""Moments, shears, deflections and forces of the structures."""

from collections.abc import Mapping, Sequence

import numpy as np

from geomech.analyses.coupled.structures import Member
from geomech.arrays import Floats
from geomech.fem import beams
from geomech.model import Model

_WALL = ("max_moment [kNm/m]", "max_shear [kN/m]", "max_axial_force [kN/m]")


def structure_headings(model: Model) -> list[str]:
    return [
        f"{s.name}.{quantity}"
        for s in model.structures
        for quantity in (_WALL if s.type == "wall" else ["force [kN/m]"])
    ]


def structure_columns(members: Sequence[Member], states: Mapping[str, Floats]) -> dict[str, float]:
    values = {}
    for member in members:
        name, carried = member.structure.name, member.law.carried(states[member.key])
        if member.structure.type != "wall":
            values[f"{name}.force [kN/m]"] = float(carried[0, 0])
        elif member.nodes is None:
            greatest = np.abs(carried).max(axis=0)[[beams.CURVATURE, beams.SHEAR, beams.STRETCH]]
            values.update(
                {f"{name}.{quantity}": float(v) for quantity, v in zip(_WALL, greatest, strict=True)}
            )
    return values
