"""Spreading kernels, which release the interpreter lock, over the cores."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, TypeVar

from ..common.monitor import Monitor
from .kernels import COMPILED

Item = TypeVar("Item")
Result = TypeVar("Result")


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """A thread pool that includes the calling thread. Interpreted kernels hold the lock, so they get one thread."""

    def __init__(self, count: int, monitor: Monitor) -> None:
        self.count = (count or core_count()) if COMPILED else 1
        self._monitor = monitor
        self._pool = ThreadPoolExecutor(max(self.count - 1, 1))

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results in the items' order, with a check for a cancel before each."""
        results: dict[int, Result] = {}
        indices = itertools.count()  # shared by the threads: next() on it is atomic

        def work() -> None:
            while (index := next(indices)) < len(items):
                self._monitor.check()
                results[index] = function(items[index])

        futures = [self._pool.submit(work) for _ in range(min(self.count, len(items)) - 1)]
        work()
        for future in futures:
            future.result()
        return [results[index] for index in range(len(items))]

    def __enter__(self) -> Threads:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()
