"""One assignment as a job: the equilibrium, and all that can only be read off while its paths are at hand."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray
from ...common.monitor import Monitor
from ...engines.threads import Threads
from .logit import LogitMethod, SelectLinkFlows
from .problem import PathList, Problem
from .settings import THESIS_METHODS, SolverSettings
from .solver import Solution, Solver, load_kernels


class EdgeAttributes(NamedTuple):
    """What is skimmed."""

    free_flow_min: FloatArray  # by edge, with turn penalties
    length_m: FloatArray  # by edge
    toll: FloatArray  # by class and edge, in money


class Skims(NamedTuple):
    """By pair, the means of its trips."""

    time_min: FloatArray
    length_m: FloatArray
    toll: FloatArray


class AssignmentRequest(NamedTuple):
    problem: Problem  # with the costs that drivers meet, and not the marginal ones
    settings: SolverSettings
    attributes: EdgeAttributes
    warm_start: PathList | None = None
    wants_paths: bool = False
    is_selected: BoolArray | None = None  # by edge: for select link under the stochastic principle


class AssignmentAnswer(NamedTuple):
    solution: Solution
    class_flow: FloatArray  # by class and edge
    skims: Skims
    paths: PathList | None = None
    select_link: SelectLinkFlows | None = None  # under the stochastic principle, which keeps no paths


def assignment_job(request: AssignmentRequest, monitor: Monitor) -> AssignmentAnswer:
    if not len(request.problem.trips):
        return empty_answer(request.problem)
    load_kernels(request.settings, monitor)
    with Threads(request.settings.threads, monitor) as threads:
        solver = solver_for(request, threads, monitor)
        solution = solver.solve(monitor)
        return answer_from(solver, solution, request)


def solver_for(request: AssignmentRequest, threads: Threads, monitor: Monitor) -> Solver:
    problem = request.problem.for_kernels()
    if request.settings.principle == "system":
        problem = problem._replace(cost_functions=problem.cost_functions.marginal())
    solver = Solver(problem, request.settings, threads, monitor)
    if request.warm_start is not None:
        solver.start_from(request.warm_start)
    return solver


def answer_from(solver: Solver, solution: Solution, request: AssignmentRequest) -> AssignmentAnswer:
    method = solver.method
    problem = request.problem
    attributes = request.attributes

    def skim(values: FloatArray) -> FloatArray:
        if not values.any():
            return np.zeros(len(problem.trips))
        return method.skim(np.broadcast_to(values, problem.class_cost.shape).copy())

    loaded_min = attributes.free_flow_min + problem.cost_functions.delay(solution.flow + problem.preload)
    answer = AssignmentAnswer(
        solution=solution,
        skims=Skims(time_min=skim(loaded_min), length_m=skim(attributes.length_m), toll=skim(attributes.toll)),
        class_flow=method.class_flows() if problem.class_count > 1 else solution.flow[None],
    )
    if isinstance(method, LogitMethod):
        if request.is_selected is not None:
            return answer._replace(select_link=method.select_link(request.is_selected))
    elif request.wants_paths:
        return answer._replace(paths=solver.paths.used_paths())
    return answer


def empty_answer(problem: Problem) -> AssignmentAnswer:
    """For a problem without pairs."""
    none = np.zeros(0)
    solution = Solution(
        flow=np.zeros(problem.edge_count), pair_cost=none, trips=none, gaps=[0.0], seconds=[0.0], stopped_by="gap"
    )
    return AssignmentAnswer(
        solution=solution,
        class_flow=np.zeros(problem.class_cost.shape),
        skims=Skims(time_min=none, length_m=none, toll=none),
        paths=PathList.empty(),
    )


def stock_iteration_seconds(problem: Problem, settings: SolverSettings) -> float:
    """An iteration's time on the stock engine, from timings on the TNTP networks; good to a factor of three."""
    seconds = 1e-3 + 3e-8 * problem.origin_count() * problem.edge_count + 5e-7 * len(problem.trips)
    if settings.method in THESIS_METHODS:
        return seconds * 1000
    if settings.method == "frank-wolfe":
        return seconds * 10
    return seconds
