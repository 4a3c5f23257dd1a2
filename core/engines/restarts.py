"""Running a search's independent restarts, on threads or on a cluster."""

from __future__ import annotations

import math
import time

from ..common.monitor import Monitor
from .searches import Remote, Request, Restart, Result, SearchLimits
from .threads import Threads


def run_restarts(
    restart: Restart[Result],
    problem_count: int,
    limits: SearchLimits,
    monitor: Monitor,
    remote: Remote[Request, Result],
) -> list[list[Result]]:
    """By problem, the results of its restarts, which run on threads or on the cluster that the limits name.

    A result may come from another machine, so ``bundles`` says what it may hold.
    """
    if limits.scheduler:
        from .cluster import run_on_cluster

        results = run_on_cluster(remote, problem_count, limits, monitor)
    else:
        results = _run_on_threads(restart, problem_count, limits, monitor)
    per_problem = len(results) // problem_count
    return [results[first : first + per_problem] for first in range(0, len(results), per_problem)]


def _run_on_threads(
    restart: Restart[Result], problem_count: int, limits: SearchLimits, monitor: Monitor
) -> list[Result]:
    """In each round, every thread runs one restart."""
    started = time.perf_counter()
    with Threads(limits.threads, monitor) as threads:
        per_problem = limits.restarts_for(problem_count, threads.count)
        restart_count = problem_count * per_problem
        rounds = math.ceil(restart_count / threads.count)

        def run(number: int) -> Result:
            rounds_done, place_in_round = divmod(number, threads.count)
            seconds_left = limits.seconds - (time.perf_counter() - started)
            seconds = limits.seconds_per_round(seconds_left, rounds - rounds_done)
            stage = monitor.stage(rounds_done / rounds, (rounds_done + 1) / rounds, shown=place_in_round == 0)
            return restart(number // per_problem, number, seconds, stage)

        return threads.map(run, range(restart_count))
