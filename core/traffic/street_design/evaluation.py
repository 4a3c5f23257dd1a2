"""The lower level of the design: a layout's equilibrium and total travel time, under either cost model."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from ...common.arrays import FloatArray, IntArray, dot
from ...common.monitor import Monitor
from ...engines.threads import Threads
from ..assignment.settings import SolverSettings
from ..assignment.solver import Snapshot, Solver
from .fixed_point import fixed_point_iterates
from .loading import LogitLoader
from .problem import LayoutProblem
from .settings import SignalSettings
from .timing import Signals

_CLOSED_MINUTES = 1e5  # so that a closed link's paths are left at the first step
_MAX_BPR_ITERATIONS = 200
_MAX_SEARCH_LOADINGS = 150
_MAX_FINAL_LOADINGS = 3000


class Evaluation(NamedTuple):
    total_time: float  # vehicle-minutes
    flow: FloatArray  # by edge
    minutes: FloatArray  # by edge, with delays
    gap: float
    paths: Snapshot | None = None  # under the BPR cost model, for a warm start; they cannot leave the job

    def without_paths(self) -> Evaluation:
        return self._replace(paths=None)


class Evaluator(Protocol):
    search_gap: float  # enough to compare layouts
    final_gap: float  # for the figures that are reported

    def evaluate(
        self, layout: IntArray, *, gap: float, start: Evaluation | None = None, cutoff: float = math.inf
    ) -> Evaluation:
        """``start`` is a warm start. It ends early, with a rough total, once that seems sure to exceed ``cutoff``."""


def evaluator_for(problem: LayoutProblem, threads: Threads, monitor: Monitor) -> Evaluator:
    problem = problem._replace(assignment=problem.assignment.for_kernels())
    if problem.signals is None:
        return BprEvaluator(problem, threads, monitor)
    return SignalEvaluator(problem, problem.signals, monitor)


class SignalEvaluator:
    """The stochastic user equilibrium in which every signal's greens suit its flows."""

    search_gap = 1e-4
    final_gap = 1e-9

    def __init__(self, problem: LayoutProblem, settings: SignalSettings, monitor: Monitor) -> None:
        self._problem = problem
        self._signals = Signals(problem.approach_phase, settings)
        self._dispersion = settings.dispersion
        self._monitor = monitor

    def evaluate(
        self, layout: IntArray, *, gap: float, start: Evaluation | None = None, cutoff: float = math.inf
    ) -> Evaluation:
        assignment = self._problem.assignment
        approach = self._problem.approach_edge
        edges = self._problem.edges.under(layout)
        weighted_cost = assignment.cost_functions.fixed
        preload = (assignment.preload * edges.is_open)[approach]
        saturation_flow = edges.capacity[approach]
        under_layout = assignment._replace(
            cost_functions=assignment.cost_functions.plus_fixed(edges.free_flow_min),
            class_cost=np.where(edges.is_open, 0.0, np.inf)[None],
        )
        loader = LogitLoader(under_layout, self._dispersion)

        def minutes_at(flow: FloatArray) -> FloatArray:
            minutes = edges.free_flow_min.copy()
            minutes[approach] += self._signals.timing(flow[approach] + preload, saturation_flow).delay / 60
            return minutes

        def reload(flow: FloatArray) -> FloatArray:
            self._monitor.check()
            return loader.flows(minutes_at(flow) + weighted_cost)

        def flow_moved_by_reload(flow: FloatArray) -> float:
            return np.abs(reload(flow) - flow).sum()

        is_final = gap < self.search_gap
        max_loadings = _MAX_FINAL_LOADINGS if is_final else _MAX_SEARCH_LOADINGS
        first_flow = reload(np.zeros(assignment.edge_count)) if start is None else start.flow * edges.is_open
        last_total = math.inf
        for loadings, (flow, reached) in enumerate(fixed_point_iterates(reload, first_flow), 1):
            if loadings >= max_loadings:
                break
            # What is returned is the loading, whose gap may be larger than that of the flows that it came from.
            if reached <= gap and (not is_final or flow_moved_by_reload(flow) <= gap * flow.sum()):
                break
            if cutoff < math.inf:
                total = dot(flow, minutes_at(flow))
                likely_error = abs(total - last_total) + 0.5 * reached * total
                if total - cutoff > likely_error:
                    break
                last_total = total
        if is_final:
            reached = float(flow_moved_by_reload(flow) / flow.sum())
        minutes = minutes_at(flow)
        return Evaluation(total_time=dot(flow, minutes), flow=flow, minutes=minutes, gap=reached)


class BprEvaluator:
    """The user equilibrium on the roads' capacities."""

    search_gap = 1e-6
    final_gap = 1e-11

    def __init__(self, problem: LayoutProblem, threads: Threads, monitor: Monitor) -> None:
        self._problem = problem
        self._monitor = monitor
        self._solver = Solver(problem.assignment, SolverSettings(max_iterations=_MAX_BPR_ITERATIONS), threads, monitor)
        self._no_paths = self._solver.snapshot()

    def evaluate(
        self, layout: IntArray, *, gap: float, start: Evaluation | None = None, cutoff: float = math.inf
    ) -> Evaluation:
        assignment = self._problem.assignment
        edges = self._problem.edges.under(layout)
        functions = assignment.cost_functions.plus_fixed(_CLOSED_MINUTES * ~edges.is_open)
        functions = functions._replace(capacity=edges.capacity)

        def minutes_at(flow: FloatArray) -> FloatArray:
            return edges.free_flow_min + functions.delay(flow + assignment.preload)

        def exceeds_cutoff(flow: FloatArray, reached: float) -> bool:
            uses_closed_edges = flow[~edges.is_open].any()
            return not uses_closed_edges and dot(flow, minutes_at(flow)) * (1 - 3 * reached) > cutoff

        solver = self._solver
        solver.restore(start.paths if start and start.paths else self._no_paths)
        solver.set_cost_functions(functions)
        solution = solver.solve(
            self._monitor.stage(0, 0, shown=False), gap=gap, should_stop=exceeds_cutoff if cutoff < math.inf else None
        )
        minutes = minutes_at(solution.flow)
        return Evaluation(
            total_time=dot(solution.flow, minutes),
            flow=solution.flow,
            minutes=minutes,
            gap=solution.gaps[-1],
            paths=solver.snapshot(),
        )
