"""Putting stops back, each at its cheapest place, and choosing the routes' vehicles."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...engines.kernels import kernel_part
from ...engines.random_numbers import random_integer
from .problem import PICKS_UP, SLACK, Problem, joined, may_follow
from .tours import NONE, Tours, cost_as, is_free, link, refresh, set_kind
from .trial import GLANCE, LOOSE, Guide, Trial, touch

_NEAR = 16  # stops whose routes are scanned first
_LONG = 80  # in a route of more stops, only the places beside the near ones and the depot are tried
_WIDE = 15  # this over the stops is the chance that all places are tried; else, of far routes with room, their ends
_FEW_ROUTES = 30  # with more, the other routes are looked at less often


class Mood(NamedTuple):
    """How one trial inserts."""

    penalty: float  # for a unit of overload
    regrade: bool  # whether a full route may get a larger vehicle
    blink: int  # one place in so many is overlooked, so that the same ruin is not always mended in the same way


@kernel_part
def sort_loose(problem: Problem, guide: Guide, trial: Trial) -> None:
    """At random, or by one of the guide's keys."""
    loose, keys, way = trial.loose, trial.keys, random_integer(trial.seed, len(guide.keys) // problem.size * 3 // 2)
    for at in range(trial.counts[LOOSE]):
        stop = loose[at]
        key = guide.keys[way * problem.size + stop] if way * problem.size < len(guide.keys) else 0.0
        key += 1e-9 * random_integer(trial.seed, 1024)
        while at and keys[at - 1] > key:
            loose[at], keys[at] = loose[at - 1], keys[at - 1]
            at -= 1
        loose[at], keys[at] = stop, key


@kernel_part
def best_kind(problem: Problem, tours: Tours, route: int, peak: float, penalty: float) -> tuple[int, float]:
    """The vehicle at a route's depot that carries a load most cheaply, and that cost with the penalty."""
    kinds, own = problem.kinds, tours.routes.kind[route]
    best, least, kind = own, math.inf, own
    while kind and kinds.start[kind - 1] == kinds.start[own]:
        kind -= 1
    while kind < len(kinds.start) and kinds.start[kind] == kinds.start[own]:
        if kind == own or is_free(problem, tours, kind):
            cost = cost_as(problem, tours.routes, route, kind) + penalty * max(peak - kinds.capacity[kind], 0.0)
            if cost < least:
                best, least = kind, cost
        kind += 1
    return best, least


@kernel_part
def _time_cost(problem: Problem, guide: Guide, tours: Tours, route: int, kind: int, node: int, stop: int) -> float:
    """What the shift's growth costs if the stop comes after a node; infinite if a window or the shift forbids it."""
    nodes, places, runs, row = tours.nodes, problem.places, tours.nodes.runs, stop * problem.width
    at, following = 6 * node, nodes.after[node]
    there, onwards = guide.minutes_to[row + nodes.place[node]], problem.minutes[row + nodes.place[following]]
    span, early, late = joined(
        runs[at], runs[at + 1], runs[at + 2], there, places.service[stop], places.earliest[stop], places.latest[stop]
    )
    at = 6 * following
    span = joined(span, early, late, onwards, runs[at + 3], runs[at + 4], runs[at + 5])[0]
    if span > problem.kinds.shift[kind] + SLACK:
        return math.inf
    return problem.kinds.per_minute[kind] * (span - tours.routes.span[route])


@kernel_part
def insert(problem: Problem, guide: Guide, tours: Tours, trial: Trial, stop: int, mood: Mood, found: int) -> bool:
    """False if the stop fits nowhere. ``found`` is NONE, or a kind with which it is to start a route if it can."""
    penalty, regrade, blink = mood
    nodes, routes, kinds, used = tours.nodes, tours.routes, problem.kinds, tours.used[-1]
    after, place, leg_km, km, km_to = nodes.after, nodes.place, nodes.leg_km, problem.km, guide.km_to
    delivery, pickup, row = problem.places.delivery[stop], problem.places.pickup[stop], stop * problem.width
    least, best_route, best_node, chosen = guide.worth, NONE, NONE, NONE
    for kind in range(len(kinds.type)):
        cost = guide.alone[stop * len(kinds.type) + kind]
        cost -= (guide.worth / 4 if problem.uses_all else 0.0) + (guide.worth if kind == found else 0.0)
        if cost < least and is_free(problem, tours, kind) and random_integer(trial.seed, blink):
            least, chosen = cost, kind

    trial.counts[GLANCE] += 1
    glance, near = trial.counts[GLANCE], min(_NEAR, guide.near_count) if used > 4 or problem.size > _LONG else 0
    is_wide = True
    for turn in range(near + used if least >= 0.0 else 0):
        if turn < near:
            node = guide.near[stop * guide.near_count + turn]
            route = nodes.route[node]
            if route == NONE:
                continue
        else:
            if turn == near and best_route != NONE:
                if random_integer(trial.seed, used) >= _FEW_ROUTES:
                    break
                is_wide = random_integer(trial.seed, problem.size) < _WIDE
            route = tours.order[turn - near]
        if trial.seen[route] == glance:
            continue
        kind, first, steps = routes.kind[route], problem.size + 2 * route, routes.size[route] + 1
        if steps > _LONG and turn < near:
            node, steps = nodes.before[node], 2
        else:
            trial.seen[route], node = glance, first
        peak = max(routes.delivered[route] + delivery, routes.picked[route] + pickup, routes.peak[route])
        base = penalty * (max(peak - kinds.capacity[kind], 0.0) - routes.excess[route])
        if regrade and base > 0.0:
            kind, base = best_kind(problem, tours, route, peak, penalty)
            base -= routes.cost[route] + penalty * routes.excess[route]
        if base >= least or (base > 0.0 and not is_wide):
            continue
        ends_only = turn >= near and steps > 2 and (not is_wide or (steps > _LONG and best_route != NONE))
        per_km, per_minute = kinds.per_km[kind], kinds.per_minute[kind]
        for step in range(2 if ends_only else steps):
            own = nodes.before[first + 1] if ends_only and step else node
            node = after[own]
            cost = base + per_km * (km_to[row + place[own]] + km[row + place[node]] - leg_km[own])
            if cost >= least:
                continue
            if per_minute:  # the detour, less all the waiting that it could take the place of
                detour = guide.minutes_to[row + place[own]] + problem.minutes[row + place[node]]
                detour += problem.places.service[stop] - nodes.leg_minutes[own] - routes.waiting[route]
                if cost + per_minute * detour >= least:
                    continue
            rank = nodes.rank[stop]
            if rank >= 0 and not (may_follow(nodes.rank[own], rank) and may_follow(rank, nodes.rank[node])):
                continue
            if problem.needs_delivery and own == first and rank == PICKS_UP:
                continue
            if tours.is_mixed:
                load = max(nodes.peak_before[own] + delivery, nodes.peak_after[own] + pickup)
                cost += penalty * max(load - max(peak, kinds.capacity[kind]), 0.0)
            if problem.is_timed:
                cost += _time_cost(problem, guide, tours, route, kind, own, stop)
            if cost < least and random_integer(trial.seed, blink):
                least, best_route, best_node, chosen = cost, route, own, kind

    if chosen == NONE:
        return False
    if best_route == NONE:
        best_route, best_node = tours.order[used], problem.size + 2 * tours.order[used]
    touch(problem, tours, trial, best_route)
    is_same = routes.kind[best_route] == chosen
    if not is_same:
        set_kind(problem, tours, best_route, chosen)
    link(tours, best_route, best_node, stop)
    if problem.is_timed or tours.is_mixed or not is_same:
        refresh(problem, tours, best_route)
    else:  # only totals have changed
        there, onwards = km_to[row + place[best_node]], km[row + place[after[stop]]]
        routes.km[best_route] += there + onwards - leg_km[best_node]
        leg_km[best_node], leg_km[stop] = there, onwards
        routes.delivered[best_route] += delivery
        routes.picked[best_route] += pickup
        routes.peak[best_route] = peak = max(routes.delivered[best_route], routes.picked[best_route])
        routes.cost[best_route] = cost_as(problem, routes, best_route, chosen)
        routes.excess[best_route] = max(peak - kinds.capacity[chosen], 0.0)
    return True
