"""Read mesh files.

Gmsh, VTK and VTU files are parsed by meshio's readers for those formats, under guards. XDMF, MED and Abaqus
files are parsed here; each of those modules says what meshio would lose. All give a `RawMesh`.
"""

import lzma
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from geomech.errors import InputError, blame
from geomech.mesh.build import Built, build
from geomech.mesh.mesh import Mesh
from geomech.mesh.raw import RawMesh
from geomech.mesh.readers.source import Source
from geomech.mesh.readers.tags import groups_from

# The module that reads each ending, and the name of the format.
FORMATS = {
    ".msh": ("gmsh", "Gmsh"),
    ".vtu": ("vtu", "VTU"),
    ".vtk": ("vtk", "VTK"),
    ".xdmf": ("xdmf", "XDMF"),
    ".xmf": ("xdmf", "XDMF"),
    ".inp": ("abaqus", "Abaqus"),
    ".med": ("med", "MED"),
}
# What parsing raises when the content is not what the format promises.
_DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError, OSError, RuntimeError),
    *(SyntaxError, StopIteration, AssertionError, DeprecationWarning, RuntimeWarning),
    *(zlib.error, lzma.LZMAError),
)


def read_mesh(path: str | Path, scale: float = 1.0) -> Mesh:
    """The mesh in a file whose coordinates are in units of `scale` metres."""
    return read_with_fields(path, scale).mesh


def read_with_fields(path: str | Path, scale: float = 1.0, step: int = 0) -> Built:
    """The mesh in a file, with its `point_data` and `cell_data`; of a time series, those at `step`."""
    with blame(path):
        return build(_parse(Source(Path(path), step)), scale)


def files_of(path: str | Path) -> list[Path]:
    """Every file that reading the mesh opens, the mesh's own first."""
    with blame(path):
        _parse(source := Source(Path(path)))
    return list(dict.fromkeys(source.opened))


def times_of(path: str | Path) -> list[float]:
    """The times of a series in rising order, which `step` counts; none for a file without time."""
    with blame(path):
        return _parse(Source(Path(path))).times


def from_meshio(mesh: Any, scale: float = 1.0) -> Built:
    """As `read_with_fields`, for the points, cells and data of a `meshio.Mesh`."""
    raw = RawMesh(
        np.asarray(mesh.points),
        [(block.type, np.asarray(block.data)) for block in mesh.cells],
        point_data={name: np.asarray(values) for name, values in mesh.point_data.items()},
        cell_data={name: np.concatenate(parts) for name, parts in mesh.cell_data.items()},
    )
    return build(groups_from(raw), scale)


def _parse(source: Source) -> RawMesh:
    if (ending := source.path.suffix.lower()) not in FORMATS:
        raise InputError(f'"{ending}" is not the ending of a mesh file; save it as {", ".join(FORMATS)}')
    module, name = FORMATS[ending]
    reader = import_module(f"{__name__}.{module}")
    with _refusing_damage(name):
        return groups_from(reader.read(source))


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(), np.errstate(all="raise", under="ignore"):
            warnings.filterwarnings("error", "string or file could not be read")  # NumPy before 2.3
            yield
    except _DAMAGE as error:
        detail = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"it is damaged, cut short or not a mesh in {name} format ({detail[:120] or 'it ends early'}); "
            "save the mesh again"
        ) from error
