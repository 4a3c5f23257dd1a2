"""The search for tolls as one job, so that each equilibrium goes on from the paths of the one before."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from ...engines.threads import Threads
from ..assignment.job import AssignmentAnswer, AssignmentRequest, answer_from, empty_answer, solver_for
from ..assignment.problem import EdgeWeights
from ..assignment.solver import Solution, Solver, load_kernels
from ..assignment.volume_delay import CostFunctions
from .infeasibility import Certificate, find_certificate
from .multipliers import Constraints, Multipliers

_ROUND_ITERATIONS = 20  # of the solver, between two updates of the prices
_MAX_ROUND_GAP = 1e-3
_UNTOLLED_PROGRESS = 0.2  # the share of the progress bar for the equilibrium without tolls


class TollRequest(NamedTuple):
    assignment: AssignmentRequest
    weights: EdgeWeights  # by limit; the groups come first
    bound: FloatArray  # by limit
    group_count: int
    money_per_minute: FloatArray  # by class


class Untolled(NamedTuple):
    """The equilibrium without the new tolls."""

    flow: FloatArray  # by edge, without the preload
    trips: FloatArray  # by pair
    class_flow: FloatArray  # by class and edge


class TollAnswer(NamedTuple):
    assignment: AssignmentAnswer  # under the tolls
    untolled: Untolled
    price: FloatArray  # by limit, in minutes
    errors: list[float]  # by round, the largest share by which a limit is missed; the last is that of the result


def limit_tolerance(gap: float) -> float:
    """The share by which a limit may be missed. Flows are less exact than their gap."""
    return min(max(10 * gap, 1e-9), 1e-3)


def toll_job(request: TollRequest, monitor: Monitor) -> TollAnswer | Certificate:
    """The tolls, or the proof that there are none."""
    assignment = request.assignment
    if not len(assignment.problem.trips):
        empty = empty_answer(assignment.problem)
        untolled = Untolled(flow=empty.solution.flow, trips=empty.solution.trips, class_flow=empty.class_flow)
        return TollAnswer(assignment=empty, untolled=untolled, price=np.zeros(len(request.bound)), errors=[0.0])
    weights = request.weights.matrix()
    constraints = Constraints(weights=weights, bound=request.bound, group_count=request.group_count)
    load_kernels(assignment.settings, monitor)
    with Threads(assignment.settings.threads, monitor) as threads:
        solver = solver_for(assignment, threads, monitor)
        search = _TollSearch(solver, constraints, monitor)
        if certificate := search.run():
            return certificate
        price = search.multipliers.price
        toll = assignment.attributes.toll + np.outer(request.money_per_minute, weights.T @ price)
        tolled = assignment._replace(attributes=assignment.attributes._replace(toll=toll))
        return TollAnswer(
            assignment=answer_from(solver, search.solution, tolled),
            untolled=search.untolled,
            price=price,
            errors=search.errors,
        )


class _TollSearch:
    """Rounds of an update of the prices and an equilibrium. ``solution`` has a gap and a time for each round."""

    def __init__(self, solver: Solver, constraints: Constraints, monitor: Monitor) -> None:
        """Finds the equilibrium without tolls."""
        self._solver = solver
        self._problem = solver.problem
        self._settings = solver.settings
        self._constraints = constraints
        self._monitor = monitor
        self._progress = _UNTOLLED_PROGRESS
        self._started = time.perf_counter()

        solution = solver.solve(monitor.stage(0, _UNTOLLED_PROGRESS))
        self.solution: Solution = solution
        self.untolled = Untolled(flow=solution.flow, trips=solution.trips, class_flow=solver.method.class_flows())
        is_routed = np.isfinite(solution.pair_cost)
        self._total_cost = dot(solution.trips[is_routed], solution.pair_cost[is_routed]) or 1.0
        trip_minutes = self._total_cost / (solution.trips[is_routed].sum() or 1.0)
        self.multipliers = Multipliers(constraints, self._flow(), trip_minutes)
        self.errors = [self._largest_error(self._flow())]

    def _flow(self) -> FloatArray:
        return self.solution.flow + self._problem.preload

    def _largest_error(self, flow: FloatArray) -> float:
        return float(self.multipliers.errors(flow).max())

    def _share_of_cost(self, flow: FloatArray, toll_change: FloatArray) -> float:
        return dot(flow, np.abs(toll_change)) / self._total_cost

    def run(self) -> Certificate | None:
        """Until the limits are met, the settings' limits are reached, or a certificate shows that it is in vain."""
        settings = self._settings
        multipliers = self.multipliers
        errors = self.errors
        tolerance = limit_tolerance(settings.gap)
        if errors[0] <= tolerance:
            return None
        functions = self._problem.cost_functions
        round_gap = _MAX_ROUND_GAP
        while True:
            flow = self._flow()
            last_price = multipliers.price
            paid = functions.toll(flow)
            may_raise_penalty = self.solution.stopped_by == "gap" and errors[-1] > tolerance
            functions = multipliers.update(functions, flow, may_raise_penalty=may_raise_penalty)
            error = self._largest_error(flow)

            is_slow = error > max(0.5 * errors[-1], tolerance)
            if is_slow and not self._problem.elasticity:
                price_rise = np.maximum(multipliers.price - last_price, 0)
                if certificate := find_certificate(self._problem, self._constraints, price_rise, self._monitor):
                    return certificate

            is_at_limit = len(errors) >= settings.max_iterations or self.solution.seconds[-1] >= settings.time_limit
            gap_under_prices = self._share_of_cost(flow, paid - multipliers.tolls()) + self.solution.gaps[-1]
            if is_at_limit or (error <= tolerance and gap_under_prices <= settings.gap):
                # The gap that is reported must be that under the tolls as they are handed out.
                constant_tolls = self._problem.cost_functions.plus_fixed(multipliers.tolls())
                self._solve(constant_tolls, gap=settings.gap, max_iterations=settings.max_iterations)
                errors.append(self._largest_error(self._flow()))
                if is_at_limit or errors[-1] <= tolerance:
                    return None
            else:
                errors.append(error)

            closed = math.log(errors[0] / max(error, tolerance)) / math.log(errors[0] / tolerance)
            self._progress = max(self._progress, _UNTOLLED_PROGRESS + (1 - _UNTOLLED_PROGRESS) * closed)
            # The solver would ignore a change in tolls that is within its gap.
            toll_change = self._share_of_cost(flow, functions.toll(flow) - paid)
            round_gap = max(min(round_gap, 0.002 * toll_change), 1e-3 * settings.gap, 1e-14)
            self._solve(functions, gap=round_gap, max_iterations=_ROUND_ITERATIONS)

    def _solve(self, functions: CostFunctions, *, gap: float, max_iterations: int) -> None:
        spent = time.perf_counter() - self._started
        time_left = max(self._settings.time_limit - spent, 1e-9)
        self._solver.set_cost_functions(functions)
        self._solver.settings = replace(self._settings, gap=gap, max_iterations=max_iterations, time_limit=time_left)
        solution = self._solver.solve(self._monitor.stage(self._progress, self._progress))
        self.solution = solution._replace(
            gaps=[*self.solution.gaps, solution.gaps[-1]],
            seconds=[*self.solution.seconds, spent + solution.seconds[-1]],
        )
