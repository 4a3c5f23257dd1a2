"""The limits' multipliers, by an augmented Lagrangian.

Between two updates, each limited link has a toll that rises linearly from some flow on. For a limit on one link
that is the usual penalty. A group's penalty would tie its links together, which the solvers cannot take, so each
link gets a quota of the group's limit, and the quotas move with the prices (the alternating direction method).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, dot
from ..assignment.delay import Curves

_LEAST_SCALE = 0.01  # of a limit's use without tolls, so that a limit of zero has a scale too
_SLOW, _LOPSIDED = 0.3, 3.0  # an error over the one before, and over the other kind
_STIFFNESS_RANGE = 1e-4, 1e3  # times the first
_DAMPING = 0.7
_MOST_SWEEPS = 200  # over groups that share links


class Rules(NamedTuple):
    """``weights @ flow <= most``. After the groups, each limit has a link of its own, of weight 1, or none."""

    weights: sparse.csr_matrix  # by limit and edge
    most: FloatArray
    groups: int


class Prices:
    """Flows are by edge and include the preload. Prices are minutes per unit of a limit."""

    def __init__(self, rules: Rules, flow: FloatArray, trip_minutes: float) -> None:
        """``flow`` and ``trip_minutes``, a trip's mean cost, are those without tolls."""
        self._weights, self._most, self._groups = weights, most, _ = rules
        sizes = np.diff(weights.indptr)
        self._scale = np.maximum(np.maximum(most, _LEAST_SCALE * (weights @ flow)), 1e-9)
        # By limit: how fast its price rises with the flow of one of its links.
        self._first = trip_minutes * np.sqrt(sizes) / np.maximum(weights @ flow, self._scale)
        self._stiffness, self._was_over = self._first, np.zeros(len(most), bool)
        self._last, self._slope = np.full(len(most), np.inf), np.zeros(len(flow))
        self.price, self._trend, self._pace = np.zeros(len(most)), np.zeros(len(most)), np.ones(len(most))
        self._stiffen(flow)

    def tolls(self) -> FloatArray:
        """By edge, in minutes."""
        return self._weights.T @ self.price

    def errors(self, flow: FloatArray) -> FloatArray:
        """By limit, the share by which it is exceeded, or is missed although it has a price."""
        over = (self._weights @ flow - self._most) / self._scale
        return np.where(self.price > 0, np.abs(over), np.maximum(over, 0))

    def update(self, curves: Curves, flow: FloatArray, *, may_stiffen: bool) -> Curves:
        """Set the prices from an equilibrium on some curves, and return the next curves."""
        weights, paid, give = self._weights, curves.toll(flow), self._give()
        wanted = flow + self.tolls() * give
        self.price = self._projected(wanted, give)
        tolls = self.tolls()
        quota = wanted - tolls * give
        quota += self._room(np.maximum(self._most - weights @ quota, 0), give)

        error = self.errors(flow)
        spread = weights @ (flow * np.abs(paid - tolls)) / np.maximum(weights @ (flow * (paid + tolls)), 1e-300)
        if len(curves.surcharge):
            is_soft = (error > _SLOW * np.maximum(self._last, error.max())) & (error > _LOPSIDED * spread) & may_stiffen
            factor = np.where(is_soft, 3.0, np.where(spread > _LOPSIDED * error, 0.5, 1.0))
            # Changing it back and forth would feed a swing of the prices, so each reversal makes the changes smaller.
            self._pace *= np.where((factor - 1) * self._trend < 0, _DAMPING, 1.0)
            self._trend = np.where(factor == 1, self._trend, factor - 1)
            self._stiffness = np.clip(self._stiffness * factor**self._pace, *np.outer(_STIFFNESS_RANGE, self._first))
        else:  # prices start from zero, and so come up to the least that will do
            self.price, tolls = 0 * self.price, 0 * tolls
        self._last = error
        self._stiffen(flow)
        return curves._replace(surcharge=self._slope, onset=quota - tolls * self._give())

    def _stiffen(self, flow: FloatArray) -> None:
        """A limit that has never mattered must not hinder one that shares its links."""
        self._was_over |= self._weights @ flow > self._most
        slope = self._weights.T @ (self._stiffness * self._was_over)
        self._slope = np.where(slope > 0, slope, self._weights.T @ self._stiffness)

    def _give(self) -> FloatArray:
        return np.divide(1, self._slope, out=np.zeros(len(self._slope)), where=self._slope > 0)

    def _projected(self, wanted: FloatArray, give: FloatArray) -> FloatArray:
        """The prices that bring some flows within the limits, if a link loses ``give`` for each minute of toll."""
        weights, price, groups = self._weights, self.price.copy(), self._groups
        singles, floor = weights[groups:].tocoo(), np.zeros(len(give))  # the toll that a link's own limit asks for
        floor[singles.col] = np.maximum(wanted[singles.col] - self._most[groups + singles.row], 0) / give[singles.col]
        tolls = weights[:groups].T @ price[:groups]
        for _ in range(_MOST_SWEEPS):
            before = price.copy()
            for at in range(groups):
                row = slice(weights.indptr[at], weights.indptr[at + 1])
                edges, weight = weights.indices[row], weights.data[row]
                others, over = tolls[edges] - weight * price[at], dot(weight, wanted[edges]) - self._most[at]
                price[at] = _group_price(weight, weight * give[edges], others, floor[edges], over)
                tolls[edges] = others + weight * price[at]
            if np.allclose(price, before, rtol=1e-12, atol=0):
                break
        price[groups:] = singles @ np.where(floor > 0, np.maximum(floor - tolls, 0), 0)
        return price

    def _room(self, slack: FloatArray, give: FloatArray) -> FloatArray:
        """By edge, its part of the slack of the tightest of its limits."""
        entries, part = self._weights.tocoo(), np.full(len(give), np.inf)
        np.minimum.at(part, entries.col, (slack / np.maximum(self._weights @ give, 1e-300))[entries.row])
        return np.where(give > 0, part, 0) * give


def _group_price(weight: FloatArray, loss: FloatArray, others: FloatArray, floor: FloatArray, over: float) -> float:
    """The least price at which ``loss @ maximum(others + weight * price, floor)`` reaches ``over``.

    That is convex and piecewise linear, so Newton's method comes down to it in a few steps.
    """
    if not len(weight) or dot(loss, np.maximum(others, floor)) >= over:
        return 0.0
    rises, price = np.ones(len(weight), bool), 0.0
    while (steepness := dot(loss * rises, weight)) > 0:
        price = (over - dot(loss, np.where(rises, others, floor))) / steepness
        if np.array_equal(rises, still := rises & (others + weight * price >= floor)):
            break
        rises = still
    return max(price, 0.0)
