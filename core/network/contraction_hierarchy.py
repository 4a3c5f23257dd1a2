"""A customizable contraction hierarchy (CCH; Dibbelt, Strasser and Wagner): its shape does not depend on link costs.

*Contracting* a node removes it, and joins each of its predecessors to each of its successors by a *shortcut*. All
links and shortcuts from one node to another make one *arc*. A *triangle* records that an arc can be replaced by two
arcs through a contracted node. So *customization*, which finds the arcs' costs for new link costs, is one pass over
the triangles.

Nodes are contracted a *level* at a time. A level is an independent set (no two of its nodes are neighbours), which
lets NumPy do the work. The nodes that are left are the *core*. Every shortest path goes up the levels from its
origin, crosses the core, and goes down to its destination.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import BoolArray, IntArray, concatenated_ranges, offsets, run_starts
from ..common.connectivity import sole_neighbours, strong_components
from ..common.monitor import Monitor

INDEX = np.uint32  # unsigned, so that compiled code need not test for a negative index
MAX_TRIANGLES = 30_000_000  # 360 MB; a denser graph keeps a larger core instead


class Triangles(NamedTuple):
    """Three arcs by triangle: ``first`` followed by ``second`` joins the same two nodes as ``shortcut``."""

    first: IntArray  # into the contracted node
    second: IntArray  # out of it
    shortcut: IntArray


class Level(NamedTuple):
    """The arcs that leave the graph with one level's nodes, and the triangles through those nodes."""

    upward: IntArray  # the arcs out of the nodes
    downward: IntArray  # the arcs into them
    triangles: Triangles  # those of one shortcut are consecutive


class Hierarchy(NamedTuple):
    tail: IntArray  # by arc
    head: IntArray  # by arc
    link_arc: IntArray  # by link
    levels: list[Level]  # in the order of contraction
    core: IntArray  # the arcs that remain, sorted by tail and then head


class _Remaining(NamedTuple):
    """The arcs between the nodes that are not yet contracted, sorted by key."""

    arc: IntArray  # its number in the hierarchy
    key: IntArray  # tail * node count + head
    tail: IntArray
    head: IntArray


def contract(
    tail: IntArray,
    head: IntArray,
    keep: BoolArray,
    monitor: Monitor,
    *,
    max_edge_difference: float = np.inf,
    min_core_nodes: int = 0,
) -> Hierarchy:
    """Contract the nodes of a graph, those that need the fewest shortcuts first.

    Args:
        tail, head: by link.
        keep: by node, whether it must stay in the core.
        max_edge_difference: a node stays if its shortcuts would outnumber its arcs by more than this.
        min_core_nodes: contraction ends when no more than so many candidates are left.
    """
    node_count = len(keep)
    link_keys, link_arc = np.unique(tail.astype(np.int64) * node_count + head, return_inverse=True)
    arc_keys = [link_keys]  # by arc, once concatenated
    arc_count = len(link_keys)
    arc_tail, arc_head = np.divmod(link_keys, node_count)
    arcs = np.flatnonzero(arc_tail != arc_head)  # no shortest path uses a loop
    remaining = _Remaining(arc=arcs, key=link_keys[arcs], tail=arc_tail[arcs], head=arc_head[arcs])
    tie_break = np.random.default_rng(0).permutation(node_count)
    levels = []
    triangle_count = 0
    while True:
        monitor.check()
        in_degree = np.bincount(remaining.head, minlength=node_count)
        out_degree = np.bincount(remaining.tail, minlength=node_count)
        shortcut_count = in_degree * out_degree
        degree = in_degree + out_degree
        is_candidate = ~keep & (degree > 0) & (shortcut_count - degree <= max_edge_difference)
        if np.count_nonzero(is_candidate) <= min_core_nodes:
            break
        in_level = _independent_set(remaining, is_candidate, shortcut_count, tie_break)
        triangle_count += shortcut_count[in_level].sum()
        if triangle_count > MAX_TRIANGLES:
            break
        level, remaining, new_keys = _contract_level(remaining, in_level, out_degree, arc_count)
        levels.append(level)
        arc_keys.append(new_keys)
        arc_count += len(new_keys)
    arc_tail, arc_head = np.divmod(np.concatenate(arc_keys), node_count)
    return Hierarchy(
        tail=arc_tail.astype(INDEX),
        head=arc_head.astype(INDEX),
        link_arc=link_arc.astype(INDEX),
        levels=levels,
        core=remaining.arc.astype(INDEX),
    )


