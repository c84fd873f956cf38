"""Shares many small NumPy calls among the cores, where BLAS's own threads would only spin and wait.

NumPy and SciPy each bring a BLAS, and the idle threads of one take the cores from the other: that doubles
the time of a raft.

It takes as many threads as BLAS may have, so `OPENBLAS_NUM_THREADS` and a study's limit hold here too.
Results do not depend on their number.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

MOST_THREADS = 4  # more would only wait for the interpreter's lock
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_team: ContextVar[tuple[ThreadPoolExecutor, int] | None] = ContextVar("team", default=None)
_taken = Lock()  # BLAS's limit belongs to the whole process


@contextmanager
def sharing() -> Iterator[None]:
    """Within this, BLAS has one thread and `each` has the others."""
    if not _taken.acquire(blocking=False):
        yield
        return
    try:
        count = min([MOST_THREADS, *(library["num_threads"] for library in _blas().info())]) if _blas() else 1
        with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
            _team.set((pool, count))
            yield
    finally:
        _team.set(None)
        _taken.release()


def each(
    function: Callable[[_Item], _Result], items: Sequence[_Item], worthwhile: bool = True
) -> list[_Result]:
    """`map`, on all the threads if called within `sharing`. Handing over takes some 50 µs."""
    if not (worthwhile and (team := _team.get())):
        return [function(item) for item in items]
    (pool, count), results, numbers = team, {}, iter(range(len(items)))

    def work() -> None:
        for number in numbers:
            results[number] = function(items[number])

    helpers = [pool.submit(work) for _ in range(min(count, len(items)) - 1)]
    work()
    for helper in helpers:
        helper.result()
    return [results[number] for number in range(len(items))]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
