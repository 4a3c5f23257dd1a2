"""GENI insertion and its reverse, unstringing (Gendreau, Hertz and Laporte, 1992), for one route.

The route and its depot form a *ring*, which is written out twice so that any stretch of it is a range of indices.
A *shape* is a new ring made of *pieces* of the old one. A piece is its first and last index, and runs backwards if
the last is the smaller. Each shape gets a lower bound in constant time, and only the promising ones are walked.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import floats, ints, kernel
from .problem import NO_WAY, PICKS_UP, SLACK, Problem, may_follow

COST, OVERLOAD, DELAY, NO_DELIVERY, MEASURES = 0, 1, 2, 3, 4  # what a route is measured by
MOST_NEAR = 5  # the largest p of a p-neighbourhood
_SHAPE = 10  # numbers: five pieces, of which the unused ones begin with -1
_MOST_EFFORT = 100_000  # for one change, so that a cancel is heard even on a route through thousands of stops


class Bench(NamedTuple):
    """Where a route is worked on."""

    stops: IntArray  # the route, before and after
    trial: IntArray
    ring: IntArray  # places, and after them the stop that is put in
    ahead: FloatArray  # by 2 * index: the bound of the ring up to there, and the number of barred legs
    back: FloatArray  # the same, driven the other way
    near: IntArray  # by index * MOST_NEAR: the closest indices, or -1 first if not looked for yet
    gaps: FloatArray
    shapes: IntArray
    bounds: FloatArray  # by 2 * shape, as written and mirrored
    weights: FloatArray  # by measure; that of the cost is 1
    effort: IntArray  # one number, which grows roughly with the time taken

    @classmethod
    def of(cls, size: int) -> Bench:
        ring, shapes = 2 * size + 3, size + 2 + 2 * (MOST_NEAR**3 + MOST_NEAR**4)
        routes = (ints(size + 2), ints(size + 2))
        sums = (ints(ring), floats(2 * ring), floats(2 * ring))
        near = (ints(ring * MOST_NEAR), floats(MOST_NEAR))
        return cls(*routes, *sums, *near, ints(shapes * _SHAPE), floats(2 * shapes), floats(MEASURES, 1.0), ints(1))


@kernel
def driven(problem: Problem, kind: int, stops: IntArray, count: int) -> tuple[float, float, float, float]:
    """A route's distance, duration, greatest load and lateness, as if a late driver could turn back the clock."""
    places, before = problem.places, problem.kinds.start[kind]
    early, late = places.earliest[before], places.latest[before]
    km = span = warp = delivered = change = most_change = 0.0
    for at in range(count + 1):
        place = stops[at] if at < count else problem.kinds.end[kind]
        km += problem.km[before * problem.width + place]
        ahead = span + problem.minutes[before * problem.width + place]
        if problem.is_timed:
            opens, closes = places.earliest[place] - ahead + warp, places.latest[place] - ahead + warp
            wait, over = max(opens - late, 0.0), early - closes if early > closes + SLACK else 0.0
            early, late = max(opens, early) - wait, min(closes, late) + over
            span, warp = ahead + wait + places.service[place], warp + over
        delivered += places.delivery[place]
        change += places.pickup[place] - places.delivery[place]
        most_change, before = max(most_change, change), place
    return km, span, delivered + most_change, warp


@kernel
def measured(
    problem: Problem, kind: int, first: int, drive: tuple[float, float, float, float]
) -> tuple[float, float, float, float]:
    """The measures of a route, from its first stop and what ``driven`` gave for the kind's depot."""
    kinds, (km, span, load, warp) = problem.kinds, drive
    return (
        kinds.fixed[kind] + kinds.per_km[kind] * km + kinds.per_minute[kind] * span if km < NO_WAY else math.inf,
        max(load - kinds.capacity[kind], 0.0),
        warp + max(span - kinds.shift[kind] - SLACK, 0.0),
        1.0 if problem.needs_delivery and problem.places.rank[first] == PICKS_UP else 0.0,
    )


@kernel
def weighed(weights: FloatArray, measures: tuple[float, float, float, float]) -> float:
    cost, overload, delay, no_delivery = measures
    return cost + weights[OVERLOAD] * overload + weights[DELAY] * delay + weights[NO_DELIVERY] * no_delivery


