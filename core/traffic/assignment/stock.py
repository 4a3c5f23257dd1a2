"""The stock ``auto`` method: paths as sparse matrices, and all pairs balanced at once by NumPy and SciPy."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, IntArray, concatenated_ranges, offsets, run_starts
from ...common.monitor import Monitor
from ...network.trees import TreeSearch
from .delay import Load
from .problem import ROUNDING, Goal, PathList, PathMethod, Problem, Survey
from .swaps import Swaps, balance

_MOST_BASES = 6  # times that the pairs choose a base path between two surveys


class _Batch(NamedTuple):
    """The paths of some origins' pairs."""

    links: sparse.csr_matrix  # by path and link: 1 where the path uses the link
    pair: IntArray  # by path: the pair's number in the problem
    flow: FloatArray  # by path
    key: IntArray  # by path: its fingerprint


class _Store:
    """Offers ``PathFlows``."""

    def __init__(self, problem: Problem, origins: int) -> None:
        self.problem, self.link_keys = problem, problem.link_keys()
        self.classes, self.first_pairs = zip(*problem.batches(origins))  # by batch
        none = np.zeros(0, np.int64)
        empty = _Batch(sparse.csr_matrix((0, len(problem.tail)), dtype=np.int8), none, np.zeros(0), none)
        self.batches = [empty] * len(self.classes)

    def link_flows(self, factor: FloatArray | None = None) -> FloatArray:
        total = np.zeros(len(self.problem.tail))
        for batch in self.batches:
            total += batch.links.T @ (batch.flow if factor is None else batch.flow * factor[batch.pair])
        return total

    def _by_pair(self, by_path: Iterable[FloatArray]) -> FloatArray:
        parts = zip(self.batches, self.first_pairs, by_path)
        return np.concatenate([np.bincount(own.pair - at[0], values, at[-1] - at[0]) for own, at, values in parts])

    def sums(self, values: FloatArray) -> FloatArray:
        parts = zip(self.batches, self.classes)
        return self._by_pair(np.where(own.flow > 0, own.flow * (own.links @ values[at]), 0) for own, at in parts)

    def trips(self) -> FloatArray:
        return self._by_pair(batch.flow for batch in self.batches)

    def rescale(self, factor: FloatArray) -> None:
        for batch in self.batches:
            batch.flow[:] *= factor[batch.pair]

    def listed(self) -> PathList:
        parts = []
        for batch in self.batches:
            used = np.flatnonzero(batch.flow > 0)
            used = used[np.argsort(batch.pair[used], kind="stable")]
            starts, sizes = batch.links.indptr[used], np.diff(batch.links.indptr)[used]
            parts.append(
                (batch.pair[used], batch.flow[used], sizes, batch.links.indices[concatenated_ranges(starts, sizes)])
            )
        pair, flow, sizes, links = map(np.concatenate, zip(*parts))
        return PathList(pair, flow, offsets(sizes), links)

    def adopt(self, paths: PathList) -> None:
        for index, (own, first) in enumerate(zip(self.classes, self.first_pairs)):
            a, b = np.searchsorted(paths.pair, first[[0, -1]])
            start, part = paths.first[a : b + 1], paths.links[paths.first[a] : paths.first[b]].astype(np.int32)
            links = sparse.csr_matrix(
                (np.ones(len(part), np.int8), part, start - start[0]), (b - a, len(self.problem.tail))
            )
            self.batches[index] = _Batch(links, paths.pair[a:b], paths.flow[a:b].copy(), links @ self.link_keys[own])


class StockMethod(PathMethod):
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        keep = problem.on_free_cycle()  # SciPy cannot see inside shortcuts, and might go round one
        keep[problem.origin] = keep[problem.destination] = True
        self._search, self._monitor = TreeSearch(problem.tail, problem.head, keep, monitor), monitor
        self._store = _Store(problem, self._search.batch)
        super().__init__(problem, self._store)
        self._batches, self._least_gain = self._store.batches, ROUNDING

    def survey(self, load: Load) -> Survey:
        pair_cost, excess = np.empty(len(self.problem.trips)), []
        for own, batches in groupby(range(len(self._batches)), self._store.classes.__getitem__):
            self._search.price(cost := load.cost + self.problem.extra[own])
            excess += [self._renew(index, cost, pair_cost) for index in batches]
        return Survey(math.fsum(excess), pair_cost)

    def _renew(self, index: int, link_cost: FloatArray, pair_cost: FloatArray) -> float:
        """Drop one batch's idle paths, add its shortest ones, and return its excess."""
        self._monitor.check()
        problem, search, old, first = self.problem, self._search, self._batches[index], self._store.first_pairs[index]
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
        flow = problem.trips[pairs][new] * (np.bincount(pair, minlength=len(least))[new] == 0)
        kept = np.flatnonzero(good | (old.flow > 0))
        self._batches[index] = _Batch(
            sparse.vstack([old.links if len(kept) == len(pair) else old.links[kept], links], "csr"),
            np.concatenate([old.pair[kept], new + first[0]]),
            np.concatenate([old.flow[kept], flow]),
            np.concatenate([old.key[kept], links @ self._store.link_keys[self._store.classes[index]]]),
        )
        return float(np.sum(old.flow * over))

    def improve(self, load: Load, goal: Goal) -> None:
        self._least_gain = goal.least_gain
        pair, flow, key = (np.concatenate(column) for column in list(zip(*self._batches))[1:])
        paths = np.flatnonzero(np.bincount(pair)[pair] > 1)
        paths = paths[np.argsort(pair[paths], kind="stable")]
        leads = run_starts(pair[paths])
        starts, member = np.flatnonzero(leads), np.cumsum(leads) - 1
        bounds = np.cumsum([0] + [len(batch.pair) for batch in self._batches])
        extra = np.zeros(len(pair))  # by path: what its class pays beside the links' costs
        if self.problem.extra.any():
            extra = np.concatenate(
                [own.links @ self.problem.extra[at] for own, at in zip(self._batches, self._store.classes)]
            )
        for _ in range(_MOST_BASES if len(paths) else 0):
            swaps = Swaps(paths, starts, member, flow, key)
            change = (self._rows(swaps.gainer, bounds) - self._rows(swaps.loser, bounds)).astype(float)
            dearer = extra[swaps.gainer] - extra[swaps.loser]
            amount, load = balance(change, dearer, swaps, self.problem.curves, load, goal.excess, self._monitor)
            if swaps.share_out(amount, flow, change @ load.cost + dearer) <= goal.excess:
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
