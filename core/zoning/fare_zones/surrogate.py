"""The annealing's surrogate objective: a zoning's cost at its best prices, from sums that can follow a stop's move.

Each journey adds two terms to a short *vector*. The vector of a ticket's journeys is a sufficient statistic for its
price and cost. By norm, the terms are:

- squares: the weight, and the weight times the fare.
- sum: the weight, shared between the two nearest of a few possible prices. The vector is a histogram.
- max: exp(s * least price) and exp(-s * greatest price) that would keep the journey to a target deviation. With their
  sums A and B, the price p costs A * exp(-s * p) + B * exp(s * p): a soft maximum, of sharpness s, of the amounts by
  which the target is missed. Here a "price" is exp(s * p).

Arrays of vectors are flat, and a vector is given by the offset of its first slot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import floats, ints, kernel_part

MAX, SUM, SQUARES = range(3)  # the norms
_NO_PRICE = -math.inf  # of a vector without journeys
_MIN_EXPONENTIAL_SUM = 1e-280  # keeps the ratio of two such sums finite
_MIN_WEIGHT = 1e-13  # less is what rounding leaves of nothing, when all weights add up to 1


class Terms(NamedTuple):
    """Stop s's journeys are the entries first[s]:first[s + 1], so each journey is listed twice.

    A stop's entries to stops with lower numbers come first.
    """

    first: IntArray  # by stop, plus one
    other: IntArray  # by entry, as are the rest: the stop at its other end
    slot: IntArray  # where in a vector its first term goes; the second goes next to it
    offset: IntArray  # other * width + slot
    first_term: FloatArray
    second_term: FloatArray


class Surrogate(NamedTuple):
    norm: int
    is_counting: bool  # else the tariff is by pairs
    rising_prices: bool
    zone_count: int  # with the empty ones
    width: int  # of a vector
    constant: float  # added to the cost, so that it stays above zero
    price_grid: FloatArray  # by slot, under SUM: its price
    thresholds: FloatArray  # by borders, for pairs: a rising price lies between this entry and the next


class ZoneTables(NamedTuple):
    """A zoning's sums. A table by two zones has a and b at a * zone_count + b."""

    link_counts: IntArray  # by two zones: the links between them
    borders: IntArray  # by two zones; ``zone_count`` if no path joins them
    pair_vectors: FloatArray  # by two zones, the lower first: the vector of the journeys between them
    ticket_vectors: FloatArray  # by borders, for the counting tariff

    @classmethod
    def allocate(cls, zone_count: int, width: int) -> ZoneTables:
        return cls(
            link_counts=ints(zone_count**2),
            borders=ints(zone_count**2),
            pair_vectors=floats(zone_count**2 * width),
            ticket_vectors=floats((zone_count + 1) * width),
        )


class CostWorkspace(NamedTuple):
    first: IntArray  # the zone graph: zone z's neighbours are neighbour[first[z]:first[z + 1]]
    neighbour: IntArray
    queue: IntArray
    max_borders: IntArray  # one number: the most that any zoning had, which is as far as tickets go
    pool_vectors: FloatArray  # by pool of tickets that share a price
    pool_prices: FloatArray

    @classmethod
    def allocate(cls, zone_count: int, width: int) -> CostWorkspace:
        return cls(
            first=ints(zone_count + 1),
            neighbour=ints(zone_count**2 + 1),
            queue=ints(zone_count),
            max_borders=ints(1),
            pool_vectors=floats((zone_count + 1) * width),
            pool_prices=floats(zone_count),
        )


@kernel_part
def pair_offset(surrogate: Surrogate, a: int, b: int) -> int:
    """Of two zones' vector in ``pair_vectors``."""
    return (min(a, b) * surrogate.zone_count + max(a, b)) * surrogate.width


@kernel_part
def _best_price(surrogate: Surrogate, vectors: FloatArray, offset: int) -> float:
    if surrogate.norm == MAX:
        dear = vectors[offset]
        cheap = vectors[offset + 1]
        if dear <= _MIN_EXPONENTIAL_SUM and cheap <= _MIN_EXPONENTIAL_SUM:
            return _NO_PRICE
        return math.sqrt(max(dear, _MIN_EXPONENTIAL_SUM)) / math.sqrt(max(cheap, _MIN_EXPONENTIAL_SUM))
    if surrogate.norm == SQUARES:  # the weighted mean
        return vectors[offset + 1] / vectors[offset] if vectors[offset] > _MIN_WEIGHT else _NO_PRICE
    total = 0.0
    for slot in range(surrogate.width):
        total += vectors[offset + slot]
    if total <= _MIN_WEIGHT:
        return _NO_PRICE
    median = 0
    weight_to_median = total / 2 - vectors[offset]
    while weight_to_median > 0.0:
        median += 1
        weight_to_median -= vectors[offset + median]
    return surrogate.price_grid[median]


