"""The job that runs on either engine: arrays in, journeys and their flows out."""

from __future__ import annotations

import time

import numpy as np

from ...common.monitor import Monitor
from ...engines.messages import Payload, from_payload
from ...engines.threads import Threads
from ..options import Weights
from .equilibrium import Crowding, equilibrate
from .master import Master
from .model import Access, Calls, Changes, Groups, Journeys, least_by
from .search import Search
from .tolerance import Seating

_BATCH = 32  # goals between reports of progress
_SHORTEST_CROWDED_LEG = 30  # seconds: timetables in whole minutes have legs of none, which fill up all the same


def load(payload: Payload, monitor: Monitor) -> Payload:
    start, method, seats = time.perf_counter(), payload["method"], payload["seats"]
    calls, groups, weights = (
        from_payload(Calls, payload),
        from_payload(Groups, payload),
        from_payload(Weights, payload),
    )
    most = np.inf if payload["max_tolerance"] is None else payload["max_tolerance"]
    share, gap = 1.0 if method == "shortest" else 0.1, 0.0
    with Threads(payload["threads"], monitor) as threads:
        search = Search(calls, from_payload(Changes, payload), from_payload(Access, payload), groups, weights, threads)
        parts, free, unbounded = [], np.zeros(len(seats)), np.full(len(groups.trips), np.inf)
        for at in range(0, len(search.goals), _BATCH):
            monitor.progress(share * at / len(search.goals))
            parts.append(search.cheapest(free, unbounded, search.goals[at : at + _BATCH]))
        journeys = best = Journeys.chained(parts)
        flow, rest = groups.trips[best.group], monitor.stage(share, 1)
        if method == "tolerance" and len(flow):
            journeys, flow = Seating(search, Master(best, groups.trips, seats), rest).solve(most)
        elif method == "equilibrium" and len(flow):
            seconds = np.maximum(np.roll(calls.arrival, -1) - calls.departure, _SHORTEST_CROWDED_LEG)
            crowding = Crowding(payload["crowding"] * seconds, seats, payload["crowding_power"])
            journeys, flow, gap = equilibrate(search, best, groups.trips, crowding, most, payload["gap"], rest)
    used = np.flatnonzero(flow > 1e-9 * groups.trips[journeys.group])
    used = used[np.lexsort((journeys.cost[used], journeys.group[used]))]
    return {
        **journeys.take(used)._asdict(),
        "flow": flow[used],
        "least": least_by(best.group, best.cost, len(groups.trips)),
        "gap": gap,
        "seconds": time.perf_counter() - start,
    }
