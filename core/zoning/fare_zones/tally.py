"""A zoning's objective at its best prices, from sums that follow the move of a stop.

Each journey adds two numbers to a short vector, and the vector of a ticket's journeys is all that its price needs:

- squares: the weight, and the weight times the fare.
- sum: the weight, shared between the two nearest of a few possible prices.
- max: exp(s * least price) and exp(-s * greatest price) that would keep the journey to a target. With their sums A
  and B, the price p costs A * exp(-s * p) + B * exp(s * p): a smooth largest miss, for a sharpness s. Here a
  "price" is exp(s * p).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel_part

MAX, SUM, SQUARES = 0, 1, 2
_TINY = 1e-280  # keeps the ratio of two sums of exponentials finite
_NO_WEIGHT = 1e-13  # what rounding leaves of nothing, when all weights add up to 1


class Terms(NamedTuple):
    """Stop s's journeys are the entries first[s]:first[s + 1], so each journey is listed twice."""

    first: IntArray
    other: IntArray  # the stop at its other end
    slot: IntArray  # where in a vector its two numbers go
    place: IntArray  # other * width + slot
    low: FloatArray
    high: FloatArray


class Scheme(NamedTuple):
    norm: int
    is_counting: bool
    is_rising: bool
    zones: int
    width: int  # of a vector
    base: float  # added to the cost, so that it stays above zero
    grid: FloatArray  # the possible prices of the sum
    thresholds: FloatArray  # for pairs: a price for so many borders lies between this entry and the next


class Sheet(NamedTuple):
    """A zoning's sums. Tables by two zones are flat; ``cells`` uses only the half where the lower zone is first."""

    contacts: IntArray  # by two zones: the links between them
    borders: IntArray  # by two zones; ``zones`` if no way joins them
    cells: FloatArray  # by two zones: the vector of the journeys between them
    tickets: FloatArray  # for counting, by borders: the vector


class Scratch(NamedTuple):
    first: IntArray  # by zone: where its neighbours start
    neighbour: IntArray
    queue: IntArray
    pools: FloatArray  # vectors of tickets that share a price
    prices: FloatArray  # by pool


@kernel_part
def cell(scheme: Scheme, a: int, b: int) -> int:
    return (min(a, b) * scheme.zones + max(a, b)) * scheme.width


@kernel_part
def price_of(scheme: Scheme, vectors: FloatArray, at: int) -> float:
    """The best price for a vector, or -inf if it has no journeys."""
    if scheme.norm == MAX:
        if vectors[at] <= _TINY and vectors[at + 1] <= _TINY:
            return -math.inf
        return math.sqrt(max(vectors[at], _TINY)) / math.sqrt(max(vectors[at + 1], _TINY))
    if scheme.norm == SQUARES:
        return vectors[at + 1] / vectors[at] if vectors[at] > _NO_WEIGHT else -math.inf
    total = 0.0
    for slot in range(scheme.width):
        total += vectors[at + slot]
    if total <= _NO_WEIGHT:
        return -math.inf
    slot, rest = 0, total / 2 - vectors[at]
    while rest > 0.0:
        slot += 1
        rest -= vectors[at + slot]
    return scheme.grid[slot]


@kernel_part
def cost_of(scheme: Scheme, vectors: FloatArray, at: int, price: float) -> float:
    if scheme.norm == MAX:
        return max(vectors[at], 0.0) / price + max(vectors[at + 1], 0.0) * price
    if scheme.norm == SQUARES:
        return price * (price * vectors[at] - 2 * vectors[at + 1])
    cost = 0.0
    for slot in range(scheme.width):
        cost += vectors[at + slot] * abs(scheme.grid[slot] - price)
    return cost


@kernel_part
def counting_cost(scheme: Scheme, tickets: FloatArray, scratch: Scratch) -> float:
    """Rising prices come from pooling each ticket with the dearer ones before it."""
    pools, prices, width, count = scratch.pools, scratch.prices, scheme.width, 0
    for borders in range(scratch.queue[scheme.zones] + 1):
        price = price_of(scheme, tickets, borders * width)
        if price == -math.inf:
            continue
        for slot in range(width):
            pools[count * width + slot] = tickets[borders * width + slot]
        while scheme.is_rising and count and prices[count - 1] > price:
            count -= 1
            for slot in range(count * width, (count + 1) * width):
                pools[slot] += pools[slot + width]
            price = price_of(scheme, pools, count * width)
        prices[count] = price
        count += 1
    cost = scheme.base
    for pool in range(count):
        cost += cost_of(scheme, pools, pool * width, prices[pool])
    return cost


@kernel_part
def cell_cost(scheme: Scheme, cells: FloatArray, borders: IntArray, a: int, b: int) -> float:
    at, crossed = cell(scheme, a, b), borders[a * scheme.zones + b]
    price = price_of(scheme, cells, at)
    if price == -math.inf or crossed == scheme.zones:
        return 0.0
    if scheme.is_rising:
        price = min(max(price, scheme.thresholds[crossed]), scheme.thresholds[crossed + 1])
    return cost_of(scheme, cells, at, price)


@kernel_part
def sheet_cost(scheme: Scheme, sheet: Sheet, scratch: Scratch) -> float:
    """From a sheet's contacts and cells: its borders, its tickets and its cost."""
    zones, width, borders, cost = scheme.zones, scheme.width, sheet.borders, scheme.base
    _count_borders(zones, sheet.contacts, borders, scratch)
    for slot in range(len(sheet.tickets)):
        sheet.tickets[slot] = 0.0
    for a in range(zones):
        for b in range(a, zones):
            if scheme.is_counting:
                source, target = (a * zones + b) * width, borders[a * zones + b] * width
                for slot in range(width):
                    sheet.tickets[target + slot] += sheet.cells[source + slot]
            else:
                cost += cell_cost(scheme, sheet.cells, borders, a, b)
    return counting_cost(scheme, sheet.tickets, scratch) if scheme.is_counting else cost


@kernel_part
def _count_borders(zones: int, contacts: IntArray, borders: IntArray, scratch: Scratch) -> None:
    """The entry past the end of the queue keeps the most borders ever seen, which is as far as tickets go."""
    first, neighbour, queue, count = scratch.first, scratch.neighbour, scratch.queue, 0
    for a in range(zones):
        first[a] = count
        for b in range(zones):
            borders[a * zones + b] = zones
            neighbour[count] = b
            count += 1 if a != b and contacts[a * zones + b] else 0
    first[zones] = count
    for root in range(zones):
        row, at, end = root * zones, 0, 1
        queue[0], borders[row + root] = root, 0
        while at < end and end < zones:
            zone = queue[at]
            at += 1
            for entry in range(first[zone], first[zone + 1]):
                other = neighbour[entry]
                if borders[row + other] == zones:
                    borders[row + other], queue[end] = borders[row + zone] + 1, other
                    end += 1
        queue[zones] = max(queue[zones], borders[row + queue[end - 1]])
