"""Least squares on a model that may fail, and what the readings then say of each parameter."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares

from geomech.arrays import Floats, Mask
from geomech.errors import AnalysisError, GeomechError
from geomech.forecast.noise import Noise

STEP = 0.01  # of differences: well above the error of a model's own time steps
MOST_ITERATIONS = 60
BLIND = 1e-3  # a combination with this share of the greatest effect is lost in that error


class Search:
    """`outputs(x)` gives the model's values at the readings and then its final settlement, or raises."""

    def __init__(self, outputs: Callable[[Floats], Floats], readings: Floats, bounds: Floats) -> None:
        self._outputs, self.readings, self.bounds = outputs, readings, bounds
        self._known: dict[bytes, Floats] = {}
        self.failures: list[str] = []

    @property
    def runs(self) -> int:
        return len(self._known)

    def outputs(self, x: Floats) -> Floats:
        """NaN where the model fails, at which the search takes a shorter step."""
        if (key := (x.round(9) + 0.0).tobytes()) not in self._known:
            try:
                self._known[key] = self._outputs(x)
            except GeomechError as error:
                if not self._known:
                    raise
                self.failures.append(Exception.__str__(error))
                self._known[key] = np.full(len(self.readings) + 1, np.nan)
        return self._known[key]

    def slopes(self, x: Floats, central: bool = False) -> Floats:
        """d outputs / dx, from the other side wherever a step fails or leaves the bounds."""
        columns = []
        for unit, (low, high), own in zip(np.eye(len(x)), self.bounds, x, strict=True):
            size = min(STEP, (high - low) / 2)
            found: list[Floats] = []
            for step in (size, -size):
                if low <= own + step <= high and (central or not found):
                    slope = (self.outputs(x + step * unit) - self.outputs(x)) / step
                    found += [slope] if np.isfinite(slope).all() else []
            if not found:
                raise AnalysisError(f"the model fails on both sides of a trial value: {self.failures[-1]}")
            columns.append(np.mean(found, axis=0))
        return np.transpose(columns)

    def best(self) -> Floats:
        """SciPy sizes its first step by the start, so it works on x + 1."""
        size = np.ptp(self.readings) or 1.0
        self.outputs(np.zeros(len(self.bounds)))
        found = least_squares(
            lambda z: (self.outputs(z - 1)[:-1] - self.readings) / size,
            np.ones(len(self.bounds)),
            lambda z: self.slopes(z - 1)[:-1] / size,
            bounds=tuple(self.bounds.T + 1),
            ftol=1e-3,
            xtol=5e-4,
            gtol=1e-12,
            max_nfev=MOST_ITERATIONS,
        )
        if not found.success:
            raise AnalysisError(
                f"the fit did not settle in {self.runs} runs; fit fewer keys, start from likelier values, "
                "or bound them with KEY=LOW..HIGH"
            )
        return found.x - 1


@dataclass(frozen=True, eq=False)
class Spread:
    """The fit, linearised: `slopes` is d readings / dx, and `noise` is that of the residuals."""

    slopes: Floats
    noise: Noise

    @cached_property
    def _modes(self) -> tuple[Floats, Floats, Floats, Mask]:
        left, sizes, right = np.linalg.svd(self.slopes, full_matrices=False)
        return left, sizes, right, sizes > BLIND * sizes[0]

    @cached_property
    def covariance(self) -> Floats:
        """Of x, within the combinations that the readings see."""
        left, sizes, right, seen = self._modes
        response = (right[seen].T / sizes[seen]) @ left[:, seen].T @ self.noise.mixing(len(left))
        return response @ response.T

    @property
    def unseen(self) -> Floats:
        """The combinations of x, one to a row, that leave the readings as they are."""
        return self._modes[2][~self._modes[3]]

    def half_width(self, gradient: Floats) -> float:
        """Of the interval of a quantity with this gradient in x; infinite if it moves unseen."""
        if np.linalg.norm(self.unseen @ gradient) > 0.02 * np.linalg.norm(gradient):
            return np.inf
        return self.noise.quantile * float(np.sqrt(gradient @ self.covariance @ gradient))
