"""What all time-limited searches share: their limits, their independent walks, and looking at the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Any, Callable, NamedTuple

from ..common.monitor import Monitor
from ..common.options import check_range
from .messages import Payload
from .threads import Threads

Restart = Callable[[int, int, float, Monitor], Any]  # it gets its set, its own number, and its seconds

_SLICE_SECONDS = 0.05  # between looks at the clock


class Limits(NamedTuple):
    method: str
    seconds: float  # for all walks together
    iterations: int  # for each walk; 0 lets the clock set the schedule
    restarts: int  # independent walks; 0 is one for each thread, or just one under an iteration limit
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
    ) -> Limits:
        numbers = {"iteration limit": iterations, "number of restarts": restarts, "number of threads": threads}
        for name, number in (numbers | {"seed": seed}).items():
            check_range(name, number or 0)
        check_range("time limit", seconds, above=True)
        return cls(
            method,
            seconds,
            int(iterations or 0),
            int(restarts or 0),
            int(threads or 0),
            int(seed or 0),
            (scheduler or "").strip(),
        )

    def restarts_for(self, sets: int, threads: int) -> int:
        return self.restarts or (1 if self.iterations else max(threads // sets, 1))

    def warn_if_cut_short(self, seconds: float, iterations: int, monitor: Monitor) -> None:
        if self.iterations and seconds >= self.seconds and iterations < self.iterations:
            monitor.warn("The time limit came before the iteration limit, so another run may give another plan.")


class Remote(NamedTuple):
    """How another machine gets the same walk: from a module-level function of ``core``, and its payload."""

    search_factory: Callable[[Payload, Monitor], Restart]
    payload: Payload


def run_restarts(walk: Restart, sets: int, limits: Limits, monitor: Monitor, remote: Remote) -> list[list[Any]]:
    """By set, the results of its restarts: on threads, or on the cluster that the limits name.

    Results hold only arrays and Python's own types, as they may come from another machine.
    """
    if limits.scheduler:
        from .cluster import run_on_cluster

        results = run_on_cluster(remote, sets, limits, monitor)
    else:
        started = time.perf_counter()
        with Threads(limits.threads, monitor) as threads:
            restarts = limits.restarts_for(sets, threads.count)
            rounds = math.ceil(sets * restarts / threads.count)

            def run(at: int) -> Any:
                turn, left = at // threads.count, limits.seconds - (time.perf_counter() - started)
                stage = monitor.stage(turn / rounds, (turn + 1) / rounds, shown=at % threads.count == 0)
                return walk(at // restarts, at, left / (1 if limits.iterations else rounds - turn), stage)

            results = threads.map(run, range(sets * restarts))
    restarts = len(results) // sets
    return [results[at : at + restarts] for at in range(0, len(results), restarts)]


class IterationBatches:
    """Deals out a walk's iterations in slices that are short enough to hear a cancel and to keep to the clock."""

    def __init__(self, monitor: Monitor) -> None:
        self.done = 0
        self._monitor, self._step = monitor, 1

    def slices(self, goal: float, deadline: float) -> Iterator[int]:
        """Numbers of iterations to do, until ``done`` reaches the goal or ``time.perf_counter`` the deadline."""
        aim = min(_SLICE_SECONDS, (deadline - time.perf_counter()) / 4)
        while self.done < goal and (before := time.perf_counter()) < deadline:
            self._monitor.check()
            steps = int(min(self._step, goal - self.done))
            yield steps
            self.done += steps
            self._step = max(min(2 * self._step, int(steps * aim / (time.perf_counter() - before + 1e-9))), 1)


def geometric_cooling(ends: tuple[float, ...], share: float) -> float:
    """A share of the way from one positive number to another, in equal ratios: how a temperature falls."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
