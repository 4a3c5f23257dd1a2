"""Dial's efficient links: for each origin, the edges that lead away from it at free flow.

A link is efficient if it ends at a junction farther from the origin than the one where it starts. Distances are
those of junctions, and not of their vertices, so opening a junction up for turns changes no choice of routes.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets, run_starts
from .problem import Problem

# Costs count in whole millionths of a minute, so that rounding breaks no tie. A free link costs one tick.
_STEPS_PER_MINUTE, _TICKS_PER_STEP = 1e6, 1024
_MOST_TICKS = 2.0**44  # of one edge, which is twelve days; sums stay exact


def cheapest_edges(problem: Problem, cost: FloatArray) -> sparse.csr_matrix:
    """The graph for SciPy, which would add parallel edges up. An edge of infinite cost is left out."""
    size, code = problem.node_count, problem.tail * problem.node_count + problem.head
    order = np.lexsort((cost, code))
    kept = order[run_starts(code[order]) & np.isfinite(cost[order])]
    layout = problem.head[kept], offsets(np.bincount(problem.tail[kept], minlength=size))
    return sparse.csr_matrix((cost[kept], *layout), shape=(size, size))


def efficient_edges(problem: Problem, cost: FloatArray, origins: IntArray) -> BoolArray:
    """By origin and edge. Each origin's edges form no cycle, and hold a shortest path to all that it can reach."""
    tail, head, is_open = problem.tail, problem.head, np.isfinite(cost)
    is_link = np.arange(len(tail)) < len(tail) - problem.inner_edges
    junction = problem.junction if len(problem.junction) else np.arange(problem.node_count)
    ticks = np.clip(np.round(cost * _STEPS_PER_MINUTE) * _TICKS_PER_STEP, is_link, _MOST_TICKS)
    graph = cheapest_edges(problem, np.where(is_open, ticks, np.inf))
    height, before = csgraph.dijkstra(graph, indices=origins, return_predecessors=True)
    is_inner = np.bincount(head[~is_link], minlength=len(junction)) > 0  # no link ends at such a vertex
    if problem.inner_edges:
        order = np.argsort(junction, kind="stable")
        nearest = np.minimum.reduceat(height[:, order], np.flatnonzero(run_starts(junction[order])), axis=1)
        height = _lifted(np.where(np.isfinite(height), nearest[:, junction], np.inf), before, ~is_inner)

    # No route goes on from a centroid or a dead end, so every way into one is safe to offer.
    is_centroid = (np.bincount(tail, minlength=len(junction)) == 0) & ~is_inner
    is_last = is_centroid | (np.bincount(junction[tail[is_link]], minlength=len(junction)) == 0)[junction]
    start = height[:, tail]
    return ((start + is_link <= height[:, head]) | is_last[head]) & np.isfinite(start) & is_open


def _lifted(height: FloatArray, before: IntArray, after_link: BoolArray) -> FloatArray:
    """Raised until it rises with every link of the shortest paths, which a ban can send back towards the origin."""
    at, is_root = np.arange(height.size).reshape(height.shape), before < 0
    parent = np.where(is_root, at, at[:, :1] + before).ravel()
    links, lifted = (after_link & ~is_root).ravel().astype(float), height.ravel()
    while True:  # each pass doubles the ancestors that are looked at
        lifted, further = np.maximum(lifted, lifted[parent] + links), parent[parent]
        if np.array_equal(parent, further):
            return lifted.reshape(height.shape)
        links, parent = links + links[parent], further
