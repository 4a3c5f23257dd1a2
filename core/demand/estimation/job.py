"""The job that corrects a matrix under equilibrium, on either engine."""

from __future__ import annotations

import time
from typing import NamedTuple

from ...common.arrays import BoolArray, FloatArray
from ...common.monitor import Monitor
from ...engines.threads import Threads
from ...traffic.assignment.problem import Problem
from ...traffic.assignment.settings import SolverSettings
from ...traffic.assignment.solver import Solver, load_kernels
from .coordinate_search import block_coordinate_search, coordinate_search
from .gauss_newton import gauss_newton_search
from .objective import Evaluator, FittedCounts
from .settings import EstimationSettings

_SEARCHES = {"auto": gauss_newton_search, "ismo-cd": coordinate_search, "d-ismo-cd": block_coordinate_search}


class EstimationRequest(NamedTuple):
    problem: Problem  # its trips are the prior
    counts: FittedCounts
    settings: EstimationSettings
    solver_settings: SolverSettings
    has_prior: bool  # else the trips only say which pairs there are, which only the path flow estimator allows


class EstimationAnswer(NamedTuple):
    trips: FloatArray  # by pair
    flow: FloatArray  # by edge
    prior_flow: FloatArray | None  # by edge
    is_routed: BoolArray  # by pair
    history: list[float]  # the objective by assignment, or by round of the path flow estimator
    unconverged_count: int  # of assignments
    was_cut_short: bool
    seconds: float


def estimation_job(request: EstimationRequest, monitor: Monitor) -> EstimationAnswer:
    load_kernels(request.solver_settings, monitor)
    started = time.perf_counter()
    with Threads(request.solver_settings.threads, monitor) as threads:
        solver = Solver(request.problem.for_kernels(), request.solver_settings, threads, monitor)
        evaluator = Evaluator(solver, request.counts, request.settings, monitor)
        is_routed = solver.paths.trips() > 0
        _SEARCHES[request.settings.method](evaluator)
    return EstimationAnswer(
        trips=evaluator.best.trips,
        flow=evaluator.best.flow,
        prior_flow=evaluator.of_prior.flow,
        is_routed=is_routed,
        history=evaluator.history,
        unconverged_count=evaluator.unconverged_count,
        was_cut_short=evaluator.is_at_limit,
        seconds=time.perf_counter() - started,
    )
