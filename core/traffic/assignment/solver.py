"""The loop that all methods share: find the shortest paths, stop if the relative gap will do, else equilibrate."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any, Callable, NamedTuple

import numpy as np

from ...common.arrays import FloatArray, dot
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...engines.kernels import COMPILED
from ...engines.threads import Threads
from . import elastic_demand
from .frank_wolfe import FrankWolfe
from .logit import LogitMethod
from .method import InnerTolerance, Method, PathBasedMethod, PathFlows, ShortestPaths
from .problem import PathList, Problem
from .settings import THESIS_METHODS, SolverSettings
from .volume_delay import CostFunctions, EdgeState

# Rounding puts a floor under the gap. After this many iterations with no new best, it has been reached.
_MAX_STALLED_ITERATIONS = 200
_NEAR_GAP = 1e-3  # saved paths that start under it lack few of the equilibrium's
_DEMAND_ROUNDS = 2  # of equilibration and elastic demand, in one iteration


class Solution(NamedTuple):
    flow: FloatArray  # by edge, without the preload
    pair_cost: FloatArray  # by pair: the shortest path's cost at these flows, or infinity
    trips: FloatArray  # by pair: those that are made, or would be if there were a route
    gaps: list[float]  # by iteration; the last is that of ``flow``
    seconds: list[float]  # by iteration, from the start
    stopped_by: str  # "gap", "iterations", "time", "stalled" or "caller"


class Snapshot(NamedTuple):
    """A solver's path flows. Solving leaves them alone, as each search for shortest paths makes new batches."""

    batches: list[Any]
    is_loaded: bool


class Solver:
    """One method at work on one network. After a change of costs or trips, it goes on from the paths that it has."""

    def __init__(self, problem: Problem, settings: SolverSettings, threads: Threads, monitor: Monitor) -> None:
        """The problem must have pairs."""
        self._setup_started: float | None = time.perf_counter()  # the first solve's time includes the set-up
        self.problem = problem._replace(trips=problem.trips.copy())  # as ``set_trips`` overwrites them
        self.settings = settings
        self.method = _method(self.problem, settings, threads, monitor)
        self._is_loaded = isinstance(self.method, LogitMethod)  # whether every pair that has a route has flow
        self._flow_before_loading = problem.preload
        self._is_warm = False

    @property
    def paths(self) -> PathFlows:
        if not isinstance(self.method, PathBasedMethod):
            raise InputError(f'The method "{self.settings.method}" keeps no paths, which this needs. Choose "auto".')
        return self.method.paths

    def start_from(self, paths: PathList) -> None:
        """A warm start. Each pair's flows are scaled to its trips, unless demand is elastic."""
        self.paths.set_paths(paths)
        self.set_trips(self.problem.trips)
        self._is_warm = True
        self._is_loaded = bool(self.paths.trips().all())
        if not self._is_loaded:
            self._flow_before_loading = self.problem.preload + self.paths.edge_flows()

    def set_trips(self, trips: FloatArray) -> None:
        """They must stay above zero."""
        on_paths = self.paths.trips()
        kept = np.minimum(on_paths, trips) if self.problem.elasticity else trips
        self.paths.rescale(kept / np.where(on_paths > 0, on_paths, 1.0))
        self.problem.trips[:] = trips  # the stores hold views of it

    def set_cost_functions(self, functions: CostFunctions) -> None:
        """For a path-based method. No edge's fixed cost may fall to zero."""
        if isinstance(self.method, PathBasedMethod):
            self.problem = self.problem._replace(cost_functions=functions)
            self.method.problem = self.problem

    def snapshot(self) -> Snapshot:
        return Snapshot(batches=list(self.paths.batches), is_loaded=self._is_loaded)

    def restore(self, snapshot: Snapshot) -> None:
        self.paths.batches[:] = snapshot.batches
        self._is_loaded = snapshot.is_loaded

    def solve(
        self,
        monitor: Monitor,
        *,
        gap: float | None = None,
        should_stop: Callable[[FloatArray, float], bool] | None = None,
    ) -> Solution:
        """``gap`` overrides the settings'. ``should_stop`` sees each iteration's flows and gap, and may end the run."""
        problem = self.problem
        settings = replace(self.settings, gap=gap) if gap else self.settings
        started = self._setup_started or time.perf_counter()
        self._setup_started = None
        gaps: list[float] = []
        seconds: list[float] = []
        with np.errstate(over="ignore", invalid="ignore"):
            if not self._is_loaded:
                self._load_all_or_nothing()
            while True:
                flow = self.method.edge_flows()
                state = self._state_at(flow + problem.preload)
                shortest = self.method.find_shortest_paths(state)
                trips, excess_cost, total_cost = self._gap_terms(shortest)
                gaps.append(excess_cost / total_cost if total_cost > 0 else excess_cost)
                seconds.append(time.perf_counter() - started)

                stopped_by = _reason_to_stop(gaps, seconds[-1], settings)
                if not stopped_by and should_stop and should_stop(flow, gaps[-1]):
                    stopped_by = "caller"
                if stopped_by:
                    return Solution(
                        flow=flow,
                        pair_cost=shortest.pair_cost,
                        trips=np.where(np.isfinite(shortest.pair_cost), trips, problem.trips),
                        gaps=gaps,
                        seconds=seconds,
                        stopped_by=stopped_by,
                    )

                monitor.progress(_share_done(gaps, seconds[-1], settings))
                tolerance = InnerTolerance.after(
                    total_cost=total_cost or 1.0,
                    excess_cost=excess_cost,
                    target_gap=settings.gap,
                    knows_paths=self._is_warm and gaps[0] < _NEAR_GAP,
                )
                self._equilibrate(state, tolerance)

    def _state_at(self, flow: FloatArray) -> EdgeState:
        state = self.problem.cost_functions.at(flow)
        if not math.isfinite(dot(state.flow, state.cost)):
            raise InputError(
                "Link costs grow too large to compute. Check the units of trips and capacities, "
                "and the values of alpha and beta."
            )
        return state

    def _gap_terms(self, shortest: ShortestPaths) -> tuple[FloatArray, float, float]:
        """The trips that are made, by pair; and the numerator and the denominator of the relative gap."""
        problem = self.problem
        excess_cost, pair_cost = shortest
        if isinstance(self.method, LogitMethod):
            return self.method.trips(), excess_cost, self.method.total_link_flow()
        trips = self.paths.trips() if problem.elasticity else problem.trips
        is_routed = np.isfinite(pair_cost)
        total_cost = excess_cost + dot(trips[is_routed], pair_cost[is_routed])
        if problem.elasticity:
            excess_cost += elastic_demand.demand_gap(problem, trips, pair_cost)
        return trips, excess_cost, total_cost

    def _load_all_or_nothing(self) -> None:
        """Put the pairs that have no path on their shortest."""
        problem = self.problem
        is_new = self.paths.trips() == 0 if problem.elasticity else None
        shortest = self.method.find_shortest_paths(self._state_at(self._flow_before_loading))
        if is_new is not None:
            share_made = elastic_demand.demand_at(problem, shortest.pair_cost) / problem.trips
            self.paths.rescale(np.where(is_new, share_made, 1.0))
        self._is_loaded = True

    def _equilibrate(self, state: EdgeState, tolerance: InnerTolerance) -> None:
        problem = self.problem
        if not problem.elasticity or isinstance(self.method, LogitMethod):
            self.method.equilibrate(state, tolerance)
            return
        for _ in range(_DEMAND_ROUNDS):
            self.method.equilibrate(state, tolerance)
            flow = self.paths.edge_flows() + problem.preload
            flow = elastic_demand.adjust_demand(problem, self.paths, flow, tolerance.excess_cost)
            state = problem.cost_functions.at(flow)


