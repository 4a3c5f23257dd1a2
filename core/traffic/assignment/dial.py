"""Dial's logit loading, which spreads trips over all efficient paths without listing them.

A *node* here is an origin with a vertex, and an *arc* an origin with an efficient edge. Nodes are numbered by
*level*, the most arcs on a path to them. A level depends only on earlier ones, so NumPy and SciPy take it in one
step for all origins, and both engines run the same code.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import BoolArray, FloatArray, IntArray, concatenated_ranges, offsets
from .efficient import efficient_edges
from .problem import Problem


class Loading(NamedTuple):
    """Some origins' trips, spread at some costs."""

    logsum: FloatArray  # by pair: the expected least cost, or infinity
    trips: FloatArray  # by pair; zero without a route
    flow: FloatArray  # by edge
    share: FloatArray  # by arc, in the order of heads: its part of the flow that reaches its head
    share_out: FloatArray  # the same, in the order of tails
    flow_out: FloatArray  # by arc, in the order of tails


class _Side:
    """The arcs in the order of one of their ends. Node n has the arcs ``first[n]:first[n + 1]``."""

    def __init__(self, own: IntArray, other: IntArray, edge: IntArray, levels: list[slice], edges: int) -> None:
        size = max(nodes.stop for nodes in levels)
        self.first, self.other = offsets(np.bincount(own, minlength=size)), other.astype(np.int32)
        self._by_edge = sparse.csr_matrix((np.zeros(len(edge)), edge, self.first), shape=(size, edges))
        self.edge, self.steps = self._by_edge.indices, []
        for nodes in levels:
            first = self.first[nodes.start : nodes.stop + 1]
            if first[-1] > first[0]:
                arcs = slice(first[0], first[-1])
                layout = self._by_edge.data[arcs], self.other[arcs], first - first[0]
                self.steps.append((nodes, arcs, sparse.csr_matrix(layout, shape=(len(first) - 1, size))))

    def by_edge(self, weight: FloatArray) -> sparse.csr_matrix:
        """The arcs' weights by node and edge, until the next call."""
        self._by_edge.data = weight
        return self._by_edge

    def gather(self, weight: FloatArray, values: FloatArray) -> FloatArray:
        """Level by level, add to each node's value those at its arcs' other ends, times the arcs' weights."""
        for nodes, arcs, matrix in self.steps:
            matrix.data = weight[arcs]
            values[nodes] += matrix @ values
        return values

    def owners(self, values: FloatArray) -> FloatArray:
        """From nodes to their arcs."""
        return np.repeat(values, np.diff(self.first))


