"""The compiled engine's store of paths, in batches of origins that threads work on separately."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets
from ...common.monitor import Monitor
from ...engines.kernels import kernel
from ...engines.threads import Threads
from ...network.hierarchy import INDEX
from ...network.sweeps import Prices, Sweep, SweepSearch, Trees, trace
from .problem import ROUNDING, PathList, Problem, Survey

_MOST_SHARES = 16  # of the batches when loading; fixed, so that sums do not depend on the number of threads


class Pairs(NamedTuple):
    """One batch of pairs. Nodes have the sweep's numbers."""

    origin: IntArray  # by lane
    lane: IntArray  # by pair
    destination: IntArray  # by pair
    trips: FloatArray  # by pair


class Paths(NamedTuple):
    """Pair p has the paths first[p]:first[p + 1], and path i the links links[start[i]:start[i + 1]].

    A path's links run from the destination back to the origin.
    """

    first: IntArray  # by pair, plus one
    start: IntArray  # by path, plus one
    flow: FloatArray  # by path
    key: IntArray  # by path: its fingerprint
    links: IntArray

    @classmethod
    def room(cls, pairs: int, paths: int, links: int) -> Paths:
        return cls(
            np.zeros(pairs + 1, np.int64),
            np.zeros(paths + 1, np.int64),
            np.empty(paths),
            np.empty(paths, np.int64),
            np.empty(links, INDEX),
        )

    def pairs(self) -> IntArray:
        """By path."""
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def flows(self) -> FloatArray:
        """Without the spare room."""
        return self.flow[: self.first[-1]]


class Links(NamedTuple):
    cost: FloatArray
    key: IntArray


class _Wish(NamedTuple):
    """Which new paths are wanted."""

    grow: BoolArray  # by pair
    least_gain: float
    stack: IntArray  # room for tracing the longest possible path


class _Findings(NamedTuple):
    cost: FloatArray  # by pair: of its shortest path
    excess: FloatArray  # one number


class PathStore:
    """Offers ``PathFlows``."""

    def __init__(self, problem: Problem, threads: Threads, monitor: Monitor) -> None:
        self.problem, self.threads, self._link_keys = problem, threads, problem.link_keys()
        self._search = SweepSearch(
            problem.tail, problem.head, problem.on_free_cycle(), problem.origin, problem.destination, monitor
        )
        # Wide batches use vector instructions best, but every thread should get some.
        origins, node = problem.origin_count(), self._search.node
        self._lanes = 64 if origins >= 768 else 32 if origins >= 128 else 16
        self._batches, self.bounds, self.classes = [], [0], []  # the last two by batch, and the bounds plus one
        for own, starts in problem.batches(self._lanes):
            part = slice(starts[0], starts[-1])
            lane = np.repeat(np.arange(len(starts) - 1, dtype=INDEX), np.diff(starts))
            ends = node[problem.destination[part]]
            self._batches.append(Pairs(node[problem.origin[starts[:-1]]], lane, ends, problem.trips[part]))
            self.bounds.append(starts[-1])
            self.classes.append(own)
        self.paths = [Paths.room(len(batch.trips), 0, 0) for batch in self._batches]

    @property
    def batches(self) -> list[Paths]:
        return self.paths

    def _priced(self, own: int, cost: FloatArray) -> tuple[Prices, Links]:
        cost = cost + self.problem.extra[own]
        return self._search.price(cost), Links(cost, self._link_keys[own])

    def survey(self, cost: FloatArray, least_gain: float, *, grow: bool = True) -> Survey:
        """Drop idle paths, and give each pair its shortest one if that is cheaper by the share ``least_gain``."""
        priced = self.threads.map(lambda own: self._priced(own, cost), range(len(self.problem.extra)))

        def renew(batch: int) -> _Findings:
            wishes = np.full(len(self._batches[batch].trips), grow)
            return self._renew(batch, *priced[self.classes[batch]], wishes, least_gain)

        findings = self.threads.map(renew, range(len(self.paths)))
        return Survey(
            math.fsum(found.excess[0] for found in findings), np.concatenate([found.cost for found in findings])
        )

    def extend(self, batch: int, cost: FloatArray, which: BoolArray) -> None:
        """Give some pairs of one batch their shortest path."""
        self._renew(batch, *self._priced(self.classes[batch], cost), which, 0.0)

    def _renew(self, batch: int, prices: Prices, links: Links, grow: BoolArray, least_gain: float) -> _Findings:
        pairs, old, longest = self._batches[batch], self.paths[batch], self.problem.node_count
        count, trees = len(pairs.trips), self._search.trees(prices, pairs.origin, self._lanes)
        found = _Findings(np.empty(count), np.zeros(1))
        wish = _Wish(grow, max(least_gain, ROUNDING), np.empty(2 * longest, INDEX))
        new = Paths.room(count, old.first[-1] + count, 2 * len(old.links) + 16 * count + 2 * longest)
        done = 0
        while True:
            done = _renew(self._search.sweep, prices, trees, links, pairs, wish, old, new, done, found)
            used = new.links[: new.start[new.first[done]]]
            if done == count:
                self.paths[batch] = new._replace(links=used)
                return found
            new = new._replace(links=np.empty(3 * len(new.links), INDEX))
            new.links[: len(used)] = used

    def link_flows(self, factor: FloatArray | None = None) -> FloatArray:
        factors = np.split(np.ones(self.bounds[-1]) if factor is None else factor, self.bounds[1:-1])

        def load(share: int) -> FloatArray:
            flow = np.zeros(len(self.problem.tail))
            for paths, own in zip(self.paths[share::_MOST_SHARES], factors[share::_MOST_SHARES]):
                _load(paths, own, flow)
            return flow

        return np.sum(self.threads.map(load, range(min(len(self.paths), _MOST_SHARES))), axis=0)

    def sums(self, values: FloatArray) -> FloatArray:
        total = np.zeros(self.bounds[-1])
        parts = np.split(total, self.bounds[1:-1])
        self.threads.map(lambda at: _sum(self.paths[at], values[self.classes[at]], parts[at]), range(len(parts)))
        return total

    def trips(self) -> FloatArray:
        return np.concatenate([np.bincount(paths.pairs(), paths.flows(), len(paths.first) - 1) for paths in self.paths])

    def rescale(self, factor: FloatArray) -> None:
        for paths, own in zip(self.paths, np.split(factor, self.bounds[1:-1])):
            paths.flows()[:] *= np.repeat(own, np.diff(paths.first))

    def listed(self) -> PathList:
        parts = []
        for paths, bound in zip(self.paths, self.bounds):
            used = np.flatnonzero(paths.flows() > 0)
            sizes = paths.start[used + 1] - paths.start[used]
            links, keys = np.empty(sizes.sum(), INDEX), np.empty(len(used), np.int64)
            _turn(paths.links, paths.start[used], offsets(sizes), self._link_keys[0], links, keys)
            parts.append((bound + paths.pairs()[used], paths.flow[used], sizes, links))
        pair, flow, sizes, links = map(np.concatenate, zip(*parts))
        return PathList(pair, flow, offsets(sizes), links)

    def adopt(self, paths: PathList) -> None:
        first, given = (
            np.searchsorted(paths.pair, np.arange(self.bounds[-1] + 1)),
            paths.links.astype(INDEX, copy=False),
        )

        def own(batch: int) -> Paths:
            ways = first[self.bounds[batch] : self.bounds[batch + 1] + 1]
            start = paths.first[ways[0] : ways[-1] + 1]
            flow, links = paths.flow[ways[0] : ways[-1]].copy(), np.empty(start[-1] - start[0], INDEX)
            new = Paths(ways - ways[0], start - start[0], flow, np.empty(len(flow), np.int64), links)
            _turn(given, start, new.start, self._link_keys[self.classes[batch]], links, new.key)
            return new

        self.paths[:] = self.threads.map(own, range(len(self.paths)))


