"""The five methods. Each fits y = s − s0 against x = t − t0.

`y` may hold many records, one to a row, so that an interval costs one call.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from geomech.arrays import Floats, Mask
from geomech.forecast.record import FEWEST
from geomech.forecast.theory import STRAIGHT, Theory

ENDLESS = 1000  # a forecast of this many times the movement so far is round-off on a line that never bends


class NoAnswer(Exception):
    """Why one method gives no forecast."""


@dataclass(frozen=True, eq=False)
class Curve:
    """A fitted y(x), and the straight line of the method's own plot."""

    gain: Floats  # y at infinite time; infinite where the curve has no end
    at: Callable[[Floats], Floats]
    points: tuple[Floats, Floats]
    slope: Floats
    intercept: Floats


def line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The least-squares slope and intercept along the last axis, which is kept with length 1."""
    x_mean, y_mean = x.mean(axis=-1, keepdims=True), y.mean(axis=-1, keepdims=True)
    offsets = x - x_mean
    slope = (offsets * (y - y_mean)).sum(axis=-1, keepdims=True) / (offsets**2).sum(axis=-1, keepdims=True)
    return slope, y_mean - slope * x_mean


def _finite(gain: Floats, ends: Mask, y: Floats) -> Floats:
    return np.where(ends & (gain > 0) & (gain < ENDLESS * abs(y).max()), gain, np.inf)


class Method(ABC):
    title: ClassVar[str]
    axes: ClassVar[tuple[str, str]]  # of its own plot
    parameters: ClassVar[int] = 2
    endless: ClassVar[str]  # what its plot looks like when it has no finite answer

    def usable(self, x: Floats, y: Floats) -> Mask:
        """The readings that it fits."""
        return np.ones(len(x), dtype=bool)

    @abstractmethod
    def fit(self, x: Floats, y: Floats) -> Curve: ...


class Hyperbolic(Method):
    """x/y = a + b x, so y ends at 1/b."""

    title = "Hyperbolic"
    axes = ("t − t0 [day]", "(t − t0) / (s − s0) [day/m]")
    endless = "t/S does not rise with t"
    power = 1

    def usable(self, x: Floats, y: Floats) -> Mask:
        usable = (x > 0) & (y > 0)
        if usable.sum() < FEWEST:
            raise NoAnswer(f"fewer than {FEWEST} readings lie below the one at the origin")
        return usable

    def fit(self, x: Floats, y: Floats) -> Curve:
        ratio = x / y**self.power
        b, a = line(x, ratio)
        gain = _finite(b ** (-1 / self.power), b > 0, y)
        return Curve(gain, lambda x: (x / (a + b * x)) ** (1 / self.power), (x, ratio), b, a)


class Hoshino(Hyperbolic):
    """x/y² = a + b x, so y starts as √x and ends at 1/√b."""

    title = "Hoshino"
    axes = ("t − t0 [day]", "(t − t0) / (s − s0)² [day/m²]")
    endless = "t/S² does not rise with t, as settlement grows faster than the root of t"
    power = 2


@dataclass(frozen=True)
class Tan(Hyperbolic):
    """The hyperbola's line from 60 to 90 %, matched to that of theory, T/U = β + α T; so y ends at α/b."""

    theory: Theory
    title = "Tan"

    def usable(self, x: Floats, y: Floats) -> Mask:
        """Those between 60 and 90 % of the answer that they themselves give, or as nearly so as any."""
        usable = super().usable(x, y)
        trials = y.max() / np.linspace(STRAIGHT[0], 1.1, 101)[:, None]
        windows = usable & (y >= STRAIGHT[0] * trials) & (y <= STRAIGHT[1] * trials)
        choices = list({chosen.tobytes(): chosen for chosen in windows if chosen.sum() >= FEWEST}.values())
        gains = np.array([self.fit(x[chosen], y[chosen]).gain.item() for chosen in choices])
        own = usable & (y >= STRAIGHT[0] * gains[:, None]) & (y <= STRAIGHT[1] * gains[:, None])
        overlap = [
            (chosen & mine).sum() / (chosen | mine).sum() for chosen, mine in zip(choices, own, strict=True)
        ]
        if not overlap or max(overlap) < 0.5:
            raise NoAnswer(f"it needs {FEWEST} readings between 60 and 90 % of its own forecast")
        return choices[int(np.argmax(overlap))]

    def fit(self, x: Floats, y: Floats) -> Curve:
        plain = super().fit(x, y)
        alpha, beta = self.theory.line
        gain = np.where(plain.intercept > 0, alpha * plain.gain, np.inf)
        days = plain.intercept * gain / beta
        return Curve(
            gain, lambda x: gain * self.theory.degree(x / days), plain.points, plain.slope, plain.intercept
        )


