"""What all time-limited searches share: their limits, their independent walks, and looking at the clock."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from typing import Callable, NamedTuple, TypeVar

from ..monitor import Monitor, Stage
from ..options import check_range
from .threads import Threads

Result = TypeVar("Result")

_SLICE_SECONDS = 0.05  # between looks at the clock


class Limits(NamedTuple):
    method: str
    seconds: float  # for all walks together
    iterations: int  # for each walk; 0 lets the clock set the schedule
    restarts: int  # independent walks; 0 is one for each thread, or just one under an iteration limit
    threads: int
    seed: int

    @classmethod
    def checked(
        cls, method: str, seconds: float, iterations: int | None, restarts: int | None, threads: int, seed: int
    ) -> Limits:
        numbers = {"iteration limit": iterations, "number of restarts": restarts, "number of threads": threads}
        for name, number in (numbers | {"seed": seed}).items():
            check_range(name, number or 0)
        check_range("time limit", seconds, above=True)
        return cls(method, seconds, int(iterations or 0), int(restarts or 0), int(threads or 0), int(seed or 0))

    def warn_if_cut_short(self, seconds: float, iterations: int, monitor: Monitor) -> None:
        if self.iterations and seconds >= self.seconds and iterations < self.iterations:
            monitor.warn("The time limit came before the iteration limit, so another run may give another plan.")


class _Unseen(Stage):
    """For the walks beside the one that shows its progress."""

    def show_progress(self, fraction: float) -> None:
        pass


def run_walks(
    walk: Callable[[int, int, float, Monitor], Result], sets: int, limits: Limits, monitor: Monitor
) -> list[list[Result]]:
    """By set, the results of its restarts. ``walk`` gets its set, its own number, its seconds and a monitor."""
    started = time.perf_counter()
    with Threads(limits.threads, monitor) as threads:
        restarts = limits.restarts or (1 if limits.iterations else max(threads.count // sets, 1))
        rounds = math.ceil(sets * restarts / threads.count)

        def run(at: int) -> Result:
            turn = at // threads.count
            seconds = (limits.seconds - (time.perf_counter() - started)) / (1 if limits.iterations else rounds - turn)
            stage = (_Unseen if at % threads.count else Stage)(monitor, turn / rounds, (turn + 1) / rounds)
            return walk(at // restarts, at, seconds, stage)

        results = threads.map(run, range(sets * restarts))
    return [results[at : at + restarts] for at in range(0, len(results), restarts)]


class Pace:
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


def between(ends: tuple[float, ...], share: float) -> float:
    """A share of the way from one positive number to another, in equal ratios: how a temperature falls."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
