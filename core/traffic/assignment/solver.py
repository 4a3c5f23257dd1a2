"""The loop that all methods share: survey the flows, stop if they will do, else improve them."""

from __future__ import annotations

import math
import time
from typing import Any, Callable, NamedTuple

import numpy as np

from ...common.arrays import FloatArray, dot
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.options import THESIS_METHODS
from ...engines.kernels import COMPILED
from ...engines.threads import Threads
from . import elastic
from .delay import Curves, Load
from .frank_wolfe import FrankWolfe, Loader
from .logit import LogitMethod
from .problem import Goal, Method, PathFlows, PathList, PathMethod, Problem
from .settings import Settings

# Rounding puts a floor under the gap. After this many iterations with no new best, it has been reached.
_PATIENCE = 200
_NEAR_GAP = 1e-3  # saved paths that start under it lack few of the equilibrium's
_DEMAND_ROUNDS = 2  # between two surveys


class Solution(NamedTuple):
    flow: FloatArray  # by link, without the preload
    pair_cost: FloatArray  # by pair: the shortest path's cost at these flows, or infinity
    trips: FloatArray  # by pair: those that are made, or would be if there were a route
    gaps: list[float]  # by iteration; the last is that of ``flow``
    seconds: list[float]  # by iteration, from the start
    stop: str  # "gap", "iterations", "time", "stalled" or "enough"


class Equilibrium:
    """One method at work on one network. After a change of curves or trips, it goes on from the paths that it has."""

    def __init__(self, problem: Problem, settings: Settings, threads: Threads, monitor: Monitor) -> None:
        """The problem must have pairs."""
        self.problem, self.settings, self._started = problem, settings, time.perf_counter()
        self.method = _method(settings, problem, threads, monitor)
        self._is_loaded, self._flow = isinstance(self.method, LogitMethod), problem.preload
        self._is_warm = False

    @property
    def paths(self) -> PathFlows:
        if not isinstance(self.method, PathMethod):
            raise InputError(f'The method "{self.settings.method}" keeps no paths, which this needs. Choose "auto".')
        return self.method.paths

    def start_from(self, paths: PathList) -> None:
        """Each pair's flows are scaled to its trips, unless demand is elastic."""
        self.paths.adopt(paths)
        self.change(trips=self.problem.trips)
        self._is_loaded, self._is_warm = bool(self.paths.trips().all()), True
        if not self._is_loaded:
            self._flow = self.problem.preload + self.paths.link_flows()

    def change(self, *, curves: Curves | None = None, trips: FloatArray | None = None) -> None:
        """Trips must stay above zero, and no link's fixed cost may fall to zero."""
        if trips is not None:
            held = self.paths.trips()
            kept = np.minimum(held, trips) if self.problem.elasticity else trips
            self.paths.rescale(kept / np.where(held > 0, held, 1.0))
            self.problem.trips[:] = trips  # the stores hold views of it
        if curves is not None and isinstance(self.method, PathMethod):
            self.problem = self.method.problem = self.problem._replace(curves=curves)

    def snapshot(self) -> tuple[list[Any], bool]:
        """The flows as they are, for ``restore``. Solving leaves them alone, as each survey makes new batches."""
        return list(self.paths.batches), self._is_loaded

    def restore(self, snapshot: tuple[list[Any], bool]) -> None:
        self.paths.batches[:], self._is_loaded = snapshot

    def solve(
        self, monitor: Monitor, gap: float | None = None, is_enough: Callable[[FloatArray, float], bool] | None = None
    ) -> Solution:
        """``is_enough`` sees each iteration's flows and gap, and may end the run early."""
        problem, method, settings = self.problem, self.method, self.settings._replace(gap=gap or self.settings.gap)
        started, self._started = self._started or time.perf_counter(), 0.0
        gaps: list[float] = []
        seconds: list[float] = []
        with np.errstate(over="ignore", invalid="ignore"):
            if not self._is_loaded:
                self._load()
            while True:
                flow = method.link_flows()
                load = _checked(problem.curves.loaded(flow + problem.preload))
                excess, cost = method.survey(load)
                routed = np.isfinite(cost)
                if isinstance(method, LogitMethod):
                    trips, total = method.trips(), method.total_flow()
                else:
                    trips = self.paths.trips() if problem.elasticity else problem.trips
                    total = excess + dot(trips[routed], cost[routed])
                    excess += elastic.mismatch(problem, trips, cost) if problem.elasticity else 0.0
                gaps.append(excess / total if total > 0 else excess)
                seconds.append(time.perf_counter() - started)
                if stop := _reason_to_stop(gaps, seconds[-1], settings) or (
                    "enough" if is_enough and is_enough(flow, gaps[-1]) else None
                ):
                    return Solution(flow, cost, np.where(routed, trips, problem.trips), gaps, seconds, stop)
                monitor.progress(_share_done(gaps, seconds[-1], settings))
                knows_paths = self._is_warm and gaps[0] < _NEAR_GAP
                self._improve(load, Goal.after(total or 1.0, excess, settings.gap, knows_paths=knows_paths))

    def _load(self) -> None:
        """Put the pairs that have no path on their shortest."""
        is_new = self.paths.trips() == 0 if self.problem.elasticity else None
        cost = self.method.survey(_checked(self.problem.curves.loaded(self._flow))).pair_cost
        if is_new is not None:
            self.paths.rescale(np.where(is_new, elastic.wanted(self.problem, cost) / self.problem.trips, 1.0))
        self._is_loaded = True

    def _improve(self, load: Load, goal: Goal) -> None:
        problem = self.problem
        if not problem.elasticity or isinstance(self.method, LogitMethod):
            self.method.improve(load, goal)
            return
        for _ in range(_DEMAND_ROUNDS):
            self.method.improve(load, goal)
            flow = elastic.adjust_demand(problem, self.paths, self.paths.link_flows() + problem.preload, goal.excess)
            load = problem.curves.loaded(flow)


