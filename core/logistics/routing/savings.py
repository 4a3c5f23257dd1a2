"""First routes by Clarke and Wright's savings, which give a large problem its overall shape at once."""

from __future__ import annotations

import math

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from .problem import Plan, Problem, route_cost

_NEAR = 25  # stops with which each may be joined


def savings_plan(problem: Problem, near: IntArray, alone: FloatArray, may_reverse: bool, monitor: Monitor) -> Plan:
    """Routes grow as far as the roomiest vehicle at their nearest depot allows. Those left without one are dropped.

    ``near`` is by stop and rank, and ``alone`` by stop and kind.
    """
    size, kinds, judged = problem.size, problem.kinds, problem.for_kernels()
    way, stop = (problem.km if kinds.per_km.any() else problem.minutes).reshape(problem.width, -1), np.arange(size)
    trip = np.where(np.isfinite(alone), way[kinds.start, stop[:, None]] + way[stop[:, None], kinds.end], np.inf)
    kind = np.where(trip <= trip.min(axis=1, keepdims=True), kinds.capacity, -1).argmax(axis=1)
    a, b = np.repeat(stop, min(_NEAR, near.shape[1])), near[:, :_NEAR].ravel()
    saving = (
        way[a, kinds.end[kind[a]]]
        + way[kinds.start[kind[b]], b]
        - way[a, b]
        + np.mean(way[kinds.start[kind], stop]) * kinds.fixed.any()
    )
    order = np.argsort(-saving, kind="stable")[: int((saving > 0).sum())]

    routes, owner = {own: [own] for own in range(size)}, list(range(size))
    load, room = problem.places.delivery.tolist(), kinds.capacity[kind].tolist()
    for at, (i, j) in enumerate(zip(a[order].tolist(), b[order].tolist())):
        if at % 256 == 0:
            monitor.check()
        own, other = owner[i], owner[j]
        if own == other or load[own] + load[other] > room[own]:
            continue
        head, tail = routes[own], routes[other]
        if not (i in (head[0 if may_reverse else -1], head[-1]) and j in (tail[0], tail[-1 if may_reverse else 0])):
            continue
        both = head[:: 1 if head[-1] == i else -1] + tail[:: 1 if tail[0] == j else -1]
        if route_cost(judged, int(kind[own]), np.array(both), len(both)) < math.inf:
            for moved in routes.pop(other):
                owner[moved] = own
            routes[own], load[own] = both, load[own] + load[other]

    free, chosen = problem.vehicles.copy(), []
    for own in sorted(routes, key=lambda own: (-load[own], -len(routes[own]))):
        monitor.check()
        stops, fitting = np.array(routes[own]), np.flatnonzero((free[kinds.type] > 0) & (kinds.capacity >= load[own]))
        fitting = fitting[np.argsort(trip[stops[0], fitting], kind="stable")[:20]].tolist()
        cost, best = min(((route_cost(judged, one, stops, len(stops)), one) for one in fitting), default=(math.inf, 0))
        if cost < math.inf:
            free[kinds.type[best]] -= 1
            chosen.append((best, routes[own]))
    return Plan.of(chosen)
