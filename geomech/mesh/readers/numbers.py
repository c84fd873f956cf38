"""Arrays from runs of text or bytes. No count in a file is trusted beyond the data that follows it."""

import io
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from geomech.arrays import Floats, Ints
from geomech.errors import InputError


def numbers(text: str | bytes, dtype: Any = float) -> Floats:
    """The numbers between white space."""
    if not text or text.isspace():
        return np.zeros(0, dtype)
    try:
        return np.fromstring(text, dtype, sep=" ")
    except (ValueError, DeprecationWarning):
        raise ValueError("there is other text where numbers should be") from None


def whole(values: Floats) -> Ints:
    integers = values.astype(np.int64, copy=False)
    if values.dtype.kind == "f" and (integers != values).any():
        raise ValueError("there is a fraction where a whole number should be")
    return integers


class Stream(io.BytesIO):
    """A file whose numbers are taken in turn, from text or from bytes in the byte `order` "<" or ">"."""

    def __init__(self, data: bytes, order: Any = None) -> None:
        super().__init__(data)
        self.data, self.order = data, order

    def take(self, count: int, dtype: Any) -> Floats:
        """The next `count` numbers, stored as `dtype`; integers come as int64."""
        dtype, count = np.dtype(dtype), int(count)
        size = count * (dtype.itemsize if self.order else 1)
        if count > 0 and not self.order and size <= len(self.data):
            words = re.compile(rb"(?:\s*+\S++){%d}+\s*" % count).match(self.data, self.tell())
            size = words.end() - words.start() if words else -1
        if not 0 <= size <= len(self.data) - self.tell():
            raise ValueError(f"{count} numbers are announced, but fewer follow")
        data = self.read(size)
        values = np.frombuffer(data, dtype.newbyteorder(self.order)) if self.order else numbers(data)
        values = whole(values) if dtype.kind in "iu" else values
        if dtype.kind == "u" and (values < 0).any():
            raise ValueError("a count or a label is negative")
        return values

    def one(self, dtype: Any) -> int:
        return int(self.take(1, dtype)[0])

    def finish(self) -> None:
        if self.read().strip():
            raise ValueError("more numbers follow than are announced")


def runs(values: Ints, layout: Callable[[Ints], tuple[int, list[int]]]) -> Iterator[Ints]:
    """Split records of varying width into tables of like ones.

    `layout(rest)` gives the width of the first record, and the columns in which like records agree.
    """
    while len(values):
        width, columns = layout(values)
        if not 0 < width <= len(values):
            raise ValueError("a list of cells ends early")
        table, count = values[: len(values) // width * width].reshape(-1, width), 1
        while count < len(table):
            like = (table[count : 4 * count, columns] == table[0, columns]).all(axis=1)
            if not like.all():
                count += int(like.argmin())
                break
            count += len(like)
        yield table[:count]
        values = values[count * width :]


class Labels:
    """Finds the position of things by the numbers that a file gives them."""

    def __init__(self, labels: Ints, what: str) -> None:
        self.order, self.what = np.argsort(labels, kind="stable"), what
        self.sorted = labels[self.order]
        if len(twice := self.sorted[1:][self.sorted[1:] == self.sorted[:-1]]):
            raise InputError(f"{what} {twice[0]} is defined twice; number the mesh again")

    def __call__(self, labels: Ints) -> Ints:
        known = self.sorted
        if len(known) and int(known[-1]) - int(known[0]) == len(known) - 1:
            at = labels - known[0]
        else:
            at = np.searchsorted(known, labels)
        at = at.clip(0, max(len(known) - 1, 0))
        if len(missing := labels[known[at] != labels] if len(known) else labels.ravel()):
            raise InputError(f"{self.what} {missing[0]} is used but not defined; save the mesh again")
        return self.order[at]

    def between(self, low: int, high: int, step: int) -> Ints:
        """The positions of those that exist among `low`, `low + step` and so on up to `high`."""
        span = slice(np.searchsorted(self.sorted, low), np.searchsorted(self.sorted, high, "right"))
        return self.order[span][(self.sorted[span] - low) % step == 0]
