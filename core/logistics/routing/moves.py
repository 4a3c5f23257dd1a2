"""The kernels of the ``tabu`` method: TABUROUTE (Gendreau, Hertz and Laporte, 1994) on the whole model.

Routes live in *slots*. Unserved stops are in the *pool*, which moves treat as one more route. The search keeps its
place in ``Memory.counters``, so that it can be left after any stop and the result does not depend on where.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel
from ...engines.random_numbers import random_integer
from .geni import COST, MEASURES, MOST_NEAR, Bench, driven, measured, reshape, weighed
from .problem import Problem

POOL = -1
COLUMNS = 64  # of the tables by stop. Slots share all but the last two, which are for the pool and for leaving
DONE, UNTIL, FOUND = range(3)  # counters: iterations, the one that ends the round, and new best plans
SEEN, MOVER, TARGET = range(3, 6)  # the stops looked at for the next move, and the best of their moves
POLISH, CURSOR = range(6, 8)  # the stops that US has yet to pass, and the last it passed
SPARE, STAMP, COUNTERS = range(8, 11)  # an empty slot, and the last stamp given out
VALUE, RECORD, LEAST, NUMBERS = range(4)  # numbers, with penalties: the plan, the best plan, and the best move
_LOOK, _MOVE, _US = range(3)  # tasks: to measure the moves of a stop, make the best move, or take a stop out and in
_SAMPLE = 30  # random stops looked at for one move
_NEAR = 3  # the p of GENI while moves are compared; US takes the largest
_STEP = 1.15  # by which a penalty rises or falls after each move
_TENURE = 5  # a stop may not go back for this many iterations, or up to twice as many


class Routes(NamedTuple):
    next: IntArray  # by stop; -1 at the end
    head: IntArray  # by slot; -1 if empty
    kind: IntArray  # by slot


class State(NamedTuple):
    now: Routes
    best: Routes
    slot: IntArray  # by stop
    is_rough: IntArray  # by stop: whether its route has changed since US tried it
    measures: FloatArray  # by slot * MEASURES
    stamp: IntArray  # by slot; new after each change
    free: IntArray  # vehicles by type


class Memory(NamedTuple):
    counters: IntArray
    numbers: FloatArray
    banned: IntArray  # by stop * COLUMNS + column: the iteration until which the stop may not go back
    uses: IntArray  # how often it went there
    stamp: IntArray  # that of the route when the change was last measured
    measures: FloatArray  # of the changed route
    choices: IntArray  # slots
    seed: IntArray


class Terms(NamedTuple):
    neighbours: IntArray  # the same number for each stop
    unserved: float  # the penalty for a stop in the pool
    idle: float  # the penalty for an empty slot
    usual: FloatArray  # by measure: the weight at which it about balances the cost
    habit: float  # the penalty for a move that was made in every iteration
    patience: int  # iterations without a new best plan, after which a round ends


@kernel
def _read(measures: FloatArray, row: int) -> tuple[float, float, float, float]:
    at = row * MEASURES
    return measures[at], measures[at + 1], measures[at + 2], measures[at + 3]


@kernel
def _write(measures: FloatArray, row: int, values: tuple[float, float, float, float]) -> None:
    at = row * MEASURES
    measures[at], measures[at + 1], measures[at + 2], measures[at + 3] = values


@kernel
def _cell(stop: int, slot: int) -> int:
    return stop * COLUMNS + (COLUMNS - 2 if slot == POOL else slot % (COLUMNS - 2))


@kernel
def _fetch(routes: Routes, slot: int, stops: IntArray) -> int:
    count, stop = 0, routes.head[slot]
    while stop >= 0:
        stops[count], stop, count = stop, routes.next[stop], count + 1
    return count


@kernel
def _changed(
    problem: Problem, state: State, bench: Bench, slot: int, stop: int, is_us: bool
) -> tuple[int, int, tuple[float, float, float, float]]:
    """Leave on the bench a slot's route with a stop put in or taken out, or both for US.

    Returns its number of stops, and the best kind of those at hand (Osman and Salhi) with its measures.
    """
    kinds, count = problem.kinds, _fetch(state.now, slot, bench.stops)
    own = kinds.type[state.now.kind[slot]] if count else -1
    for _ in range(2 if is_us else 1):
        if count >= 0:
            count = reshape(problem, bench, state.now.kind[slot], count, stop, MOST_NEAR if is_us else _NEAR)
    best, least, measures = 0, math.inf, (math.inf if count else 0.0, 0.0, 0.0, 0.0)
    start, end, drive = -1, -1, (0.0, 0.0, 0.0, 0.0)
    for kind in range(len(kinds.type) if count > 0 else 0):
        if kinds.type[kind] == own or state.free[kinds.type[kind]] > 0:
            if kinds.start[kind] != start or kinds.end[kind] != end:
                start, end, drive = kinds.start[kind], kinds.end[kind], driven(problem, kind, bench.stops, count)
                bench.effort[0] += count
            trial = measured(problem, kind, bench.stops[0], drive)
            if weighed(bench.weights, trial) < least:
                best, least, measures = kind, weighed(bench.weights, trial), trial
    return count, best, measures


@kernel
def _store(
    types: IntArray, state: State, counters: IntArray, stops: IntArray, slot: int, count: int, kind: int
) -> None:
    now = state.now
    old, new = types[now.kind[slot]] if now.head[slot] >= 0 else -1, -1
    if old >= 0:
        state.free[old] += 1
    if count:
        new = types[kind]
        state.free[new] -= 1
    now.head[slot], now.kind[slot] = stops[0] if count else -1, kind
    for at in range(count):
        stop = stops[at]
        now.next[stop], state.slot[stop], state.is_rough[stop] = stops[at + 1] if at + 1 < count else -1, slot, 1
    is_fleet_new = old != new and ((old >= 0 and state.free[old] == 1) or (new >= 0 and state.free[new] == 0))
    for other in range(0 if is_fleet_new else slot, len(now.head) if is_fleet_new else slot + 1):
        counters[STAMP] += 1
        state.stamp[other] = counters[STAMP]


@kernel
def _choices(neighbours: IntArray, slots: IntArray, memory: Memory, stop: int, spare: int) -> int:
    """List the stop's own slot, then the pool, an empty slot, the route of a random stop and its neighbours' routes."""
    choices, reach = memory.choices, len(neighbours) // len(slots)
    choices[0], count = slots[stop], 1
    for at in range(-3, reach):
        if at < -1:
            slot = POOL if at == -3 else spare
        else:
            slot = slots[neighbours[stop * reach + at] if at >= 0 else random_integer(memory.seed, len(slots))]
        choices[count], other = slot, 0
        while choices[other] != slot:
            other += 1
        count += other == count
    return count


@kernel
def _compare(terms: Terms, state: State, memory: Memory, weights: FloatArray, stop: int, choices: int) -> None:
    """Note the best allowed move of a stop, if it is the best of this iteration so far."""
    counters, numbers, leaving = memory.counters, memory.numbers, 0.0
    for choice in range(choices):
        slot, change = memory.choices[choice], terms.unserved if choice else -terms.unserved
        cell = _cell(stop, slot) if choice else (stop + 1) * COLUMNS - 1
        if slot != POOL:
            change = weighed(weights, _read(memory.measures, cell)) - weighed(weights, _read(state.measures, slot))
            change -= terms.idle if state.now.head[slot] < 0 else 0.0
            change += terms.idle if state.now.head[slot] == stop and state.now.next[stop] < 0 else 0.0
        if not choice:
            leaving = change
            continue
        change += leaving
        if memory.banned[cell] > counters[DONE] and numbers[VALUE] + change >= numbers[RECORD] * (1 - 1e-9):
            continue
        if change >= 0:
            change += terms.habit * memory.uses[cell] / (counters[DONE] + 1)
        if change < numbers[LEAST]:
            numbers[LEAST], counters[MOVER], counters[TARGET] = change, stop, slot


@kernel
def _review(terms: Terms, state: State, memory: Memory, weights: FloatArray, adjusts: bool) -> None:
    """After a change: adjust the penalties, and keep a new best plan and call for US on it."""
    now, best, counters, numbers = state.now, state.best, memory.counters, memory.numbers
    value, is_feasible, counters[SPARE] = 0.0, True, POOL
    for slot in range(len(now.head)):
        if now.head[slot] < 0:
            value, counters[SPARE] = value + terms.idle, slot if counters[SPARE] == POOL else counters[SPARE]
    for stop in range(len(now.next)):
        value += terms.unserved if state.slot[stop] == POOL else 0.0
    for measure in range(MEASURES):
        total = 0.0
        for slot in range(len(now.head)):
            total += state.measures[slot * MEASURES + measure]
        if adjusts and measure != COST:
            weight = weights[measure] * _STEP if total > 0 else weights[measure] / _STEP
            weights[measure] = min(max(weight, terms.usual[measure] * 1e-2), terms.usual[measure] * 1e9)
        value, is_feasible = value + weights[measure] * total, is_feasible and (measure == COST or total == 0)
    numbers[VALUE] = value
    if is_feasible and value < numbers[RECORD] * (1 - 1e-12):
        numbers[RECORD], counters[UNTIL], counters[FOUND] = value, counters[DONE] + terms.patience, counters[FOUND] + 1
        counters[POLISH] = len(now.next)
        for stop in range(len(now.next)):
            best.next[stop] = now.next[stop]
        for slot in range(len(now.head)):
            best.head[slot], best.kind[slot] = now.head[slot], now.kind[slot]


@kernel
def _next_task(terms: Terms, state: State, memory: Memory) -> tuple[int, int, int]:
    """The task, its stop, and the number of slots that ``memory.choices`` lists for it."""
    counters, choices, size = memory.counters, memory.choices, len(state.slot)
    if counters[SEEN] < 0:
        return _MOVE, -1, 0
    while counters[POLISH] > 0:
        counters[POLISH] -= 1
        stop = (counters[CURSOR] + 1) % size
        counters[CURSOR] = stop
        if state.slot[stop] != POOL and state.is_rough[stop]:
            choices[0], state.is_rough[stop] = state.slot[stop], 0
            counters[UNTIL] += 1
            return _US, stop, 1
    if counters[SEEN] < min(size, _SAMPLE):
        counters[SEEN] += 1
        stop = random_integer(memory.seed, size)
        home = state.slot[stop]
        is_alone = state.now.head[max(home, 0)] == stop and state.now.next[stop] < 0
        return _LOOK, stop, _choices(terms.neighbours, state.slot, memory, stop, POOL if is_alone else counters[SPARE])
    stop = counters[MOVER]
    if stop < 0:
        return _MOVE, stop, 0
    choices[0], choices[1] = state.slot[stop], counters[TARGET]
    memory.banned[_cell(stop, choices[0])] = counters[DONE] + 1 + _TENURE + random_integer(memory.seed, _TENURE + 1)
    cell = _cell(stop, choices[1])
    memory.uses[cell] += 1
    return _MOVE, stop, 2


@kernel
def search(problem: Problem, terms: Terms, state: State, memory: Memory, bench: Bench, goal: int, effort: int) -> None:
    """Go on until the effort is spent, the round is over or ``goal`` iterations are done.

    An iteration is a move or a step of US. A round begins with ``counters[SEEN]`` at -1. All tasks share one call
    of ``_changed``, since each call would be compiled anew.
    """
    counters, bench.effort[0] = memory.counters, 0
    while bench.effort[0] < effort and counters[DONE] < min(goal, counters[UNTIL]):
        (task, stop, choices), stamp = _next_task(terms, state, memory), counters[STAMP]
        bench.effort[0] += 10
        for choice in range(choices):
            slot = memory.choices[choice]
            cell = _cell(stop, slot) if choice else (stop + 1) * COLUMNS - 1
            if slot == POOL or (task == _LOOK and memory.stamp[cell] == state.stamp[slot]):
                continue
            count, kind, measures = _changed(problem, state, bench, slot, stop, task == _US)
            if task == _LOOK:
                memory.stamp[cell] = state.stamp[slot]
                _write(memory.measures, cell, measures)
                continue
            cost, overload, delay, no_delivery = measures
            is_better = cost < state.measures[slot * MEASURES] * (1 - 1e-9)
            if cost == math.inf or (task == _US and (not is_better or overload + delay + no_delivery > 0)):
                break
            state.slot[stop] = POOL
            _store(problem.kinds.type, state, counters, bench.stops, slot, count, kind)
            _write(state.measures, slot, measures)
        if task == _LOOK:
            _compare(terms, state, memory, bench.weights, stop, choices)
            continue
        if task == _MOVE or stamp != counters[STAMP]:
            _review(terms, state, memory, bench.weights, task == _MOVE)
            bench.effort[0] += problem.size
        counters[DONE] += counters[SEEN] >= 0
        counters[SEEN], counters[MOVER], memory.numbers[LEAST] = 0, -1, math.inf
