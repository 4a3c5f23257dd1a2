"""User (Wardrop) equilibrium, with a crowding penalty in place of a hard capacity (the paper's eq. 5.1).

The method is path-based gradient projection with column generation. Each iteration adds every group's shortest
journey at the present penalties, and then equilibrates the flows on the known journeys by Newton steps.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, dot, offsets
from ...common.monitor import Monitor
from ...engines.kernels import ints, kernel, kernel_array, kernel_part
from .model import Journeys, cost_unit, min_by_group
from .search import Candidates, JourneySearch

_MAX_ITERATIONS = 200
_EQUILIBRATION_PASSES = 8  # over all groups, in each iteration
_CHUNK_GROUPS = 2000  # between checks for a cancel
_COST_EPSILON = 1e-9  # relative: a journey that is cheaper by less is no better


class Crowding(NamedTuple):
    """A leg's penalty is ``at_capacity * (load / capacity) ** power``, in weighted seconds."""

    at_capacity: FloatArray  # by leg
    capacity: FloatArray  # by leg
    power: float


class Equilibrium(NamedTuple):
    journeys: Journeys
    flow: FloatArray  # by journey
    relative_gap: float


class _JourneySets(NamedTuple):
    """The groups that have a choice. Group g has the journeys first_journey[g]:first_journey[g + 1]."""

    first_journey: IntArray  # by group, plus one
    first_leg: IntArray  # by journey, plus one: its range in ``leg``
    leg: IntArray
    cost: FloatArray  # by journey, without crowding
    flow: FloatArray  # by journey
    load: FloatArray  # by leg, of all groups
    direction: IntArray  # by leg, during a shift: 1 if it gains the passengers, -1 if it loses them, else 0


def solve_equilibrium(
    search: JourneySearch,
    shortest: Journeys,
    passengers: FloatArray,
    crowding: Crowding,
    *,
    max_tolerance: float,
    target_gap: float,
    monitor: Monitor,
) -> Equilibrium:
    """Start with everybody on their ``shortest`` journey. Only journeys within ``max_tolerance`` are added."""
    call_count = len(crowding.capacity)
    min_cost = min_by_group(shortest.group, shortest.cost, len(passengers))
    journeys = shortest
    flow = passengers[shortest.group]
    for iteration in range(_MAX_ITERATIONS + 1):
        incidence = journeys.incidence(call_count)
        load = incidence.T @ flow
        penalty = crowding.at_capacity * (load / crowding.capacity) ** crowding.power
        crowded_cost = journeys.cost + incidence @ penalty
        best_cost = min_by_group(journeys.group, crowded_cost, len(passengers))
        added = _better_journeys(search, penalty, best_cost, min_cost, max_tolerance)
        best_cost[added.group] = added.cost + added.incidence(call_count) @ penalty

        excess_cost = dot(flow, crowded_cost - best_cost[journeys.group])
        gap = max(excess_cost, 0.0) / max(dot(flow, crowded_cost), 1.0)
        if gap <= target_gap or iteration == _MAX_ITERATIONS:
            break
        monitor.progress(np.log(gap) / np.log(target_gap))

        # Drop the unused journeys that are not their group's best, add the new ones, and sort by group.
        is_kept = (flow > 0) | (crowded_cost <= best_cost[journeys.group])
        is_kept = np.r_[is_kept, np.ones(len(added.group), bool)]
        journeys = Journeys.concatenate([journeys, added])
        flow = np.r_[flow, np.zeros(len(added.group))]
        order = np.flatnonzero(is_kept)[np.argsort(journeys.group[is_kept], kind="stable")]
        journeys = journeys.take(order)
        flow = flow[order]
        _equilibrate(journeys, flow, crowding, monitor)
    return Equilibrium(journeys=journeys, flow=flow, relative_gap=gap)


def _better_journeys(
    search: JourneySearch, penalty: FloatArray, best_cost: FloatArray, min_cost: FloatArray, max_tolerance: float
) -> Journeys:
    """Each group's cheapest journey with the legs' penalties, if it beats ``best_cost``.

    ``min_cost`` is by group too, and without penalties. The tolerance is relative to it.
    """
    bound = best_cost * (1 - _COST_EPSILON)
    if max_tolerance == np.inf:
        return search.shortest(penalty, bound)

    def cheapest(candidates: Candidates) -> Journeys:
        return candidates.best(candidates.cost + candidates.price, bound)

    # The tolerance limits the cost without penalties, which makes this a resource-constrained shortest path.
    tolerated_cost = min_cost + max(max_tolerance, _COST_EPSILON) * cost_unit(min_cost)
    max_cost = np.where(bound > min_cost, np.minimum(bound, tolerated_cost), -1)
    return Journeys.concatenate(search.map_pareto(cheapest, penalty, max_cost, max_price=np.inf))