@kernel
def _leg(problem: Problem, kind: int, delay_weight: float, a: int, b: int) -> float:
    """The least that going from one place of the ring to another adds to a route; infinite if that is barred."""
    places, kinds = problem.places, problem.kinds
    if b >= problem.size:
        b = kinds.end[kind]
    elif a < problem.size and not may_follow(places.rank[a], places.rank[b]):
        return math.inf
    km = problem.km[a * problem.width + b]
    if km >= NO_WAY:
        return math.inf
    if not problem.is_timed:
        return kinds.per_km[kind] * km
    minutes = problem.minutes[a * problem.width + b] + (places.service[a] if a < problem.size else 0.0)
    late = max(places.earliest[a] + minutes - places.latest[b], 0.0)
    return kinds.per_km[kind] * km + kinds.per_minute[kind] * minutes + delay_weight * late


@kernel
def _lay_out(problem: Problem, bench: Bench, kind: int, size: int) -> None:
    ring, ahead, back = bench.ring, bench.ahead, bench.back
    for at in range(size):
        ring[at] = ring[at + size] = bench.stops[at - 1] if at else problem.kinds.start[kind]
        bench.near[at * MOST_NEAR] = -1
    for way in range(2):
        sums = back if way else ahead
        for at in range(1, size + 1):
            leg = _leg(problem, kind, bench.weights[DELAY], ring[at - 1 + way], ring[at - way])
            sums[2 * at] = sums[2 * at - 2] + (leg if leg < math.inf else 0.0)
            sums[2 * at + 1] = sums[2 * at - 1] + (0.0 if leg < math.inf else 1.0)
        for at in range(2, 2 * size):
            sums[2 * size + at] = sums[2 * size + at % 2] + sums[at]
    bench.near[2 * size * MOST_NEAR] = -1


@kernel
def _nearest(problem: Problem, bench: Bench, size: int, p: int, index: int) -> int:
    """Where ``bench.near`` lists the p-neighbourhood of an index. The ring must have p other places."""
    near, gaps, first = bench.near, bench.gaps, index * MOST_NEAR
    if near[first] < 0:
        row, found = bench.ring[index] * problem.width, 0
        bench.effort[0] += size
        for other in range(size):
            gap = problem.km[row + bench.ring[other]] + problem.minutes[row + bench.ring[other]]
            if other != index and (found < p or gap < gaps[p - 1]):
                at, found = min(found, p - 1), found + 1
                while at and gaps[at - 1] > gap:
                    gaps[at], near[first + at], at = gaps[at - 1], near[first + at - 1], at - 1
                gaps[at], near[first + at] = gap, other
    return first


@kernel
def _note(shapes: IntArray, count: int, base: int, way: int, new: int, ends: tuple[int, ...]) -> int:
    """Add a shape of up to four pieces, given in steps from the index ``base``, and the index ``new`` if not -1."""
    at = count * _SHAPE
    for end in range(8):
        shapes[at + end] = base + way * ends[end] if ends[end] >= 0 else -1
    shapes[at + 8] = shapes[at + 9] = new
    return count + 1


