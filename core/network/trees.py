"""Shortest paths for the stock engine: SciPy's Dijkstra on the core of a contraction hierarchy.

The origins and destinations stay in the core, and so do the nodes whose removal would add many arcs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..common.arrays import BoolArray, FloatArray, IntArray, offsets, run_starts
from ..common.monitor import Monitor
from .hierarchy import contract

_MOST_GROWTH = 12  # arcs that the removal of one node may add
_BATCH_WORK = 3_000_000  # origins times arcs in one call of SciPy, which takes well under a second


class Trees(NamedTuple):
    """Shortest paths from some origins, by origin and core node."""

    distance: FloatArray
    before: IntArray  # the node before, or a negative number


class TreeSearch:
    """Built once for a graph and the nodes to keep, and priced anew whenever costs change."""

    def __init__(self, tail: IntArray, head: IntArray, keep: BoolArray, monitor: Monitor) -> None:
        self._hierarchy = hierarchy = contract(tail, head, keep, monitor, most_growth=_MOST_GROWTH)
        tails, heads = hierarchy.tail[hierarchy.core], hierarchy.head[hierarchy.core]
        used = keep.copy()
        used[tails] = used[heads] = True
        self.node = np.cumsum(used) - 1  # the core's number for a node that was kept
        size = int(used.sum())
        layout = (self.node[heads], offsets(np.bincount(self.node[tails], minlength=size)))
        # Built from their parts, these keep arcs that cost nothing.
        self._graph = sparse.csr_matrix((np.zeros(len(tails)), *layout), shape=(size, size))
        self._position = sparse.csr_matrix((np.arange(len(tails), dtype=np.int32), *layout), shape=(size, size))
        self._by_arc = np.argsort(hierarchy.link_arc, kind="stable")
        self.batch = max(_BATCH_WORK // max(len(tails), size), 1)  # how many origins to ask for at a time

    def price(self, link_cost: FloatArray) -> None:
        hierarchy = self._hierarchy
        cost = np.full(len(hierarchy.tail), np.inf)
        first, second = np.zeros(len(cost), np.int64), np.full(len(cost), -1)
        arcs, least, winner = _cheapest(hierarchy.link_arc[self._by_arc], link_cost[self._by_arc])
        cost[arcs], first[arcs] = least, self._by_arc[winner]
        for level in hierarchy.levels:
            arcs, least, winner = _cheapest(level.shortcut, cost[level.first] + cost[level.second])
            better = least < cost[arcs]
            arcs, winner = arcs[better], winner[better]
            cost[arcs], first[arcs], second[arcs] = least[better], level.first[winner], level.second[winner]
        self._graph.data = cost[hierarchy.core]

        # Open all shortcuts of the core at once, keeping the order of travel, until only links are left.
        parts, owner = hierarchy.core.astype(np.int64), np.arange(len(hierarchy.core))
        while (is_shortcut := second[parts] >= 0).any():
            at = np.flatnonzero(is_shortcut)
            opened, copies = parts[at], is_shortcut + 1
            parts, owner = np.repeat(parts, copies), np.repeat(owner, copies)
            at += np.arange(len(at))
            parts[at], parts[at + 1] = first[opened], second[opened]
        starts = offsets(np.bincount(owner, minlength=len(hierarchy.core)))
        self._arc_links = sparse.csr_matrix(
            (np.ones(len(parts), np.int8), first[parts], starts), shape=(len(hierarchy.core), len(link_cost))
        )

    def trees(self, origins: IntArray) -> Trees:
        return Trees(*csgraph.dijkstra(self._graph, indices=origins, return_predecessors=True))

    def sums(self, trees: Trees, link_value: FloatArray) -> FloatArray:
        """By tree and node, the sum of a value over the links of the path there; zero if there is none."""
        size = trees.before.shape[1]
        before, at = trees.before.ravel(), np.arange(trees.before.size)
        reached = np.flatnonzero(before >= 0)
        total, parent = np.zeros(len(at)), at.copy()
        total[reached] = (self._arc_links @ link_value)[self._arcs(before[reached], reached % size)]
        parent[reached] += before[reached] - reached % size
        while (parent != (further := parent[parent])).any():  # each pass doubles the hops that are summed
            total, parent = total + total[parent], further
        return total.reshape(-1, size)

    def _arcs(self, tails: IntArray, heads: IntArray) -> IntArray:
        return np.asarray(self._position[tails, heads]).ravel() if len(tails) else tails

    def paths(self, trees: Trees, tree: IntArray, destination: IntArray) -> sparse.csr_matrix:
        """A row for each tree and reachable destination, whose indices are its path's links in order."""
        before, size = trees.before.ravel(), trees.before.shape[1]
        path, base, node = np.arange(len(tree)), tree * size, destination
        hops = np.zeros(len(tree), np.int64)
        steps: list[tuple[IntArray, IntArray, IntArray]] = []
        while len(path):
            previous = before[base + node]
            going = previous >= 0
            if not going.all():
                hops[path[~going]] = len(steps)
                path, base, node, previous = path[going], base[going], node[going], previous[going]
            steps.append((path, previous, node))
            node = previous
        ends = offsets(hops)
        tails, heads = np.empty(ends[-1], np.int32), np.empty(ends[-1], np.int32)
        for back, (path, previous, node) in enumerate(steps):
            at = ends[1:][path] - (back + 1)
            tails[at], heads[at] = previous, node
        links = self._arc_links[self._arcs(tails, heads)]
        return sparse.csr_matrix((links.data, links.indices, links.indptr[ends]), shape=(len(tree), links.shape[1]))


def _cheapest(arc: IntArray, offer: FloatArray) -> tuple[IntArray, FloatArray, IntArray]:
    """For each run of equal arcs: the arc, its least offer, and that offer's position."""
    leads = run_starts(arc)
    starts, run = np.flatnonzero(leads), np.cumsum(leads) - 1
    least, winner = np.minimum.reduceat(offer, starts), starts.copy()
    at = np.flatnonzero(offer == least[run])
    winner[run[at]] = at
    return arc[starts], least, winner