@dataclass(frozen=True)
class Asaoka(Method):
    """y(x + step) = β0 + β1 y(x), so y ends at β0/(1 − β1).

    Noise in y(x) flattens the line unless the step is long. So it is a third of the window by default,
    and the pairs overlap to use every reading.
    """

    step: float | None
    title = "Asaoka"
    axes = ("s − s0 [m]", "s − s0 one step later [m]")
    parameters = 3
    endless = "its line does not meet the diagonal ahead of the readings"

    def step_for(self, x: Floats) -> float:
        return self.step or float(x[-1] - x[0]) / 3

    def fit(self, x: Floats, y: Floats) -> Curve:
        step = self.step_for(x)
        if step > 0.75 * (x[-1] - x[0]):
            raise NoAnswer(f"a step of {step:g} days leaves too little of the window; shorten --step")
        grid = np.linspace(x[0], x[-1] - step, len(x))
        rate = np.full((*y.shape[:-1], 1), 1e-9 / step)
        for _ in range(12):  # a straight line across a gap would bias it, so gaps follow the fitted curve
            before, after = _along(x, y, grid, rate), _along(x, y, grid + step, rate)
            slope, intercept = line(before, after)
            rate, previous = -np.log(np.clip(slope, 1e-9, 1 - 1e-9)) / step, rate
            if not (abs(rate - previous) * step > 1e-4).any():
                break
        gain = _finite(intercept / (1 - slope), abs(slope) < 1, y)
        decay = np.exp(-rate * (x - x[0]))
        lack = ((gain - y) * decay).sum(axis=-1, keepdims=True) / (decay**2).sum(axis=-1, keepdims=True)
        return Curve(
            gain, lambda t: gain - lack * np.exp(-rate * (t - x[0])), (before, after), slope, intercept
        )


def _along(x: Floats, y: Floats, wanted: Floats, rate: Floats) -> Floats:
    """Interpolate so that an exponential of this rate is met exactly."""
    left = np.clip(np.searchsorted(x, wanted) - 1, 0, len(x) - 2)
    share = np.expm1(-rate * (wanted - x[left])) / np.expm1(-rate * (x[left + 1] - x[left]))
    return y[..., left] + share * (y[..., left + 1] - y[..., left])


class Monden(Method):
    """The end of y is that for which ln(1 − y/end) against x is straight.

    It is judged by the misfit in settlement, since the logarithm magnifies the last readings' noise.
    """

    title = "Monden"
    axes = ("t − t0 [day]", "ln(1 − U), counted from the origin")
    parameters = 3
    endless = "no final settlement makes ln(1 − U) straight"

    def fit(self, x: Floats, y: Floats) -> Curve:
        rate, found = _best_rate(x - x[0], y)
        rise, gain = line(np.exp(-rate * (x - x[0])), y)
        gain = _finite(gain, found & (rise < 0), y)
        return Curve(
            gain,
            lambda t: gain + rise * np.exp(-rate * (t - x[0])),
            (x, np.log(1 - y / gain)),
            -rate,
            np.log(-rise / gain) + rate * x[0],
        )


def _best_rate(x: Floats, y: Floats) -> tuple[Floats, Mask]:
    """The rate of the exponential that explains most of y, and whether it is above the slowest tried."""
    logs, spacing = np.linspace(np.log(1e-3), np.log(1e3), 800, retstep=True)
    shapes = np.exp(-np.exp(logs)[:, None] * x / x[-1])
    shapes -= shapes.mean(axis=1, keepdims=True)
    explained = -y @ (shapes / np.linalg.norm(shapes, axis=1, keepdims=True)).T
    best = explained.argmax(axis=-1, keepdims=True)
    inner = np.clip(best, 1, len(logs) - 2)
    low, middle, high = (np.take_along_axis(explained, inner + side, axis=-1) for side in (-1, 0, 1))
    vertex = np.clip(np.nan_to_num((low - high) / (2 * (low - 2 * middle + high))), -1, 1)
    return np.exp(logs[inner] + spacing * vertex) / x[-1], best > 0
