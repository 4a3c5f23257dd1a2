"""The limits' Lagrange multipliers, or *prices*, by an augmented Lagrangian method.

Between two updates, each limited edge has a toll that rises linearly from some flow on. For a limit on one edge
that is the usual penalty. A group's penalty would tie its edges together, which the solvers cannot take, so each
edge gets a quota of the group's limit, and the quotas move with the prices: the alternating direction method of
multipliers (ADMM).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, dot, ratio_or_zero
from ..assignment.volume_delay import CostFunctions

_MIN_SCALE = 0.01  # of a limit's use without tolls, so that a limit of zero has a scale too
_SLOW_PROGRESS = 0.3  # an error over the one before
_IMBALANCE = 3.0  # one residual over the other
_PENALTY_RANGE = (1e-4, 1e3)  # times the first penalty
_DAMPING = 0.7
_MAX_PASSES = 200  # over groups that share edges


class Constraints(NamedTuple):
    """``weights @ flow <= bound``. After the groups, each limit has one edge of weight 1, or none."""

    weights: sparse.csr_matrix  # by limit and edge
    bound: FloatArray  # by limit
    group_count: int


class Multipliers:
    """Flows are by edge and include the preload. Prices are minutes per unit of a limit."""

    def __init__(self, constraints: Constraints, flow: FloatArray, trip_minutes: float) -> None:
        """``flow`` and ``trip_minutes``, a trip's mean cost, are those without tolls."""
        self._weights, self._bound, self._group_count = constraints
        limit_count = len(self._bound)
        use = self._weights @ flow
        edges_per_limit = np.diff(self._weights.indptr)

        # By limit.
        self.price = np.zeros(limit_count)
        self._scale = np.maximum(np.maximum(self._bound, _MIN_SCALE * use), 1e-9)  # of its errors
        self._first_penalty = trip_minutes * np.sqrt(edges_per_limit) / np.maximum(use, self._scale)
        self._penalty = self._first_penalty  # how fast its price rises with the flow of one of its edges
        self._penalty_trend = np.zeros(limit_count)  # has the sign of the penalty's last change
        self._penalty_pace = np.ones(limit_count)  # the exponent of the factor by which the penalty changes
        self._was_exceeded = np.zeros(limit_count, bool)
        self._last_error = np.full(limit_count, np.inf)

        self._set_toll_slopes(flow)

    def tolls(self) -> FloatArray:
        """By edge, in minutes."""
        return self._weights.T @ self.price

    def errors(self, flow: FloatArray) -> FloatArray:
        """By limit, the share by which it is exceeded, or is not reached although it has a price."""
        excess = (self._weights @ flow - self._bound) / self._scale
        return np.where(self.price > 0, np.abs(excess), np.maximum(excess, 0))

    def update(self, functions: CostFunctions, flow: FloatArray, *, may_raise_penalty: bool) -> CostFunctions:
        """Set the prices from the equilibrium of some cost functions, and return the next ones."""
        untolled_flow = flow + self.tolls() * self._flow_per_minute
        self.price = self._projected_prices(untolled_flow)
        tolls = self.tolls()
        quota = untolled_flow - tolls * self._flow_per_minute
        quota += self._share_of_slack(np.maximum(self._bound - self._weights @ quota, 0))

        error = self.errors(flow)
        if len(functions.toll_slope):
            paid = functions.toll(flow)
            toll_difference = self._weights @ (flow * np.abs(paid - tolls))
            toll_error = toll_difference / np.maximum(self._weights @ (flow * (paid + tolls)), 1e-300)
            self._adapt_penalties(error, toll_error, may_raise_penalty)
        else:  # in the first round prices start from zero, and so come up to the least that will do
            self.price = np.zeros_like(self.price)
            tolls = np.zeros_like(tolls)
        self._last_error = error
        self._set_toll_slopes(flow)
        return functions._replace(toll_slope=self._toll_slope, toll_onset=quota - tolls * self._flow_per_minute)

    def _adapt_penalties(self, error: FloatArray, toll_error: FloatArray, may_raise: bool) -> None:
        """Residual balancing: a penalty rises where the limit's error dominates, and falls where the tolls' does."""
        is_slow = error > _SLOW_PROGRESS * np.maximum(self._last_error, error.max())
        is_too_low = is_slow & (error > _IMBALANCE * toll_error) & may_raise
        is_too_high = toll_error > _IMBALANCE * error
        factor = np.where(is_too_low, 3.0, np.where(is_too_high, 0.5, 1.0))
        # Changing it back and forth would feed a swing of the prices, so each reversal makes the changes smaller.
        self._penalty_pace *= np.where((factor - 1) * self._penalty_trend < 0, _DAMPING, 1.0)
        self._penalty_trend = np.where(factor == 1, self._penalty_trend, factor - 1)
        lowest, highest = np.outer(_PENALTY_RANGE, self._first_penalty)
        self._penalty = np.clip(self._penalty * factor**self._penalty_pace, lowest, highest)

    def _set_toll_slopes(self, flow: FloatArray) -> None:
        """By edge, with their inverses. A limit that has never mattered must not hinder one that shares its edges."""
        self._was_exceeded |= self._weights @ flow > self._bound
        slope = self._weights.T @ (self._penalty * self._was_exceeded)
        self._toll_slope = np.where(slope > 0, slope, self._weights.T @ self._penalty)
        self._flow_per_minute = ratio_or_zero(np.ones(len(slope)), self._toll_slope)

    def _projected_prices(self, untolled_flow: FloatArray) -> FloatArray:
        """The prices that bring some flows within the limits, if each minute of toll takes ``_flow_per_minute`` off.

        The groups' prices are found by coordinate descent.
        """
        weights = self._weights
        group_count = self._group_count
        flow_per_minute = self._flow_per_minute
        singles = weights[group_count:].tocoo()
        single_excess = np.maximum(untolled_flow[singles.col] - self._bound[group_count + singles.row], 0)
        min_toll = np.zeros(len(untolled_flow))  # by edge: what a limit on it alone asks for
        min_toll[singles.col] = single_excess / flow_per_minute[singles.col]

        price = self.price.copy()
        group_toll = weights[:group_count].T @ price[:group_count]
        for _ in range(_MAX_PASSES):
            last_price = price.copy()
            for group in range(group_count):
                entries = slice(weights.indptr[group], weights.indptr[group + 1])
                edges = weights.indices[entries]
                weight = weights.data[entries]
                other_toll = group_toll[edges] - weight * price[group]
                price[group] = _group_price(
                    weight=weight,
                    use_per_minute=weight * flow_per_minute[edges],
                    other_toll=other_toll,
                    min_toll=min_toll[edges],
                    excess=dot(weight, untolled_flow[edges]) - self._bound[group],
                )
                group_toll[edges] = other_toll + weight * price[group]
            if np.allclose(price, last_price, rtol=1e-12, atol=0):
                break
        price[group_count:] = singles @ np.where(min_toll > 0, np.maximum(min_toll - group_toll, 0), 0)
        return price

    def _share_of_slack(self, slack: FloatArray) -> FloatArray:
        """By edge, its part of the slack of the tightest of its limits."""
        flow_per_minute = self._flow_per_minute
        slack_minutes = slack / np.maximum(self._weights @ flow_per_minute, 1e-300)
        entries = self._weights.tocoo()
        tightest = np.full(len(flow_per_minute), np.inf)
        np.minimum.at(tightest, entries.col, slack_minutes[entries.row])
        return np.where(flow_per_minute > 0, tightest, 0) * flow_per_minute


def _group_price(
    *, weight: FloatArray, use_per_minute: FloatArray, other_toll: FloatArray, min_toll: FloatArray, excess: float
) -> float:
    """The least price at which ``use_per_minute @ maximum(other_toll + weight * price, min_toll)`` reaches ``excess``.

    The arrays are by edge of the group. That sum is convex and piecewise linear, so Newton's method comes down to the
    price in a few steps.
    """
    if not len(weight) or dot(use_per_minute, np.maximum(other_toll, min_toll)) >= excess:
        return 0.0
    follows_price = np.ones(len(weight), bool)
    price = 0.0
    while (slope := dot(use_per_minute * follows_price, weight)) > 0:
        price = (excess - dot(use_per_minute, np.where(follows_price, other_toll, min_toll))) / slope
        still_follows = follows_price & (other_toll + weight * price >= min_toll)
        if np.array_equal(follows_price, still_follows):
            break
        follows_price = still_follows
    return max(price, 0.0)
