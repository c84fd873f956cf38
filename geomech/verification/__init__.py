"""Problems with known answers, for `geomech verify`, the tests and the manual."""

from importlib import import_module
from pkgutil import iter_modules

from geomech.verification.problem import Problem


def problems() -> list[Problem]:
    """The `PROBLEMS` of every module here."""
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
    return [problem for module in modules for problem in getattr(module, "PROBLEMS", ())]
