"""Tickets: the sets of journeys that a tariff gives one price, and what each price would cost in deviation."""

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


class Fares:
    """What is worked out once for all zonings."""

    def __init__(self, journeys: Journeys, step: float) -> None:
        self.journeys = journeys
        starts = run_starts(journeys.fare)
        self.distinct, self.rank = journeys.fare[starts], np.cumsum(starts, dtype=np.int32) - 1
        dearest = float(self.distinct[-1]) or 1.0
        # Prices are whole numbers of ticks, so that their order and their steps are exact.
        self.tick = step or 10.0 ** (np.floor(np.log10(dearest)) - 10)
        self.top = float(np.ceil(100 * dearest / self.tick))  # no revenue floor is worth a higher price

    @cached_property
    def peak_rank(self) -> IntArray:
        return np.unique(self.journeys.peak, return_inverse=True)[1].astype(np.int32)


class Tickets:
    """The tickets that have journeys. Ticket t's are ``order[first[t]:first[t + 1]]``, cheapest first."""

    def __init__(self, fares: Fares, ticket: IntArray, borders: IntArray) -> None:
        """``ticket`` is by journey and ``borders`` by ticket, as ``ticket_table`` numbers them."""
        self.fares, self.order = fares, np.argsort(ticket, kind="stable")
        starts = np.flatnonzero(run_starts(ticket[self.order]))
        self.first, self.numbers = np.append(starts, len(ticket)), ticket[self.order[starts]]
        is_new = run_starts(borders[self.numbers])
        self.level = np.cumsum(is_new) - 1  # by ticket: the rank of its number of borders
        self.level_first = np.flatnonzero(is_new)

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def owner(self) -> IntArray:
        """By place in ``order``, its ticket."""
        return np.repeat(np.arange(len(self)), np.diff(self.first))

    @cached_property
    def riders(self) -> FloatArray:
        return np.add.reduceat(self.fares.journeys.riders[self.order], self.first[:-1])

    def lifted(self, least: FloatArray) -> FloatArray:
        """Lower bounds on the prices, after those on tickets with fewer borders have pushed them up."""
        below = np.maximum.accumulate(np.maximum.reduceat(least, self.level_first))
        return np.maximum(least, np.append(-np.inf, below)[self.level])

    def lowered(self, most: FloatArray) -> FloatArray:
        above = np.minimum.accumulate(np.minimum.reduceat(most, self.level_first)[::-1])[::-1]
        return np.minimum(most, np.append(above, np.inf)[self.level + 1])


class Squares:
    """By ticket, the weighted sum of squared deviations as a function of its price in ticks."""

    def __init__(self, tickets: Tickets) -> None:
        journeys, order, starts = tickets.fares.journeys, tickets.order, tickets.first[:-1]
        weight, fare, self._tick = journeys.weight[order], journeys.fare[order], tickets.fares.tick
        self._weight = np.add.reduceat(weight, starts)
        self._mean = np.add.reduceat(weight * fare, starts) / self._weight
        self._least = np.add.reduceat(weight * (fare - self._mean[tickets.owner]) ** 2, starts)

    def cost(self, ticks: FloatArray) -> FloatArray:
        return self._least + self._weight * (ticks * self._tick - self._mean) ** 2

    def slope(self, ticks: FloatArray) -> FloatArray:
        """From a price to the next tick's, per unit of money."""
        return 2 * self._weight * ((ticks + 0.5) * self._tick - self._mean)

    def root(self, slope: FloatArray) -> FloatArray:
        """The price, in money, at which the cost rises so steeply."""
        return self._mean + slope / (2 * self._weight)


class Sums:
    """The same for the weighted sum of absolute deviations."""

    def __init__(self, tickets: Tickets, is_stepped: bool) -> None:
        fares, order = tickets.fares, tickets.order
        self._fares, self._first, self._is_stepped = fares, tickets.first, is_stepped
        weight, self._fare = fares.journeys.weight[order], fares.journeys.fare[order]
        self._key = tickets.owner * len(fares.distinct) + fares.rank[order]
        self._weight, self._moment = (np.append(0.0, np.cumsum(terms)) for terms in (weight, weight * self._fare))

    def _balance(self, price: FloatArray, *totals: FloatArray) -> list[FloatArray]:
        """Of each running total, the part that belongs to cheaper fares less the part that belongs to the rest."""
        distinct = self._fares.distinct
        at = np.searchsorted(self._key, np.arange(len(price)) * len(distinct) + np.searchsorted(distinct, price))
        return [2 * total[at] - total[self._first[:-1]] - total[self._first[1:]] for total in totals]

    def cost(self, ticks: FloatArray) -> FloatArray:
        price = ticks * self._fares.tick
        weight, moment = self._balance(price, self._weight, self._moment)
        return price * weight - moment

    def slope(self, ticks: FloatArray) -> FloatArray:
        if self._is_stepped:
            return (self.cost(ticks + 1) - self.cost(ticks)) / self._fares.tick
        return self._balance((ticks + 0.5) * self._fares.tick, self._weight)[0]  # a difference would be all noise

    def root(self, slope: FloatArray) -> FloatArray:
        """A weighted quantile: the median for a slope of zero."""
        before, after = self._weight[self._first[:-1]], self._weight[self._first[1:]]
        at = np.searchsorted(self._weight, (before + after + slope) / 2) - 1
        return np.where(slope > after - before, np.inf, self._fare[np.clip(at, self._first[:-1], self._first[1:] - 1)])
