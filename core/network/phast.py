"""Shortest paths for the compiled engine: PHAST (Delling, Goldberg, Nowatzyk and Werneck) on a contraction hierarchy.

A *sweep* relaxes arcs in a fixed order, with no priority queue: the upward arcs once, the core's arcs until nothing
improves (Bellman-Ford), and the downward arcs once. Only arcs that can lie between an origin and a destination take
part.

One sweep serves a batch of origins, each in a *lane*. Distances are stored by node and then lane, so relaxing an arc
for the whole batch takes a few vector instructions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import BoolArray, FloatArray, IntArray
from ..common.monitor import Monitor
from ..engines.kernels import kernel
from .contraction_hierarchy import INDEX, Hierarchy, Triangles, contract

_MIN_CORE_NODES = 40  # below this, a level costs more to build than it saves
NO_ARC = np.iinfo(INDEX).max


class Sweep(NamedTuple):
    """The arcs that lead from the origins to the destinations, as *steps* in the order of relaxing.

    Nodes are renumbered, as few take part.
    """

    tail: IntArray  # by step
    head: IntArray  # by step
    core_start: int  # the steps before this go up
    core_end: int  # the steps from this on go down
    node_count: int
    link_ends: IntArray  # by link: its tail and head in the graph's numbering; empty if there is no zero-cost cycle


class Metric(NamedTuple):
    """The hierarchy's metric: the result of customizing it for some link costs."""

    step_arc: IntArray  # by step
    step_cost: FloatArray  # by step
    children: IntArray  # by arc: the two arcs that it stands for, or its link and NO_ARC


class Trees(NamedTuple):
    """The shortest-path trees of one batch of origins."""

    distance: FloatArray  # by node and lane
    last_step: IntArray  # by node and lane: the step by which the path arrives; undefined if there is none


class PhastSearch:
    """Built once for a graph and its origins and destinations, and customized whenever the link costs change.

    Attributes:
        node_number: by node of the graph, the sweep's number for it. It is valid for the origins and destinations.
    """

    def __init__(
        self,
        tail: IntArray,
        head: IntArray,
        on_zero_cost_cycle: BoolArray,
        origins: IntArray,
        destinations: IntArray,
        monitor: Monitor,
    ) -> None:
        """``tail`` and ``head`` are by link, and ``on_zero_cost_cycle`` is by node."""
        node_count = len(on_zero_cost_cycle)
        hierarchy = contract(tail, head, np.zeros(node_count, bool), monitor, min_core_nodes=_MIN_CORE_NODES)
        upward, downward = _search_space(hierarchy, origins, destinations, node_count)
        self._step_arc = np.concatenate([*upward, hierarchy.core, *reversed(downward)])
        step_tail = hierarchy.tail[self._step_arc]
        step_head = hierarchy.head[self._step_arc]

        is_used = np.zeros(node_count, bool)
        for nodes in (origins, destinations, step_tail, step_head):
            is_used[nodes] = True
        self.node_number = (np.cumsum(is_used) - 1).astype(INDEX)

        link_ends = np.column_stack([tail, head]).astype(INDEX)
        core_start = sum(len(arcs) for arcs in upward)
        self.sweep = Sweep(
            tail=self.node_number[step_tail],
            head=self.node_number[step_head],
            core_start=core_start,
            core_end=core_start + len(hierarchy.core),
            node_count=int(is_used.sum()),
            link_ends=link_ends if on_zero_cost_cycle.any() else link_ends[:0],
        )
        self._triangles = _all_triangles(hierarchy)
        self._link_arc = hierarchy.link_arc
        self._arc_count = len(hierarchy.tail)

    def customize(self, link_cost: FloatArray) -> Metric:
        """Customize the hierarchy for these link costs."""
        arc_cost = np.full(self._arc_count, np.inf)
        children = np.empty((self._arc_count, 2), INDEX)
        _customize(link_cost, self._link_arc, self._triangles, arc_cost, children)
        return Metric(step_arc=self._step_arc, step_cost=arc_cost[self._step_arc], children=children)

    def trees(self, metric: Metric, origins: IntArray, lanes: int) -> Trees:
        """Shortest paths from up to ``lanes`` origins, given by the sweep's node numbers."""
        shape = (self.sweep.node_count, lanes)
        trees = Trees(distance=np.empty(shape), last_step=np.empty(shape, INDEX))
        improved_in = np.zeros(self.sweep.node_count, np.int64)
        _run_sweep(self.sweep, metric.step_cost, origins, trees, improved_in)
        return trees


def _search_space(
    hierarchy: Hierarchy, origins: IntArray, destinations: IntArray, node_count: int
) -> tuple[list[IntArray], list[IntArray]]:
    """By level: the upward arcs that some origin reaches, and the downward arcs that lead to some destination."""
    above_origin = np.zeros(node_count, bool)
    above_origin[origins] = True
    above_destination = np.zeros(node_count, bool)
    above_destination[destinations] = True
    upward = []
    downward = []
    for level in hierarchy.levels:
        arcs = level.upward[above_origin[hierarchy.tail[level.upward]]]
        above_origin[hierarchy.head[arcs]] = True
        upward.append(arcs)
        arcs = level.downward[above_destination[hierarchy.head[level.downward]]]
        above_destination[hierarchy.tail[arcs]] = True
        downward.append(arcs)
    return upward, downward


