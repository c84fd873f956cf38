"""The two ways a job can fail, and helpers for messages that name the cure."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class GeomechError(Exception):
    """A failure whose message is meant for the user."""

    file: str | None = None

    def __str__(self) -> str:
        message = super().__str__()
        return f"{self.file}: {message}" if self.file else message


class InputError(GeomechError):
    """Input that cannot be honoured (exit code 2). The message reads `key = value: fault; cure`."""


class AnalysisError(GeomechError):
    """Valid input for which no trustworthy answer was found (exit code 1)."""


class Collapse(AnalysisError):
    """The ground has no equilibrium under the load. What was reached before it is recorded."""


@contextmanager
def blame(file: object) -> Iterator[None]:
    """Put the name of `file` in front of any error that names none yet."""
    try:
        yield
    except GeomechError as error:
        if error.file is None and file is not None:
            error.file = str(file)
        raise


def suggest(name: str, known: Iterable[str]) -> str:
    """The cure for an unknown name: the nearest known one, or else the choices."""
    names = list(dict.fromkeys(known))
    if not names:
        return "none is defined"
    by_folded = {candidate.lower(): candidate for candidate in names}
    if near := get_close_matches(name[:100].lower(), by_folded, n=1):
        return f'did you mean "{by_folded[near[0]]}"?'
    return "choose from " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
