"""Minimax prices: a weighted 1-centre problem on a line for each ticket (Galligari, Theorem 5.1).

A bound z on the weighted deviation confines a journey's price to its fare, give or take z / weight. So a ticket's dear
journeys bound its price from below, and its cheap ones from above. The least z at which no bounds cross is sought.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, run_starts
from .problem import Rules
from .tickets import Tickets

_OVERLAP_TOLERANCE = 1e-12  # of the dearest fare: by so much, rounding may leave bounds crossed


class Minimax(NamedTuple):
    deviation: float  # the least possible largest one
    min_ticks: FloatArray  # by ticket: the range of prices that keep to it
    max_ticks: FloatArray
    critical_pair: tuple[int, int]  # a dear and a cheap journey that force the deviation, but for a step and a floor


class _BoundingJourneys:
    """The journeys that can bound their ticket's price from below (``sign`` -1) or from above (1).

    These are the ones that outweigh all of the ticket's journeys with more extreme fares.
    """

    def __init__(self, tickets: Tickets, sign: int) -> None:
        fares = tickets.fares
        # Read from each ticket's extreme fare inwards, the key rises with the ticket and then with the weight.
        key = (sign * tickets.ticket_at * len(fares.rank) + fares.weight_rank[tickets.order])[::sign]
        is_heaviest_so_far = run_starts(np.maximum.accumulate(key))[::sign]
        positions = np.flatnonzero(is_heaviest_so_far)
        self.journey: IntArray = tickets.order[positions]
        self.ticket = tickets.ticket_at[positions]
        self.first = np.flatnonzero(run_starts(self.ticket))  # by ticket
        self.fare = fares.journeys.fare[self.journey]
        self.slope = sign / fares.journeys.max_weight[self.journey]  # of its bound, by the deviation

    def bounds(self, deviation: float) -> FloatArray:
        return self.fare + deviation * self.slope


class _PriceRanges:
    """By ticket, the lowest and highest price that keep to a largest deviation."""

    def __init__(self, tickets: Tickets, rules: Rules) -> None:
        self.tickets = tickets
        self.rules = rules
        self.dear = _BoundingJourneys(tickets, -1)
        self.cheap = _BoundingJourneys(tickets, 1)

    def in_money(self, deviation: float) -> tuple[FloatArray, FloatArray]:
        lower = np.maximum.reduceat(self.dear.bounds(deviation), self.dear.first)
        upper = np.minimum.reduceat(self.cheap.bounds(deviation), self.cheap.first)
        if self.rules.rising_prices:
            return self.tickets.rising_lower_bounds(lower), self.tickets.rising_upper_bounds(upper)
        return lower, upper

    def in_ticks(self, deviation: float) -> tuple[FloatArray, FloatArray]:
        fares = self.tickets.fares
        lower, upper = self.in_money(deviation)
        lower = np.maximum(lower, 0) / fares.tick
        upper = np.minimum(upper / fares.tick, fares.max_ticks)
        if self.rules.price_step:
            return np.ceil(lower - 1e-9), np.floor(upper + 1e-9)
        lower = np.round(lower)
        return lower, np.maximum(np.round(upper), lower)

    def are_feasible(self, deviation: float) -> bool:
        """Whether each range holds a multiple of the step, and the highest of those reach the revenue floor."""
        lower, upper = self.in_ticks(deviation)
        max_revenue = self.tickets.riders @ upper * self.tickets.fares.tick
        return bool((lower <= upper).all() and max_revenue >= self.rules.required_revenue)


def minimax_prices(tickets: Tickets, rules: Rules) -> Minimax:
    ranges = _PriceRanges(tickets, rules)
    deviation, critical_pair = _newton(ranges)
    if (rules.price_step or rules.min_revenue) and not ranges.are_feasible(deviation):
        deviation = _bisection(ranges, deviation)
    min_ticks, max_ticks = ranges.in_ticks(deviation)
    return Minimax(deviation=deviation, min_ticks=min_ticks, max_ticks=max_ticks, critical_pair=critical_pair)


def _newton(ranges: _PriceRanges) -> tuple[float, tuple[int, int]]:
    """The deviation without a step or a floor, and its critical pair, by Newton's method.

    Each iteration raises the deviation until the two bounds that cross furthest just meet.
    """
    dear = ranges.dear
    cheap = ranges.cheap
    level = ranges.tickets.level
    tolerance = _OVERLAP_TOLERANCE * ranges.tickets.fares.distinct[-1]
    deviation = 0.0
    critical_pair = (0, 0)
    while True:
        lower, upper = ranges.in_money(deviation)
        worst = int((lower - upper).argmax())
        if lower[worst] - upper[worst] <= tolerance:
            return deviation, critical_pair
        # By ticket, whether its journeys bound the worst ticket's price.
        bounds_below = (level < level[worst]) & ranges.rules.rising_prices
        bounds_above = (level > level[worst]) & ranges.rules.rising_prices
        bounds_below[worst] = bounds_above[worst] = True
        i = int(np.where(bounds_below[dear.ticket], dear.bounds(deviation), -np.inf).argmax())
        j = int(np.where(bounds_above[cheap.ticket], cheap.bounds(deviation), np.inf).argmin())
        deviation = float((dear.fare[i] - cheap.fare[j]) / (cheap.slope[j] - dear.slope[i]))
        critical_pair = (int(dear.journey[i]), int(cheap.journey[j]))


def _bisection(ranges: _PriceRanges, infeasible: float) -> float:
    """The least deviation that allows for the step and the floor, given one that is too small."""
    price_rise = ranges.rules.price_step + 1e-3 * ranges.tickets.fares.distinct[-1]
    low = infeasible
    high = low + price_rise / ranges.cheap.slope.min()
    while not ranges.are_feasible(high):
        low = high
        high *= 4
    while high - low > 1e-12 * high:
        middle = (low + high) / 2
        if ranges.are_feasible(middle):
            high = middle
        else:
            low = middle
    return high