class Bushes:
    """The efficient paths of some origins of one class. ``first`` says where each origin's pairs start."""

    def __init__(self, problem: Problem, own: int, first: IntArray, dispersion: float) -> None:
        self.own, self.pairs, self._dispersion = own, slice(first[0], first[-1]), dispersion
        self._most, self._elasticity = problem.trips[self.pairs], problem.elasticity
        cost, count, size = problem.curves.fixed + problem.extra[own], len(first) - 1, problem.node_count
        lane, edge = np.nonzero(efficient_edges(problem, cost, problem.origin[first[:-1]]))
        tail, head = lane * size + problem.tail[edge], lane * size + problem.head[edge]
        ends = np.repeat(np.arange(count), np.diff(first)) * size + problem.destination[self.pairs]

        level = _levels(tail, head, count * size)
        self._is_routed = level[ends] > 0
        is_used = _leads_to(ends[self._is_routed], tail, head, level)
        tail, head, edge = (values[is_used[head]] for values in (tail, head, edge))
        nodes = np.flatnonzero(is_used)
        number = np.zeros(count * size, np.int64)
        number[nodes[np.argsort(level[nodes], kind="stable")]] = np.arange(len(nodes))
        bounds = offsets(np.bincount(level[nodes], minlength=1)).tolist()
        levels, self._size = list(map(slice, bounds, bounds[1:])), len(nodes)

        self._ends, order = number[ends[self._is_routed]], np.argsort(number[head], kind="stable")
        tail, head, edge = number[tail[order]], number[head[order]], edge[order]
        self._by_tail = order = np.argsort(tail, kind="stable")
        self._in = _Side(head, tail, edge, levels, len(cost))
        self._out = _Side(tail[order], head[order], edge[order], levels[::-1], len(cost))

    def load(self, cost: FloatArray) -> Loading:
        """``cost`` is by edge."""
        into, utility = self._in, np.zeros(self._size)
        share = (-self._dispersion * cost).take(into.edge)
        for nodes, arcs, matrix in into.steps:
            offer, starts = share[arcs], matrix.indptr[:-1]
            offer += utility.take(matrix.indices)
            best, node = np.maximum.reduceat(offer, starts), np.repeat(np.arange(len(starts)), np.diff(matrix.indptr))
            np.exp(offer - best[node], out=offer)  # relative to the best, so that nothing overflows
            total = np.bincount(node, offer)
            offer /= total[node]
            utility[nodes] = best + np.log(total)
        logsum = self._by_pair(-utility / self._dispersion, np.inf)
        trips = self._most * (np.exp(-self._elasticity * logsum) if self._elasticity else self._is_routed)
        share_out = share[self._by_tail]
        flow_out = share_out * self._out.gather(share_out, self._at_ends(trips)).take(self._out.other)
        return Loading(logsum, trips, self._edge_sums(flow_out), share, share_out, flow_out)

    def means(self, loading: Loading, values: FloatArray) -> FloatArray:
        """By pair, what its trips meet on average of some values by edge."""
        return self._by_pair(self._met(loading, values), np.nan)

    def loss(self, loading: Loading, rise: FloatArray) -> FloatArray:
        """By edge, the derivative of the flow that it loses as costs rise in a direction.

        That is the dispersion times the covariance between using the edge and a path's rise, and the trips given up.
        """
        met, leaving = self._met(loading, rise), self._out.by_edge(loading.flow_out)
        ending = self._at_ends(loading.trips * (1 - self._elasticity / self._dispersion))
        ahead = self._out.gather(loading.share_out, leaving @ rise - ending * met)
        return self._dispersion * (leaving.T @ met + loading.flow * rise + self._in.by_edge(loading.share).T @ ahead)

    def users(self, loading: Loading, is_selected: BoolArray) -> tuple[FloatArray, FloatArray]:
        """Of the trips that take any of some edges: their share by pair, and their flow by edge."""
        into, out = self._in, self._out
        is_hit, marks = is_selected[out.edge], is_selected.astype(float)
        before = into.gather(loading.share * ~is_selected[into.edge], into.by_edge(loading.share) @ marks)
        around = loading.share_out * ~is_hit
        later = around * out.gather(around, out.by_edge(loading.flow_out) @ marks)[out.other]
        flow = np.where(is_hit, loading.flow_out, later + (loading.flow_out - later) * out.owners(before))
        return self._by_pair(before, 0.0), self._edge_sums(flow)

    def _met(self, loading: Loading, values: FloatArray) -> FloatArray:
        """By node, the mean sum of some values on the way there."""
        return self._in.gather(loading.share, self._in.by_edge(loading.share) @ values)

    def _edge_sums(self, by_arc: FloatArray) -> FloatArray:
        return self._out.by_edge(by_arc).T @ np.ones(self._size)

    def _at_ends(self, by_pair: FloatArray) -> FloatArray:
        return np.bincount(self._ends, by_pair[self._is_routed], self._size).astype(float, copy=False)

    def _by_pair(self, by_node: FloatArray, unrouted: float) -> FloatArray:
        values = np.full(len(self._is_routed), unrouted)
        values[self._is_routed] = by_node[self._ends]
        return values


def _levels(tail: IntArray, head: IntArray, size: int) -> IntArray:
    """By node of a graph without cycles."""
    leaving, waiting = np.bincount(tail, minlength=size), np.bincount(head, minlength=size)
    heads, first, level = head[np.argsort(tail, kind="stable")], offsets(leaving), np.zeros(size, np.int64)
    ready, depth = np.flatnonzero((waiting == 0) & (leaving > 0)), 0
    while len(ready):
        level[ready], depth = depth, depth + 1
        reached, times = np.unique(heads[concatenated_ranges(first[ready], leaving[ready])], return_counts=True)
        waiting[reached] -= times
        ready = reached[waiting[reached] == 0]
    return level


def _leads_to(ends: IntArray, tail: IntArray, head: IntArray, level: IntArray) -> BoolArray:
    """By node, whether a path runs from it to one of the ends."""
    leads, depth = np.bincount(ends, minlength=len(level)) > 0, level[head]
    for arcs in np.split(np.argsort(depth, kind="stable"), np.cumsum(np.bincount(depth)))[::-1]:
        leads[tail[arcs[leads[head[arcs]]]]] = True
    return leads
