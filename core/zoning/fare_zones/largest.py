"""The least largest deviation: a weighted centre problem on a line for each ticket (Galligari, Theorem 5.1).

A bound z on the deviation confines a journey's price to its fare, give or take z / weight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, run_starts
from .problem import Rules
from .tickets import Tickets

_NOISE = 1e-12  # of the dearest fare


class Largest(NamedTuple):
    deviation: float
    least: FloatArray  # by ticket: the prices, in ticks, that keep to it
    most: FloatArray
    clash: tuple[int, int]  # a dear and a cheap journey that force the deviation, short of a step and a floor


class _Side:
    """The journeys that can bound their ticket's price on one side: those that outweigh all that lie further out."""

    def __init__(self, tickets: Tickets, sign: int) -> None:
        fares, owner = tickets.fares, tickets.owner
        code = (sign * owner * len(fares.rank) + fares.peak_rank[tickets.order])[::sign]
        at = np.flatnonzero(run_starts(np.maximum.accumulate(code))[::sign])
        self.journey: IntArray = tickets.order[at]
        self.owner, self.first = owner[at], np.flatnonzero(run_starts(owner[at]))
        self.fare, self.give = fares.journeys.fare[self.journey], sign / fares.journeys.peak[self.journey]

    def bounds(self, deviation: float) -> FloatArray:
        return self.fare + deviation * self.give


def least_largest(tickets: Tickets, rules: Rules) -> Largest:
    dear, cheap, fares = _Side(tickets, -1), _Side(tickets, 1), tickets.fares
    noise, deviation, clash = _NOISE * fares.distinct[-1], 0.0, (0, 0)

    def window(deviation: float) -> tuple[FloatArray, FloatArray]:
        least = np.maximum.reduceat(dear.bounds(deviation), dear.first)
        most = np.minimum.reduceat(cheap.bounds(deviation), cheap.first)
        return (tickets.lifted(least), tickets.lowered(most)) if rules.rising else (least, most)

    def in_ticks(deviation: float) -> tuple[FloatArray, FloatArray]:
        least, most = window(deviation)
        least, most = np.maximum(least, 0) / fares.tick, np.minimum(most / fares.tick, fares.top)
        if rules.step:
            return np.ceil(least - 1e-9), np.floor(most + 1e-9)
        return np.round(least), np.maximum(np.round(most), np.round(least))

    def suffices(deviation: float) -> bool:
        least, most = in_ticks(deviation)
        return bool((least <= most).all() and tickets.riders @ most * fares.tick >= rules.floor * (1 - 1e-12))

    while True:  # Newton's method: raise the bound until the two journeys that clash worst just agree
        least, most = window(deviation)
        worst = int((least - most).argmax())
        if least[worst] - most[worst] <= noise:
            break
        below = (tickets.level < tickets.level[worst]) & rules.rising
        above = (tickets.level > tickets.level[worst]) & rules.rising
        below[worst] = above[worst] = True
        p = int(np.where(below[dear.owner], dear.bounds(deviation), -np.inf).argmax())
        q = int(np.where(above[cheap.owner], cheap.bounds(deviation), np.inf).argmin())
        deviation = float((dear.fare[p] - cheap.fare[q]) / (cheap.give[q] - dear.give[p]))
        clash = int(dear.journey[p]), int(cheap.journey[q])

    if (rules.step or rules.floor) and not suffices(deviation):
        low, deviation = deviation, deviation + (rules.step + 1e-3 * fares.distinct[-1]) / cheap.give.min()
        while not suffices(deviation):
            low, deviation = deviation, 4 * deviation
        while deviation - low > 1e-12 * deviation:
            middle = (low + deviation) / 2
            low, deviation = (low, middle) if suffices(middle) else (middle, deviation)
    return Largest(deviation, *in_ticks(deviation), clash)
