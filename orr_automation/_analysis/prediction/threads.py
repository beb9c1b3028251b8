"""Both cores. NumPy lets go of the interpreter while it works, so threads do."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MAX_THREADS = 4
"""More would only wait for the interpreter, and each holds a batch in memory."""

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as lazy
else:

    class lazy:  # noqa: N801
        """Python 3.11's `cached_property` has one lock for all instances, so threads take turns."""

        def __init__(self, work):
            self._work, self.__doc__ = work, work.__doc__

        def __get__(self, instance, _=None):
            value = vars(instance)[self._work.__name__] = self._work(instance)
            return value


__all__ = ["cores", "in_threads", "lazy"]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Item], Answer], items: Sequence[Item]) -> Iterator[Answer]:
    """As `map`, working only a few items ahead of the reader."""
    threads = min(cores(), MAX_THREADS, len(items))
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Answer]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
