"""How the modes of a linear stage move in time: exactly, or as the theta rule would move them.

The state is a + b t/T + Σ cᵢ(t) qᵢ, where a and b are one implicit step of length γ (the shift) under the
sudden and the growing part of the load. Mode i has the weight w in [0, 1], and obeys

    (1 − w) dc/dt + (w/γ) c = (γ δ(t) − 1) α + (γ − t) β / T
"""

from dataclasses import dataclass
from math import factorial

import numpy as np

from geomech.arrays import Floats


@dataclass(frozen=True)
class Modes:
    """w, α and β of each mode."""

    weight: Floats
    sudden: Floats
    growing: Floats


@dataclass(frozen=True)
class Exact:
    """Exact in time over a `duration` T; well resolved for shares of it from `latest / SPAN` to `latest`."""

    duration: float
    latest: float
    SPAN = 1000
    _SAMPLES = np.geomspace(1 / SPAN, 1, 13)

    @property
    def shift(self) -> float:
        return self.duration * self.latest / 120

    @property
    def first_step(self) -> float:
        return self.shift

    @property
    def samples(self) -> Floats:
        return self.latest * self._SAMPLES

    def coefficients(self, modes: Modes, shares: Floats) -> Floats:
        """Those of a, b and each mode, (2 + modes, shares)."""
        return np.vstack([np.ones_like(shares), shares, self._response(modes, shares * self.duration, 0)])

    def integral(self, modes: Modes) -> Floats:
        """The coefficients, integrated over the duration."""
        return np.r_[
            self.duration, self.duration / 2, self._response(modes, np.array([self.duration]), 1)[:, 0]
        ]

    def _response(self, modes: Modes, t: Floats, integrals: int) -> Floats:
        mass = np.maximum(1 - modes.weight, 1e-15)[:, None]
        decay = modes.weight[:, None] / (self.shift * mass) * t
        alpha, beta = modes.sudden[:, None], modes.growing[:, None] / self.duration
        terms = enumerate([self.shift * alpha, self.shift * beta - alpha, -beta], integrals)
        phi = _phi(integrals + 2, decay)
        return sum(load * t**order * phi[order] for order, load in terms) / mass


@dataclass(frozen=True)
class ThetaRule:
    """Equal `steps` of the theta rule, with straight lines between them."""

    duration: float
    steps: int
    theta: float

    @property
    def first_step(self) -> float:
        return self.duration / self.steps

    @property
    def shift(self) -> float:
        return self.theta * self.first_step

    @property
    def samples(self) -> Floats:
        return np.unique(np.rint(np.geomspace(1, self.steps, 13))) / self.steps

    def coefficients(self, modes: Modes, shares: Floats) -> Floats:
        before = np.minimum(np.floor(shares * self.steps), self.steps - 1)
        beyond = shares * self.steps - before
        return (1 - beyond) * self._at(modes, before)[0] + beyond * self._at(modes, before + 1)[0]

    def integral(self, modes: Modes) -> Floats:
        last, total = self._at(modes, np.array([self.steps]))
        return self.first_step * (total - (1 - self.theta) * last[:, 0])

    def _at(self, modes: Modes, numbers: Floats) -> tuple[Floats, Floats]:
        """The coefficients after each of `numbers` steps, and their sum over all steps up to the last."""
        found, wanted = {}, set(numbers.tolist())
        now, total = np.zeros((2, len(modes.weight)))
        kept, count = 1 - modes.weight / self.theta, int(numbers.max())
        sudden, growing = self.first_step * modes.sudden, self.first_step * modes.growing / self.steps
        for step in range(1, count):  # the first step is a + b/steps alone
            now = kept * now - sudden - step * growing
            total = total + now
            if step + 1 in wanted:
                found[step + 1] = now
        values = np.array([found.get(number, 0 * now) for number in numbers.tolist()]).T
        sums = np.r_[count, count * (count + 1) / 2 / self.steps, total]
        return np.vstack([numbers > 0, numbers / self.steps, values]), sums


def _phi(highest: int, z: Floats) -> list[Floats]:
    """φ₀ = exp(−z) and φₖ₊₁ = (1/k! − φₖ)/z. Where that would cancel, down from the series of the last."""
    small, large = np.minimum(z, 0.1), np.maximum(z, 0.1)
    rising, falling = (
        [np.exp(-large)],
        [np.polyval([1 / factorial(highest + k) for k in range(8, -1, -1)], -small)],
    )
    for k in range(highest):
        rising.append((1 / factorial(k) - rising[-1]) / large)
        falling.append(1 / factorial(highest - 1 - k) - small * falling[-1])
    return list(np.where(z < 0.1, falling[::-1], rising))
