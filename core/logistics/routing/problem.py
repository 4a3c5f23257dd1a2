"""The routing problem as arrays, and the one judge of a route that all methods share.

*Places* are the stops, numbered from 0, then the depots, and last the *void*, where open routes end at no cost.
A *kind* is a vehicle type at one depot. Times are in minutes and distances in kilometres.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, offsets
from ...engines.kernels import COMPILED, kernel, kernel_array
from ...engines.messages import Payload, from_payload

NO_WAY = 1e12  # the time and the distance where there is no route; finite, so that differences stay numbers
NEVER = 1e9  # the end of a window that has none
SLACK = 1e-7  # minutes by which rounding may overrun a window or a shift; capacities have their slack built in
DELIVERS, BOTH, PICKS_UP, ANY = 0, 1, 2, -1  # a stop's ``rank``


class Places(NamedTuple):
    """By place. A depot's window is its opening hours."""

    delivery: FloatArray
    pickup: FloatArray
    service: FloatArray
    earliest: FloatArray  # start of service
    latest: FloatArray
    rank: IntArray  # under backhauls last, ranks never fall along a route and BOTH comes once at most; else ANY


class Kinds(NamedTuple):
    """By kind, in the order of their depots. The kinds of one type share its vehicles."""

    start: IntArray  # a place
    end: IntArray
    type: IntArray
    capacity: FloatArray
    fixed: FloatArray
    per_km: FloatArray
    per_minute: FloatArray  # of the whole shift: driving, waiting and service
    shift: FloatArray  # the longest


class Problem(NamedTuple):
    size: int  # the number of stops
    width: int  # the number of places
    km: FloatArray  # by from * width + to
    minutes: FloatArray
    places: Places
    kinds: Kinds
    vehicles: IntArray  # by type; never more than there are stops
    is_timed: bool  # whether windows, shifts or hourly costs matter at all
    uses_all: bool  # every vehicle must drive a route
    needs_delivery: bool  # no route may have pickups only

    def packed(self) -> Payload:
        return self._asdict() | {"places": None, "kinds": None} | self.places._asdict() | self.kinds._asdict()

    @classmethod
    def unpacked(cls, payload: Payload) -> Problem:
        return from_payload(cls, payload, places=from_payload(Places, payload), kinds=from_payload(Kinds, payload))

    def for_kernels(self) -> Problem:
        """With arrays in the form that kernels index fastest."""
        return self._replace(
            km=shared(self.km),
            minutes=shared(self.minutes),
            places=Places(*map(kernel_array, self.places)),
            kinds=Kinds(*map(kernel_array, self.kinds)),
            vehicles=kernel_array(self.vehicles),
        )


def shared(matrix: FloatArray) -> Any:
    """Like ``kernel_array``, but with no copy, which for a list of a large matrix would take four times its memory."""
    return matrix if COMPILED else memoryview(matrix)  # type: ignore[arg-type]


class Plan(NamedTuple):
    """Route r visits ``stops[first[r]:first[r + 1]]`` with a vehicle of ``kind[r]``. Other stops are unserved."""

    stops: IntArray
    first: IntArray
    kind: IntArray

    @classmethod
    def of(cls, routes: Sequence[tuple[int, Sequence[int]]]) -> Plan:
        """From each route's kind and stops. Routes without stops are left out."""
        routes = [(kind, stops) for kind, stops in routes if len(stops)]
        return cls(
            np.array([stop for _, stops in routes for stop in stops], np.int64),
            offsets(np.array([len(stops) for _, stops in routes], np.int64)),
            np.array([kind for kind, _ in routes], np.int64),
        )

    def routes(self) -> list[tuple[int, list[int]]]:
        return [(int(kind), self.stops[a:b].tolist()) for kind, a, b in zip(self.kind, self.first, self.first[1:])]

    def score(self, problem: Problem) -> tuple[int, int, float]:
        """Less is better: the unserved stops, the vehicles that must drive and do not, and the cost."""
        cost = sum(route_cost(problem, kind, np.array(stops), len(stops)) for kind, stops in self.routes())
        idle = int(sum(problem.vehicles)) - len(self.kind) if problem.uses_all else 0
        return (problem.size - len(self.stops) if cost < math.inf else problem.size + 1), idle, float(cost)


@kernel
def joined(
    span: float, early: float, late: float, travel: float, next_span: float, next_early: float, next_late: float
) -> tuple[float, float, float]:
    """Two runs of visits as one (Vidal, Crainic, Gendreau and Prins, 2013).

    A run is its least duration, and the first and last start that give it. The duration is infinite if the
    second run cannot be reached in time.
    """
    ahead = span + travel
    if early + ahead > next_late + SLACK:
        return math.inf, early, late
    wait = max(next_early - ahead - late, 0.0)
    return ahead + wait + next_span, max(next_early - ahead, early) - wait, min(next_late - ahead, late)


@kernel
def may_follow(rank: int, next_rank: int) -> bool:
    return rank < next_rank or (rank == next_rank and rank != BOTH)


@kernel
def route_cost(problem: Problem, kind: int, stops: IntArray, count: int) -> float:
    """Of a route through the first so many stops; infinite if it breaks any rule."""
    places, kinds, width = problem.places, problem.kinds, problem.width
    before = kinds.start[kind]
    span, early, late = 0.0, places.earliest[before], places.latest[before]
    km = delivered = change = most_change = 0.0
    for at in range(count + 1):
        place = stops[at] if at < count else kinds.end[kind]
        if 0 < at < count and not may_follow(places.rank[before], places.rank[place]):
            return math.inf
        km += problem.km[before * width + place]
        travel = problem.minutes[before * width + place]
        span, early, late = joined(
            span, early, late, travel, places.service[place], places.earliest[place], places.latest[place]
        )
        delivered += places.delivery[place]
        change += places.pickup[place] - places.delivery[place]
        most_change, before = max(most_change, change), place
    if km >= NO_WAY or span > kinds.shift[kind] + SLACK or delivered + most_change > kinds.capacity[kind]:
        return math.inf
    if problem.needs_delivery and count > 0 and places.rank[stops[0]] == PICKS_UP:
        return math.inf
    return kinds.fixed[kind] + kinds.per_km[kind] * km + kinds.per_minute[kind] * span
