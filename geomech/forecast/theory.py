"""The theoretical curve of consolidation from which Tan's method takes its slope."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geomech.arrays import Floats

STRAIGHT = (0.6, 0.9)  # the degrees between which T/U against T is nearly a line


def terzaghi(factor: Floats) -> Floats:
    """The degree of consolidation at the time factor cv t / H²."""
    roots = np.pi * (np.arange(12) + 0.5)
    series = 1 - (2 / roots**2 * np.exp(-np.multiply.outer(factor, roots**2))).sum(axis=-1)
    return np.where(factor < 0.03, 2 * np.sqrt(factor / np.pi), series)


@dataclass(frozen=True)
class Theory:
    """1 − U = (1 − Uv(vertical T)) exp(−radial T), by Carrillo's product. Only the ratio of rates matters."""

    flow: str = "vertical flow"
    vertical: float = 1.0  # cv / H²
    radial: float = 0.0  # 8 ch / (μ D²)

    def degree(self, factor: Floats) -> Floats:
        scaled = factor / (self.vertical + self.radial)
        return 1 - (1 - terzaghi(self.vertical * scaled)) * np.exp(-self.radial * scaled)

    @cached_property
    def line(self) -> tuple[float, float]:
        """The slope and the intercept of T/U against T over its straight part."""
        coarse = np.linspace(0, 3, 3001)
        factor = np.linspace(*np.interp(STRAIGHT, self.degree(coarse), coarse), 201)
        slope, intercept = np.polyfit(factor, factor / self.degree(factor), 1)
        return float(slope), float(intercept)
