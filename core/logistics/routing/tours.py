"""A plan as linked lists, with the sums from which an insertion is judged in constant time.

*Nodes* are the stops, and then a first and a last node for each route. Routes may be overloaded, at a price.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import floats, ints, kernel, kernel_array, kernel_part
from .problem import NO_WAY, PICKS_UP, SLACK, Plan, Problem, joined, may_follow

NONE = -1
_FIRST, _LAST = -2, 3  # the ranks of a route's ends


class Nodes(NamedTuple):
    after: IntArray
    before: IntArray
    route: IntArray  # NONE for a stop that is on none
    place: IntArray
    rank: IntArray
    leg_km: FloatArray  # to the next node
    leg_minutes: FloatArray
    runs: FloatArray  # six a node: the run of visits up to it and the run from it on, as ``joined`` takes them
    peak_before: FloatArray  # the greatest load up to and including its leg
    peak_after: FloatArray  # and from its leg on


class Routes(NamedTuple):
    kind: IntArray  # NONE while the route is not in use
    size: IntArray
    km: FloatArray
    span: FloatArray  # the shift's length
    waiting: FloatArray
    delivered: FloatArray
    picked: FloatArray
    peak: FloatArray
    cost: FloatArray  # infinite if it breaks any rule but the capacity
    excess: FloatArray  # over the capacity


class Tours(NamedTuple):
    nodes: Nodes
    routes: Routes
    order: IntArray  # the routes in use, and then the others
    position: IntArray  # by route, in that order
    used: IntArray  # by type, and last in all: the vehicles in use
    is_mixed: bool  # whether the load may be greatest anywhere along a route

    @classmethod
    def empty(cls, problem: Problem) -> Tours:
        """``problem`` still has its NumPy arrays."""
        slots, places = min(int(problem.vehicles.sum()), problem.size) + 1, problem.places
        size, rank = problem.size + 2 * slots, np.append(places.rank[: problem.size], [_FIRST, _LAST] * slots)
        links = ints(size), ints(size), ints(size, NONE), kernel_array(np.arange(size)), kernel_array(rank)
        return cls(
            Nodes(*links, floats(size), floats(size), floats(6 * size), floats(size), floats(size)),
            Routes(ints(slots, NONE), ints(slots), *(floats(slots) for _ in range(8))),
            kernel_array(np.arange(slots)),
            kernel_array(np.arange(slots)),
            ints(len(problem.vehicles) + 1),
            bool(places.delivery.any() and places.pickup.any() and rank[: problem.size].max() < 0),
        )


def plan_of(size: int, after: IntArray, kind: IntArray) -> Plan:
    """From copies of ``Nodes.after`` and ``Routes.kind``."""
    after, routes = np.array(after).tolist(), []
    for route in np.flatnonzero(np.array(kind) != NONE):
        stops, node = [], after[size + 2 * route]
        while node < size:
            stops.append(node)
            node = after[node]
        routes.append((kind[route], stops))
    return Plan.of(routes)


@kernel_part
def set_kind(problem: Problem, tours: Tours, route: int, kind: int) -> None:
    """Give a route another vehicle. From NONE this opens it, and to NONE closes it; its stops are the caller's."""
    old, used, order, position = tours.routes.kind[route], tours.used, tours.order, tours.position
    if (old == NONE) != (kind == NONE):
        used[-1] += 1 if old == NONE else -1
        at = used[-1] - 1 if old == NONE else used[-1]
        other = order[at]
        order[position[route]], position[other] = other, position[route]
        order[at], position[route] = route, at
        clear(problem, tours, route)
        tours.routes.cost[route] = tours.routes.excess[route] = 0.0
    if old != NONE:
        used[problem.kinds.type[old]] -= 1
    if kind != NONE:
        used[problem.kinds.type[kind]] += 1
        first = problem.size + 2 * route
        tours.nodes.place[first], tours.nodes.place[first + 1] = problem.kinds.start[kind], problem.kinds.end[kind]
    tours.routes.kind[route] = kind


@kernel_part
def is_free(problem: Problem, tours: Tours, kind: int) -> bool:
    return tours.used[problem.kinds.type[kind]] < problem.vehicles[problem.kinds.type[kind]]


@kernel_part
def clear(problem: Problem, tours: Tours, route: int) -> None:
    first = problem.size + 2 * route
    tours.nodes.after[first], tours.nodes.before[first + 1], tours.routes.size[route] = first + 1, first, 0


@kernel_part
def link(tours: Tours, route: int, node: int, stop: int) -> None:
    """Put a stop after a node."""
    nodes = tours.nodes
    following = nodes.after[node]
    nodes.after[node], nodes.before[stop], nodes.after[stop], nodes.before[following] = stop, node, following, stop
    nodes.route[stop] = route
    tours.routes.size[route] += 1


