"""Proving that limits cannot be met, by Farkas's lemma.

Give the limits any prices, and let those be the only costs. If the trips pay more even on their shortest paths
than the limits are worth at those prices, then no flows keep within them.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from ..assignment.efficient import cheapest_edges
from ..assignment.problem import Problem

_BATCH_SIZE = 2_000_000  # origins times edges in one call of SciPy
_MARGIN = 1e-9  # above rounding
_MOST_TRIED = 12  # limits that are left out in turn


def find_conflict(
    problem: Problem, weights: sparse.csr_matrix, most: FloatArray, prices: FloatArray, monitor: Monitor
) -> FloatArray | None:
    """Prices that prove a conflict under fixed demand, on few of the limits; None if the given ones prove none."""

    def proves(trial: FloatArray) -> bool:
        return least_use(problem, weights.T @ trial, monitor) > (1 + _MARGIN) * dot(trial, most)

    if not proves(prices):
        return None
    worth = prices * (most + weights @ np.ones(weights.shape[1]))
    for share in (0.3, 0.01):
        if proves(trial := prices * (worth >= share * worth.max())):
            prices = trial
            break
    priced = np.flatnonzero(prices)
    for limit in priced[np.argsort(worth[priced])][:_MOST_TRIED]:
        if proves(trial := prices * (np.arange(len(prices)) != limit)):
            prices = trial
    return prices


def least_use(problem: Problem, cost: FloatArray, monitor: Monitor) -> float:
    """The least that the preload and all trips with a route can pay, at some costs by edge."""
    total = dot(cost, problem.preload)
    graphs = [cheapest_edges(problem, np.where(np.isfinite(own), cost, np.inf)) for own in problem.extra]
    for own, first in problem.batches(max(_BATCH_SIZE // len(cost), 1)):
        monitor.check()
        pairs, lane = slice(first[0], first[-1]), np.repeat(np.arange(len(first) - 1), np.diff(first))
        least = csgraph.dijkstra(graphs[own], indices=problem.origin[first[:-1]])[lane, problem.destination[pairs]]
        total += dot(problem.trips[pairs], np.nan_to_num(least, posinf=0.0))
    return total
