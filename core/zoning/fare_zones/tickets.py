"""Tickets, and each one's weighted deviation as a function of its price.

A *ticket* is the set of journeys that a tariff gives one price: under the counting tariff those that cross so many
borders, and under the pairs tariff those between two zones. Tickets with equally many borders form a *level*.
Prices are whole numbers of *ticks*, so that their order and their steps are exact.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...common.arrays import FloatArray, IntArray, run_starts
from .problem import Journeys


def ticket_table(tariff: str, borders: IntArray) -> tuple[IntArray, IntArray]:
    """By two zones, their ticket; and by ticket its borders, which never fall from one ticket to the next."""
    if tariff == "counting":
        return borders, np.arange(borders.max() + 1)
    a, b = np.triu_indices(len(borders))
    order = np.argsort(borders[a, b], kind="stable")
    ticket = np.empty(borders.shape, np.int16 if len(a) < 2**15 else np.int32)  # short numbers sort fastest
    ticket[a[order], b[order]] = ticket[b[order], a[order]] = np.arange(len(a))
    return ticket, borders[a, b][order]


class FareIndex:
    """What is computed from the journeys once, for all zonings."""

    def __init__(self, journeys: Journeys, price_step: float) -> None:
        self.journeys = journeys
        is_new_fare = run_starts(journeys.fare)
        self.distinct = journeys.fare[is_new_fare]  # the fares, rising
        self.rank = np.cumsum(is_new_fare, dtype=np.int32) - 1  # by journey: its fare's position among those
        dearest = float(self.distinct[-1]) or 1.0
        self.tick = price_step or 10.0 ** (np.floor(np.log10(dearest)) - 10)  # in money
        self.max_ticks = float(np.ceil(100 * dearest / self.tick))  # no revenue floor is worth a higher price

    @cached_property
    def weight_rank(self) -> IntArray:
        """By journey, the rank of its ``max_weight``."""
        _, rank = np.unique(self.journeys.max_weight, return_inverse=True)
        return rank.astype(np.int32)


class Tickets:
    """The tickets that have journeys. Ticket t's are ``order[first[t]:first[t + 1]]``, cheapest first."""

    def __init__(self, fares: FareIndex, ticket: IntArray, borders: IntArray) -> None:
        """``ticket`` is by journey and ``borders`` by ticket, as ``ticket_table`` numbers them."""
        self.fares = fares
        self.order = np.argsort(ticket, kind="stable")
        starts = np.flatnonzero(run_starts(ticket[self.order]))
        self.first = np.append(starts, len(ticket))
        self.table_number = ticket[self.order[starts]]  # by ticket: its number in ``ticket_table``
        is_new_level = run_starts(borders[self.table_number])
        self.level = np.cumsum(is_new_level) - 1  # by ticket
        self.level_first = np.flatnonzero(is_new_level)  # by level: its first ticket

    def __len__(self) -> int:
        return len(self.table_number)

    @cached_property
    def ticket_at(self) -> IntArray:
        """By position in ``order``, its ticket."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    @cached_property
    def riders(self) -> FloatArray:
        """By ticket."""
        return np.add.reduceat(self.fares.journeys.riders[self.order], self.first[:-1])

    def rising_lower_bounds(self, lower: FloatArray) -> FloatArray:
        """By ticket, lower bounds on rising prices: those of tickets with fewer borders push them up."""
        up_to_level = np.maximum.accumulate(np.maximum.reduceat(lower, self.level_first))
        return np.maximum(lower, np.append(-np.inf, up_to_level)[self.level])

    def rising_upper_bounds(self, upper: FloatArray) -> FloatArray:
        """By ticket, upper bounds on rising prices: those of tickets with more borders push them down."""
        by_level = np.minimum.reduceat(upper, self.level_first)
        from_level = np.minimum.accumulate(by_level[::-1])[::-1]
        return np.minimum(upper, np.append(from_level, np.inf)[self.level + 1])


class SquaredDeviation:
    """By ticket, the weighted sum of squared deviations: a parabola around the weighted mean fare."""

    def __init__(self, tickets: Tickets) -> None:
        weight = tickets.fares.journeys.weight[tickets.order]
        fare = tickets.fares.journeys.fare[tickets.order]
        starts = tickets.first[:-1]
        self._tick = tickets.fares.tick
        self._weight = np.add.reduceat(weight, starts)
        self._mean = np.add.reduceat(weight * fare, starts) / self._weight
        self._min_cost = np.add.reduceat(weight * (fare - self._mean[tickets.ticket_at]) ** 2, starts)

    def cost(self, ticks: FloatArray) -> FloatArray:
        return self._min_cost + self._weight * (ticks * self._tick - self._mean) ** 2

    def slope(self, ticks: FloatArray) -> FloatArray:
        """From a price to the next tick's, per unit of money."""
        return 2 * self._weight * ((ticks + 0.5) * self._tick - self._mean)

    def price_at_slope(self, slope: FloatArray) -> FloatArray:
        """The price, in money, at which the cost rises so steeply."""
        return self._mean + slope / (2 * self._weight)


class AbsoluteDeviation:
    """The same for the weighted sum of absolute deviations, which is piecewise linear. It works on prefix sums."""

    def __init__(self, tickets: Tickets, *, has_price_step: bool) -> None:
        fares = tickets.fares
        self._fares = fares
        self._has_price_step = has_price_step
        self._start = tickets.first[:-1]
        self._end = tickets.first[1:]
        # By position in ``tickets.order``. The key sorts by ticket and then by fare.
        weight = fares.journeys.weight[tickets.order]
        self._fare = fares.journeys.fare[tickets.order]
        self._key = tickets.ticket_at * len(fares.distinct) + fares.rank[tickets.order]
        self._weight_before = np.append(0.0, np.cumsum(weight))
        self._moment_before = np.append(0.0, np.cumsum(weight * self._fare))

    def _position(self, price: FloatArray) -> IntArray:
        """By ticket, the position of its first journey whose fare is not below the price."""
        distinct = self._fares.distinct
        return np.searchsorted(self._key, np.arange(len(price)) * len(distinct) + np.searchsorted(distinct, price))

    def _below_less_above(self, prefix_sums: FloatArray, position: IntArray) -> FloatArray:
        """By ticket, the sum over its journeys before a position, less that over the rest."""
        return 2 * prefix_sums[position] - prefix_sums[self._start] - prefix_sums[self._end]

    def cost(self, ticks: FloatArray) -> FloatArray:
        price = ticks * self._fares.tick
        position = self._position(price)
        weight = self._below_less_above(self._weight_before, position)
        moment = self._below_less_above(self._moment_before, position)
        return price * weight - moment

    def slope(self, ticks: FloatArray) -> FloatArray:
        if self._has_price_step:
            return (self.cost(ticks + 1) - self.cost(ticks)) / self._fares.tick
        # Without a step, a tick is so small that a difference of costs would be all rounding.
        return self._below_less_above(self._weight_before, self._position((ticks + 0.5) * self._fares.tick))

    def price_at_slope(self, slope: FloatArray) -> FloatArray:
        """A weighted quantile of the fares: the median for a slope of zero."""
        before = self._weight_before[self._start]
        after = self._weight_before[self._end]
        position = np.searchsorted(self._weight_before, (before + after + slope) / 2) - 1
        quantile = self._fare[np.clip(position, self._start, self._end - 1)]
        return np.where(slope > after - before, np.inf, quantile)
