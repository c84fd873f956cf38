"""The fields at one time."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from geomech.arrays import Floats
from geomech.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Frame:
    """Fields on the soil present at `time` (days), keyed by headings such as "settlement [m]".

    A vector has three components, and a tensor six: xx, yy, zz, xy, yz, xz. A 1D mesh stands along y.
    """

    stage: str
    time: float
    mesh: Mesh
    point_data: Mapping[str, Floats]
    cell_data: Mapping[str, Floats] = field(default_factory=dict)
