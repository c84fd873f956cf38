"""Which way a lift is solved."""

from collections.abc import Iterator
from typing import Protocol

from geomech.analyses.coupled.increment import Increment
from geomech.analyses.coupled.linear import LinearCourse
from geomech.analyses.coupled.state import Moment
from geomech.arrays import Floats
from geomech.errors import InputError


class Course(Protocol):
    """How the ground gets through an increment."""

    capacity: Floats
    """Roughly, the water that a unit of pressure stores at each node (`BiotSystem.capacity`)."""
    water: Floats
    """After the last moment: Cᵀ Δu + S Δp + H ∫p dt by node. It is 0 where none can leave, else minus what left."""

    def curve(self) -> Floats:
        """The shares of the lift that would draw its curve."""

    def moments(self, shares: Floats) -> Iterator[Moment]:
        """The ground at rising shares of the lift, the last of which is 1."""


def course_of(increment: Increment) -> Course:
    if increment.ground.elastic and all(member.linear for member in increment.body.members):
        return LinearCourse(increment)
    raise InputError("soils: only elastic soil and bonded structures can be solved")