def _checked(load: Load) -> Load:
    if not math.isfinite(dot(load.flow, load.cost)):
        raise InputError(
            "Link costs grow too large to compute. Check the units of trips and capacities, "
            "and the values of alpha and beta."
        )
    return load


def _method(settings: Settings, problem: Problem, threads: Threads, monitor: Monitor) -> Method:
    if settings.principle == "stochastic":
        return LogitMethod(problem, settings.dispersion, monitor)
    # Imported here, so that each engine loads only what it runs.
    if settings.method in THESIS_METHODS:
        from .generation import ColumnGeneration

        return ColumnGeneration(settings.method, problem, threads, monitor)
    if settings.method == "frank-wolfe":
        return FrankWolfe(_fastest(problem, threads, monitor))
    return _fastest(problem, threads, monitor)


def _fastest(problem: Problem, threads: Threads, monitor: Monitor) -> Loader:
    """``auto``, and ``all-or-nothing``, which is that stopped after its first loading."""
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


def warm_up(settings: Settings, monitor: Monitor) -> None:
    """Compile or load a method's kernels before the clock starts, on the smallest problem that calls them all."""
    if COMPILED:
        start, end, ones = np.zeros(2, np.int64), np.ones(2, np.int64), np.ones(2)
        curves, first = Curves(np.array([1.0, 1.5]), ones, ones, 4 * ones), np.array([0, 1])
        problem = Problem(2, start, end, curves, start[:1], end[:1], ones[:1].copy(), first, np.zeros((1, 2)), 0 * ones)
        with Threads(1, monitor) as threads:
            small = Equilibrium(problem, settings._replace(max_iterations=2, gap=1e-9), threads, monitor)
            small.solve(monitor.stage(0, 0))
            small.method.means(problem.extra)
            if isinstance(small.method, PathMethod):
                small.start_from(small.paths.listed())
