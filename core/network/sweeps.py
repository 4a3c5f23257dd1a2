"""Shortest paths for the compiled engine: sweeps over a contraction hierarchy, many origins at once.

Each origin of a batch has a *lane*. Distances are stored by node and then lane, so relaxing an arc for the
whole batch is a few vector instructions (the PHAST idea of Delling, Goldberg, Nowatzyk and Werneck).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import BoolArray, FloatArray, IntArray
from ..common.monitor import Monitor
from ..engines.kernels import kernel
from .hierarchy import INDEX, contract

_CORE_NODES = 40  # below this, a level costs more to build than it saves


class Sweep(NamedTuple):
    """The arcs that lead from the origins to the destinations, as *steps* in the order of relaxing.

    Nodes are renumbered, as few take part.
    """

    tail: IntArray  # by step
    head: IntArray  # by step
    core_start: int  # the steps before this climb
    core_end: int  # the steps from this on descend
    node_count: int
    link_ends: IntArray  # by link: tail and head in the graph; empty if no path can hold a loop


class Triangles(NamedTuple):
    first: IntArray
    second: IntArray
    shortcut: IntArray


class Prices(NamedTuple):
    """What the hierarchy costs at given link costs."""

    step_arc: IntArray
    step_cost: FloatArray
    parts: IntArray  # by arc: its two arcs, or its link and NO_ARC


class Trees(NamedTuple):
    """Shortest paths from one batch of origins."""

    distance: FloatArray  # by node and lane
    step: IntArray  # by node and lane: the last step of the way there


NO_ARC = np.iinfo(INDEX).max


class SweepSearch:
    """Built once for a graph and its origins and destinations, and priced anew whenever costs change."""

    def __init__(
        self,
        tail: IntArray,
        head: IntArray,
        on_free_cycle: BoolArray,
        origins: IntArray,
        ends: IntArray,
        monitor: Monitor,
    ) -> None:
        keep, reached, useful = np.zeros((3, len(on_free_cycle)), bool)
        hierarchy = contract(tail, head, keep, monitor, least_nodes=_CORE_NODES)
        reached[origins] = useful[ends] = True
        up, down = [], []
        for level in hierarchy.levels:
            up.append(level.up[reached[hierarchy.tail[level.up]]])
            reached[hierarchy.head[up[-1]]] = True
            down.append(level.down[useful[hierarchy.head[level.down]]])
            useful[hierarchy.tail[down[-1]]] = True
        self._step_arc = np.concatenate([*up, hierarchy.core, *down[::-1]])
        tails, heads = hierarchy.tail[self._step_arc], hierarchy.head[self._step_arc]
        used = reached | useful
        used[tails] = used[heads] = True
        self.node = (np.cumsum(used) - 1).astype(INDEX)  # the sweep's number for an origin or destination
        climb = sum(map(len, up))
        link_ends = np.column_stack([tail, head]).astype(INDEX)[: len(tail) if on_free_cycle.any() else 0]
        self.sweep = Sweep(
            self.node[tails], self.node[heads], climb, climb + len(hierarchy.core), int(used.sum()), link_ends
        )
        self._triangles = Triangles(
            *(
                np.concatenate([np.zeros(0, INDEX), *(getattr(level, name) for level in hierarchy.levels)])
                for name in Triangles._fields
            )
        )
        self._link_arc, self._arc_count = hierarchy.link_arc, len(hierarchy.tail)

    def price(self, link_cost: FloatArray) -> Prices:
        cost, parts = np.full(self._arc_count, np.inf), np.empty((self._arc_count, 2), INDEX)
        _price_arcs(link_cost, self._link_arc, self._triangles, cost, parts)
        return Prices(self._step_arc, cost[self._step_arc], parts)

    def trees(self, prices: Prices, origins: IntArray, lanes: int) -> Trees:
        """Shortest paths from up to ``lanes`` origins, given by the sweep's node numbers."""
        shape = (self.sweep.node_count, lanes)
        trees = Trees(np.empty(shape), np.empty(shape, INDEX))
        _grow_trees(self.sweep, prices.step_cost, origins, trees, np.zeros(self.sweep.node_count, np.int64))
        return trees


