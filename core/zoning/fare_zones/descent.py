"""A first-improvement descent at fixed prices: single moves that lower the summed or squared deviation."""

from __future__ import annotations

import time

import numpy as np

from ...common.arrays import IntArray, concatenated_ranges, offsets
from .moves import Mover
from .pricing import Pricer, completed_prices
from .problem import Journeys, Problem


class _JourneysByStop:
    """Stop s's journeys are ``_journey[_first[s]:_first[s + 1]]``."""

    def __init__(self, problem: Problem) -> None:
        self._journeys = problem.journeys
        ends = np.append(self._journeys.a, self._journeys.b).astype(np.int16)  # short numbers sort fastest
        self._counts = np.bincount(ends, minlength=problem.stop_count)
        self._first = offsets(self._counts)
        self._journey = np.argsort(ends, kind="stable") % len(self._journeys.a)

    def touching(self, stops: IntArray) -> Journeys:
        """The journeys that start or end at any of these stops, each once."""
        rows = self._journey[concatenated_ranges(self._first[stops], self._counts[stops])]
        return self._journeys.take(np.unique(rows) if len(stops) > 1 else rows)


def descend(pricer: Pricer, zoning: IntArray, deadline: float) -> IntArray:
    """Pass over the border stops, and price anew, until no move helps.

    A move must keep the zone graph, the revenue floor and the largest deviation, so the score cannot rise.
    """
    mover = Mover(pricer.problem)
    journeys_by_stop = _JourneysByStop(pricer.problem)
    while time.perf_counter() < deadline:
        improved = _one_pass(pricer, mover, journeys_by_stop, zoning, deadline)
        if improved is zoning:
            break
        zoning = improved
    return zoning


def _one_pass(
    pricer: Pricer, mover: Mover, journeys_by_stop: _JourneysByStop, zoning: IntArray, deadline: float
) -> IntArray:
    journeys = pricer.problem.journeys
    rules = pricer.problem.rules
    pricing = pricer.price(zoning)
    price = completed_prices(pricing, rules)[pricing.ticket]  # by two zones
    power = 2 if rules.norm == "squares" else 1
    max_deviation = pricing.score.objective * (1 + 1e-9) if rules.norm == "max" else np.inf
    min_gain = 1e-9 * sum(pricing.score)
    surplus = journeys.riders @ (pricer.deviations(zoning, pricing) + journeys.fare) - rules.min_revenue
    for move in list(mover.moves(zoning, mover.border_stops(zoning))):
        pricer.monitor.check()
        if time.perf_counter() > deadline:
            break
        if zoning[move.stop] == move.zone or move.zone >= len(price):  # it has gone along, or the zone has no prices
            continue
        moved = mover.moved(zoning, move, alone=False)
        if moved is None or not mover.have_same_zone_graph(zoning, moved):
            continue
        affected = journeys_by_stop.touching(np.flatnonzero(moved != zoning))
        old_deviation = price[zoning[affected.a], zoning[affected.b]] - affected.fare
        new_deviation = price[moved[affected.a], moved[affected.b]] - affected.fare
        gain = affected.weight @ (np.abs(old_deviation) ** power - np.abs(new_deviation) ** power)
        new_surplus = surplus + affected.riders @ (new_deviation - old_deviation)
        keeps_max = (affected.max_weight * np.abs(new_deviation) <= max_deviation).all()
        if gain > min_gain and new_surplus >= 0 and keeps_max:
            zoning = moved
            surplus = new_surplus
    return zoning
