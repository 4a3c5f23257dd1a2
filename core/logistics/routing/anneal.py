"""Annealing over ruins and recreations (Christiaens and Vanden Berghe, 2020), with overloads at a moving price."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel, kernel_part
from ...engines.random_numbers import acceptance_threshold, random_integer, uniform
from .problem import Problem
from .recreate import Mood, best_kind, insert, sort_loose
from .ruin import change_vehicle, mend, remove_strings, rewire
from .tours import NONE, Tours, cost_as, set_kind
from .trial import ABSENT, CLOCK, LOOSE, TOUCHED, Guide, Trial, begin, take_back

HARD = 1e30  # a penalty at which nothing is overloaded
# In ``Record.numbers``. Trials that end without overload are counted since the penalty changed, and in all.
PENALTY, LAWFUL, ALL_LAWFUL, BEST_MISSING, BEST_COST = range(5)
_BLINK, _NO_BLINK = 100, 1 << 30
_FEW_STOPS = 3  # this over the stops is the share of careless trials, without which a small problem has few plans
_MOST_RETRIED = 4  # unserved stops in one trial


class Record(NamedTuple):
    numbers: FloatArray
    after: IntArray  # of the best plan, as in ``Nodes``
    kind: IntArray  # as in ``Routes``


class Odds(NamedTuple):
    """Of a trial's rarer steps, and the share of the time that the plan should be free of overloads."""

    rewire: float
    change_vehicle: float
    whole_route: float
    new_route: float
    lawful: float
    window: int  # trials between changes to the penalty, which must leave the plan time to follow


@kernel
def anneal(
    problem: Problem, guide: Guide, tours: Tours, trial: Trial, record: Record, odds: Odds, steps: int, heat: float
) -> None:
    """So many trials at one temperature. At zero they only insert, each the last absent stop, or else forget it."""
    seed, counts, numbers = trial.seed, trial.counts, record.numbers
    has_choice, is_building = len(problem.vehicles) > 1, heat == 0.0
    is_lawful = not is_building and _note(problem, tours, trial, record)
    for _ in range(steps):
        begin(trial)
        penalty, used, found = HARD if is_building else numbers[PENALTY], tours.used[-1], NONE
        retried = 1 if is_building else min(counts[ABSENT], 1 + random_integer(seed, _MOST_RETRIED))
        staying = counts[ABSENT] - retried
        for at in range(counts[ABSENT] - 1, staying - 1, -1):
            pick = at if is_building else random_integer(seed, at + 1)
            trial.absent[at], trial.absent[pick] = trial.absent[pick], trial.absent[at]
            trial.loose[counts[LOOSE]] = trial.absent[at]
            counts[LOOSE] += 1
        regrade, cost, excess, failed = has_choice, 0.0, 0.0, 0
        if not is_building:
            centre, chance = (
                trial.loose[0] if retried and random_integer(seed, 2) else random_integer(seed, problem.size),
                uniform(seed),
            )
            regrade = has_choice and random_integer(seed, 2) == 0
            if tours.nodes.route[centre] != NONE and chance < odds.rewire:
                rewire(problem, guide, tours, trial, centre)
                regrade = has_choice
            elif tours.nodes.route[centre] != NONE and chance < odds.rewire + odds.change_vehicle:
                change_vehicle(problem, guide, tours, trial, centre)
            elif chance > 1 - odds.new_route:
                found = random_integer(seed, len(problem.kinds.type))
            remove_strings(problem, guide, tours, trial, centre, odds.whole_route)
            cost = mend(problem, tours, trial)
            sort_loose(problem, guide, trial)
        if cost < math.inf:
            blink = _NO_BLINK if is_building else 3 if random_integer(seed, problem.size) < _FEW_STOPS else _BLINK
            mood = Mood(penalty, regrade, blink)
            for at in range(counts[LOOSE]):
                if not insert(problem, guide, tours, trial, trial.loose[at], mood, NONE if at else found):
                    trial.stops[failed] = trial.loose[at]
                    failed += 1
            cost, excess = _settle(problem, tours, trial, penalty)
        rise = cost - trial.old_sums[0] + penalty * (excess - trial.old_sums[1]) + guide.worth * (failed - retried)
        rise += guide.worth / 4 * (used - tours.used[-1]) if problem.uses_all else 0.0
        if is_building:
            counts[ABSENT] = staying
        elif rise < acceptance_threshold(seed, heat):
            for at in range(failed):
                trial.absent[staying + at] = trial.stops[at]
            counts[ABSENT] = staying + failed
            if abs(rise) > 1e-9 * heat:
                is_lawful = _note(problem, tours, trial, record)
        else:
            take_back(problem, tours, trial)
        numbers[LAWFUL] += is_lawful
        numbers[ALL_LAWFUL] += is_lawful
        if counts[CLOCK] % odds.window == 0 and not is_building:
            factor = 1.15 if numbers[LAWFUL] < odds.lawful * odds.window else 0.93
            numbers[PENALTY], numbers[LAWFUL] = min(max(penalty * factor, 1e-12 * guide.worth), 1e9 * guide.worth), 0.0


@kernel_part
def _settle(problem: Problem, tours: Tours, trial: Trial, penalty: float) -> tuple[float, float]:
    """Give the touched routes their best vehicles, and return their cost and their excess."""
    routes, cost, excess = tours.routes, 0.0, 0.0
    for at in range(trial.counts[TOUCHED]):
        route = trial.touched[at]
        if routes.kind[route] == NONE:
            continue
        if len(problem.vehicles) > 1 and routes.cost[route] < math.inf:
            kind = best_kind(problem, tours, route, routes.peak[route], penalty)[0]
            set_kind(problem, tours, route, kind)
            routes.cost[route] = cost_as(problem, routes, route, kind)
            routes.excess[route] = max(routes.peak[route] - problem.kinds.capacity[kind], 0.0)
        cost, excess = cost + routes.cost[route], excess + routes.excess[route]
    return cost, excess


@kernel_part
def _note(problem: Problem, tours: Tours, trial: Trial, record: Record) -> bool:
    """Whether no route is overloaded. If so, the plan is kept if it is the best yet."""
    routes, numbers, cost = tours.routes, record.numbers, 0.0
    for at in range(tours.used[-1]):
        if routes.excess[tours.order[at]] > 0.0:
            return False
        cost += routes.cost[tours.order[at]]
    missing = trial.counts[ABSENT] - (tours.used[-1] / len(tours.order) if problem.uses_all else 0.0)
    if missing < numbers[BEST_MISSING] or (
        missing == numbers[BEST_MISSING] and cost < numbers[BEST_COST] * (1 - 1e-12)
    ):
        numbers[BEST_MISSING], numbers[BEST_COST] = missing, cost
        for node in range(len(record.after)):
            record.after[node] = tours.nodes.after[node]
        for route in range(len(record.kind)):
            record.kind[route] = routes.kind[route]
    return True
