"""What all time-limited searches share: their limits, what a restart is, and keeping to the time limit."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Callable, Generic, NamedTuple, TypeVar

from ..common.monitor import Monitor
from ..common.options import check_range

Request = TypeVar("Request")
Result = TypeVar("Result")

# One independent run of a search. It gets the index of its problem, its number among the restarts of all problems,
# its time limit in seconds, and a monitor.
Restart = Callable[[int, int, float, Monitor], Result]

_BATCH_SECONDS = 0.05  # between two checks of the clock


class SearchLimits(NamedTuple):
    method: str
    seconds: float  # for all restarts together
    iterations: int  # for each restart; 0 lets the clock set the schedule
    restarts: int  # for each problem; 0 is one for each thread, or just one under an iteration limit
    threads: int
    seed: int
    scheduler: str = ""  # the address of a Dask cluster

    @classmethod
    def checked(
        cls,
        method: str,
        seconds: float,
        iterations: int | None,
        restarts: int | None,
        threads: int,
        seed: int,
        scheduler: str | None = None,
    ) -> SearchLimits:
        check_range("iteration limit", iterations or 0)
        check_range("number of restarts", restarts or 0)
        check_range("number of threads", threads or 0)
        check_range("seed", seed or 0)
        check_range("time limit", seconds, above=True)
        return cls(
            method=method,
            seconds=seconds,
            iterations=int(iterations or 0),
            restarts=int(restarts or 0),
            threads=int(threads or 0),
            seed=int(seed or 0),
            scheduler=(scheduler or "").strip(),
        )

    def restarts_for(self, problem_count: int, thread_count: int) -> int:
        """The number of restarts for each problem."""
        if self.restarts:
            return self.restarts
        if self.iterations:  # the result must then not depend on the number of threads
            return 1
        return max(thread_count // problem_count, 1)

    def seconds_per_round(self, seconds_left: float, rounds_left: int) -> float:
        """A restart's time limit. Under an iteration limit the clock is only a backstop, and is not shared out."""
        return seconds_left if self.iterations else seconds_left / rounds_left

    def warn_if_cut_short(self, seconds: float, iterations: int, monitor: Monitor) -> None:
        if self.iterations and seconds >= self.seconds and iterations < self.iterations:
            monitor.warn("The time limit came before the iteration limit, so another run may give another plan.")


@dataclass(frozen=True)
class Remote(Generic[Request, Result]):
    """How another machine makes the same ``Restart``: by calling a module-level function of ``core`` on a request."""

    search_factory: Callable[[Request, Monitor], Restart[Result]]
    request: Request


class IterationBatches:
    """Splits a restart's iterations into batches that are short enough to notice a cancel and to meet a deadline."""

    def __init__(self, monitor: Monitor) -> None:
        self.done = 0
        self._monitor = monitor
        self._batch_size = 1

    def sizes(self, goal: float, deadline: float) -> Iterator[int]:
        """The size of each batch, until ``done`` reaches the goal or ``time.perf_counter`` the deadline."""
        target_seconds = min(_BATCH_SECONDS, (deadline - time.perf_counter()) / 4)
        while self.done < goal:
            started = time.perf_counter()
            if started >= deadline:
                return
            self._monitor.check()
            size = int(min(self._batch_size, goal - self.done))
            yield size
            self.done += size
            seconds = time.perf_counter() - started + 1e-9
            size_for_target = int(size * target_seconds / seconds)
            # It doubles at most, as the time of one short batch is a poor measure of speed.
            self._batch_size = max(min(2 * self._batch_size, size_for_target), 1)


def geometric_cooling(ends: tuple[float, ...], share: float) -> float:
    """The temperature at a share of a geometric cooling schedule, whose ``ends`` are its first and last, above 0."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
