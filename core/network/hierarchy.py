"""A contraction hierarchy whose shape does not depend on the link costs.

Eliminating a node joins each of its predecessors to each of its successors by a *shortcut*. Links and
shortcuts between the same two nodes make one *arc*. A *triangle* records that an arc can be replaced by two
arcs through an eliminated node, so one pass over the triangles prices all arcs for new link costs (Dibbelt,
Strasser and Wagner's customizable hierarchies). Nodes go a *level* at a time, no two of them neighbours,
which lets NumPy do the work. What is left is the *core*. Every shortest path climbs from its origin, crosses
the core, and descends to its destination.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import BoolArray, IntArray, concatenated_ranges, offsets, run_starts
from ..common.connectivity import sole_neighbours, strong_components
from ..common.monitor import Monitor

INDEX = np.uint32  # unsigned, so that compiled code need not test an index for wrapping round
MOST_TRIANGLES = 30_000_000  # 360 MB; a denser graph keeps a larger core instead


class Level(NamedTuple):
    """The arcs that leave the graph with one level's nodes, and the triangles through those nodes."""

    up: IntArray  # arcs out of the nodes
    down: IntArray  # arcs into them
    first: IntArray  # by triangle: the arc into the node
    second: IntArray  # the arc out of it
    shortcut: IntArray  # the arc that these two can stand for; sorted in runs


class Hierarchy(NamedTuple):
    tail: IntArray  # by arc
    head: IntArray  # by arc
    link_arc: IntArray  # by link
    levels: list[Level]
    core: IntArray  # the arcs that remain, sorted by tail and then head


def contract(
    tail: IntArray,
    head: IntArray,
    keep: BoolArray,
    monitor: Monitor,
    *,
    most_growth: float = np.inf,
    least_nodes: int = 0,
) -> Hierarchy:
    """Eliminate nodes, cheapest first, except those to ``keep``.

    A node stays if its predecessors times its successors exceed its arcs by more than ``most_growth``.
    The work ends when no more than ``least_nodes`` could still go.
    """
    node_count = len(keep)
    keys, link_arc = np.unique(tail.astype(np.int64) * node_count + head, return_inverse=True)
    all_keys, arc_count = [keys], len(keys)
    tails, heads = np.divmod(keys, node_count)
    arcs = np.flatnonzero(tails != heads)  # no shortest path uses a loop
    keys, tails, heads = keys[arcs], tails[arcs], heads[arcs]
    tie_break = np.random.default_rng(0).permutation(node_count)
    levels, room = [], MOST_TRIANGLES
    while True:
        monitor.check()
        ins, outs = np.bincount(heads, minlength=node_count), np.bincount(tails, minlength=node_count)
        detours, degree = ins * outs, ins + outs
        free = ~keep & (degree > 0) & (detours - degree <= most_growth)
        if np.count_nonzero(free) <= least_nodes:
            break
        chosen = _cheap_independent_nodes(tails, heads, free, detours, tie_break)
        room -= detours[chosen].sum()
        if room < 0:
            break
        is_up, is_down = chosen[tails], chosen[heads]
        down = np.flatnonzero(is_down)
        fan = outs[heads[down]]
        first, second = np.repeat(down, fan), concatenated_ranges(offsets(outs)[heads[down]], fan)
        onward = np.flatnonzero(tails[first] != heads[second])
        first, second = first[onward], second[onward]

        # Merge the shortcuts into the arcs that stay. The sort is stable, so an old arc leads its run.
        stay = np.flatnonzero(~(is_up | is_down))
        merged = np.concatenate([keys[stay], tails[first] * node_count + heads[second]])
        order = np.argsort(merged, kind="stable")
        merged = merged[order]
        leads = run_starts(merged)
        keys, leader = merged[leads], order[leads]
        is_new = leader >= len(stay)
        next_arcs = np.empty(len(keys), np.int64)
        next_arcs[~is_new] = arcs[stay]
        next_arcs[is_new] = arc_count + np.arange(len(keys) - len(stay))
        arc_count += len(keys) - len(stay)
        all_keys.append(keys[is_new])

        at = np.flatnonzero(order >= len(stay))
        triangle = order[at] - len(stay)
        parts = (arcs[first[triangle]], arcs[second[triangle]], next_arcs[np.cumsum(leads)[at] - 1])
        levels.append(Level(*(part.astype(INDEX) for part in (arcs[is_up], arcs[down], *parts))))
        arcs = next_arcs
        tails, heads = np.divmod(keys, node_count)
    arc_tail, arc_head = np.divmod(np.concatenate(all_keys), node_count)
    return Hierarchy(arc_tail.astype(INDEX), arc_head.astype(INDEX), link_arc.astype(INDEX), levels, arcs.astype(INDEX))


def _cheap_independent_nodes(
    tails: IntArray, heads: IntArray, free: BoolArray, detours: IntArray, tie_break: IntArray
) -> BoolArray:
    """Free nodes with few detours through them, no two of which are neighbours."""
    costs = detours[free]
    last = len(costs) // 5  # of the cheapest fifth; more at once would make for more shortcuts
    waiting = free & (detours <= np.partition(costs, last)[last])
    rank = detours * len(free) + tie_break
    contested = np.flatnonzero(waiting[tails] & waiting[heads])
    a, b = tails[contested], heads[contested]
    waiting[np.where(rank[a] > rank[b], a, b)] = False
    return waiting


def on_free_cycles(tail: IntArray, head: IntArray, is_free: BoolArray, node_count: int) -> BoolArray:
    """The nodes on cycles of links that cost nothing, except at dead ends, where no shortcut turns back."""
    if not is_free.any():
        return np.zeros(node_count, bool)
    goes_on = sole_neighbours(tail, head, node_count) < 0
    inner = is_free & goes_on[tail] & goes_on[head]
    part = strong_components(tail[inner], head[inner], node_count)
    return np.bincount(part)[part] > 1
