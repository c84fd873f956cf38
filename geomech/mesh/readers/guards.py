"""meshio's readers with guards. The guards go into a copy, so meshio stays as it is for other code."""

from importlib import import_module
from types import FunctionType, SimpleNamespace
from typing import Any, NoReturn

import numpy as np

from geomech.arrays import Floats
from geomech.mesh.readers.numbers import Stream, numbers, whole


def guarded(name: str, **guards: Any) -> SimpleNamespace:
    """A copy of the module `meshio.<name>` in which `guards` stand for the things of the same names.

    In every copy a warning is an error, and no array takes memory before its numbers are seen to follow.
    """
    module = import_module(f"meshio.{name}")
    scope = dict(vars(module))

    def copied(thing: Any) -> Any:
        if isinstance(thing, FunctionType):
            return FunctionType(thing.__code__, scope, argdefs=thing.__defaults__)
        return type(thing.__name__, (), {key: copied(v) for key, v in vars(thing).items() if callable(v)})

    own = {key: thing for key, thing in scope.items() if getattr(thing, "__module__", "") == module.__name__}
    scope |= {key: copied(thing) for key, thing in own.items()}
    scope |= {"np": _NUMPY, "warn": _refuse, "ReadError": ValueError, "CorruptionError": ValueError, **guards}
    return SimpleNamespace(**scope)


def _refuse(message: str) -> NoReturn:
    raise ValueError(message)


def _from_file(stream: Stream, dtype: Any = float, count: int = -1, sep: str = "") -> Floats:
    """meshio asks for text in a binary file only at VTK's colour tables, which are bytes there."""
    return stream.take(count, "u1" if sep and stream.order else dtype)


def _from_string(text: str, dtype: np.dtype, sep: str) -> Floats:
    """All the digits are kept, though the file may call them single precision."""
    return numbers(text) if dtype.kind == "f" else whole(numbers(text))


_NUMPY = SimpleNamespace(**vars(np) | {"fromfile": _from_file, "fromstring": _from_string})
