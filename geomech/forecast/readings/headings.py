"""What a column's heading says: its role and its unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from geomech.forecast.readings.words import LENGTHS, ROLES, TIMES

_BRACKETS = re.compile(r"[(\[{【〔<]([^()\[\]]*?)[)\]}】〕>]")
_WORD = re.compile(r"[a-zà-ÿμ]+|[^\W\da-zà-ÿμ_]+")
UNCLEAR = "?"


@dataclass(frozen=True)
class Heading:
    """`parts` are the cells above a column, nearest first: perhaps a unit, its name, then its group's."""

    column: int
    parts: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f'column {self.column + 1} ("{self.name[:40]}")' if self.parts else f"column {self.column + 1}"

    @property
    def name(self) -> str:
        return next((part for part in self.parts if not is_unit(part)), "".join(self.parts[-1:]))

    @property
    def role(self) -> str:
        """A key of ROLES, or "" if the heading does not say."""
        for part in map(_plain, self.parts):
            if re.search(ROLES["plate"], part):
                return "plate"
            if role := next((role for role, words in ROLES.items() if re.search(words, part)), ""):
                return role
        return ""

    def unit(self, known: Mapping[str, str]) -> str:
        return next(filter(None, (unit_in(part, known) for part in self.parts)), "")

    def answers_to(self, name: str) -> bool:
        whole = " ".join(reversed(self.parts))
        spellings = [text for part in (*self.parts, whole) for text in (part, _BRACKETS.sub("", part))]
        return folded(name) in map(folded, spellings)

    def mentions(self, name: str) -> bool:
        """As "SP-2 settlement" does SP-2."""
        return self.answers_to(name) or any(has_word(part, name) for part in self.parts)


def has_word(text: str, word: str) -> bool:
    return folded(word) in map(folded, re.split(r"[\s:,()\[\]]+", text.strip(" :,()[]")))


def folded(name: str) -> str:
    """A name without what people vary: case, spaces and dashes."""
    return re.sub(r"[\s_-]+", "", name.casefold()).rstrip(".")


def _plain(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text)
    return re.sub(r"(?<=day|eek|nth|ear|our)\(s\)", "s", spaced.lower()).lstrip("# ").strip() or text


def is_unit(text: str) -> bool:
    return text.lower().strip("()[] ") in LENGTHS | TIMES


def unit_in(text: str, known: Mapping[str, str]) -> str:
    """The unit of `known` that the text names: "" if none, UNCLEAR if it has a factor or there are two."""
    text = _plain(text)
    for bracket in reversed(_BRACKETS.findall(text)):
        if units := _units(bracket, known):
            return units.pop() if len(units) == 1 and not re.search(r"\d", bracket) else UNCLEAR
        if known is TIMES and bracket.isalpha() and bracket not in ("t", "elapsed"):
            return UNCLEAR
    outside = re.sub(r"\d ?(m|ft)\b", " ", _BRACKETS.sub(" ", text))  # "at 5 m" is a depth
    if known is TIMES and outside not in ("d", "h", "s"):  # a lone letter is a unit only in "time_d"
        outside = re.sub(r"시간|(?<!time )(?<!\bt )\b[a-z]\b", " ", outside)
    units = _units(outside, known)
    return UNCLEAR if len(units) > 1 else next(iter(units), "")


def _units(text: str, known: Mapping[str, str]) -> set[str]:
    words = _WORD.findall(text)
    return {
        known[word] for i, word in enumerate(words, 1) if word in known and (word != "in" or i == len(words))
    }
