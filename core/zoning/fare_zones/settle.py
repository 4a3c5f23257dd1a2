"""The last touch: single moves that lower the summed deviation at the prices as they stand."""

from __future__ import annotations

import time

import numpy as np

from ...common.arrays import IntArray, concatenated_ranges, offsets
from .pricing import Pricer, all_prices
from .tabu import Mover


def settled(pricer: Pricer, zoning: IntArray, deadline: float) -> IntArray:
    """A move must keep the graph of the zones, the floor and the largest deviation, so the score cannot rise."""
    problem, mover = pricer.problem, Mover(pricer.problem)
    journeys, rules = problem.journeys, problem.rules
    ends = np.append(journeys.a, journeys.b).astype(np.int16)
    counts, by_stop = np.bincount(ends, minlength=len(zoning)), np.argsort(ends, kind="stable") % len(journeys.a)
    first, power, before = offsets(counts), 2 if rules.norm == "squares" else 1, None
    while before is not zoning and time.perf_counter() < deadline:
        before, priced = zoning, pricer.price(zoning)
        prices = all_prices(priced, rules)[priced.ticket]
        largest = priced.score[0] * (1 + 1e-9) if rules.norm == "max" else np.inf
        spare = journeys.riders @ (pricer.changes(zoning, priced) + journeys.fare) - rules.floor
        for stop, zone in list(mover.moves(zoning, mover.on_borders(zoning))):
            pricer.monitor.check()
            if time.perf_counter() > deadline:
                break
            other = mover.moved(zoning, (stop, zone), alone=False) if zoning[stop] != zone else None
            if other is None or not mover.keeps_neighbours(zoning, other) or zone >= len(prices):
                continue
            stops = np.flatnonzero(other != zoning)
            at = by_stop[concatenated_ranges(first[stops], counts[stops])]
            own = journeys.take(np.unique(at) if len(stops) > 1 else at)
            old, new = (prices[zones[own.a], zones[own.b]] - own.fare for zones in (zoning, other))
            gain, earned = own.weight @ (np.abs(old) ** power - np.abs(new) ** power), own.riders @ (new - old)
            if gain > 1e-9 * sum(priced.score) and spare + earned >= 0 and (own.peak * np.abs(new) <= largest).all():
                zoning, spare = other, spare + earned
    return zoning
