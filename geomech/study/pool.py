"""Calls shared among workers that may die."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


class WorkerDied(Exception):
    """The process that held a call ended without an answer."""


class Pool(ABC):
    @abstractmethod
    def width(self) -> int:
        """How many calls can run at once."""

    @abstractmethod
    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future: ...

    @abstractmethod
    def close(self) -> None:
        """Drop what is still running."""

    def answer(self, future: Future) -> Any:
        """What a finished call returned; raises WorkerDied if it never did."""
        return future.result()

    def answers(self, function: Callable[[T], R], tasks: Iterable[T]) -> Iterator[tuple[T, R | WorkerDied]]:
        """Each task with its answer, as they finish.

        A task whose worker dies is tried again at the end, alone, since another may have used up the memory.
        """
        suspects = []
        for task, answer in self._side_by_side(function, iter(tasks)):
            if isinstance(answer, WorkerDied):
                suspects.append(task)
            else:
                yield task, answer
        for task in suspects:
            yield from self._side_by_side(function, iter([task]))

    def _side_by_side(
        self, function: Callable[[T], R], tasks: Iterator[T]
    ) -> Iterator[tuple[T, R | WorkerDied]]:
        running: dict[Future, T] = {}
        while True:
            # A few calls wait their turn, so that no worker idles and memory does not grow with the tasks.
            for task in islice(tasks, max(0, 2 * self.width() + 2 - len(running))):
                running[self.submit(function, task)] = task
            if not running:
                return
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                try:
                    answer = self.answer(future)
                except WorkerDied as death:
                    answer = death
                yield running.pop(future), answer