@kernel
def _load(paths: Paths, factor: FloatArray, link_flow: FloatArray) -> None:
    for pair in range(len(factor)):
        for path in range(paths.first[pair], paths.first[pair + 1]):
            flow = paths.flow[path] * factor[pair]
            if flow != 0.0:
                for link in paths.links[paths.start[path] : paths.start[path + 1]]:
                    link_flow[link] += flow


@kernel
def _sum(paths: Paths, values: FloatArray, total: FloatArray) -> None:
    for pair in range(len(total)):
        for path in range(paths.first[pair], paths.first[pair + 1]):
            if paths.flow[path] > 0.0:
                along = 0.0
                for link in paths.links[paths.start[path] : paths.start[path + 1]]:
                    along += values[link]
                total[pair] += paths.flow[path] * along


@kernel
def _turn(
    source: IntArray, starts: IntArray, first: IntArray, link_key: IntArray, links: IntArray, keys: IntArray
) -> None:
    """Copy paths that begin at ``starts`` back to front, and work out their fingerprints."""
    for path in range(len(keys)):
        key, at = 0, first[path + 1]
        for link in source[starts[path] : starts[path] + first[path + 1] - first[path]]:
            at -= 1
            links[at] = link
            key += link_key[link]
        keys[path] = key


@kernel
def _renew(
    sweep: Sweep,
    prices: Prices,
    trees: Trees,
    links: Links,
    pairs: Pairs,
    wish: _Wish,
    old: Paths,
    new: Paths,
    done: int,
    found: _Findings,
) -> int:
    """Fill ``new`` from pair ``done`` on, and return the first pair for which there is no room."""
    link_cost, old_links, new_links = links.cost, old.links, new.links
    (grow, least_gain, stack), (shortest, excess) = wish, found
    for pair in range(done, len(pairs.trips)):
        path = new.first[pair]
        end = new.start[path]
        if end + old.start[old.first[pair + 1]] - old.start[old.first[pair]] + len(stack) // 2 > len(new_links):
            return pair
        lane, destination = pairs.lane[pair], pairs.destination[pair]
        least = shortest[pair] = trees.distance[destination, lane]
        best = np.inf
        for source in range(old.first[pair], old.first[pair + 1]):
            flow = old.flow[source]
            cost, at = 0.0, np.uint64(end)  # copy while summing; a path that is dropped is written over
            for link in old_links[old.start[source] : old.start[source + 1]]:
                cost += link_cost[link]
                new_links[at] = link
                at += np.uint64(1)
            if flow > 0.0 or cost <= least * (1.0 + least_gain):
                excess[0] += flow * max(cost - least, 0.0)
                best, end = min(best, cost), np.int64(at)
                new.flow[path], new.key[path], new.start[path + 1] = flow, old.key[source], end
                path += 1
        if grow[pair] and best > least * (1.0 + least_gain):
            start, end = (
                end,
                trace(sweep, prices, trees, lane, pairs.origin[lane], destination, stack, new_links, end),
            )
            key = 0
            for link in new_links[start:end]:
                key += links.key[link]
            is_new = True
            for other in range(new.first[pair], path):
                is_new &= new.key[other] != key
            if is_new:
                new.flow[path] = pairs.trips[pair] if best == np.inf else 0.0
                new.key[path], new.start[path + 1] = key, end
                path += 1
        new.first[pair + 1] = path
    return len(pairs.trips)