def _all_triangles(hierarchy: Hierarchy) -> Triangles:
    """The triangles from the lowest level up, so that an arc's cost is final before a triangle reads it."""
    none = np.zeros(0, INDEX)
    by_level = [Triangles(none, none, none), *(level.triangles for level in hierarchy.levels)]
    return Triangles(*map(np.concatenate, zip(*by_level)))


@kernel
def _customize(
    link_cost: FloatArray, link_arc: IntArray, triangles: Triangles, arc_cost: FloatArray, children: IntArray
) -> None:
    """Give each arc the cost of its cheapest link or triangle. ``arc_cost`` starts at infinity."""
    for link in range(len(link_arc)):
        arc = link_arc[link]
        if link_cost[link] < arc_cost[arc]:
            arc_cost[arc] = link_cost[link]
            children[arc, 0] = link
            children[arc, 1] = NO_ARC
    for triangle in range(len(triangles.first)):
        first = triangles.first[triangle]
        second = triangles.second[triangle]
        arc = triangles.shortcut[triangle]
        via_cost = arc_cost[first] + arc_cost[second]
        if via_cost < arc_cost[arc]:
            arc_cost[arc] = via_cost
            children[arc, 0] = first
            children[arc, 1] = second


@kernel
def _run_sweep(sweep: Sweep, step_cost: FloatArray, origins: IntArray, trees: Trees, improved_in: IntArray) -> None:
    """Fill ``trees``.

    ``improved_in`` is by node and starts at zero. It becomes the last pass in which any of the node's lanes improved.
    The way up is pass 1.
    """
    distance, last_step = trees
    for node in range(distance.shape[0]):
        for lane in range(distance.shape[1]):
            distance[node, lane] = np.inf
    for lane in range(len(origins)):
        distance[origins[lane], lane] = 0.0
        improved_in[origins[lane]] = 1
    core_start = sweep.core_start
    core_end = sweep.core_end
    _relax(sweep, step_cost, 0, core_start, distance, last_step, improved_in, 1, 1)
    passes = 1
    while _relax(sweep, step_cost, core_start, core_end, distance, last_step, improved_in, passes, passes + 1):
        passes += 1
    _relax(sweep, step_cost, core_end, len(step_cost), distance, last_step, improved_in, 1, 1)


@kernel
def _relax(
    sweep: Sweep,
    step_cost: FloatArray,
    start: int,
    end: int,
    distance: FloatArray,
    last_step: IntArray,
    improved_in: IntArray,
    since_pass: int,
    this_pass: int,
) -> bool:
    """Relax those of the steps ``start:end`` whose tail has improved since a pass. True if any distance fell."""
    any_improved = False
    for step in range(start, end):
        tail = sweep.tail[step]
        head = sweep.head[step]
        cost = step_cost[step]
        if improved_in[tail] < since_pass:
            continue
        improved_lanes = 0  # a count, as a flag would stop the compiler from using vector instructions
        for lane in range(distance.shape[1]):
            tentative = distance[tail, lane] + cost
            if tentative < distance[head, lane]:
                distance[head, lane] = tentative
                last_step[head, lane] = step
                improved_lanes += 1
        improved_in[head] = this_pass if improved_lanes else improved_in[head]
        any_improved |= improved_lanes > 0
    return any_improved


@kernel
def unpack_path(
    sweep: Sweep,
    metric: Metric,
    trees: Trees,
    lane: int,
    origin: int,
    node: int,
    stack: IntArray,
    links: IntArray,
    end: int,
) -> int:
    """Unpack the shortest path to ``node``: write its links, last first, from ``links[end]`` on. Return the new end.

    ``stack`` is a workspace twice as long as the graph has nodes, and needs no clearing. Its first half holds the arcs
    that wait to be unpacked. Its second half holds, by node, the position in the path of the link that arrives there.
    """
    start = end
    link_ends = sweep.link_ends
    arrival_position = stack[len(stack) // 2 :]
    children = metric.children
    tail = sweep.tail
    step_arc = metric.step_arc
    last_step = trees.last_step
    while node != origin:
        step = last_step[node, lane]
        node = tail[step]
        arc = step_arc[step]
        depth = 0
        while True:
            first = children[arc, 0]
            second = children[arc, 1]
            if second != NO_ARC:
                stack[depth] = first
                arc = second
                depth += 1
                continue
            link = first
            links[end] = link
            end += 1
            if len(link_ends):
                # Shortcuts can hide a zero-cost cycle. If a link that is written already arrives at this one's tail,
                # drop the cycle. A stale position is harmless, as the link there is checked.
                arrival_position[link_ends[link, 1]] = end - 1 - start
                earlier = start + arrival_position[link_ends[link, 0]]
                if earlier < end and link_ends[links[earlier], 1] == link_ends[link, 0]:
                    end = earlier
            if depth == 0:
                break
            depth -= 1
            arc = stack[depth]
    return end