def _method(problem: Problem, settings: SolverSettings, threads: Threads, monitor: Monitor) -> Method:
    if settings.principle == "stochastic":
        return LogitMethod(problem, settings.dispersion, monitor)
    # Imported here, so that each engine loads only what it runs.
    if settings.method in THESIS_METHODS:
        from .column_generation import ColumnGeneration

        return ColumnGeneration(settings.method, problem, threads, monitor)
    if settings.method == "frank-wolfe":
        return FrankWolfe(_auto_method(problem, threads, monitor))
    return _auto_method(problem, threads, monitor)


def _auto_method(problem: Problem, threads: Threads, monitor: Monitor) -> PathBasedMethod:
    if COMPILED:
        from .equilibration import SegmentMethod

        return SegmentMethod(problem, threads, monitor)
    from .sparse_paths import SparsePathMethod

    return SparsePathMethod(problem, monitor)


def _reason_to_stop(gaps: list[float], seconds: float, settings: SolverSettings) -> str | None:
    if 0 <= gaps[-1] <= settings.gap:
        return "gap"
    if len(gaps) >= settings.iteration_limit:
        return "iterations"
    if seconds >= settings.time_limit:
        return "time"
    if len(gaps) - int(np.argmin(gaps)) > _MAX_STALLED_ITERATIONS:
        return "stalled"
    return None


def _share_done(gaps: list[float], seconds: float, settings: SolverSettings) -> float:
    """The gap falls about geometrically, so its logarithm makes an even progress bar."""
    share_of_gap = math.log(gaps[0] / min(gaps)) / math.log(gaps[0] / settings.gap)
    return max(share_of_gap, len(gaps) / settings.iteration_limit, seconds / settings.time_limit)


def load_kernels(settings: SolverSettings, monitor: Monitor) -> None:
    """Compile or load a method's kernels before the clock starts, on the smallest problem that calls them all."""
    if not COMPILED:
        return
    two_parallel_edges = Problem(
        vertex_count=2,
        tail=np.zeros(2, np.int64),
        head=np.ones(2, np.int64),
        cost_functions=CostFunctions(
            fixed=np.array([1.0, 1.5]), bpr_scale=np.ones(2), capacity=np.ones(2), bpr_power=np.full(2, 4.0)
        ),
        origin=np.zeros(1, np.int64),
        destination=np.ones(1, np.int64),
        trips=np.ones(1),
        first_of_class=np.array([0, 1]),
        class_cost=np.zeros((1, 2)),
        preload=np.zeros(2),
    )
    with Threads(1, monitor) as threads:
        solver = Solver(two_parallel_edges, replace(settings, max_iterations=2, gap=1e-9), threads, monitor)
        solver.solve(monitor.stage(0, 0))
        solver.method.skim(two_parallel_edges.class_cost)
        if isinstance(solver.method, PathBasedMethod):
            solver.start_from(solver.paths.used_paths())
