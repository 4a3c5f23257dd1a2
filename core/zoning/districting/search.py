"""Running the walks: their schedules, their share of the time, and the threads."""

from __future__ import annotations

import time

import numpy as np
from scipy.spatial import cKDTree

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from ...engines.kernels import COMPILED, floats, ints, kernel_array
from ...engines.messages import Payload
from ...engines.random_numbers import random_state
from ...engines.searches import IterationBatches, Remote, Restart, SearchLimits, geometric_cooling, run_restarts
from ..contiguity.floods import NONE, Change, Flood, Links
from .indices import centre_tie
from .moves import Tree
from .state import Costs, Members, Places, Plan, Territory
from .walk import BEST, INEQUALITY, NOW, UNSAVED, Model, Record, Room, anneal, old_bachelor, take_stock

STAGES = 200  # of a schedule, each with one temperature
# Temperatures, first and last, in units of the best objective per zone. The inertia changes smoothly from move to
# move. The other two indices fall towards zero and are rugged there, so without inertia it takes more heat.
_SMOOTH_HEAT, _RUGGED_HEAT = (1.0, 0.1), (30.0, 0.5)
_RISE = 0.01  # of Old Bachelor's threshold after a refusal, in the same units
_PATIENCE = (1.0, 20.0)  # first and last: how many such rises an improvement takes back
_MOST_NEAR = 256  # zones in a list of the nearest; a larger circle takes a look at all zones


def most_moves(limits: SearchLimits, zones: int) -> int:
    """For one walk. A small territory is done long before the time is up."""
    return limits.iterations or 2_000 * zones**2


def search_factory(payload: Payload, _: Monitor) -> Restart:
    limits, shared, sets = SearchLimits(**payload["limits"]), _shared(payload), payload["weights"]
    if COMPILED:  # compile or load the kernels before the clock starts
        _walk(payload, shared, sets[0], limits._replace(iterations=1), 1e6, 0, Monitor())
    return lambda at, number, seconds, stage: _walk(payload, shared, sets[at], limits, seconds, number, stage)


def search_job(payload: Payload, monitor: Monitor) -> Payload:
    """The best plan for each row of ``weights``, whose fourth number is the greatest inequality, from ``start``."""
    limits = SearchLimits(**payload["limits"])
    walk, started = search_factory(payload, monitor), time.perf_counter()
    walks = run_restarts(walk, len(payload["weights"]), limits, monitor, Remote(search_factory, payload))
    best = [min(restarts, key=lambda walk: walk[1][-1]) for restarts in walks]
    return {
        "plans": np.array([plan for plan, _, _ in best]),
        "history": np.array([history for _, history, _ in best]),
        "moves": [moves for restarts in walks for _, _, moves in restarts],
        "seconds": time.perf_counter() - started,
    }


def _shared(payload: Payload) -> tuple[Territory, Places]:
    """What all walks read and none changes."""
    xyz, people, size, count = payload["xyz"], payload["people"], len(payload["start"]), payload["count"]
    near = min(size, _MOST_NEAR)
    distance, zone = cKDTree(xyz).query(xyz, range(1, near + 1))
    places = Places(
        kernel_array(xyz[:, 0]),
        kernel_array(xyz[:, 1]),
        kernel_array(xyz[:, 2]),
        kernel_array(people),
        near,
        kernel_array(distance.ravel()),
        kernel_array(np.cumsum(people[zone], axis=1).ravel()),
        centre_tie(xyz, people, count),
    )
    outside, part, locked = (kernel_array(payload[name].astype(np.int64)) for name in ("outside", "part", "locked"))
    usable, touching = Links.of(payload["usable"], size), Links.of(payload["touching"], size)
    return Territory(usable, touching, outside, part, locked, payload["enclaves"]), places


def _walk(
    payload: Payload,
    shared: tuple[Territory, Places],
    weights: FloatArray,
    limits: SearchLimits,
    seconds: float,
    number: int,
    monitor: Monitor,
) -> tuple[IntArray, FloatArray, int]:
    """The best plan, the best objective after each stage, and the number of moves tried."""
    started, start, count = time.perf_counter(), payload["start"].astype(np.int64), payload["count"]
    size, (land, places) = len(start), shared
    cap = weights[3]
    values = payload["values"] if weights[0] else np.zeros((size, 0))
    mean, spread = float(payload["people"].sum()) / count, float((values**2).sum()) or 1.0
    scaled = weights[0] / spread, weights[1] / count, weights[2] / (count * mean)
    costs = Costs(
        values.shape[1],
        kernel_array(values.ravel()),
        *map(float, (*scaled, mean, *payload["bounds"], 0.5 / count, cap)),
    )

    model, edges = Model(land, places, costs), len(land.usable.source) + 1
    plan = Plan(
        kernel_array(start), ints(count), floats(count), floats(count * costs.width), floats(count), floats(count)
    )
    members = Members(ints(count, NONE), ints(size), ints(size), floats(size))
    room = Room(
        Change.of(size),
        Flood.of(size),
        Tree(ints(size), ints(size), ints(size), floats(size), floats(size * costs.width), ints(edges), ints(edges)),
        random_state(limits.seed, number),
        ints(3),
        floats(6),
    )
    record = Record(kernel_array(start), floats(5))
    record.numbers[INEQUALITY] = inequality = float(np.abs(np.bincount(start, payload["people"]) / mean - 1).mean())
    # The values are centred, so the inertia's missing constant is its weight.
    record.numbers[NOW] = record.numbers[BEST] = (
        take_stock(model, plan, members) + weights[0] + max(inequality - cap, 0)
    )

    budget, pace = most_moves(limits, size), IterationBatches(monitor)
    history = np.full(STAGES + 1, record.numbers[BEST])
    rugged = max(1 - 2 * weights[0], 0)
    heat = tuple(geometric_cooling(ends, rugged) for ends in zip(_SMOOTH_HEAT, _RUGGED_HEAT))
    leaps = float(10 - 9 * weights[0])
    for stage in range(STAGES if len(land.usable.source) and 1 < count < size else 0):
        share, unit = stage / (STAGES - 1), min(record.numbers[BEST], 1.0) / size
        goal = -(-budget * (stage + 1) // STAGES)
        deadline = started + seconds * (1 if limits.iterations else (stage + 1) / STAGES)
        for steps in pace.sizes(goal if unit > 1e-15 else 0, deadline):
            if limits.method == "auto":
                anneal(model, plan, members, room, record, steps, unit * geometric_cooling(heat, share), leaps)
            else:
                rise = unit * _RISE
                old_bachelor(
                    model, plan, members, room, record, steps, rise, rise * geometric_cooling(_PATIENCE, share)
                )
        history[stage + 1 :] = record.numbers[BEST]
        monitor.progress((stage + 1) / STAGES)
    return np.array(plan.district if record.numbers[UNSAVED] else record.best), history, pace.done