@kernel
def _insertions(problem: Problem, bench: Bench, size: int, p: int) -> int:
    """List the shapes with one stop more. The letters are the paper's, counted in steps from its vertex i."""
    near, shapes, new, count = bench.near, bench.shapes, 2 * size, 0
    for i in range(size):  # everywhere, since windows and backhauls may bar all places near the stop
        count = _note(shapes, count, i, 1, new, (1, size, -1, -1, -1, -1, -1, -1))
    if size < 3:
        return count
    by_new = _nearest(problem, bench, size, p, new)
    for choice in range(2 * p * p):
        way, i, other = 1 - 2 * (choice % 2), near[by_new + choice // 2 % p], near[by_new + choice // 2 // p]
        if other == i:
            continue
        base, j = i if way > 0 else i + size, (other - i) * way % size
        by_i = _nearest(problem, bench, size, p, (i + way) % size)
        by_j = _nearest(problem, bench, size, p, (other + way) % size)
        for a in range(p):
            k = (near[by_i + a] - i) * way % size or size
            if j < k < size:
                count = _note(shapes, count, base, way, new, (j, 1, k, j + 1, k + 1, size, -1, -1))
            for b in range(p if k > j + 1 else 0):
                el = (near[by_j + b] - i) * way % size
                if 1 < el <= j:
                    count = _note(shapes, count, base, way, new, (j, el, j + 1, k - 1, el - 1, 1, k, size))
    return count


@kernel
def _removals(problem: Problem, bench: Bench, size: int, p: int, i: int) -> int:
    """List the shapes without the index i."""
    near, shapes, last = bench.near, bench.shapes, size - 1
    count = _note(shapes, 0, i, 1, -1, (1, last, -1, -1, -1, -1, -1, -1))
    for side in range(2 if size > 3 else 0):
        way, base = 1 - 2 * side, i + side * size
        by_next = _nearest(problem, bench, size, p, (i + way) % size)
        by_last = _nearest(problem, bench, size, p, (i - way) % size)
        for choice in range(p * p):
            j, k = (near[by_next + choice % p] - i) * way % size, (near[by_last + choice // p] - i) * way % size
            if 0 < k < j < last:
                count = _note(shapes, count, base, way, -1, (k, 1, j, k + 1, j + 1, last, -1, -1))
            elif 1 < j < k < last:
                by_k = _nearest(problem, bench, size, p, (base + way * (k + 1)) % size)
                for a in range(p):
                    el = (near[by_k + a] - i) * way % size
                    if j <= el < k:
                        count = _note(shapes, count, base, way, -1, (k, el + 1, j - 1, 1, j, el, k + 1, last))
    return count


@kernel
def _bound(problem: Problem, bench: Bench, kind: int, option: int) -> float:
    """Of the legs of a shape, which is mirrored if the option is odd."""
    shapes, first, is_mirrored = bench.shapes, option // 2 * _SHAPE, option % 2
    at = first + _SHAPE - 2
    while shapes[at] < 0:
        at -= 2
    before, total = shapes[at + 1], 0.0
    for piece in range(first, at + 2, 2):
        a, b = shapes[piece], shapes[piece + 1]
        if a < 0:
            continue
        sums, low, high = bench.ahead if (a < b) != (is_mirrored == 1) else bench.back, 2 * min(a, b), 2 * max(a, b)
        if sums[high + 1] > sums[low + 1]:
            return math.inf
        tail, head = (a, before) if is_mirrored else (before, a)
        total += sums[high] - sums[low] + _leg(problem, kind, bench.weights[DELAY], bench.ring[tail], bench.ring[head])
        before = b
    return total


@kernel
def _spell(bench: Bench, shape: int, is_mirrored: int, size: int, count: int) -> None:
    """Write the so many stops of a shape into ``bench.trial``, starting after the depot."""
    shapes, first, depot = bench.shapes, shape * _SHAPE, 0
    for is_writing in range(2):
        at = count - depot  # so that the depot lands behind the last stop
        for piece in range(first, first + _SHAPE, 2):
            a, b = shapes[piece], shapes[piece + 1]
            if a >= 0 and is_writing:
                for step in range(abs(b - a) + 1):
                    at = 0 if at > count else at
                    slot = count - 1 - at if is_mirrored and at < count else at
                    bench.trial[slot] = bench.ring[a + step if a < b else a - step]
                    at += 1
            elif a >= 0:
                index = size if min(a, b) else 0
                if min(a, b) <= index <= max(a, b):
                    depot = at - count + abs(index - a)
                at += abs(b - a) + 1


@kernel
def reshape(problem: Problem, bench: Bench, kind: int, count: int, stop: int, p: int) -> int:
    """Take a stop out of the route on the bench, or put it in if it is not there, in the best way found.

    Returns the new number of stops, or -1 if all ways are barred.
    """
    stops, bounds, size, found = bench.stops, bench.bounds, count + 1, -1
    delivered = picked_up = 0.0
    for at in range(count):
        if stops[at] == stop:
            found = at
        else:
            delivered += problem.places.delivery[stops[at]]
            picked_up += problem.places.pickup[stops[at]]
    index = found + 1  # in the ring
    if not index:
        delivered, picked_up = delivered + problem.places.delivery[stop], picked_up + problem.places.pickup[stop]
    count += -1 if index else 1
    if size == 1 or count == 0:
        stops[0] = stop
        return count
    overload = max(max(delivered, picked_up) - problem.kinds.capacity[kind], 0.0)
    floor, best, p = problem.kinds.fixed[kind] + bench.weights[OVERLOAD] * overload, math.inf, min(p, size - 1)
    _lay_out(problem, bench, kind, size)
    bench.ring[2 * size] = stop
    options = 2 * (_removals(problem, bench, size, p, index) if index else _insertions(problem, bench, size, p))
    for option in range(options):
        bounds[option] = floor + _bound(problem, bench, kind, option)
    effort = 4 * (size + options)
    for _ in range(max(_MOST_EFFORT // (options + size), 1)):
        option, least = -1, best * (1 - 1e-12)
        for other in range(options):
            if bounds[other] < least:
                option, least = other, bounds[other]
        if option < 0:
            break
        bounds[option], effort = math.inf, effort + 2 * size + options // 8
        _spell(bench, option // 2, option % 2, size, count)
        drive = driven(problem, kind, bench.trial, count)
        value = weighed(bench.weights, measured(problem, kind, bench.trial[0], drive))
        if value < best:
            best = value
            for at in range(count):
                stops[at] = bench.trial[at]
    bench.effort[0] += effort
    return count if best < math.inf else -1