def _independent_set(
    remaining: _Remaining, is_candidate: BoolArray, shortcut_count: IntArray, tie_break: IntArray
) -> BoolArray:
    """By node: candidates that need few shortcuts, no two of which are neighbours."""
    counts = shortcut_count[is_candidate]
    quintile = len(counts) // 5  # contracting more than the cheapest fifth at once would make more shortcuts
    threshold = np.partition(counts, quintile)[quintile]
    is_chosen = is_candidate & (shortcut_count <= threshold)

    # Of two chosen neighbours, the one of higher rank waits for a later level.
    rank = shortcut_count * len(is_candidate) + tie_break
    conflicts = np.flatnonzero(is_chosen[remaining.tail] & is_chosen[remaining.head])
    tail = remaining.tail[conflicts]
    head = remaining.head[conflicts]
    is_chosen[np.where(rank[tail] > rank[head], tail, head)] = False
    return is_chosen


def _contract_level(
    remaining: _Remaining, in_level: BoolArray, out_degree: IntArray, arc_count: int
) -> tuple[Level, _Remaining, IntArray]:
    """The level, the arcs that remain after it, and the keys of the new arcs, which are numbered from ``arc_count``."""
    arc, key, tail, head = remaining
    node_count = len(in_level)
    is_upward = in_level[tail]
    is_downward = in_level[head]
    downward = np.flatnonzero(is_downward)

    # Pair each arc into a contracted node with each arc out of it, except the one that turns back.
    via = head[downward]
    first = np.repeat(downward, out_degree[via])
    second = concatenated_ranges(offsets(out_degree)[via], out_degree[via])
    onward = np.flatnonzero(tail[first] != head[second])
    first = first[onward]
    second = second[onward]

    # Merge the shortcuts into the arcs that stay. The sort is stable, so an old arc comes first among equal keys.
    staying = np.flatnonzero(~(is_upward | is_downward))
    merged = np.concatenate([key[staying], tail[first] * node_count + head[second]])
    order = np.argsort(merged, kind="stable")
    merged = merged[order]
    starts_arc = run_starts(merged)
    next_key = merged[starts_arc]
    is_new = order[starts_arc] >= len(staying)
    next_arc = np.empty(len(next_key), np.int64)
    next_arc[~is_new] = arc[staying]
    next_arc[is_new] = arc_count + np.arange(len(next_key) - len(staying))

    shortcuts = np.flatnonzero(order >= len(staying))  # their positions in `merged`
    pair = order[shortcuts] - len(staying)
    triangles = Triangles(
        first=arc[first[pair]].astype(INDEX),
        second=arc[second[pair]].astype(INDEX),
        shortcut=next_arc[np.cumsum(starts_arc)[shortcuts] - 1].astype(INDEX),
    )
    level = Level(upward=arc[is_upward].astype(INDEX), downward=arc[downward].astype(INDEX), triangles=triangles)
    next_tail, next_head = np.divmod(next_key, node_count)
    return level, _Remaining(arc=next_arc, key=next_key, tail=next_tail, head=next_head), next_key[is_new]


def on_zero_cost_cycles(tail: IntArray, head: IntArray, is_zero_cost: BoolArray, node_count: int) -> BoolArray:
    """By node, whether it is on a cycle of the zero-cost links that ``is_zero_cost`` marks.

    A shortest path with shortcuts can hide such a cycle. Dead ends do not count, as no shortcut turns back.
    """
    if not is_zero_cost.any():
        return np.zeros(node_count, bool)
    is_dead_end = sole_neighbours(tail, head, node_count) >= 0
    links = is_zero_cost & ~is_dead_end[tail] & ~is_dead_end[head]
    component = strong_components(tail[links], head[links], node_count)
    return np.bincount(component)[component] > 1
