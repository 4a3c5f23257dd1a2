"""The singly or doubly constrained gravity model, on arrays over all pairs of zones.

    trips[i, j] = a[i] * productions[i] * b[j] * attractions[j] * deterrence(cost[i, j])
    deterrence(cost) = cost ** -alpha * exp(-beta * cost)

The balancing factors a and b make the constrained ends meet their totals. With both ends constrained, they come from
iterative proportional fitting (IPF, Furness).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...common.arrays import BoolArray, FloatArray, IntArray, ratio_or_zero
from ...common.monitor import Monitor
from ..balancing.furness import furness
from ..balancing.trip_ends import TripEnds, control_total

# Positions in an array of parameters.
ALPHA = 0
BETA = 1
PARAMETER_NAMES = ("alpha", "beta")

_MIN_LOG_DETERRENCE = -200.0  # a pair with a route must not underflow to one without
_CONSTRAINED_AXES = {"origins": (1,), "destinations": (0,), "both": (1, 0)}  # those that the totals are sums along


class GravityModel:
    """The model for given costs and trip ends, which can be run with any parameters.

    Attributes:
        is_allowed: by origin and destination, whether the pair can have trips.
        costs: by origin and destination; 1 where the pair can have no trips.
        ends: the trip ends that can be met. A zone without a partner has none. With both ends constrained, each
            connected component of the allowed pairs is scaled to a sum of its own, by the ``rule``.
    """

    def __init__(
        self, costs: FloatArray, ends: TripEnds, ids: NDArray[Any], monitor: Monitor, *, constraint: str, rule: str
    ) -> None:
        self.constraint = constraint
        self.monitor = monitor
        self._ids = ids
        self._column_factors: FloatArray | None = None  # of the last run, as a warm start for the next
        self.is_allowed = allowed_pairs(costs, ends)
        self.costs = np.where(self.is_allowed, costs, 1.0)
        self.ends = TripEnds(
            productions=ends.productions * self.is_allowed.any(axis=1),
            attractions=ends.attractions * self.is_allowed.any(axis=0),
        )
        if constraint == "both":
            self.ends = _reconcile_by_component(self.ends, self.is_allowed, rule)

    def covariate(self, parameter: int) -> FloatArray:
        """What a parameter multiplies in the log of the deterrence function."""
        return -self.costs if parameter == BETA else -np.log(self.costs)

    def trips(self, parameters: FloatArray) -> FloatArray:
        """By origin and destination. It raises an ``InputError`` if the trip ends cannot be met."""
        deterrence = self._deterrence(parameters)
        productions, attractions = self.ends
        if self.constraint == "origins":
            return ratio_or_zero(productions, deterrence @ attractions)[:, None] * deterrence * attractions
        if self.constraint == "destinations":
            return productions[:, None] * deterrence * ratio_or_zero(attractions, productions @ deterrence)
        balanced = furness(deterrence, productions, attractions, self._ids, self.monitor, start=self._column_factors)
        self._column_factors = balanced.column_factors / balanced.column_factors.max()
        return balanced.trips

    def _deterrence(self, parameters: FloatArray) -> FloatArray:
        """Balancing undoes any factor on a constrained row or column, so each is scaled to a largest value of 1."""
        logs = np.where(self.is_allowed, 0.0, -np.inf)
        for parameter in np.flatnonzero(parameters).tolist():
            self.monitor.check()
            logs += parameters[parameter] * self.covariate(parameter)
        for axis in _CONSTRAINED_AXES[self.constraint]:
            self.monitor.check()
            logs -= np.nan_to_num(logs.max(axis=axis, keepdims=True), neginf=0)
        np.maximum(logs, _MIN_LOG_DETERRENCE, out=logs)
        return np.exp(logs, out=logs) * self.is_allowed

    def mean_cost(self, trips: FloatArray) -> float:
        return float(np.einsum("ij,ij", trips, self.costs) / trips.sum())


def allowed_pairs(costs: FloatArray, ends: TripEnds) -> BoolArray:
    """Those with a cost, from a zone with productions to one with attractions."""
    return ~np.isnan(costs) & (ends.productions > 0)[:, None] & (ends.attractions > 0)


def _reconcile_by_component(ends: TripEnds, is_allowed: BoolArray, rule: str) -> TripEnds:
    origin_component, destination_component = _bipartite_components(is_allowed)
    max_components = 2 * len(is_allowed)
    produced = np.bincount(origin_component, ends.productions, max_components)
    attracted = np.bincount(destination_component, ends.attractions, max_components)
    total = control_total(produced, attracted, rule)
    return TripEnds(
        productions=ends.productions * ratio_or_zero(total, produced)[origin_component],
        attractions=ends.attractions * ratio_or_zero(total, attracted)[destination_component],
    )


def _bipartite_components(is_allowed: BoolArray) -> tuple[IntArray, IntArray]:
    """By origin and by destination, its component in the graph that joins the two for each allowed pair."""
    size = len(is_allowed)
    pairs = csr_matrix(is_allowed)
    # The origins are the first nodes. The destinations follow, and have no arcs out.
    first_arc = np.append(pairs.indptr, np.full(size, pairs.nnz))
    graph = csr_matrix((pairs.data, pairs.indices + size, first_arc), shape=(2 * size, 2 * size))
    _, component = connected_components(graph, connection="weak")
    return component[:size], component[size:]


def sum_to_districts(values: FloatArray, district: IntArray | None) -> FloatArray:
    """From pairs of zones to pairs of districts. ``district`` is by zone; with None, the values stay as they are."""
    if district is None:
        return values
    members = csr_matrix((np.ones(len(district)), (district, np.arange(len(district)))))
    return (members @ (members @ values).T).T
