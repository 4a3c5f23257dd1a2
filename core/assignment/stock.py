"""The stock ``auto`` method: paths as sparse matrices, and all pairs balanced at once by NumPy and SciPy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray, run_starts
from ..monitor import Monitor
from ..network.trees import TreeSearch
from .delay import Load
from .problem import ROUNDING, Goal, Problem, Survey
from .swaps import Swaps, balance

_MOST_BASES = 6  # times that the pairs choose a base path between two surveys


class _Batch(NamedTuple):
    """The paths of some origins' pairs."""

    links: sparse.csr_matrix  # by path and link: 1 where the path uses the link
    pair: IntArray  # by path: the pair's number in the problem
    flow: FloatArray  # by path
    key: IntArray  # by path: its fingerprint


class StockMethod:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self._problem, self._monitor, self._link_key = problem, monitor, problem.link_keys()
        keep = problem.on_free_cycle()  # SciPy cannot see inside shortcuts, and might go round one
        keep[problem.origin] = keep[problem.destination] = True
        self._search = TreeSearch(problem.tail, problem.head, keep, monitor)
        first, step = problem.first_pairs(), self._search.batch
        self._first_pairs = [first[at : at + step + 1] for at in range(0, len(first) - 1, step)]
        none = np.zeros(0, np.int64)
        empty = _Batch(sparse.csr_matrix((0, len(problem.tail)), dtype=np.int8), none, np.zeros(0), none)
        self._batches = [empty] * len(self._first_pairs)
        self._least_gain = ROUNDING

    def survey(self, load: Load) -> Survey:
        self._search.price(load.cost)
        pair_cost = np.empty(len(self._problem.trips))
        excess = [self._renew(index, load.cost, pair_cost) for index in range(len(self._batches))]
        return Survey(math.fsum(excess), pair_cost)

    def _renew(self, index: int, link_cost: FloatArray, pair_cost: FloatArray) -> float:
        """Drop one batch's idle paths, add its shortest ones, and return its excess."""
        self._monitor.check()
        problem, search, old, first = (self._problem, self._search, self._batches[index], self._first_pairs[index])
        pairs = slice(first[0], first[-1])
        trees = search.trees(search.node[problem.origin[first[:-1]]])
        tree = np.repeat(np.arange(len(first) - 1), np.diff(first))
        destination = search.node[problem.destination[pairs]]
        least = pair_cost[pairs] = trees.distance[tree, destination]

        pair = old.pair - first[0]
        over = np.maximum(old.links @ link_cost - least[pair], 0)
        good = over <= self._least_gain * least[pair]
        lacking = np.isfinite(least)
        lacking[pair[good]] = False
        new = np.flatnonzero(lacking)
        links = search.paths(trees, tree[new], destination[new])
        flow = np.zeros(len(new)) if len(pair) else problem.trips[pairs][new]
        kept = np.flatnonzero(good | (old.flow > 0))
        self._batches[index] = _Batch(
            sparse.vstack([old.links if len(kept) == len(pair) else old.links[kept], links], "csr"),
            np.concatenate([old.pair[kept], new + first[0]]),
            np.concatenate([old.flow[kept], flow]),
            np.concatenate([old.key[kept], links @ self._link_key]),
        )
        return float(np.sum(old.flow * over))

    def link_flows(self) -> FloatArray:
        total = np.zeros(len(self._link_key))
        for batch in self._batches:
            total += batch.links.T @ batch.flow
        return total

    def improve(self, load: Load, goal: Goal) -> None:
        self._least_gain = goal.least_gain
        pair, flow, key = (np.concatenate(column) for column in list(zip(*self._batches))[1:])
        paths = np.flatnonzero(np.bincount(pair)[pair] > 1)
        paths = paths[np.argsort(pair[paths], kind="stable")]
        leads = run_starts(pair[paths])
        starts, member = np.flatnonzero(leads), np.cumsum(leads) - 1
        bounds = np.cumsum([0] + [len(batch.pair) for batch in self._batches])
        for _ in range(_MOST_BASES if len(paths) else 0):
            swaps = Swaps(paths, starts, member, flow, key)
            change = (self._rows(swaps.gainer, bounds) - self._rows(swaps.loser, bounds)).astype(float)
            amount, load = balance(change, swaps, self._problem.curves, load, goal.excess, self._monitor)
            if swaps.share_out(amount, flow, change @ load.cost) <= goal.excess:
                break
        for batch, start in zip(self._batches, bounds):
            batch.flow[:] = flow[start : start + len(batch.flow)]

    def _rows(self, paths: IntArray, bounds: IntArray) -> sparse.csr_matrix:
        """The links of paths that are numbered through all batches."""
        self._monitor.check()
        order = np.argsort(paths)
        parts = np.split(paths[order], np.searchsorted(paths[order], bounds[1:-1]))
        rows = [batch.links[part - start] for batch, part, start in zip(self._batches, parts, bounds)]
        return sparse.vstack(rows, "csr")[np.argsort(order)]