@kernel_part
def _cost_at_price(surrogate: Surrogate, vectors: FloatArray, offset: int, price: float) -> float:
    if surrogate.norm == MAX:
        return max(vectors[offset], 0.0) / price + max(vectors[offset + 1], 0.0) * price
    if surrogate.norm == SQUARES:  # the weighted squares of the fares are in the constant
        return price * (price * vectors[offset] - 2 * vectors[offset + 1])
    cost = 0.0
    for slot in range(surrogate.width):
        cost += vectors[offset + slot] * abs(surrogate.price_grid[slot] - price)
    return cost


@kernel_part
def counting_cost(surrogate: Surrogate, ticket_vectors: FloatArray, work: CostWorkspace) -> float:
    """The cost under the counting tariff. Rising prices come from the pool-adjacent-violators algorithm."""
    pools = work.pool_vectors
    prices = work.pool_prices
    width = surrogate.width
    pool_count = 0
    for borders in range(work.max_borders[0] + 1):
        price = _best_price(surrogate, ticket_vectors, borders * width)
        if price == _NO_PRICE:
            continue
        for slot in range(width):
            pools[pool_count * width + slot] = ticket_vectors[borders * width + slot]
        while surrogate.rising_prices and pool_count and prices[pool_count - 1] > price:
            pool_count -= 1
            for slot in range(pool_count * width, (pool_count + 1) * width):
                pools[slot] += pools[slot + width]
            price = _best_price(surrogate, pools, pool_count * width)
        prices[pool_count] = price
        pool_count += 1
    cost = surrogate.constant
    for pool in range(pool_count):
        cost += _cost_at_price(surrogate, pools, pool * width, prices[pool])
    return cost


@kernel_part
def pair_cost(surrogate: Surrogate, pair_vectors: FloatArray, borders: IntArray, a: int, b: int) -> float:
    """The cost of the journeys between two zones, under the pairs tariff."""
    offset = pair_offset(surrogate, a, b)
    crossed = borders[a * surrogate.zone_count + b]
    price = _best_price(surrogate, pair_vectors, offset)
    if price == _NO_PRICE or crossed == surrogate.zone_count:
        return 0.0
    if surrogate.rising_prices:
        price = min(max(price, surrogate.thresholds[crossed]), surrogate.thresholds[crossed + 1])
    return _cost_at_price(surrogate, pair_vectors, offset, price)


@kernel_part
def total_cost(surrogate: Surrogate, tables: ZoneTables, work: CostWorkspace) -> float:
    """From the link counts and the pairs' vectors, fill in the other two tables, and return the cost."""
    zone_count = surrogate.zone_count
    width = surrogate.width
    borders = tables.borders
    _count_borders(zone_count, tables.link_counts, borders, work)
    for slot in range(len(tables.ticket_vectors)):
        tables.ticket_vectors[slot] = 0.0
    cost = surrogate.constant
    for a in range(zone_count):
        for b in range(a, zone_count):
            if surrogate.is_counting:
                source = (a * zone_count + b) * width
                target = borders[a * zone_count + b] * width
                for slot in range(width):
                    tables.ticket_vectors[target + slot] += tables.pair_vectors[source + slot]
            else:
                cost += pair_cost(surrogate, tables.pair_vectors, borders, a, b)
    return counting_cost(surrogate, tables.ticket_vectors, work) if surrogate.is_counting else cost


@kernel_part
def _count_borders(zone_count: int, link_counts: IntArray, borders: IntArray, work: CostWorkspace) -> None:
    """Fill ``borders`` by a breadth-first search of the zone graph from each zone."""
    first = work.first
    neighbour = work.neighbour
    queue = work.queue
    max_borders = work.max_borders
    entry_count = 0
    for a in range(zone_count):
        first[a] = entry_count
        for b in range(zone_count):
            borders[a * zone_count + b] = zone_count
            neighbour[entry_count] = b  # kept only if the count rises, which spares a branch
            entry_count += 1 if a != b and link_counts[a * zone_count + b] else 0
    first[zone_count] = entry_count

    for root in range(zone_count):
        row = root * zone_count
        borders[row + root] = 0
        queue[0] = root
        queue_start = 0
        queue_end = 1
        while queue_start < queue_end and queue_end < zone_count:
            zone = queue[queue_start]
            queue_start += 1
            for entry in range(first[zone], first[zone + 1]):
                other = neighbour[entry]
                if borders[row + other] == zone_count:
                    borders[row + other] = borders[row + zone] + 1
                    queue[queue_end] = other
                    queue_end += 1
        max_borders[0] = max(max_borders[0], borders[row + queue[queue_end - 1]])
