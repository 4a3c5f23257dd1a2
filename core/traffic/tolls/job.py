"""The search for tolls as one job, so that each equilibrium goes on from the paths of the one before."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from ...engines.messages import Payload
from ...engines.threads import Threads
from ..assignment.job import nothing_assigned, outcome, started
from ..assignment.problem import Problem
from ..assignment.settings import Settings
from ..assignment.solver import Equilibrium, Solution, warm_up
from .conflict import find_conflict, least_use
from .prices import Prices, Rules

_ROUND_ITERATIONS = 20  # of the solver, between two updates of the prices
_LOOSEST_GAP = 1e-3


class Search(NamedTuple):
    """What the job finds beside the last equilibrium."""

    flow_before: FloatArray  # by edge, without the preload
    trips_before: FloatArray  # by pair
    class_flow_before: FloatArray  # by class and edge
    price: FloatArray  # by limit, in minutes
    errors: list[float]  # by round, the largest share by which a limit is missed; the last is that of the result
    conflict: float = 0.0  # if above zero, ``price`` proves that the limits are used at least so much


def limit_tolerance(gap: float) -> float:
    """The share by which a limit may be missed. Flows are less exact than their gap."""
    return min(max(10 * gap, 1e-9), 1e-3)


def toll_job(payload: Payload, monitor: Monitor) -> Payload:
    """The payload is an assignment's, with the limits by edge, and by class the ``money_per_minute``."""
    problem, settings, most = Problem.unpacked(payload), Settings(**payload["settings"]), payload["most"]
    layout = payload["weights"], payload["weight_edges"], payload["first_weights"]
    weights = sparse.csr_matrix(layout, shape=(len(most), len(problem.tail)))
    if not len(problem.trips):
        empty = nothing_assigned(problem)
        return empty.packed() | Search(empty.solution.flow, np.zeros(0), empty.class_flow, 0 * most, [0.0])._asdict()
    warm_up(settings, monitor)
    with Threads(settings.threads, monitor) as threads:
        equilibrium = started(problem, settings, payload, threads, monitor)
        solution, search = _search(equilibrium, Rules(weights, most, payload["groups"]), monitor)
        tolls = payload["tolls"] + np.outer(payload["money_per_minute"], weights.T @ search.price)
        return outcome(equilibrium, solution, problem, payload | {"tolls": tolls}).packed() | search._asdict()


def _search(equilibrium: Equilibrium, rules: Rules, monitor: Monitor) -> tuple[Solution, Search]:
    weights, most, _ = rules
    problem, settings, begun = equilibrium.problem, equilibrium.settings, time.perf_counter()
    solution = equilibrium.solve(monitor.stage(0, 0.2))
    before, routed = (solution.flow, solution.trips, equilibrium.method.class_flows()), np.isfinite(solution.pair_cost)
    total = dot(solution.trips[routed], solution.pair_cost[routed]) or 1.0
    flow, curves, tolerance = solution.flow + problem.preload, problem.curves, limit_tolerance(settings.gap)
    prices = Prices(rules, flow, total / (solution.trips[routed].sum() or 1.0))
    errors, gaps, seconds = [float(prices.errors(flow).max())], list(solution.gaps), list(solution.seconds)
    if errors[0] <= tolerance:
        return solution, Search(*before, prices.price, errors)

    def solved(gap: float, iterations: int) -> Solution:
        spent = time.perf_counter() - begun
        left = max(settings.time_limit - spent, 1e-9)
        equilibrium.settings = settings._replace(max_iterations=iterations, time_limit=left)
        found = equilibrium.solve(monitor.stage(done, done), gap)
        gaps.append(found.gaps[-1])
        seconds.append(spent + found.seconds[-1])
        return found._replace(gaps=gaps, seconds=seconds)

    done, gap = 0.2, _LOOSEST_GAP
    while True:
        last, paid = prices.price, curves.toll(flow)
        curves = prices.update(curves, flow, may_stiffen=solution.stop == "gap" and errors[-1] > tolerance)
        error, uneven = float(prices.errors(flow).max()), dot(flow, np.abs(paid - prices.tolls())) / total
        is_slow = error > max(0.5 * errors[-1], tolerance)
        if is_slow and not problem.elasticity:
            proof = find_conflict(problem, weights, most, np.maximum(prices.price - last, 0), monitor)
            if proof is not None:
                return solution, Search(*before, proof, errors, least_use(problem, weights.T @ proof, monitor))
        is_late = len(errors) >= settings.max_iterations or seconds[-1] >= settings.time_limit
        if is_late or (error <= tolerance and uneven + solution.gaps[-1] <= settings.gap):
            # The gap that is reported must be that under the tolls as they are handed out.
            equilibrium.change(curves=problem.curves._replace(fixed=problem.curves.fixed + prices.tolls()))
            solution = solved(settings.gap, settings.max_iterations)
            errors.append(float(prices.errors(solution.flow + problem.preload).max()))
            if is_late or errors[-1] <= tolerance:
                return solution, Search(*before, prices.price, errors)
        else:
            errors.append(error)
        done = max(done, 0.2 + 0.8 * math.log(errors[0] / max(error, tolerance)) / math.log(errors[0] / tolerance))
        # The solver would ignore a change in tolls that is within its gap.
        change = dot(flow, np.abs(curves.toll(flow) - paid)) / total
        gap = max(min(gap, 0.002 * change), 1e-3 * settings.gap, 1e-14)
        equilibrium.change(curves=curves)
        solution = solved(gap, _ROUND_ITERATIONS)
        flow = solution.flow + problem.preload
