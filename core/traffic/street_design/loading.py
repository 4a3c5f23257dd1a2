"""Dial's loading for one layout after another.

NumPy's overhead for each level would be most of a town's time, so the compiled engine has a kernel for it.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets
from ...engines.kernels import COMPILED, kernel
from ...network.hierarchy import INDEX
from ..assignment.dial import Bushes
from ..assignment.efficient import efficient_edges
from ..assignment.problem import Problem

Loader = Callable[[FloatArray], FloatArray]  # from the edges' costs to their flows

_BATCH_WORK = 2_000_000  # origins times edges
_SAFE_WEIGHT = 1e-280  # a pair's paths that weigh less in all are beyond the kernel's plain products


class _Sorted(NamedTuple):
    """Origin o's efficient edges are ``edges[first[o]:first[o + 1]]``, each after all those into its tail."""

    first: IntArray
    edges: IntArray
    tail: IntArray  # by edge
    head: IntArray


def loader(problem: Problem, dispersion: float) -> Loader:
    """The efficient edges are fixed by ``problem.curves.fixed`` and ``problem.extra``, which closes edges."""
    batches = problem.batches(max(_BATCH_WORK // len(problem.tail), 1))
    bushes: list[Bushes] = []

    def by_levels(cost: FloatArray) -> FloatArray:
        bushes[:] = bushes or [Bushes(problem, own, first, dispersion) for own, first in batches]
        return np.sum([own.load(cost).flow for own in bushes], axis=0)

    if not COMPILED:
        return by_levels
    size, free, parts = problem.node_count, problem.curves.fixed + problem.extra[0], []
    leaving, first_out = np.argsort(problem.tail, kind="stable"), offsets(np.bincount(problem.tail, minlength=size))
    for _, first in batches:
        is_efficient = efficient_edges(problem, free, problem.origin[first[:-1]])
        starts = offsets(is_efficient.sum(axis=1))
        own = _Sorted(starts, np.empty(starts[-1], INDEX), problem.tail.astype(INDEX), problem.head.astype(INDEX))
        _sort(np.ascontiguousarray(is_efficient), leaving, first_out, own, np.zeros(size, np.int64))
        parts.append((own, first))
    room = np.empty(size), np.empty(size)

    def by_kernel(cost: FloatArray) -> FloatArray:
        weight, flow, pairs = (
            np.exp(-dispersion * cost),
            np.zeros(len(cost)),
            (problem.origin, problem.destination, problem.trips),
        )
        return flow if all(_load(own, first, pairs, weight, *room, flow) for own, first in parts) else by_levels(cost)

    return by_kernel


@kernel
def _sort(is_efficient: BoolArray, leaving: IntArray, first_out: IntArray, own: _Sorted, waiting: IntArray) -> None:
    edges, head = own.edges, own.head
    for origin in range(len(is_efficient)):
        for edge in range(len(head)):
            waiting[head[edge]] += is_efficient[origin, edge]
        at = end = own.first[origin]
        for edge in range(len(head)):
            if is_efficient[origin, edge] and waiting[own.tail[edge]] == 0:
                edges[end] = edge
                end += 1
        while at < end:
            vertex = head[edges[at]]
            waiting[vertex] -= 1
            at += 1
            for edge in leaving[first_out[vertex] : first_out[vertex + 1] if waiting[vertex] == 0 else 0]:
                if is_efficient[origin, edge]:
                    edges[end] = edge
                    end += 1


@kernel
def _load(
    own: _Sorted,
    first: IntArray,
    pairs: tuple[IntArray, IntArray, FloatArray],
    weight: FloatArray,
    reaching: FloatArray,
    onward: FloatArray,
    flow: FloatArray,
) -> bool:
    """An edge's flow is the weight of the ways to it, its own, and that of the ways on times their trips per weight."""
    (origin, destination, trips), tail, head = pairs, own.tail, own.head
    for lane in range(len(first) - 1):
        edges = own.edges[own.first[lane] : own.first[lane + 1]]
        for vertex in range(len(reaching)):
            reaching[vertex] = onward[vertex] = 0.0
        reaching[origin[first[lane]]] = 1.0
        for edge in edges:
            reaching[head[edge]] += reaching[tail[edge]] * weight[edge]
        for pair in range(first[lane], first[lane + 1]):
            if not _SAFE_WEIGHT < reaching[destination[pair]] < 1 / _SAFE_WEIGHT:
                return False
            onward[destination[pair]] += trips[pair] / reaching[destination[pair]]
        for edge in edges[::-1]:
            share = weight[edge] * onward[head[edge]]
            onward[tail[edge]] += share
            flow[edge] += reaching[tail[edge]] * share
    return True
