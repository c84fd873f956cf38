"""A problem whose answer is known from outside this program."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """`error` runs it, and returns a relative error that must not exceed `tolerance`."""

    name: str
    analysis: str
    setup: str  # the input and what is compared, in a sentence
    source: str  # where the truth comes from
    catches: str  # the fault that would make it fail
    tolerance: float
    error: Callable[[], float]
