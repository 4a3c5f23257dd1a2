"""Wardrop's equilibrium with a penalty for crowding in place of a limit on seats (the paper's eq. 5.1)."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, dot, offsets
from ...common.monitor import Monitor
from ...engines.kernels import ints, kernel, kernel_array, kernel_part
from .model import Journeys, cost_unit, least_by
from .search import Offers, Search

_MOST_ROUNDS, _SWEEPS = 200, 8
_CHUNK = 2000  # groups between checks for a cancel
_NOISE = 1e-9  # relative to a cost


class Crowding(NamedTuple):
    """A leg's penalty is ``at_capacity * (load / seats) ** power``."""

    at_capacity: FloatArray
    seats: FloatArray
    power: float


class _Choices(NamedTuple):
    first_journey: IntArray  # by group
    first_leg: IntArray  # by journey
    leg: IntArray
    cost: FloatArray
    flow: FloatArray
    load: FloatArray  # by leg
    change: IntArray  # by leg: 1 if it is only on the journey that gains passengers, -1 if only on the other


def equilibrate(
    search: Search, best: Journeys, trips: FloatArray, crowding: Crowding, most: float, target: float, monitor: Monitor
) -> tuple[Journeys, FloatArray, float]:
    """The journeys within the tolerance ``most``, their flows, and the relative gap."""
    journeys, flow, calls = best, trips[best.group], len(crowding.seats)
    least = least_by(best.group, best.cost, len(trips))
    for done in range(_MOST_ROUNDS + 1):
        legs = journeys.legs(calls)
        prices = crowding.at_capacity * (legs.T @ flow / crowding.seats) ** crowding.power
        costs = journeys.cost + legs @ prices
        paid = least_by(journeys.group, costs, len(trips))
        below = paid * (1 - _NOISE)
        if most == np.inf:
            found = search.cheapest(prices, below)
        else:
            limits = np.where(below > least, np.minimum(below, least + max(most, _NOISE) * cost_unit(least)), -1)
            found = Journeys.chained(search.browse(prices, limits, np.inf, partial(_cheapest, below)))
        paid[found.group] = found.cost + found.legs(calls) @ prices
        gap = max(dot(flow, costs - paid[journeys.group]), 0.0) / max(dot(flow, costs), 1.0)
        if gap <= target or done == _MOST_ROUNDS:
            break
        monitor.progress(np.log(gap) / np.log(target))
        kept = np.r_[(flow > 0) | (costs <= paid[journeys.group]), np.ones(len(found.group), bool)]
        journeys, flow = Journeys.chained([journeys, found]), np.r_[flow, np.zeros(len(found.group))]
        order = np.flatnonzero(kept)[np.argsort(journeys.group[kept], kind="stable")]
        journeys = journeys.take(order)
        flow = _balanced(journeys, flow[order], crowding, monitor)
    return journeys, flow, gap


def _cheapest(below: FloatArray, offers: Offers) -> Journeys:
    return offers.best(offers.cost + offers.price, below)


def _balanced(journeys: Journeys, flow: FloatArray, crowding: Crowding, monitor: Monitor) -> FloatArray:
    calls, sizes = len(crowding.seats), np.bincount(journeys.group)
    open_, first = np.flatnonzero(sizes[journeys.group] > 1), offsets(sizes[sizes > 1])
    legs, load = journeys.take(open_).legs(calls), journeys.legs(calls).T @ flow
    arrays = first, legs.indptr.astype(np.int64), legs.indices.astype(np.int64), journeys.cost[open_], flow[open_], load
    choices = _Choices._make([*map(kernel_array, arrays), ints(calls)])
    penalty = Crowding(kernel_array(crowding.at_capacity), kernel_array(crowding.seats), crowding.power)
    for _ in range(_SWEEPS):
        for start in range(0, len(first) - 1, _CHUNK):
            monitor.check()
            _balance(choices, penalty, start, min(start + _CHUNK, len(first) - 1))
    flow[open_] = choices.flow
    return flow


@kernel
def _balance(choices: _Choices, crowding: Crowding, start: int, end: int) -> None:
    """Move each group's passengers towards its cheapest journey, by Newton steps."""
    for group in range(start, end):
        cheapest, least = -1, 0.0
        for journey in range(choices.first_journey[group], choices.first_journey[group + 1]):
            cost = choices.cost[journey]
            for at in range(choices.first_leg[journey], choices.first_leg[journey + 1]):
                leg = choices.leg[at]
                cost += crowding.at_capacity[leg] * (choices.load[leg] / crowding.seats[leg]) ** crowding.power
            if cheapest < 0 or cost < least:
                cheapest, least = journey, cost
        for journey in range(choices.first_journey[group], choices.first_journey[group + 1]):
            if journey != cheapest and choices.flow[journey] > 0:
                _shift(choices, crowding, journey, cheapest)


@kernel_part
def _shift(choices: _Choices, crowding: Crowding, source: int, sink: int) -> None:
    for journey, sign in ((source, -1), (sink, 1)):
        for at in range(choices.first_leg[journey], choices.first_leg[journey + 1]):
            choices.change[choices.leg[at]] += sign
    saving, slope = _saving(choices, crowding, source, sink, 0.0)
    step = 0.0
    if saving > 0:
        step = choices.flow[source] if slope * choices.flow[source] <= saving else saving / slope
        # A steep penalty is flat on an empty leg, so a step onto one can overshoot by far.
        while step > 0 and _saving(choices, crowding, source, sink, step)[0] < -0.5 * saving:
            step /= 2
    for journey, sign in ((source, -1), (sink, 1)):
        choices.flow[journey] += sign * step
        for at in range(choices.first_leg[journey], choices.first_leg[journey + 1]):
            leg = choices.leg[at]
            choices.load[leg] = max(choices.load[leg] + choices.change[leg] * step, 0.0)
            choices.change[leg] = 0


@kernel_part
def _saving(choices: _Choices, crowding: Crowding, source: int, sink: int, step: float) -> tuple[float, float]:
    """What a passenger saves by changing journeys once ``step`` have done so, and how fast that falls."""
    saving, slope = choices.cost[source] - choices.cost[sink], 0.0
    for journey in (source, sink):
        for at in range(choices.first_leg[journey], choices.first_leg[journey + 1]):
            leg = choices.leg[at]
            load = choices.load[leg] + choices.change[leg] * step
            if choices.change[leg] != 0 and load > 0:
                penalty = crowding.at_capacity[leg] * (load / crowding.seats[leg]) ** crowding.power
                saving -= choices.change[leg] * penalty
                slope += crowding.power * penalty / load
    return saving, slope
