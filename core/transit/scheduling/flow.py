"""The cheapest flow in a network without capacities, by the primal-dual method.

Each round prices the nodes with one shortest-path search, and then sends all that it can over the arcs whose reduced
cost is zero. Costs are whole numbers, so that test is exact. Unlike a linear program, the rounds can be cancelled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra, maximum_flow

from ...common.arrays import IntArray
from ...common.monitor import Monitor


class Arcs(NamedTuple):
    """No two join the same two nodes, in either direction, and no cost is negative."""

    tail: IntArray
    head: IntArray
    cost: IntArray


def cheapest_flow(arcs: Arcs, supply: IntArray, monitor: Monitor) -> IntArray:
    """By arc. ``supply`` is by node and adds up to zero; each node with some must reach each that lacks some."""
    flow, reduced, excess = np.zeros(len(arcs.tail), np.int64), arcs.cost.astype(np.int64), supply.copy()
    total, forward = int(supply[supply > 0].sum()), True
    while left := int(excess[excess > 0].sum()):
        monitor.progress(1 - np.log1p(left) / np.log1p(total))  # the last units take the most rounds
        # Searching from one side only would soon leave a single node nearest to all, and send one unit a round.
        start, end = (arcs.tail, arcs.head) if forward else (arcs.head, arcs.tail)
        distance = _distances(start, end, reduced, flow > 0, excess if forward else -excess)
        reduced += distance[start] - distance[end]
        tight = np.flatnonzero(reduced == 0)
        sent = _most_flow(arcs.tail[tight], arcs.head[tight], flow[tight], excess)
        flow[tight] += sent
        np.subtract.at(excess, arcs.tail[tight], sent)
        np.add.at(excess, arcs.head[tight], sent)
        forward = not forward
    return flow


def _distances(start: IntArray, end: IntArray, reduced: IntArray, is_used: IntArray, excess: IntArray) -> IntArray:
    """By node, from the nearest one with an excess. Those out of reach are as far as the farthest."""
    root, sources, used = len(excess), np.flatnonzero(excess > 0), np.flatnonzero(is_used)
    rows = np.concatenate([start, end[used], np.full(len(sources), root)], dtype=np.int32)
    columns = np.concatenate([end, start[used], sources], dtype=np.int32)
    costs = np.append(reduced, np.zeros(len(used) + len(sources)))
    distance = dijkstra(csr_matrix((costs, (rows, columns)), (root + 1, root + 1)), indices=root)
    return np.minimum(distance, distance[np.isfinite(distance)].max()).astype(np.int64)


def _most_flow(tail: IntArray, head: IntArray, flow: IntArray, excess: IntArray) -> IntArray:
    """By arc, the change in its flow that moves the most excess."""
    source, sink = len(excess), len(excess) + 1
    full, short = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
    rows = np.concatenate([tail, head, np.full(len(full), source), short], dtype=np.int32)
    columns = np.concatenate([head, tail, full, np.full(len(short), sink)], dtype=np.int32)
    room = np.concatenate([np.full(len(tail), excess[full].sum()), flow, excess[full], -excess[short]], dtype=np.int32)
    net = maximum_flow(csr_matrix((room, (rows, columns)), (sink + 1, sink + 1)), source, sink).flow
    return np.asarray(net[tail, head], np.int64).ravel()