def _equilibrate(journeys: Journeys, flow: FloatArray, crowding: Crowding, monitor: Monitor) -> None:
    """Bring ``flow`` nearer to equilibrium on these journeys, in place. They are sorted by group."""
    call_count = len(crowding.capacity)
    journey_count = np.bincount(journeys.group)
    has_choice = journey_count > 1
    alternatives = np.flatnonzero(has_choice[journeys.group])
    incidence = journeys.take(alternatives).incidence(call_count)
    sets = _JourneySets(
        first_journey=kernel_array(offsets(journey_count[has_choice])),
        first_leg=kernel_array(incidence.indptr.astype(np.int64)),
        leg=kernel_array(incidence.indices.astype(np.int64)),
        cost=kernel_array(journeys.cost[alternatives]),
        flow=kernel_array(flow[alternatives]),
        load=kernel_array(journeys.incidence(call_count).T @ flow),
        direction=ints(call_count),
    )
    crowding = crowding._replace(
        at_capacity=kernel_array(crowding.at_capacity), capacity=kernel_array(crowding.capacity)
    )
    group_count = int(has_choice.sum())
    for _ in range(_EQUILIBRATION_PASSES):
        for start in range(0, group_count, _CHUNK_GROUPS):
            monitor.check()
            _equilibrate_groups(sets, crowding, start, min(start + _CHUNK_GROUPS, group_count))
    flow[alternatives] = sets.flow


@kernel
def _equilibrate_groups(sets: _JourneySets, crowding: Crowding, start: int, end: int) -> None:
    """Shift each group's passengers from its other journeys towards its cheapest."""
    for group in range(start, end):
        cheapest = -1
        min_cost = 0.0
        for journey in range(sets.first_journey[group], sets.first_journey[group + 1]):
            cost = sets.cost[journey]
            for position in range(sets.first_leg[journey], sets.first_leg[journey + 1]):
                leg = sets.leg[position]
                cost += crowding.at_capacity[leg] * (sets.load[leg] / crowding.capacity[leg]) ** crowding.power
            if cheapest < 0 or cost < min_cost:
                cheapest = journey
                min_cost = cost
        for journey in range(sets.first_journey[group], sets.first_journey[group + 1]):
            if journey != cheapest and sets.flow[journey] > 0:
                _shift_flow(sets, crowding, journey, cheapest)


@kernel_part
def _shift_flow(sets: _JourneySets, crowding: Crowding, dearer: int, cheaper: int) -> None:
    """One projected Newton step between two journeys of a group, with backtracking."""
    for journey, sign in ((dearer, -1), (cheaper, 1)):
        for position in range(sets.first_leg[journey], sets.first_leg[journey + 1]):
            sets.direction[sets.leg[position]] += sign
    difference, slope = _cost_difference(sets, crowding, dearer, cheaper, 0.0)
    step = 0.0
    if difference > 0:
        step = sets.flow[dearer] if slope * sets.flow[dearer] <= difference else difference / slope
        # A steep penalty is flat on an empty leg, so a step onto one can overshoot by far.
        while step > 0 and _cost_difference(sets, crowding, dearer, cheaper, step)[0] < -0.5 * difference:
            step /= 2
    for journey, sign in ((dearer, -1), (cheaper, 1)):
        sets.flow[journey] += sign * step
        for position in range(sets.first_leg[journey], sets.first_leg[journey + 1]):
            leg = sets.leg[position]
            sets.load[leg] = max(sets.load[leg] + sets.direction[leg] * step, 0.0)
            sets.direction[leg] = 0


@kernel_part
def _cost_difference(
    sets: _JourneySets, crowding: Crowding, dearer: int, cheaper: int, step: float
) -> tuple[float, float]:
    """How much more one journey costs than the other once ``step`` passengers have moved, and how fast that falls."""
    difference = sets.cost[dearer] - sets.cost[cheaper]
    slope = 0.0
    for journey in (dearer, cheaper):
        for position in range(sets.first_leg[journey], sets.first_leg[journey + 1]):
            leg = sets.leg[position]
            load = sets.load[leg] + sets.direction[leg] * step
            if sets.direction[leg] != 0 and load > 0:
                penalty = crowding.at_capacity[leg] * (load / crowding.capacity[leg]) ** crowding.power
                difference -= sets.direction[leg] * penalty
                slope += crowding.power * penalty / load
    return difference, slope
