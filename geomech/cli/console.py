"""What the commands print. Text goes out as it is: never wrapped, and never read as markup."""

import codecs
import io
import json
import re
import shutil
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any

_STAND_INS = {
    "−": "-",
    "–": "-",
    "—": "-",
    "≥": ">=",
    "≤": "<=",
    "±": "+/-",
    "×": "x",
    "…": "...",
    "°": "deg",
}
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # in a title, these would steer the terminal


def tolerate_any_encoding() -> None:
    """Spell out what the console cannot show, rather than fail."""
    codecs.register_error("geomech", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="geomech")


def _spelt_out(error: Any) -> tuple[str, int]:
    letter = error.object[error.start]
    greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(letter, ""))
    text = _STAND_INS.get(letter) or (greek[1].lower() if greek else unicodedata.normalize("NFKC", letter))
    return text.encode("ascii", "backslashreplace").decode(), error.start + 1


def say(text: str = "") -> None:
    """To standard output."""
    print(_CONTROLS.sub("?", text), flush=True)


def note(text: str) -> None:
    """To standard error."""
    print(_CONTROLS.sub("?", text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        note(f"warning: {warning}")


def say_json(value: Any) -> None:
    """Strict JSON in ASCII, which every console carries; NaN becomes null."""
    from geomech.results.files import plain

    say(json.dumps(plain(value), indent=2))


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Aligned columns, numbers to four digits. With no `headings`, the rows alone."""
    from geomech.results.table import readable

    lines = [[readable(value) for value in row] for row in ([headings, *rows] if headings else rows)]
    widths = [max(map(width, column)) for column in zip(*lines, strict=True)]
    if headings:
        lines.insert(1, ["-" * size for size in widths])
    for line in lines:
        say(
            "  ".join(
                text + " " * (size - width(text)) for text, size in zip(line, widths, strict=True)
            ).rstrip()
        )


def width(text: str) -> int:
    """Korean and Chinese letters take two places."""
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """Gives `show(label, share done)`. A short job shows nothing; a log gets a line now and then."""
    live = sys.stderr.isatty()
    start = monotonic()
    due, shown = start + (1 if live else 5), 0

    def show(label: str, share: float) -> None:
        nonlocal due, shown
        if (now := monotonic()) < due:
            return
        due = now + (0.2 if live else max(5, (now - start) / 10))
        line = f"[{'#' * round(20 * share):<20}] {share:4.0%} {now - start:4.0f} s  {label}"
        if live:
            line = line[: shutil.get_terminal_size().columns - 1 - (width(line) - len(line))]
            print(f"\r{' ' * shown}\r{line}", end="", file=sys.stderr, flush=True)
            shown = width(line)
        else:
            note(line)

    try:
        yield show
    finally:
        if shown:
            print(f"\r{' ' * shown}\r", end="", file=sys.stderr, flush=True)
