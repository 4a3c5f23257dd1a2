"""Kernels that redraw whole districts by cutting a random spanning tree, so that both sides are contiguous."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import floats, ints, kernel
from ...engines.random_numbers import random_integer
from ..contiguity.flips import NONE, Adjacency, MoveList, Traversal
from .state import Centroids, Costs, Members, district_cost

_CUT_NOISE = 0.2  # times the compactness weight
_NOISE_STEPS = 1024


class SpanningTree(NamedTuple):
    """The workspace of a spanning tree, by position. The root is at 0, and parents come before their children."""

    zone: IntArray
    parent: IntArray  # a position
    size: IntArray  # of the subtree, as are the next two
    population: FloatArray
    sums: FloatArray  # by position and variable
    frontier_from: IntArray  # by link that could extend the tree: a position
    frontier_to: IntArray  # and a zone

    @classmethod
    def allocate(cls, graph: Adjacency, variable_count: int) -> SpanningTree:
        zone_count = len(graph.first) - 1
        frontier_size = len(graph.source) + 1
        return cls(
            zone=ints(zone_count),
            parent=ints(zone_count),
            size=ints(zone_count),
            population=floats(zone_count),
            sums=floats(zone_count * variable_count),
            frontier_from=ints(frontier_size),
            frontier_to=ints(frontier_size),
        )


@kernel
def grow_tree(
    graph: Adjacency,
    costs: Costs,
    centroids: Centroids,
    plan: IntArray,
    root: int,
    second_district: int,
    tree: SpanningTree,
    traversal: Traversal,
    rng: IntArray,
) -> int:
    """Grow a random spanning tree of the root's district and a second, which may be the same. Returns its size.

    Of two random frontier links it takes the one between more alike zones, so that alike zones stay together.
    """
    first = graph.first
    neighbour = graph.neighbour
    visited = traversal.visited
    variable_count = costs.variable_count
    values = costs.values
    frontier_from = tree.frontier_from
    frontier_to = tree.frontier_to
    sums = tree.sums
    district = plan[root]
    traversal.stamp[0] += 1
    stamp = traversal.stamp[0]

    frontier_from[0] = NONE
    frontier_to[0] = root
    frontier_size = 1
    count = 0
    while frontier_size:
        chosen = random_integer(rng, frontier_size)
        if frontier_size > 1 and costs.inertia_weight > 0.0:
            rival = random_integer(rng, frontier_size)
            # Where the values of each link's two zones start.
            chosen_from = tree.zone[frontier_from[chosen]] * variable_count
            chosen_to = frontier_to[chosen] * variable_count
            rival_from = tree.zone[frontier_from[rival]] * variable_count
            rival_to = frontier_to[rival] * variable_count
            extra_dissimilarity = 0.0
            for variable in range(variable_count):
                chosen_gap = values[chosen_from + variable] - values[chosen_to + variable]
                rival_gap = values[rival_from + variable] - values[rival_to + variable]
                extra_dissimilarity += chosen_gap * chosen_gap - rival_gap * rival_gap
            chosen = rival if extra_dissimilarity > 0.0 else chosen
        parent = frontier_from[chosen]
        zone = frontier_to[chosen]
        frontier_size -= 1
        frontier_from[chosen] = frontier_from[frontier_size]
        frontier_to[chosen] = frontier_to[frontier_size]
        if visited[zone] == stamp:
            continue

        visited[zone] = stamp
        tree.zone[count] = zone
        tree.parent[count] = parent
        tree.size[count] = 1
        tree.population[count] = centroids.population[zone]
        for variable in range(variable_count):
            sums[count * variable_count + variable] = values[zone * variable_count + variable]
        for entry in range(first[zone], first[zone + 1]):
            other = neighbour[entry]
            if visited[other] != stamp and (plan[other] == district or plan[other] == second_district):
                frontier_from[frontier_size] = count
                frontier_to[frontier_size] = other
                frontier_size += 1
        count += 1

    # Add up the subtrees, from the leaves to the root.
    for position in range(count - 1, 0, -1):
        parent = tree.parent[position]
        tree.size[parent] += tree.size[position]
        tree.population[parent] += tree.population[position]
        for variable in range(variable_count):
            sums[parent * variable_count + variable] += sums[position * variable_count + variable]
    return count


@kernel
def best_cut(costs: Costs, tree: SpanningTree, count: int, rng: IntArray) -> tuple[int, float]:
    """The position whose subtree, cut from the rest, gives the two cheapest districts; and their cost.

    Compactness is too slow to evaluate for every cut, so random noise stands in for it.
    """
    variable_count = costs.variable_count
    sums = tree.sums
    noise = _CUT_NOISE * costs.compactness_weight
    best = 0
    best_cost = 0.0
    best_noisy_cost = math.inf
    for position in range(1, count):
        subtree_squares = 0.0
        rest_squares = 0.0
        for variable in range(variable_count):
            subtree_sum = sums[position * variable_count + variable]
            rest_sum = sums[variable] - subtree_sum
            subtree_squares += subtree_sum * subtree_sum
            rest_squares += rest_sum * rest_sum
        size = tree.size[position]
        population = tree.population[position]
        cost = district_cost(costs, size, population, subtree_squares)
        cost += district_cost(costs, count - size, tree.population[0] - population, rest_squares)
        noisy_cost = cost + noise * random_integer(rng, _NOISE_STEPS) / _NOISE_STEPS
        if noisy_cost < best_noisy_cost:
            best = position
            best_cost = cost
            best_noisy_cost = noisy_cost
    return best, best_cost


@kernel
def list_split(tree: SpanningTree, count: int, cut: int, plan: IntArray, a: int, b: int, move: MoveList) -> int:
    """List the move that gives a cut's two sides to districts a and b, whichever way round moves fewer zones.

    Returns the list's length. It overwrites the tree's sizes.
    """
    in_subtree = tree.size
    staying = 0  # if the subtree goes to b
    for position in range(count):
        is_below_cut = position == cut or (position > cut and in_subtree[tree.parent[position]] == 1)
        in_subtree[position] = 1 if is_below_cut else 0
        staying += 1 if (plan[tree.zone[position]] == b) == is_below_cut else 0
    if 2 * staying < count:
        a, b = b, a
    length = 0
    for position in range(count):
        zone = tree.zone[position]
        target = b if in_subtree[position] == 1 else a
        if plan[zone] != target:
            move.node[length] = zone
            move.old[length] = plan[zone]
            move.new[length] = target
            length += 1
    return length


@kernel
def list_merge(members: Members, district: int, target: int, move: MoveList, length: int) -> int:
    """Append the move of a whole district into another to a list of this length. Returns the new length."""
    zone = members.head[district]
    while zone != NONE:
        move.node[length] = zone
        move.old[length] = district
        move.new[length] = target
        length += 1
        zone = members.next[zone]
    return length
