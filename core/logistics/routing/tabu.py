"""One walk of the ``tabu`` method: rounds of tabu search, each from the best plan with some stops taken out."""

from __future__ import annotations

import math
import time

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor
from ...engines.kernels import floats, ints, kernel_array
from ...engines.random_numbers import random_state
from ...engines.searches import IterationBatches, SearchLimits
from . import moves
from .geni import MEASURES, Bench
from .moves import COLUMNS, POOL, Memory, Routes, State, Terms
from .problem import NO_WAY, Plan, Problem, route_cost

_NEIGHBOURS = 12  # stops to whose routes a stop may move
_PATIENCE = 5  # iterations for each stop
_IDLE_ROUNDS = 4  # for each stop: so many without a better plan, and the problem is taken as solved
_HABIT = (0.01, 0.2)  # the range of the frequency penalty's factor, which each round draws anew
_MOST_TAKEN_OUT = 20
_BLOCK = 200  # rows of the matrix between looks at the monitor


def _neighbours(problem: Problem, monitor: Monitor) -> IntArray:
    """By stop, the nearest stops in order, with the stop itself among them."""
    size, blocks = problem.size, []
    km, minutes = (matrix.reshape(problem.width, -1)[:size, :size] for matrix in (problem.km, problem.minutes))
    reach = min(_NEIGHBOURS + 1, size)
    for at in range(0, size, _BLOCK):
        monitor.check()
        gaps = km[at : at + _BLOCK] + minutes[at : at + _BLOCK]
        # Ties go by number, since partitioning settles them differently from one processor to another.
        for row, most in zip(gaps, np.partition(gaps, reach - 1)[:, reach - 1]):
            near = np.flatnonzero(row <= most)
            blocks.append(near[np.argsort(row[near], kind="stable")[:reach]])
    return np.concatenate(blocks)


def _terms(problem: Problem, monitor: Monitor) -> Terms:
    """With penalties in proportion to the problem's own costs, loads and times."""
    kinds, places, size = problem.kinds, problem.places, problem.size
    legs = np.unique(kinds.start)[:, None] * problem.width + np.arange(size)
    legs = legs[problem.km[legs] < NO_WAY]
    km, minutes = (float(matrix[legs].max(initial=0.0)) for matrix in (problem.km, problem.minutes))
    minutes += float(places.service.max())
    trip = float((kinds.per_km * km + kinds.per_minute * minutes).max()) or 1.0
    dearest, load = 2 * trip + float(kinds.fixed.max()), float((places.delivery + places.pickup).max()) or 1.0
    usual = kernel_array(np.array([1.0, trip / load, trip / (minutes or 1.0), trip]))
    idle = 10 * dearest if problem.uses_all else 0.0
    return Terms(kernel_array(_neighbours(problem, monitor)), 30 * dearest, idle, usual, trip, _PATIENCE * size)


def _plan(routes: Routes) -> Plan:
    found = []
    for kind, head in zip(routes.kind, routes.head):
        stops = [head]
        while stops[-1] >= 0:
            stops.append(routes.next[stops[-1]])
        found.append((kind, stops[:-1]))
    return Plan.of(found)


def _state(problem: Problem, plan: Plan, gone: set[int], best: Routes, memory: Memory) -> State:
    """A plan without some stops, and without the routes that need them to keep the rules."""
    size, slots = problem.size, len(best.head)
    stamps = kernel_array(memory.counters[moves.STAMP] + 1 + np.arange(slots))
    memory.counters[moves.STAMP] += slots
    now = Routes(ints(size), ints(slots, -1), ints(slots))
    free = kernel_array(np.array(problem.vehicles, np.int64))
    state = State(now, best, ints(size, POOL), ints(size, 1), floats(slots * MEASURES), stamps, free)
    for slot, (kind, route) in enumerate(plan.routes()):
        stops = [stop for stop in route if stop not in gone]
        if stops and (cost := route_cost(problem, kind, kernel_array(np.array(stops)), len(stops))) < math.inf:
            now.head[slot], now.kind[slot], state.measures[slot * MEASURES] = stops[0], kind, cost
            free[problem.kinds.type[kind]] -= 1
            for stop, following in zip(stops, [*stops[1:], -1]):
                now.next[stop], state.slot[stop] = following, slot
    return state


def _shaken(problem: Problem, plan: Plan, rng: np.random.Generator) -> set[int]:
    """The stops around a random one, and at times two short routes, which lets them change vehicles."""
    row = int(rng.integers(problem.size)) * problem.width
    gaps = problem.km[row : row + problem.size] + problem.minutes[row : row + problem.size]
    gone = set(np.argsort(gaps, kind="stable")[: rng.integers(min(problem.size, _MOST_TAKEN_OUT)) + 1].tolist())
    routes = [stops for _, stops in plan.routes() if len(stops) <= _MOST_TAKEN_OUT]
    for at in rng.permutation(len(routes))[: rng.integers(3)]:
        gone.update(routes[at])
    return gone


def tabu_walk(
    problem: Problem, start: Plan, limits: SearchLimits, number: int, seconds: float, monitor: Monitor
) -> tuple[Plan, int]:
    """The best feasible plan that is met, and the number of iterations."""
    started, size, slots = time.perf_counter(), problem.size, min(int(problem.vehicles.sum()), problem.size)
    if not slots:
        return start, 0
    rng, fast, terms = np.random.default_rng([limits.seed, number]), problem.for_kernels(), _terms(problem, monitor)
    bench, cells, pace = Bench.of(size), size * COLUMNS, IterationBatches(monitor)
    tables = (ints(cells), ints(cells), ints(cells), floats(cells * MEASURES), ints(_NEIGHBOURS + 6))
    memory = Memory(ints(moves.COUNTERS), floats(moves.NUMBERS, math.inf), *tables, random_state(limits.seed, number))
    counters, kept, goal = memory.counters, Routes(ints(size), ints(slots, -1), ints(slots)), limits.iterations or 2**62
    best, score, idle = start, start.score(problem), 0
    gone: set[int] = set()
    while idle < _IDLE_ROUNDS * size + 4 and counters[moves.DONE] < goal and time.perf_counter() < started + seconds:
        state, found = _state(fast, best, gone, kept, memory), counters[moves.FOUND]
        bench.weights[:] = terms.usual
        counters[moves.SEEN], counters[moves.POLISH] = -1, 0
        counters[moves.UNTIL] = counters[moves.DONE] + terms.patience
        routes = max(len(best.kind), 1)
        travel = max(score[2] - float(problem.kinds.fixed[best.kind].sum()), 0.0)
        habit = math.exp(rng.uniform(*np.log(_HABIT))) * travel * math.sqrt(size * routes)
        for effort in pace.sizes(math.inf, started + seconds):
            moves.search(fast, terms._replace(habit=habit), state, memory, bench, goal, 1000 * effort)
            monitor.progress(max((time.perf_counter() - started) / seconds, counters[moves.DONE] / goal))
            if counters[moves.DONE] >= min(goal, counters[moves.UNTIL]):
                break
        idle += 1
        if counters[moves.FOUND] > found and (new_score := (plan := _plan(kept)).score(problem)) < score:
            best, score, idle = plan, new_score, 0
        gone = _shaken(problem, best, rng)
    return best, int(counters[moves.DONE])
