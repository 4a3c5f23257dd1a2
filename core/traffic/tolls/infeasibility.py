"""Proving that limits cannot be met under fixed demand, by Farkas's lemma.

Give the limits any prices, and let those be the only costs. If the trips pay more even on their shortest paths
than the limits are worth at those prices, then no flows keep within them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from ..assignment.efficient_edges import cost_matrix
from ..assignment.problem import Problem
from .multipliers import Constraints

_BATCH_SIZE = 2_000_000  # origins times edges in one call of SciPy
_MARGIN = 1e-9  # above rounding
_MAX_DROPPED_IN_TURN = 12  # limits


class Certificate(NamedTuple):
    """The proof that some limits cannot be met together."""

    price: FloatArray  # by limit; zero for those that play no part
    min_payment: float  # what the trips pay at least, at those prices


def find_certificate(
    problem: Problem, constraints: Constraints, price: FloatArray, monitor: Monitor
) -> Certificate | None:
    """A proof with as few of the limits as a few tries find; None if the given prices prove nothing."""
    weights, bound, _ = constraints

    def certificate(trial: FloatArray) -> Certificate | None:
        payment = _min_payment(problem, weights.T @ trial, monitor)
        return Certificate(price=trial, min_payment=payment) if payment > (1 + _MARGIN) * dot(trial, bound) else None

    best = certificate(price)
    if best is None:
        return None
    importance = price * (bound + weights @ np.ones(weights.shape[1]))
    for share in (0.3, 0.01):
        if smaller := certificate(price * (importance >= share * importance.max())):
            best = smaller
            break
    priced = np.flatnonzero(best.price)
    for limit in priced[np.argsort(importance[priced])][:_MAX_DROPPED_IN_TURN]:
        best = certificate(best.price * (np.arange(len(price)) != limit)) or best
    return best


def _min_payment(problem: Problem, cost: FloatArray, monitor: Monitor) -> float:
    """The least that the preload and all trips with a route can pay, at some costs by edge."""
    total = dot(cost, problem.preload)
    graphs = [
        cost_matrix(problem, np.where(is_allowed, cost, np.inf)) for is_allowed in np.isfinite(problem.class_cost)
    ]
    for batch in problem.batches(max(_BATCH_SIZE // len(cost), 1)):
        monitor.check()
        distance = csgraph.dijkstra(graphs[batch.vehicle_class], indices=batch.origins)
        pair_cost = distance[batch.origin_of_pair(), problem.destination[batch.pairs]]
        total += dot(problem.trips[batch.pairs], np.nan_to_num(pair_cost, posinf=0.0))
    return total
