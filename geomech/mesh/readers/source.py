"""The files of one mesh, opened within limits."""

import re
from collections.abc import Callable
from os.path import abspath
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.text import decode, read_bytes

MOST_BYTES = 2_000_000_000  # of all files but HDF5 together, and of all that is unpacked from them
MOST_FILES = 1000
MOST_PACKING = 2000  # zlib cannot pack tighter than about 1000 to 1


class Source:
    """Opens the file at `path` and those that it refers to, and lists them in `opened`."""

    def __init__(self, path: Path, step: int = 0) -> None:
        self.path, self.step = path, step  # the step to read, if the file holds a time series
        self.opened: list[Path] = []
        self._size = self._unpacked = 0

    def content(self, path: Path | None = None) -> bytes:
        if len(self.opened) >= MOST_FILES:
            raise InputError(f"it refers to over {MOST_FILES} files; check for one that includes itself")
        self.opened.append(path := path or self.path)
        data = read_bytes(path, MOST_BYTES - self._size)
        if not data and path == self.path:
            raise InputError("the file is empty; save the mesh again")
        self._size += len(data)
        return data

    def beside(self, name: str, parent: Path | None = None) -> Path:
        """The file that `parent` refers to, which must be in the mesh's folder or below it."""
        path = (parent or self.path).parent / name.strip().replace("\\", "/")
        if not Path(abspath(path)).is_relative_to(abspath(self.path.parent)):  # noqa: PTH100 (links may stay)
            raise InputError(f'it refers to "{name}", outside its own folder; put that file beside it')
        if not path.is_file():
            raise InputError(f'it refers to "{name}", which is not there; put that file beside it')
        return path

    @property
    def _room(self) -> int:
        return min(MOST_BYTES, 10_000_000 + MOST_PACKING * self._size) - self._unpacked

    def unpack(self, size: float) -> None:
        """Allow `size` more bytes to be made from the files, unless they cannot hold that much."""
        self._unpacked += int(size)
        if size < 0 or self._room < 0:
            raise InputError(
                f"it claims {self._unpacked / 1e6:.3g} MB of data, which is more than it can hold or over "
                f"the limit of {MOST_BYTES / 1e6:g} MB; save the mesh again, or use a coarser one"
            )

    def decompress(self, new_unpacker: Callable[[], Any], block: bytes) -> bytes:
        data = (unpacker := new_unpacker()).decompress(block, self._room + 1)
        self.unpack(len(data))
        if not unpacker.eof:
            raise ValueError("a compressed block ends early")
        return data

    def hdf(self, path: Path | None = None) -> Any:
        """An open HDF5 file. It is not loaded, since one step of a long series may be all that is wanted."""
        import h5py

        if not (path := path or self.path).is_file():
            raise InputError("there is no such file; check the path")
        self.opened.append(path)
        self._size += path.stat().st_size
        return h5py.File(path, "r", locking=False)

    def array(self, dataset: Any) -> Floats:
        """The numbers of an HDF5 dataset, which must hold them itself."""
        if dataset.external or dataset.is_virtual or dataset.dtype.base.kind not in "iufS":
            raise ValueError(f"{dataset.name} is not plain data")
        self.unpack(np.prod(dataset.shape, dtype=float) * dataset.dtype.itemsize)
        return np.asarray(dataset[()])


def member(group: Any, path: str) -> Any:
    """What an HDF5 group holds at `path`; links, which may lead to other files, are not followed."""
    import h5py

    for name in filter(None, path.split("/")):
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise KeyError(name)
        group = group[name]
    return group


def as_text(data: bytes) -> str:
    """As `decode`, but quick for the large plain files that programs write."""
    if data.isascii() and not any(mark in data for mark in (b"\r", b"\0", b"\x1a")):
        return data.decode()
    return decode(data)[0]


def parse_xml(data: bytes) -> ElementTree.Element:
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", as_text(data))
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which are not read; save the mesh again without them")
    return ElementTree.fromstring(text)
