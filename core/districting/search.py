"""Running the walks: their schedules, their share of the time, and the threads."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray, IntArray, offsets
from ..engines.kernels import COMPILED, native
from ..engines.messages import Payload
from ..engines.threads import Threads
from ..monitor import Monitor
from .indices import centre_tie
from .moves import Change, Flood, Tree
from .state import NONE, Costs, Links, Members, Places, Plan, Territory
from .walk import BEST, INEQUALITY, NOW, UNSAVED, Model, Record, Room, anneal, old_bachelor, take_stock

STAGES = 200  # of a schedule, each with one temperature
_SLICE_SECONDS = 0.05  # between looks at the clock
# Temperatures, first and last, in units of the best objective per zone. The inertia changes smoothly from move to
# move. The other two indices fall towards zero and are rugged there, so without inertia it takes more heat.
_SMOOTH_HEAT, _RUGGED_HEAT = (1.0, 0.1), (30.0, 0.5)
_RISE = 0.01  # of Old Bachelor's threshold after a refusal, in the same units
_PATIENCE = (1.0, 20.0)  # first and last: how many such rises an improvement takes back
_MOST_NEAR = 256  # zones in a list of the nearest; a larger circle takes a look at all zones


class Limits(NamedTuple):
    method: str
    seconds: float  # for all walks together
    iterations: int  # for each walk; 0 lets the clock set the schedule
    restarts: int  # for each set of weights; 0 is one for each thread, or just one under an iteration limit
    threads: int
    seed: int

    def moves(self, zones: int) -> int:
        """The most for one walk. A small territory is done long before the time is up."""
        return self.iterations or 2_000 * zones**2


def search_job(payload: Payload, monitor: Monitor) -> Payload:
    """The best plan for each row of ``weights``, whose fourth number is the greatest inequality, from ``start``."""
    limits = Limits(**payload["limits"])
    if COMPILED:  # compile or load the kernels before the clock starts
        _walk(payload, _shared(payload), payload["weights"][0], limits._replace(iterations=1), 1e6, 0, Monitor())
    started = time.perf_counter()
    shared, sets = _shared(payload), payload["weights"]
    with Threads(limits.threads, monitor) as threads:
        restarts = limits.restarts or (1 if limits.iterations else max(threads.count // len(sets), 1))
        runs = len(sets) * restarts
        rounds = math.ceil(runs / threads.count)

        def run(at: int) -> tuple[IntArray, FloatArray, int]:
            turn = at // threads.count
            seconds = (limits.seconds - (time.perf_counter() - started)) / (1 if limits.iterations else rounds - turn)
            stage = monitor.stage(turn / rounds, (turn + 1) / rounds)
            return _walk(payload, shared, sets[at // restarts], limits, seconds, at, stage, at % threads.count == 0)

        walks = threads.map(run, range(runs))
    best = [min(walks[at : at + restarts], key=lambda walk: walk[1][-1]) for at in range(0, runs, restarts)]
    return {
        "plans": np.array([plan for plan, _, _ in best]),
        "history": np.array([history for _, history, _ in best]),
        "moves": [moves for _, _, moves in walks],
        "seconds": time.perf_counter() - started,
    }


def _links(pairs: IntArray, size: int) -> tuple[Links, Any]:
    source, zone = np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int64).T
    order = np.lexsort((zone, source))
    return Links(native(offsets(np.bincount(source, minlength=size))), native(zone[order])), native(source[order])


def _shared(payload: Payload) -> tuple[Territory, Places]:
    """What all walks read and none changes."""
    xyz, people, size, count = payload["xyz"], payload["people"], len(payload["start"]), payload["count"]
    near = min(size, _MOST_NEAR)
    distance, zone = cKDTree(xyz).query(xyz, range(1, near + 1))
    places = Places(
        native(xyz[:, 0]),
        native(xyz[:, 1]),
        native(xyz[:, 2]),
        native(people),
        near,
        native(distance.ravel()),
        native(np.cumsum(people[zone], axis=1).ravel()),
        centre_tie(xyz, people, count),
    )
    outside, part, locked = (native(payload[name].astype(np.int64)) for name in ("outside", "part", "locked"))
    (usable, source), (touching, _) = _links(payload["usable"], size), _links(payload["touching"], size)
    return Territory(usable, source, touching, outside, part, locked, payload["enclaves"]), places


def _walk(
    payload: Payload,
    shared: tuple[Territory, Places],
    weights: FloatArray,
    limits: Limits,
    seconds: float,
    number: int,
    monitor: Monitor,
    shows_progress: bool = False,
) -> tuple[IntArray, FloatArray, int]:
    """The best plan, the best objective after each stage, and the number of moves tried."""
    started, start, count = time.perf_counter(), payload["start"].astype(np.int64), payload["count"]
    size, (land, places) = len(start), shared
    cap = weights[3]
    values = payload["values"] if weights[0] else np.zeros((size, 0))
    mean, spread = float(payload["people"].sum()) / count, float((values**2).sum()) or 1.0
    scaled = weights[0] / spread, weights[1] / count, weights[2] / (count * mean)
    costs = Costs(
        values.shape[1], native(values.ravel()), *map(float, (*scaled, mean, *payload["bounds"], 0.5 / count, cap))
    )

    def ints(length: int, value: int = 0) -> Any:
        return native(np.full(length, value, np.int64))

    def floats(length: int) -> Any:
        return native(np.zeros(length))

    model, edges = Model(land, places, costs), len(land.source) + 1
    plan = Plan(native(start), ints(count), floats(count), floats(count * costs.width), floats(count), floats(count))
    members = Members(ints(count, NONE), ints(size), ints(size), floats(size))
    room = Room(
        Change(ints(size), ints(size), ints(size)),
        Flood(ints(1), *(ints(size + 1) for _ in range(4))),
        Tree(ints(size), ints(size), ints(size), floats(size), floats(size * costs.width), ints(edges), ints(edges)),
        ints(1, int(np.random.default_rng([limits.seed, number]).integers(1, 2**31 - 1))),
        ints(3),
        floats(6),
    )
    record = Record(native(start), floats(5))
    record.numbers[INEQUALITY] = inequality = float(np.abs(np.bincount(start, payload["people"]) / mean - 1).mean())
    # The values are centred, so the inertia's missing constant is its weight.
    record.numbers[NOW] = record.numbers[BEST] = (
        take_stock(model, plan, members) + weights[0] + max(inequality - cap, 0)
    )

    budget, moves, step = limits.moves(size), 0, 1
    history = np.full(STAGES + 1, record.numbers[BEST])
    rugged = max(1 - 2 * weights[0], 0)
    heat = tuple(_between(ends, rugged) for ends in zip(_SMOOTH_HEAT, _RUGGED_HEAT))
    leaps = float(10 - 9 * weights[0])
    for stage in range(STAGES if len(land.source) and 1 < count < size else 0):
        share, unit = stage / (STAGES - 1), min(record.numbers[BEST], 1.0) / size
        goal = -(-budget * (stage + 1) // STAGES)
        deadline = started + seconds * (1 if limits.iterations else (stage + 1) / STAGES)
        while moves < goal and (before := time.perf_counter()) < deadline and unit > 1e-15:
            monitor.check()
            steps = min(step, goal - moves)
            if limits.method == "auto":
                anneal(model, plan, members, room, record, steps, unit * _between(heat, share), leaps)
            else:
                rise = unit * _RISE
                old_bachelor(model, plan, members, room, record, steps, rise, rise * _between(_PATIENCE, share))
            moves += steps
            slice_seconds = min(_SLICE_SECONDS, seconds / STAGES / 4)
            step = max(min(2 * step, int(steps * slice_seconds / (time.perf_counter() - before + 1e-9))), 1)
        history[stage + 1 :] = record.numbers[BEST]
        if shows_progress:
            monitor.progress((stage + 1) / STAGES)
    return np.array(plan.district if record.numbers[UNSAVED] else record.best), history, moves


def _between(ends: tuple[float, ...], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)
