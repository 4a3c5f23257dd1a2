"""Kernels for flips, the moves of a node to another region, and for the contiguity test that they need."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import IntArray, offsets
from ...engines.kernels import ints, kernel, kernel_array
from ...engines.random_numbers import random_integer

NONE = -1  # no node, region or entry
_MAX_BORDER_DRAWS = 64


class Adjacency(NamedTuple):
    """An undirected graph in forward-star order: node n's neighbours are neighbour[first[n]:first[n + 1]].

    An *entry* is a position in ``neighbour``. Each link has two, one for each direction.
    """

    first: IntArray  # by node, plus one
    neighbour: IntArray  # by entry
    source: IntArray  # by entry: the node whose neighbour it is

    @classmethod
    def from_pairs(cls, pairs: IntArray, node_count: int) -> Adjacency:
        source, neighbour = np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int64).T
        order = np.lexsort((neighbour, source))
        degree = np.bincount(source, minlength=node_count)
        return cls(
            first=kernel_array(offsets(degree)),
            neighbour=kernel_array(neighbour[order]),
            source=kernel_array(source[order]),
        )


class MoveList(NamedTuple):
    """The nodes that a move would transfer, each with its old and new region. Its length is passed beside it."""

    node: IntArray
    old: IntArray
    new: IntArray

    @classmethod
    def allocate(cls, node_count: int) -> MoveList:
        return cls(node=ints(node_count), old=ints(node_count), new=ints(node_count))


class Traversal(NamedTuple):
    """The workspace of graph searches. Arrays are by node, with one more for the exterior of the map.

    Each search takes a new stamp, so ``visited`` never needs clearing.
    """

    stamp: IntArray  # one number: that of the current search
    visited: IntArray  # the stamp of the last search that reached the node
    parent: IntArray  # a union-find forest of the searches that have met
    queued: IntArray  # by root of that forest: how many of its nodes are still in the queue
    queue: IntArray  # by position: a node

    @classmethod
    def allocate(cls, node_count: int) -> Traversal:
        size = node_count + 1
        return cls(stamp=ints(1), visited=ints(size), parent=ints(size), queued=ints(size), queue=ints(size))


@kernel
def random_border_entry(graph: Adjacency, plan: IntArray, rng: IntArray) -> int:
    """A random entry whose two nodes lie in different regions, or NONE if rejection sampling finds none."""
    source = graph.source
    neighbour = graph.neighbour
    for _ in range(_MAX_BORDER_DRAWS):
        entry = random_integer(rng, len(source))
        if plan[source[entry]] != plan[neighbour[entry]]:
            return entry
    return NONE


@kernel
def _find_root(parent: IntArray, node: int) -> int:
    """Union-find, with path halving."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def detached_piece(
    graph: Adjacency,
    on_outer_edge: IntArray,
    plan: IntArray,
    region: int,
    within: bool,
    nodes: IntArray,
    count: int,
    traversal: Traversal,
) -> int:
    """Test whether the neighbours of ``nodes[:count]`` still reach each other after those nodes have moved.

    ``within`` a region, this tests its contiguity. Otherwise the paths must avoid the region, which tests for an
    enclave; the exterior is then a node too, next to all those on the outer edge.

    A breadth-first search starts from each neighbour. They share one queue and merge when they meet, so the work is
    small whether they soon all meet or one soon ends. Returns 0 if they all meet, and otherwise the size of a
    detached piece, whose nodes are then the first in the queue.
    """
    stamps, visited, parent, queued, queue = traversal
    first = graph.first
    neighbour = graph.neighbour
    exterior = len(plan)
    stamps[0] += 1
    stamp = stamps[0]
    parent[exterior] = exterior
    queued[exterior] = 1  # and never taken off, so the search that holds the exterior never ends

    queue_end = 0
    searches = 0
    for position in range(count):
        node = nodes[position]
        if (plan[node] == region) == within:
            continue
        if not within and on_outer_edge[node] and visited[exterior] != stamp:
            visited[exterior] = stamp
            searches += 1
        for entry in range(first[node], first[node + 1]):
            other = neighbour[entry]
            if visited[other] != stamp and (plan[other] == region) == within:
                visited[other] = stamp
                parent[other] = other
                queued[other] = 1
                queue[queue_end] = other
                queue_end += 1
                searches += 1

    queue_start = 0
    while searches > 1:
        node = queue[queue_start]
        queue_start += 1
        root = _find_root(parent, node)
        end = first[node + 1]
        exterior_entries = 1 if not within and on_outer_edge[node] else 0
        for entry in range(first[node], end + exterior_entries):
            other = neighbour[entry] if entry < end else exterior
            if other != exterior and (plan[other] == region) != within:
                continue
            if visited[other] != stamp:
                visited[other] = stamp
                parent[other] = root
                queued[root] += 1
                if other != exterior:
                    queue[queue_end] = other
                    queue_end += 1
            elif _find_root(parent, other) != root:
                other_root = _find_root(parent, other)
                parent[other_root] = root
                queued[root] += queued[other_root]
                searches -= 1
        queued[root] -= 1
        if queued[root] == 0 and searches > 1:  # this search has ended without meeting all the others
            size = 0
            for position in range(queue_end):
                if _find_root(parent, queue[position]) == root:
                    queue[size] = queue[position]
                    size += 1
            return size
    return 0


@kernel
def list_flip(
    graph: Adjacency, plan: IntArray, node: int, target: int, alone: bool, move: MoveList, traversal: Traversal
) -> int:
    """List the move of a node to the ``target`` region, with the pieces that it would detach from its old one.

    Returns the list's length, or 0 if the node must go ``alone`` and cannot. The plan is left as it was.
    """
    source = plan[node]
    move.node[0] = node
    move.old[0] = source
    move.new[0] = target
    plan[node] = target
    count = 1
    while True:
        # Within a region the outer edge is never read, so the plan stands in for that array.
        size = detached_piece(graph, plan, plan, source, True, move.node, 1, traversal)
        for position in range(size):
            detached = traversal.queue[position]
            move.node[count] = detached
            move.old[count] = source
            move.new[count] = target
            plan[detached] = target
            count += 1
        if alone or size == 0:
            break
    for position in range(count):
        plan[move.node[position]] = source
    return 0 if alone and count > 1 else count
