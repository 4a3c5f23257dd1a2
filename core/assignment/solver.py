"""The loop that all methods share: survey the flows, stop if they will do, else improve them."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray
from ..engines.kernels import COMPILED
from ..engines.messages import Payload
from ..engines.threads import Threads
from ..errors import InputError
from ..monitor import Monitor
from .delay import Curves
from .problem import Goal, Method, Problem
from .settings import Settings

# Rounding puts a floor under the gap. After this many iterations with no new best, it has been reached.
_PATIENCE = 200


class Solution(NamedTuple):
    flow: FloatArray  # by link
    pair_cost: FloatArray  # by pair: the shortest path's cost at these flows, or infinity
    gaps: list[float]  # by iteration; the last is that of ``flow``
    seconds: list[float]  # by iteration, from the start
    stop: str  # "gap", "iterations", "time" or "stalled"


def solve_job(payload: Payload, monitor: Monitor) -> Payload:
    """``solve`` in the form that ``run_job`` takes."""
    settings = Settings(**payload["settings"])
    if COMPILED:  # compile or load the kernels before the clock starts
        solve(_two_roads(), Settings(settings.method, max_iterations=2), Monitor())
    return solve(Problem.unpacked(payload), settings, monitor)._asdict()


def solve(problem: Problem, settings: Settings, monitor: Monitor) -> Solution:
    started = time.perf_counter()
    no_flow = np.zeros(len(problem.tail))
    if not len(problem.trips):
        return Solution(no_flow, np.zeros(0), [0.0], [0.0], "gap")
    gaps: list[float] = []
    seconds: list[float] = []
    with Threads(settings.threads, monitor) as threads, np.errstate(over="ignore", invalid="ignore"):
        method = _method(settings.method, problem, threads, monitor)
        method.survey(problem.curves.loaded(no_flow))
        while True:
            load = problem.curves.loaded(method.link_flows())
            total = load.total()
            if not math.isfinite(total):
                raise InputError(
                    "Link costs grow too large to compute. Check the units of trips and capacities, "
                    "and the values of alpha and beta."
                )
            survey = method.survey(load)
            gaps.append(survey.excess / total if total > 0 else 0.0)
            seconds.append(time.perf_counter() - started)
            if stop := _reason_to_stop(gaps, seconds[-1], settings):
                return Solution(load.flow, survey.pair_cost, gaps, seconds, stop)
            monitor.progress(_share_done(gaps, seconds[-1], settings))
            method.improve(load, Goal.after(load, survey.excess, settings.gap))


def _method(name: str, problem: Problem, threads: Threads, monitor: Monitor) -> Method:
    # Imported here, so that each engine loads only what it runs.
    if name == "ismo-acg":
        from .ismo import IsmoAcg

        return IsmoAcg(problem, threads, monitor)
    if COMPILED:
        from .balance import ForkMethod

        return ForkMethod(problem, threads, monitor)
    from .stock import StockMethod

    return StockMethod(problem, monitor)


def _reason_to_stop(gaps: list[float], seconds: float, settings: Settings) -> str | None:
    if 0 <= gaps[-1] <= settings.gap:
        return "gap"
    if len(gaps) >= settings.max_iterations:
        return "iterations"
    if seconds >= settings.time_limit:
        return "time"
    return "stalled" if len(gaps) - int(np.argmin(gaps)) > _PATIENCE else None


def _share_done(gaps: list[float], seconds: float, settings: Settings) -> float:
    """The gap falls about geometrically, so its logarithm makes an even progress bar."""
    closed = math.log(gaps[0] / min(gaps)) / math.log(gaps[0] / settings.gap)
    return max(closed, len(gaps) / settings.max_iterations, seconds / settings.time_limit)


def _two_roads() -> Problem:
    """The smallest problem that calls every kernel."""
    start, end, ones = np.zeros(2, np.int64), np.ones(2, np.int64), np.ones(2)
    return Problem(2, start, end, Curves(np.array([1.0, 1.5]), ones, ones, 4 * ones), start[:1], end[:1], ones[:1])
