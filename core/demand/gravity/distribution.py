"""The gravity model on arrays over all pairs of zones."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from ...common.arrays import BoolArray, FloatArray, IntArray, ratio_or_zero
from ...common.monitor import Monitor
from ..balancing.furness import furness
from ..balancing.totals import TripEnds

_FAINTEST = -200.0  # the log of the least weight; a pair with a route must not underflow to one without


class Model:
    """Parameters are ``[alpha, beta]``, in ``cost ** -alpha * exp(-beta * cost)``.

    ``ends`` are those that can be met: zones without a partner have none, and with both ends constrained, each
    part of the map that no route leaves is balanced on its own, to the side that ``rule`` names.
    """

    def __init__(
        self, costs: FloatArray, ends: TripEnds, constraint: str, rule: str, ids: NDArray[Any], monitor: Monitor
    ) -> None:
        self.constraint, self.ids, self.monitor = constraint, ids, monitor
        self.open = ~np.isnan(costs) & (ends.productions > 0)[:, None] & (ends.attractions > 0)
        self.costs = np.where(self.open, costs, 1.0)
        self.ends = TripEnds(ends.productions * self.open.any(axis=1), ends.attractions * self.open.any(axis=0))
        self._columns: FloatArray | None = None
        if constraint == "both":
            parts = _parts(self.open)
            sums = [np.bincount(part, side, 2 * len(ids)) for part, side in zip(parts, self.ends)]
            total = {"productions": sums[0], "attractions": sums[1]}.get(rule, (sums[0] + sums[1]) / 2)
            self.ends = TripEnds(
                *(side * ratio_or_zero(total, own)[part] for side, own, part in zip(self.ends, sums, parts))
            )

    def term(self, parameter: int) -> FloatArray:
        """What a parameter multiplies in the log of the weights."""
        return -self.costs if parameter else -np.log(self.costs)

    def trips(self, parameters: FloatArray) -> FloatArray:
        weights = np.where(self.open, 0.0, -np.inf)
        for at in np.flatnonzero(parameters).tolist():
            self.monitor.check()
            weights += parameters[at] * self.term(at)
        # Balancing undoes any factor on a constrained end, so each such line may start from a largest weight of 1.
        for axis in {"origins": (1,), "destinations": (0,), "both": (1, 0)}[self.constraint]:
            self.monitor.check()
            weights -= np.nan_to_num(weights.max(axis=axis, keepdims=True), neginf=0)
        weights = np.exp(np.maximum(weights, _FAINTEST, out=weights), out=weights) * self.open
        productions, attractions = self.ends
        if self.constraint == "origins":
            return ratio_or_zero(productions, weights @ attractions)[:, None] * weights * attractions
        if self.constraint == "destinations":
            return productions[:, None] * weights * ratio_or_zero(attractions, productions @ weights)
        scaled = furness(weights, productions, attractions, self.ids, self.monitor, self._columns)
        self._columns = scaled.column_factors / scaled.column_factors.max()
        return scaled.trips

    def mean_cost(self, trips: FloatArray) -> float:
        return float(np.einsum("ij,ij", trips, self.costs) / trips.sum())


def _parts(is_open: BoolArray) -> tuple[IntArray, IntArray]:
    """By origin and by destination, the part of the map that open pairs join it to."""
    size = len(is_open)
    links = csr_matrix(is_open)
    starts = np.append(links.indptr, np.full(size, links.nnz))
    graph = csr_matrix((links.data, links.indices + size, starts), shape=(2 * size, 2 * size))
    part = connected_components(graph, connection="weak")[1]
    return part[:size], part[size:]


def summed(values: FloatArray, group: IntArray | None) -> FloatArray:
    """From pairs of zones to pairs of districts, if there are any."""
    if group is None:
        return values
    members = csr_matrix((np.ones(len(group)), (group, np.arange(len(group)))))
    return (members @ (members @ values).T).T
