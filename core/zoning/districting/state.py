"""What the search knows, and how a plan's indices follow the move of a zone.

The kernels of this package index flat sequences only, so the stock engine can give them Python lists,
which the interpreter reads several times faster than arrays.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...engines.kernels import kernel
from ..contiguity.floods import NONE, Links

SAME_DISTANCE = 1e-9  # a zone within this share of a circle's radius lies on the circle


class Places(NamedTuple):
    """By zone. Its nearest zones are listed so that a small circle's population is one binary search."""

    x: FloatArray
    y: FloatArray
    z: FloatArray
    people: FloatArray
    near_count: int
    near_distance: FloatArray  # by zone and rank, rising
    near_people: FloatArray  # by zone and rank: the running total
    tie: float  # candidates for a centre whose pulls differ by less are equal, and the first wins


class Costs(NamedTuple):
    """The objective is a sum over districts; the weights here include each index's denominator."""

    width: int  # the number of variables
    values: FloatArray  # by zone and variable
    inertia: float
    compactness: float
    population: float
    mean: float  # people in a district
    least: float
    most: float
    fine: float  # for a district outside those two bounds
    most_inequality: float  # what lies above this is added to the objective in full


class Plan(NamedTuple):
    district: IntArray  # by zone
    size: IntArray  # by district
    people: FloatArray  # by district
    sums: FloatArray  # by district and variable
    cost: FloatArray  # by district: all but compactness
    excess: FloatArray  # by district: its non-compactness, the share of its circle's people that are not its own


class Members(NamedTuple):
    """Each district's zones as a doubly linked list."""

    head: IntArray  # by district
    after: IntArray  # by zone
    before: IntArray  # by zone
    pull: FloatArray  # by zone: the population-weighted distance to its district's other zones


class Territory(NamedTuple):
    usable: Links  # the links that may hold a district together
    touching: Links  # all neighbours, also across barriers
    outside: BoolArray  # by zone: is it on the outer edge
    part: IntArray  # by zone
    locked: BoolArray  # by zone
    allow_enclaves: bool


@kernel
def cost_of(costs: Costs, size: int, people: float, square: float) -> float:
    """``square`` is the squared length of the variables' sums. The inertia is short of a constant."""
    cost = costs.population * abs(people - costs.mean) - costs.inertia * square / size
    beyond = max(costs.least - people, people - costs.most) / costs.mean
    return cost + costs.fine * (1.0 + 40.0 * beyond) if beyond > 1e-12 else cost


@kernel
def cost_with(costs: Costs, plan: Plan, district: int, zone: int, people: float, sign: int) -> float:
    """A district's cost if it gained (``sign`` 1) or lost (-1) a zone, or as it is (0)."""
    square, width, values, sums = 0.0, costs.width, costs.values, plan.sums
    for variable in range(width):
        total = sums[district * width + variable] + sign * values[zone * width + variable]
        square += total * total
    return cost_of(costs, plan.size[district] + sign, plan.people[district] + sign * people, square)


@kernel
def count_in(costs: Costs, plan: Plan, zone: int, people: float, district: int, sign: int) -> None:
    """Add a zone to a district's totals, or take it off."""
    width, values, sums = costs.width, costs.values, plan.sums
    plan.size[district] += sign
    plan.people[district] += sign * people
    for variable in range(width):
        sums[district * width + variable] += sign * values[zone * width + variable]


@kernel
def unlink(members: Members, zone: int, district: int) -> None:
    before, after = members.before[zone], members.after[zone]
    if before == NONE:
        members.head[district] = after
    else:
        members.after[before] = after
    if after != NONE:
        members.before[after] = before


@kernel
def link(members: Members, zone: int, district: int) -> None:
    after = members.head[district]
    members.head[district], members.before[zone], members.after[zone] = zone, NONE, after
    if after != NONE:
        members.before[after] = zone


@kernel
def tug(places: Places, members: Members, zone: int, district: int, sign: float) -> None:
    """Update the pulls for a zone that is about to be linked into a district (1), or was just unlinked (-1)."""
    xs, ys, zs, people, pull, after = places.x, places.y, places.z, places.people, members.pull, members.after
    x, y, z, weight = xs[zone], ys[zone], zs[zone], sign * people[zone]
    own, other = 0.0, members.head[district]
    while other != NONE:
        dx, dy, dz = xs[other] - x, ys[other] - y, zs[other] - z
        distance = math.sqrt(dx * dx + dy * dy + dz * dz)
        pull[other] += weight * distance
        own += people[other] * distance
        other = after[other]
    pull[zone] = own


@kernel
def excess_of(places: Places, members: Members, district: int, people: float) -> float:
    """Ricca's eq. 2: the circle is centred on the zone of least pull, and reaches the farthest."""
    xs, ys, zs, pull, after = places.x, places.y, places.z, members.pull, members.after
    centre = zone = members.head[district]
    least = pull[centre]
    while zone != NONE:
        if pull[zone] < least - places.tie or (pull[zone] <= least + places.tie and zone < centre):
            centre, least = zone, pull[zone]
        zone = after[zone]
    x, y, z = xs[centre], ys[centre], zs[centre]
    square, zone = 0.0, members.head[district]
    while zone != NONE:
        dx, dy, dz = xs[zone] - x, ys[zone] - y, zs[zone] - z
        square = max(square, dx * dx + dy * dy + dz * dz)
        zone = after[zone]
    radius = math.sqrt(square) * (1.0 + SAME_DISTANCE)

    low, high, near = centre * places.near_count, (centre + 1) * places.near_count - 1, places.near_distance
    if near[high] > radius:
        while high - low > 1:
            middle = (low + high) >> 1
            if near[middle] <= radius:
                low = middle
            else:
                high = middle
        inside = places.near_people[low]
    else:
        inside, weights = 0.0, places.people
        for zone in range(len(xs)):
            dx, dy, dz = xs[zone] - x, ys[zone] - y, zs[zone] - z
            inside += weights[zone] if dx * dx + dy * dy + dz * dz <= radius * radius else 0.0
    return 1.0 - people / inside if inside > 0.0 else 0.0