@kernel_part
def unlink(tours: Tours, stop: int) -> None:
    nodes = tours.nodes
    nodes.after[nodes.before[stop]], nodes.before[nodes.after[stop]] = nodes.after[stop], nodes.before[stop]
    tours.routes.size[nodes.route[stop]] -= 1
    nodes.route[stop] = NONE


@kernel_part
def extend(problem: Problem, tours: Tours, route: int, stops: IntArray, start: int, end: int) -> None:
    last = problem.size + 2 * route + 1
    for at in range(start, end):
        link(tours, route, tours.nodes.before[last], stops[at])


@kernel_part
def listing(problem: Problem, tours: Tours, route: int, stops: IntArray, start: int) -> int:
    """Write a route's stops from a position on, and return where they end."""
    node = tours.nodes.after[problem.size + 2 * route]
    while node < problem.size:
        stops[start], node = node, tours.nodes.after[node]
        start += 1
    return start


@kernel_part
def cost_as(problem: Problem, routes: Routes, route: int, kind: int) -> float:
    """What a route would cost with another vehicle from the same depot."""
    kinds = problem.kinds
    if routes.span[route] > kinds.shift[kind] + SLACK:
        return math.inf
    return kinds.fixed[kind] + kinds.per_km[kind] * routes.km[route] + kinds.per_minute[kind] * routes.span[route]


@kernel_part
def refresh(problem: Problem, tours: Tours, route: int) -> None:
    """Work out all of a route's sums from its stops."""
    nodes, routes, places, width = tours.nodes, tours.routes, problem.places, problem.width
    after, place, first = nodes.after, nodes.place, problem.size + 2 * route
    km = delivered = picked = 0.0
    is_legal, node = not (problem.needs_delivery and nodes.rank[after[first]] == PICKS_UP), first
    while node != first + 1:
        own, following = place[node], after[node]
        nodes.leg_km[node] = leg = problem.km[own * width + place[following]]
        km, delivered, picked = km + leg, delivered + places.delivery[own], picked + places.pickup[own]
        is_legal &= may_follow(nodes.rank[node], nodes.rank[following])
        node = following
    routes.km[route], routes.delivered[route], routes.picked[route] = km, delivered, picked
    routes.peak[route] = _weigh(problem, nodes, first, delivered, picked) if tours.is_mixed else max(delivered, picked)
    if problem.is_timed:
        routes.span[route], routes.waiting[route] = _time(problem, nodes, first)
    kind = routes.kind[route]
    routes.cost[route] = cost_as(problem, routes, route, kind) if is_legal and km < NO_WAY else math.inf
    routes.excess[route] = max(routes.peak[route] - problem.kinds.capacity[kind], 0.0)


@kernel
def load_plan(problem: Problem, tours: Tours, plan: Plan) -> None:
    for route in range(len(plan.kind)):
        set_kind(problem, tours, route, plan.kind[route])
        extend(problem, tours, route, plan.stops, plan.first[route], plan.first[route + 1])
        refresh(problem, tours, route)


@kernel_part
def _weigh(problem: Problem, nodes: Nodes, first: int, delivered: float, picked: float) -> float:
    places, load, peak, node = problem.places, delivered, 0.0, first
    while node != first + 1:
        load += places.pickup[nodes.place[node]] - places.delivery[nodes.place[node]]
        nodes.peak_before[node] = peak = max(peak, load)
        node = nodes.after[node]
    load, peak = picked, 0.0
    while node != first:
        node = nodes.before[node]
        nodes.peak_after[node] = peak = max(peak, load)
        load -= places.pickup[nodes.place[node]] - places.delivery[nodes.place[node]]
    return peak


@kernel_part
def _time(problem: Problem, nodes: Nodes, first: int) -> tuple[float, float]:
    """The shift's length, and the waiting in it."""
    places, runs, node, busy = problem.places, nodes.runs, first, 0.0
    own = nodes.place[node]
    span, early, late = 0.0, places.earliest[own], places.latest[own]
    while node != first + 1:
        runs[6 * node], runs[6 * node + 1], runs[6 * node + 2] = span, early, late
        following = nodes.place[nodes.after[node]]
        nodes.leg_minutes[node] = travel = problem.minutes[own * problem.width + following]
        own, node, busy = following, nodes.after[node], busy + travel + places.service[following]
        span, early, late = joined(
            span, early, late, travel, places.service[own], places.earliest[own], places.latest[own]
        )
    whole, span, early, late = span, 0.0, places.earliest[own], places.latest[own]
    while node != first:
        runs[6 * node + 3], runs[6 * node + 4], runs[6 * node + 5] = span, early, late
        node = nodes.before[node]
        own, travel = nodes.place[node], nodes.leg_minutes[node]
        span, early, late = joined(
            places.service[own], places.earliest[own], places.latest[own], travel, span, early, late
        )
    return whole, whole - busy
