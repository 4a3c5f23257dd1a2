"""Min-cost flow on a network without capacities, by the primal-dual method.

Each iteration updates the node potentials with one shortest-path search on the residual network, and then sends a max
flow over the admissible arcs: those whose reduced cost is zero. Costs are whole numbers, so that test is exact. Unlike
a linear programme, the iterations can be cancelled.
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


def min_cost_flow(arcs: Arcs, supply: IntArray, monitor: Monitor) -> IntArray:
    """The flow by arc. ``supply`` is by node and adds up to zero; each node with some must reach each with a demand."""
    flow = np.zeros(len(arcs.tail), np.int64)
    reduced_cost = arcs.cost.astype(np.int64)
    excess = supply.copy()  # by node: the supply not yet sent; negative for a deficit
    total = int(supply[supply > 0].sum())
    is_forward = True
    while unsent := int(excess[excess > 0].sum()):
        monitor.progress(1 - np.log1p(unsent) / np.log1p(total))  # the last units take the most iterations
        # The search starts from the excesses and from the deficits in turn. From one side only, it would soon leave a
        # single node nearest to all, and send one unit an iteration.
        if is_forward:
            distance = _residual_distances(Arcs(tail=arcs.tail, head=arcs.head, cost=reduced_cost), flow, excess)
            reduced_cost += distance[arcs.tail] - distance[arcs.head]
        else:
            distance = _residual_distances(Arcs(tail=arcs.head, head=arcs.tail, cost=reduced_cost), flow, -excess)
            reduced_cost += distance[arcs.head] - distance[arcs.tail]
        is_forward = not is_forward

        admissible = np.flatnonzero(reduced_cost == 0)
        tail = arcs.tail[admissible]
        head = arcs.head[admissible]
        sent = _max_flow(tail, head, flow[admissible], excess)
        flow[admissible] += sent
        np.subtract.at(excess, tail, sent)
        np.add.at(excess, head, sent)
    return flow


def _residual_distances(arcs: Arcs, flow: IntArray, excess: IntArray) -> IntArray:
    """By node, from the nearest one with an excess. Those out of reach are as far as the farthest.

    An arc with flow has a reduced cost of zero, and so has its reverse in the residual network.
    """
    root = len(excess)  # an added node, with a free arc to each source
    sources = np.flatnonzero(excess > 0)
    used = np.flatnonzero(flow > 0)
    tails = np.concatenate([arcs.tail, arcs.head[used], np.full(len(sources), root)], dtype=np.int32)
    heads = np.concatenate([arcs.head, arcs.tail[used], sources], dtype=np.int32)
    costs = np.append(arcs.cost, np.zeros(len(used) + len(sources)))
    distance = dijkstra(csr_matrix((costs, (tails, heads)), (root + 1, root + 1)), indices=root)
    farthest = distance[np.isfinite(distance)].max()
    return np.minimum(distance, farthest).astype(np.int64)


def _max_flow(tail: IntArray, head: IntArray, flow: IntArray, excess: IntArray) -> IntArray:
    """By arc, the change in its flow that moves the most excess to nodes with a deficit."""
    source = len(excess)  # two added nodes
    sink = source + 1
    with_excess = np.flatnonzero(excess > 0)
    with_deficit = np.flatnonzero(excess < 0)
    unlimited = np.full(len(tail), excess[with_excess].sum())
    # In order: the arcs, their reverses, those from the source, and those to the sink.
    tails = np.concatenate([tail, head, np.full(len(with_excess), source), with_deficit], dtype=np.int32)
    heads = np.concatenate([head, tail, with_excess, np.full(len(with_deficit), sink)], dtype=np.int32)
    capacities = np.concatenate([unlimited, flow, excess[with_excess], -excess[with_deficit]], dtype=np.int32)
    residual = csr_matrix((capacities, (tails, heads)), (sink + 1, sink + 1))
    net_flow = maximum_flow(residual, source, sink).flow
    return np.asarray(net_flow[tail, head], np.int64).ravel()
