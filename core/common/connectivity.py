"""Which nodes can reach each other."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import BoolArray, IntArray, run_starts
from .monitor import Monitor


def adjacency(tail: IntArray, head: IntArray, node_count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count))


def groups(a: IntArray, b: IntArray, node_count: int) -> IntArray:
    """By node, a label shared by all nodes that the pairs (a, b) chain together, in either direction."""
    return csgraph.connected_components(adjacency(a, b, node_count), directed=False)[1].astype(np.int64)


def strong_parts(tail: IntArray, head: IntArray, node_count: int) -> IntArray:
    """By node, a label shared by all nodes that it can both reach and be reached from."""
    return csgraph.connected_components(adjacency(tail, head, node_count), connection="strong")[1]


def reached(graph: sparse.spmatrix, start: int) -> BoolArray:
    """The nodes to which a way leads from one."""
    found = np.zeros(graph.shape[0], bool)
    found[csgraph.breadth_first_order(graph, start, return_predecessors=False)] = True
    return found


def have_routes(
    tail: IntArray, head: IntArray, node_count: int, start: IntArray, end: IntArray, monitor: Monitor
) -> BoolArray:
    """By pair of nodes, whether a way leads from its start to its end."""
    # With its strong parts contracted, a road network is so small that a search from each origin is cheap.
    part = strong_parts(tail, head, node_count)
    graph = adjacency(part[tail], part[head], part.max() + 1)
    source, target, routed = part[start], part[end], np.zeros(len(start), bool)
    order = np.argsort(source, kind="stable")
    for pairs in np.split(order, np.flatnonzero(run_starts(source[order])))[1:]:
        monitor.check()
        routed[pairs] = reached(graph, source[pairs[0]])[target[pairs]]
    return routed


def sole_neighbours(tail: IntArray, head: IntArray, node_count: int) -> IntArray:
    """By node, its only neighbour in either direction if it is a dead end, and else -1."""
    low, high = np.full(node_count, node_count), np.full(node_count, -1)
    for node, neighbour in ((tail, head), (head, tail)):
        np.minimum.at(low, node, neighbour)
        np.maximum.at(high, node, neighbour)
    return np.where(low == high, low, -1)


def largest(part: IntArray) -> BoolArray:
    """The nodes with the most common label; of equals, the one with the first node."""
    return part == part[np.bincount(part)[part].argmax()]