@kernel
def _price_arcs(
    link_cost: FloatArray, link_arc: IntArray, triangles: Triangles, cost: FloatArray, parts: IntArray
) -> None:
    for link in range(len(link_arc)):
        arc = link_arc[link]
        if link_cost[link] < cost[arc]:
            cost[arc] = link_cost[link]
            parts[arc, 0], parts[arc, 1] = link, NO_ARC
    for triangle in range(len(triangles.first)):
        first, second, arc = (triangles.first[triangle], triangles.second[triangle], triangles.shortcut[triangle])
        detour = cost[first] + cost[second]
        if detour < cost[arc]:
            cost[arc] = detour
            parts[arc, 0], parts[arc, 1] = first, second


@kernel
def _grow_trees(sweep: Sweep, cost: FloatArray, origins: IntArray, trees: Trees, changed: IntArray) -> None:
    """``changed`` is zero by node, and becomes the last pass in which any of the node's lanes improved."""
    distance, last_step = trees
    for node in range(distance.shape[0]):
        for lane in range(distance.shape[1]):
            distance[node, lane] = np.inf
    for lane in range(len(origins)):
        distance[origins[lane], lane] = 0.0
        changed[origins[lane]] = 1
    _relax(sweep, cost, 0, sweep.core_start, distance, last_step, changed, 1, 1)
    passes = 1
    while _relax(sweep, cost, sweep.core_start, sweep.core_end, distance, last_step, changed, passes, passes + 1):
        passes += 1
    _relax(sweep, cost, sweep.core_end, len(cost), distance, last_step, changed, 1, 1)


@kernel
def _relax(
    sweep: Sweep,
    cost: FloatArray,
    start: int,
    end: int,
    distance: FloatArray,
    last_step: IntArray,
    changed: IntArray,
    since: int,
    now: int,
) -> bool:
    """Relax the steps whose tail has changed since a given pass, and say whether any of them helped."""
    helped = False
    for step in range(start, end):
        tail, head, length = sweep.tail[step], sweep.head[step], cost[step]
        if changed[tail] < since:
            continue
        gains = 0  # a count, as a flag would stop the compiler from using vector instructions
        for lane in range(distance.shape[1]):
            offer = distance[tail, lane] + length
            if offer < distance[head, lane]:
                distance[head, lane] = offer
                last_step[head, lane] = step
                gains += 1
        changed[head] = now if gains else changed[head]
        helped |= gains > 0
    return helped


@kernel
def trace(
    sweep: Sweep,
    prices: Prices,
    trees: Trees,
    lane: int,
    origin: int,
    node: int,
    stack: IntArray,
    links: IntArray,
    end: int,
) -> int:
    """Write the links of a shortest path, last first, from ``links[end]`` on, and return the new end.

    ``stack`` has room for twice the graph's nodes, and needs no clearing.
    """
    start, link_ends, place = end, sweep.link_ends, stack[len(stack) // 2 :]
    parts, tail, step_arc, last_step = prices.parts, sweep.tail, prices.step_arc, trees.step
    while node != origin:
        step = last_step[node, lane]
        node, arc, depth = tail[step], step_arc[step], 0
        while True:
            first, second = parts[arc, 0], parts[arc, 1]
            if second != NO_ARC:
                stack[depth], arc = first, second
                depth += 1
                continue
            links[end] = first
            end += 1
            if len(link_ends):  # shortcuts can hide a loop that costs nothing: cut back to where it began
                place[link_ends[first, 1]] = end - 1 - start
                earlier = start + place[link_ends[first, 0]]
                if earlier < end and link_ends[links[earlier], 1] == link_ends[first, 0]:
                    end = earlier
            if depth == 0:
                break
            depth -= 1
            arc = stack[depth]
    return end
