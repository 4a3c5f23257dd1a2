"""Taking a plan apart around one stop: strings out of neighbouring routes, after a rarer, larger change."""

from __future__ import annotations

from ...common.arrays import IntArray
from ...engines.kernels import kernel_part
from ...engines.random_numbers import random_integer, uniform
from .problem import PICKS_UP, Problem
from .tours import NONE, Tours, clear, extend, is_free, listing, refresh, set_kind, unlink
from .trial import CLOCK, LOOSE, TOUCHED, Guide, Trial, touch

_MEAN_REMOVED, _LONGEST_STRING = 10, 10  # as Christiaens and Vanden Berghe (2020) set them
_WHOLE = 30  # a route of up to so many stops is now and then removed whole


@kernel_part
def _loosen(tours: Tours, trial: Trial, stop: int) -> None:
    unlink(tours, stop)
    trial.loose[trial.counts[LOOSE]] = stop
    trial.counts[LOOSE] += 1


@kernel_part
def _find(stops: IntArray, start: int, stop: int) -> int:
    while stops[start] != stop:
        start += 1
    return start


@kernel_part
def _reverse(stops: IntArray, start: int, end: int) -> None:
    for at in range((end - start) // 2):
        stops[start + at], stops[end - 1 - at] = stops[end - 1 - at], stops[start + at]


@kernel_part
def rewire(problem: Problem, guide: Guide, tours: Tours, trial: Trial, stop: int) -> None:
    """Join a stop to a near one: by exchanging two routes' tails, or by reversing a stretch of their own route."""
    stops, seed = trial.stops, trial.seed
    other = guide.near[stop * guide.near_count + random_integer(seed, min(guide.near_count, 12))]
    own, theirs = tours.nodes.route[stop], tours.nodes.route[other]
    if theirs == NONE or (own == theirs and not guide.may_reverse):
        return
    touch(problem, tours, trial, own)
    touch(problem, tours, trial, theirs)
    middle = listing(problem, tours, own, stops, 0)
    end = middle if own == theirs else listing(problem, tours, theirs, stops, middle)
    if guide.may_reverse and own != theirs and random_integer(seed, 2):
        _reverse(stops, middle, end)
    clear(problem, tours, own)
    clear(problem, tours, theirs)
    a, b = _find(stops, 0, stop), _find(stops, 0, other)
    if own == theirs:
        shift = random_integer(seed, 2)
        _reverse(stops, min(a, b) + shift, max(a, b) + shift)
        a = b = end - 1
    elif len(problem.vehicles) > 1 and random_integer(seed, 3) == 0:  # one route of the two, for a larger vehicle
        a, b = middle - 1, middle
    extend(problem, tours, own, stops, 0, a + 1)
    if own != theirs:
        extend(problem, tours, own, stops, b, end)
        extend(problem, tours, theirs, stops, middle, b)
        extend(problem, tours, theirs, stops, a + 1, middle)


@kernel_part
def change_vehicle(problem: Problem, guide: Guide, tours: Tours, trial: Trial, stop: int) -> None:
    """Give a stop's route another kind, by exchange if none is free. What no longer fits is taken off."""
    routes, kinds, seed, route = tours.routes, problem.kinds, trial.seed, tours.nodes.route[stop]
    old, kind = routes.kind[route], random_integer(seed, len(kinds.type))
    other = NONE
    if kinds.type[kind] != kinds.type[old] and not is_free(problem, tours, kind):
        first = random_integer(seed, tours.used[-1])
        for at in range(first, first + tours.used[-1]):
            other = tours.order[at % tours.used[-1]]
            if kinds.type[routes.kind[other]] == kinds.type[kind]:
                break
        kind = routes.kind[other]
    for own, new in ((route, kind), (other, old)):
        if own == NONE:
            break
        touch(problem, tours, trial, own)
        size = listing(problem, tours, own, trial.stops, 0)
        if kinds.start[new] != kinds.start[routes.kind[own]] and guide.may_reverse and own == route:
            at = _find(trial.stops, 0, stop)  # the loop is cut open elsewhere for the new depot
            clear(problem, tours, own)
            extend(problem, tours, own, trial.stops, at, size)
            extend(problem, tours, own, trial.stops, 0, at)
        set_kind(problem, tours, own, new)
        at, delivered, picked = random_integer(seed, size), routes.delivered[own], routes.picked[own]
        while max(delivered, picked) > kinds.capacity[new] and routes.size[own]:
            extra = trial.stops[at % size]
            delivered, picked = delivered - problem.places.delivery[extra], picked - problem.places.pickup[extra]
            _loosen(tours, trial, extra)
            at += 1


@kernel_part
def remove_strings(problem: Problem, guide: Guide, tours: Tours, trial: Trial, centre: int, whole: float) -> None:
    """One string from each of a few routes near a stop. ``whole`` is the chance that one goes altogether."""
    seed, stops, used = trial.seed, trial.stops, tours.used[-1]
    longest = min(_LONGEST_STRING * (3 if random_integer(seed, 8) == 0 else 1), problem.size / max(used, 1))
    strings = int(1 + uniform(seed) * max(4 * _MEAN_REMOVED / (1 + longest) - 1, 2.0))
    doomed = random_integer(seed, strings) if uniform(seed) < whole else NONE
    for rank in range(guide.near_count):
        stop = guide.near[centre * guide.near_count + rank]
        route = tours.nodes.route[stop]
        if route == NONE or (trial.ruined[route] == trial.counts[CLOCK] and used > 2):
            continue
        touch(problem, tours, trial, route)
        trial.ruined[route], size, strings = trial.counts[CLOCK], listing(problem, tours, route, stops, 0), strings - 1
        length, kept = int(1 + uniform(seed) * min(size, longest)), 0
        if strings == doomed and size <= _WHOLE:
            length = size
        elif 1 < length < size and random_integer(seed, 2):  # a split string keeps some stops in its middle
            kept = 1 + random_integer(
                seed, min(size - length, 100) if random_integer(seed, 2) else min(size - length, 3)
            )
        at = _find(stops, 0, stop)
        low, high = max(at - length - kept + 1, 0), min(at, size - length - kept)
        start, gap = low + random_integer(seed, high - low + 1), 1 + random_integer(seed, max(length - 1, 1))
        for step in range(length):
            _loosen(tours, trial, stops[start + step + (kept if step >= gap else 0)])
        if not strings:
            break


@kernel_part
def mend(problem: Problem, tours: Tours, trial: Trial) -> float:
    """Close the routes that were emptied and refresh the rest. Returns their cost."""
    cost = 0.0
    for at in range(trial.counts[TOUCHED]):
        route = trial.touched[at]
        first = problem.size + 2 * route
        while problem.needs_delivery and tours.nodes.rank[tours.nodes.after[first]] == PICKS_UP:
            _loosen(tours, trial, tours.nodes.after[first])
        if tours.routes.size[route]:
            refresh(problem, tours, route)
            cost += tours.routes.cost[route]
        else:
            set_kind(problem, tours, route, NONE)
    return cost
