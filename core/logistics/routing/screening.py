"""Which stops no vehicle can serve, even on a route of their own, and why."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from .problem import NO_WAY, PICKS_UP, SLACK, Places, Problem

REASONS = ("unreachable", "too heavy", "window cannot be met", "shift too short")
FLEET_FULL = "fleet full"
_NO_DELIVERY = "no delivery route has room"


class Lone(NamedTuple):
    """By stop and kind."""

    cost: FloatArray  # infinite if the route is not allowed
    hurdles: IntArray  # how many of REASONS it gets past


def lone_costs(problem: Problem) -> Lone:
    places, kinds, stop = problem.places, problem.kinds, np.arange(problem.size)[:, None]
    out, back = kinds.start * problem.width + stop, stop * problem.width + kinds.end
    km, there, home = problem.km[out] + problem.km[back], problem.minutes[out], problem.minutes[back]
    service, begins = places.service[stop], np.maximum(places.earliest[kinds.start] + there, places.earliest[stop])
    # A vehicle leaves so late that it need not wait, unless its depot closes first.
    span = there + service + home + np.maximum(begins - there - places.latest[kinds.start], 0)
    passed = [
        km < NO_WAY,
        np.maximum(places.delivery, places.pickup)[stop] <= kinds.capacity,
        (begins <= places.latest[stop] + SLACK) & (begins + service + home <= places.latest[kinds.end] + SLACK),
        span <= kinds.shift + SLACK,
    ]
    hurdles = np.cumprod(passed, axis=0).sum(axis=0)
    return Lone(
        np.where(hurdles == len(REASONS), kinds.fixed + kinds.per_km * km + kinds.per_minute * span, np.inf), hurdles
    )


def screened(problem: Problem) -> tuple[Problem, IntArray, np.ndarray]:
    """The problem without the impossible stops; the places that it keeps; and by stop, why it would go unserved."""
    hurdles = lone_costs(problem).hurdles.max(axis=1)
    stops = _side_by_side(problem, np.flatnonzero(hurdles == len(REASONS)))
    reasons = np.array([*REASONS, FLEET_FULL], object)[hurdles]
    if problem.needs_delivery:  # more vehicles would not help such a stop
        reasons[stops[problem.places.rank[stops] == PICKS_UP]] = _NO_DELIVERY
    return with_stops(problem, stops), np.append(stops, np.arange(problem.size, problem.width)), reasons


def with_stops(problem: Problem, stops: IntArray) -> Problem:
    kept, lost = np.append(stops, np.arange(problem.size, problem.width)), problem.size - len(stops)
    km, minutes = (
        whole.reshape(problem.width, -1)[np.ix_(kept, kept)].ravel() for whole in (problem.km, problem.minutes)
    )
    return problem._replace(
        size=len(stops),
        width=len(kept),
        km=km,
        minutes=minutes,
        places=Places(*(column[kept] for column in problem.places)),
        kinds=problem.kinds._replace(start=problem.kinds.start - lost, end=problem.kinds.end - lost),
    )


def _side_by_side(problem: Problem, stops: IntArray) -> IntArray:
    """In an order that keeps near stops together, so that the search reads its matrices from the processor's cache."""
    if len(stops) <= 8:
        return stops
    minutes = problem.minutes.reshape(problem.width, -1)
    far = stops[minutes[stops[0], stops].argmax()]
    opposite = stops[minutes[far, stops].argmax()]
    halves = np.array_split(stops[np.argsort(minutes[opposite, stops] - minutes[far, stops], kind="stable")], 2)
    return np.concatenate([_side_by_side(problem, half) for half in halves])
