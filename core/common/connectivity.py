"""Connected components and reachability in a graph that is given as the two end nodes of each link."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import BoolArray, IntArray, run_starts
from .monitor import Monitor

AdjacencyLists = list[list[int]]  # by node: its neighbours


def adjacency_matrix(tail: IntArray, head: IntArray, node_count: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count))


def adjacency_lists(pairs: IntArray, node_count: int) -> AdjacencyLists:
    """The adjacency lists of an undirected graph, without its loops. ``pairs`` has two nodes for each edge."""
    adjacent: AdjacencyLists = [[] for _ in range(node_count)]
    for a, b in pairs[pairs[:, 0] != pairs[:, 1]].tolist():
        adjacent[a].append(b)
        adjacent[b].append(a)
    return adjacent


def breadth_first(roots: Iterable[int], adjacent: AdjacencyLists, passable: BoolArray) -> dict[int, int]:
    """Breadth-first search through the passable nodes: each one's parent, in the order reached.

    A root's parent is itself.
    """
    parent = {root: root for root in roots}
    queue = deque(parent)
    is_passable = passable.tolist()
    while queue:
        node = queue.popleft()
        for other in adjacent[node]:
            if is_passable[other] and other not in parent:
                parent[other] = node
                queue.append(other)
    return parent


def connected_components(tail: IntArray, head: IntArray, node_count: int) -> IntArray:
    """By node, the number of its component when the links' directions are ignored."""
    _, component = csgraph.connected_components(adjacency_matrix(tail, head, node_count), directed=False)
    return component.astype(np.int64)


def strong_components(tail: IntArray, head: IntArray, node_count: int) -> IntArray:
    """By node, the number of its strongly connected component: the nodes that it can both reach and be reached from."""
    _, component = csgraph.connected_components(adjacency_matrix(tail, head, node_count), connection="strong")
    return component


def in_largest_component(component: IntArray) -> BoolArray:
    """By node, whether it is in the largest component. Of equally large ones, that with the lowest node counts."""
    size_by_node = np.bincount(component)[component]
    return component == component[size_by_node.argmax()]


def reachable_from(graph: sparse.spmatrix, start: int) -> BoolArray:
    """By node, whether a path leads to it from ``start``."""
    is_reachable = np.zeros(graph.shape[0], bool)
    is_reachable[csgraph.breadth_first_order(graph, start, return_predecessors=False)] = True
    return is_reachable


def have_routes(
    tail: IntArray, head: IntArray, node_count: int, start: IntArray, end: IntArray, monitor: Monitor
) -> BoolArray:
    """By pair of nodes, whether a path leads from its start to its end."""
    # The condensation has one node for each strong component. For roads it is tiny, so searching it is cheap.
    component = strong_components(tail, head, node_count)
    condensation = adjacency_matrix(component[tail], component[head], component.max() + 1)
    source = component[start]
    target = component[end]
    has_route = np.zeros(len(start), bool)
    order = np.argsort(source, kind="stable")
    pairs_by_source = np.split(order, np.flatnonzero(run_starts(source[order])))[1:]
    for pairs in pairs_by_source:
        monitor.check()
        has_route[pairs] = reachable_from(condensation, source[pairs[0]])[target[pairs]]
    return has_route


def sole_neighbours(tail: IntArray, head: IntArray, node_count: int) -> IntArray:
    """By node, its only neighbour in either direction if it is a dead end, and else -1."""
    lowest = np.full(node_count, node_count)
    highest = np.full(node_count, -1)
    for node, neighbour in ((tail, head), (head, tail)):
        np.minimum.at(lowest, node, neighbour)
        np.maximum.at(highest, node, neighbour)
    return np.where(lowest == highest, lowest, -1)
