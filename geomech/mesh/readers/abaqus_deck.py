"""The syntax of an Abaqus input file: keywords, their options and their lines of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geomech.arrays import Floats
from geomech.errors import InputError
from geomech.mesh.readers.numbers import numbers
from geomech.mesh.readers.source import Source, as_text

DEEPEST = 20  # includes within includes
_KEYWORD = re.compile(r"\n[ \t]*\*((?:[^\n]*,[ \t]*\n(?=[ \t]*[A-Za-z][\w ]*=))*[^\n]*)")
_COMMENT = re.compile(r"\n[ \t]*\*\*[^\n]*")
_INCLUDE = re.compile(r"\n[ \t]*\*(include\b[^\n]*)", re.IGNORECASE)
_FIELD = re.compile(r'(?:"[^"]*"|[^,"])+')
_AS_NUMBERS = str.maketrans(",Dd", " ee")  # Fortran writes 1.5D0


@dataclass(frozen=True)
class Card:
    """A keyword and the names of its options, in lower case without spaces, and the text below it."""

    keyword: str
    options: dict[str, str]
    body: str = ""

    def values(self, dtype: type = float) -> Floats:
        return numbers(self.body.translate(_AS_NUMBERS), dtype)

    def rows(self) -> Iterator[list[str]]:
        for line in self.body.splitlines():
            if row := [field for field in _fields(line) if field]:
                yield row

    def table(self, width: int) -> Floats:
        """The first `width` numbers of each line; one that is left out or blank is zero."""
        text = re.sub(r",(?=[ \t]*,)", ",0", self.body).translate(_AS_NUMBERS)
        values, letters = numbers(text), np.frombuffer(f"{text}\n".encode(), np.uint8)
        blank = letters <= ord(" ")
        ends = np.flatnonzero(~blank[:-1] & blank[1:])
        counts = np.diff(np.searchsorted(ends, np.flatnonzero(letters == ord("\n"))), prepend=0)
        counts = counts[counts > 0]
        if counts.sum() != len(values):
            raise ValueError(f"there is other text where the numbers of *{self.keyword} should be")
        table, present = np.zeros((len(counts), width)), np.arange(width) < counts[:, None]
        table[present] = values[((np.cumsum(counts) - counts)[:, None] + np.arange(width))[present]]
        return table


def cards(source: Source) -> Iterator[Card]:
    pieces = _KEYWORD.split(_text(source, source.path, 0))
    for line, body in zip(pieces[1::2], pieces[2::2], strict=True):
        card = _card(line, body)
        if "input" in card.options and card.keyword in ("node", "element", "nset", "elset"):
            card = _card(line, _text(source, source.beside(card.options["input"]), 1))
        yield card


def _text(source: Source, path: Path, depth: int) -> str:
    """The file without its comments, and with the files that it includes in their places."""
    if depth > DEEPEST:
        raise InputError(f"*Include is nested over {DEEPEST} deep; check for a file that includes itself")

    def included(found: re.Match[str]) -> str:
        return _text(source, source.beside(_card(found[1]).options["input"], path), depth + 1)

    return _INCLUDE.sub(included, _COMMENT.sub("", "\n" + as_text(source.content(path))))


def _card(line: str, body: str = "") -> Card:
    keyword, *options = _fields(line) or [""]
    pairs = (option.partition("=") for option in options)
    return Card(_plain(keyword), {_plain(name): value.strip() for name, _, value in pairs}, body)


def _fields(line: str) -> list[str]:
    return [field.replace('"', "").strip() for field in _FIELD.findall(line)]


def _plain(word: str) -> str:
    return "".join(word.lower().split())
