"""Proposing changes that redraw whole districts, and keep each in one piece."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel
from ...engines.random_numbers import random_integer
from ..contiguity.floods import NONE, Change, Flood, Links
from .state import Costs, Members, Places, cost_of


class Tree(NamedTuple):
    """Room for a spanning tree, by position: parents come before their children."""

    zone: IntArray
    parent: IntArray
    size: IntArray  # of the subtree
    people: FloatArray
    sums: FloatArray  # by position and variable
    edge_from: IntArray  # the frontier: a position
    edge_to: IntArray  # and a zone


@kernel
def grow_tree(
    usable: Links,
    costs: Costs,
    places: Places,
    label: IntArray,
    root: int,
    also: int,
    tree: Tree,
    flood: Flood,
    seed: IntArray,
) -> int:
    """A random spanning tree of the root's district and ``also`` another, with its subtrees' totals.

    Of two random frontier links it takes the one between more alike zones, so that alike zones stay together.
    """
    first, neighbours, seen, width, values = usable.first, usable.zone, flood.seen, costs.width, costs.values
    edge_from, edge_to, sums, district = tree.edge_from, tree.edge_to, tree.sums, label[root]
    flood.clock[0] += 1
    now, count, frontier = flood.clock[0], 0, 1
    edge_from[0], edge_to[0] = NONE, root
    while frontier:
        pick = random_integer(seed, frontier)
        if frontier > 1 and costs.inertia > 0.0:
            rival, lead = random_integer(seed, frontier), 0.0
            a, b = tree.zone[edge_from[pick]] * width, edge_to[pick] * width
            c, d = tree.zone[edge_from[rival]] * width, edge_to[rival] * width
            for variable in range(width):
                mine, theirs = values[a + variable] - values[b + variable], values[c + variable] - values[d + variable]
                lead += mine * mine - theirs * theirs
            pick = rival if lead > 0.0 else pick
        parent, zone = edge_from[pick], edge_to[pick]
        frontier -= 1
        edge_from[pick], edge_to[pick] = edge_from[frontier], edge_to[frontier]
        if seen[zone] == now:
            continue
        seen[zone], tree.zone[count], tree.parent[count] = now, zone, parent
        tree.size[count], tree.people[count] = 1, places.people[zone]
        for variable in range(width):
            sums[count * width + variable] = values[zone * width + variable]
        for entry in range(first[zone], first[zone + 1]):
            other = neighbours[entry]
            if seen[other] != now and (label[other] == district or label[other] == also):
                edge_from[frontier], edge_to[frontier] = count, other
                frontier += 1
        count += 1
    for at in range(count - 1, 0, -1):
        parent = tree.parent[at]
        tree.size[parent] += tree.size[at]
        tree.people[parent] += tree.people[at]
        for variable in range(width):
            sums[parent * width + variable] += sums[at * width + variable]
    return count


@kernel
def best_cut(costs: Costs, tree: Tree, count: int, noise: float, seed: IntArray) -> tuple[int, float]:
    """The subtree that, split from the rest, gives the two cheapest districts; and their cost.

    Compactness is too slow to judge for every cut, so ``noise`` stands in for it.
    """
    width, sums = costs.width, tree.sums
    best, best_cost, best_score = 0, 0.0, math.inf
    for at in range(1, count):
        below = above = 0.0
        for variable in range(width):
            own = sums[at * width + variable]
            below += own * own
            above += (sums[variable] - own) * (sums[variable] - own)
        size, people = tree.size[at], tree.people[at]
        cost = cost_of(costs, size, people, below) + cost_of(costs, count - size, tree.people[0] - people, above)
        score = cost + noise * random_integer(seed, 1024) / 1024
        if score < best_score:
            best, best_cost, best_score = at, cost, score
    return best, best_cost


@kernel
def split(tree: Tree, count: int, cut: int, label: IntArray, a: int, b: int, change: Change) -> int:
    """List the changes that give a cut's subtree to one of two districts and the rest to the other: the fewer."""
    side, agree = tree.size, 0  # the sizes have served
    for at in range(count):
        side[at] = 1 if at == cut or (at > cut and side[tree.parent[at]] == 1) else 0
        agree += 1 if (label[tree.zone[at]] == b) == (side[at] == 1) else 0
    if 2 * agree < count:
        a, b = b, a
    listed = 0
    for at in range(count):
        zone, target = tree.zone[at], b if side[at] == 1 else a
        if label[zone] != target:
            change.zone[listed], change.old[listed], change.new[listed] = zone, label[zone], target
            listed += 1
    return listed


@kernel
def dissolve(members: Members, district: int, target: int, change: Change, count: int) -> int:
    """Add to the list the move of a whole district into another."""
    zone = members.head[district]
    while zone != NONE:
        change.zone[count], change.old[count], change.new[count] = zone, district, target
        count += 1
        zone = members.after[zone]
    return count
