"""The three classical heuristics (Galligari, section 5.3): spanning tree, agglomerative clustering and greedy merging.

They merge neighbours only, and never two locked zones.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ..contiguity.flips import NONE
from .pricing import Pricer
from .problem import Problem, count_borders

_MAX_CRITICAL_PAIRS = 200  # that the greedy method remembers


class _Merges(NamedTuple):
    """By possible merge, in the order of the link's fare."""

    a: IntArray  # the zone with the lower number
    b: IntArray
    link: IntArray  # the cheapest between them, as its rank among all links


class _Agglomeration:
    """Each stop starts as a zone of its own, unless locks tie it to others. Locked zones have the lowest numbers."""

    def __init__(self, problem: Problem) -> None:
        self.locked_zone_count = problem.locked_zone_count
        is_free = problem.connected_lock == NONE
        self.zoning = np.where(is_free, self.locked_zone_count + np.cumsum(is_free) - 1, problem.connected_lock)
        self.zone_count = int(self.zoning.max()) + 1
        self.links = problem.links[np.argsort(problem.link_fare, kind="stable")]  # the cheapest first

    def possible_merges(self) -> _Merges:
        ends = self.zoning[self.links]
        a = np.minimum(ends[:, 0], ends[:, 1])
        b = np.maximum(ends[:, 0], ends[:, 1])
        link = np.flatnonzero((a != b) & (b >= self.locked_zone_count))
        _, firsts = np.unique(a[link] * len(self.zoning) + b[link], return_index=True)
        link = link[np.sort(firsts)]
        return _Merges(a=a[link], b=b[link], link=link)

    def merge(self, a: int, b: int) -> None:
        """Zone b joins zone a."""
        self.zoning[self.zoning == b] = a
        self.zone_count -= 1


def spanning_tree(problem: Problem) -> IntArray:
    """Cut the dearest links out of a maximum spanning tree of the fares, which Kruskal's algorithm builds."""
    forest = _Agglomeration(problem)
    tree_links = []  # the dearest first
    for link in forest.links[::-1]:
        a, b = sorted(forest.zoning[link])
        if a != b and b >= forest.locked_zone_count:
            forest.merge(a, b)
            tree_links.append(link)
    cut_count = problem.max_zones - forest.zone_count
    zones = _Agglomeration(problem)
    for link in tree_links[cut_count:]:
        zones.merge(*sorted(zones.zoning[link]))
    return problem.renumbered(zones.zoning)


def clustering(pricer: Pricer) -> IntArray:
    """The better of single and complete linkage, with today's fares as distances."""
    single = _linkage(pricer, np.fmin)
    complete = _linkage(pricer, np.fmax)
    return min(single, complete, key=lambda zoning: pricer.price(zoning).score)


def _linkage(pricer: Pricer, combine: np.ufunc) -> IntArray:
    """``combine`` gives a merged zone's distance from those of its two halves."""
    problem = pricer.problem
    journeys = problem.journeys
    zones = _Agglomeration(problem)
    zoning = zones.zoning
    distance = np.full((zones.zone_count, zones.zone_count), np.nan, np.float32)
    distance[zoning[problem.links[:, 0]], zoning[problem.links[:, 1]]] = problem.link_fare
    # A locked zone has several stops. The last fare written stays, so the order makes it the least or the greatest.
    order = slice(None, None, -1 if combine is np.fmin else 1)
    distance[zoning[journeys.a[order]], zoning[journeys.b[order]]] = journeys.fare[order]
    distance = combine(distance, distance.T)
    while zones.zone_count > problem.max_zones:
        pricer.monitor.check()
        merges = zones.possible_merges()
        nearest = distance[merges.a, merges.b].argmin()
        a = merges.a[nearest]
        b = merges.b[nearest]
        distance[a] = distance[:, a] = combine(distance[a], distance[b])
        zones.merge(a, b)
    return problem.renumbered(zones.zoning)


def greedy(pricer: Pricer, deadline: float) -> tuple[IntArray, bool]:
    """Merge the two zones whose merging leaves the least objective; of equals, those with the cheapest link.

    Also says whether time ran short, so that some steps could only price the most promising merges, or none.
    """
    problem = pricer.problem
    zones = _Agglomeration(problem)
    selector = _MergeSelector(pricer)
    borders: IntArray | None = None  # not kept up while the steps are too short of time to use them
    seconds_to_count_borders = 0.0
    was_cut_short = False
    step_count = zones.zone_count - problem.max_zones
    started = time.perf_counter()
    for step in range(step_count):
        pricer.monitor.progress(step / step_count)
        merges = zones.possible_merges()
        # The first steps have the most to learn, so they may use more than an equal share of the time.
        step_deadline = started + (deadline - started) * ((step + 1) / step_count) ** 0.6
        step_started = time.perf_counter()
        if step_started + seconds_to_count_borders < step_deadline:
            if borders is None:
                borders = count_borders(problem.links, zones.zoning)
            seconds_to_count_borders = time.perf_counter() - step_started
            chosen, is_best = selector.select(zones.zoning, borders, merges, step_deadline)
        else:
            borders = None
            chosen = 0
            is_best = False
        was_cut_short |= not is_best
        a = merges.a[chosen]
        b = merges.b[chosen]
        zones.merge(a, b)
        zones.zoning -= zones.zoning > b  # closes the gap in the numbers
        if borders is not None:
            borders = np.delete(np.delete(_borders_after_merge(borders, a, b), b, axis=0), b, axis=1)
    return problem.renumbered(zones.zoning), was_cut_short


def _borders_after_merge(borders: IntArray, a: int, b: int) -> IntArray:
    to_merged = np.minimum(borders[a], borders[b])
    return np.minimum(borders, to_merged[:, None] + to_merged)


class _MergeSelector:
    """Prices the merges of a greedy step, the most promising first.

    Under the largest deviation, the promise is a lower bound, which spares the pricing of nearly all merges. Under the
    other norms it is an estimate from an earlier step, and all merges are priced if there is time.
    """

    def __init__(self, pricer: Pricer) -> None:
        self._pricer = pricer
        self._critical_pairs = _CriticalPairs(pricer.problem)
        self._objective = 0.0  # after the last step
        self._increase = np.full(len(pricer.problem.links), -np.inf)  # by link: what its merge added, when last priced

    def select(self, zoning: IntArray, borders: IntArray, merges: _Merges, deadline: float) -> tuple[int, bool]:
        """The merge to make, and whether there was time to make sure that it is the best."""
        is_minimax = self._pricer.problem.rules.norm == "max"
        if is_minimax:
            estimate = self._critical_pairs.lower_bounds(zoning, borders, merges)
        else:
            estimate = self._objective + self._increase[merges.link]
        chosen = 0
        best_objective = np.inf
        is_best = True
        is_priced = np.zeros(len(merges.link), bool)
        while not is_priced.all():
            merge = int(np.where(is_priced, np.inf, estimate).argmin())
            if is_minimax and (estimate[merge] * (1 + 1e-9), merge) > (best_objective, chosen):
                break
            if time.perf_counter() > deadline and is_priced.any():
                is_best = False
                break
            a = merges.a[merge]
            b = merges.b[merge]
            merged = np.where(zoning == b, a, zoning)
            cutoff = -1.0 if is_minimax else best_objective  # the largest deviation is known before any prices
            pricing = self._pricer.price(merged, _borders_after_merge(borders, a, b), cutoff=cutoff)
            objective = pricing.score.objective
            is_priced[merge] = True
            self._increase[merges.link[merge]] = objective - self._objective
            if (objective, merge) < (best_objective, chosen):
                best_objective = objective
                chosen = merge
            if is_minimax:
                new_bounds = self._critical_pairs.add(pricing.critical_pair, zoning, borders, merges)
                estimate = np.maximum(estimate, new_bounds)
        self._objective = best_objective
        return chosen, is_best


class _CriticalPairs:
    """Two journeys that forced a largest deviation force it again after any merge that leaves them on one ticket."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._pairs = np.zeros((0, 2), np.int64)  # each a dear and a cheap journey

    def lower_bounds(self, zoning: IntArray, borders: IntArray, merges: _Merges) -> FloatArray:
        """By merge, the least objective that it can leave. The pairs that set the fewest bounds are forgotten."""
        forced = self._forced_deviations(self._pairs, zoning, borders, merges)
        if len(self._pairs):
            uses = np.bincount(forced.argmax(axis=0), minlength=len(forced))
            self._pairs = self._pairs[np.argsort(-uses, kind="stable")[:_MAX_CRITICAL_PAIRS]]
        return forced.max(axis=0, initial=0.0)

    def add(self, pair: tuple[int, int], zoning: IntArray, borders: IntArray, merges: _Merges) -> FloatArray:
        """Remember a pair, and return its bound on each merge."""
        self._pairs = np.vstack([pair, self._pairs])
        return self._forced_deviations(self._pairs[:1], zoning, borders, merges)[0]

    def _forced_deviations(self, pairs: IntArray, zoning: IntArray, borders: IntArray, merges: _Merges) -> FloatArray:
        """By pair and merge. Within, the first axis has the dear journey at 0 and the cheap one at 1."""
        journeys = self._problem.journeys
        rules = self._problem.rules
        a, b, _ = merges
        start = zoning[journeys.a[pairs.T]]
        end = zoning[journeys.b[pairs.T]]
        from_start = borders[start]
        from_end = borders[end]
        start_to_merged = np.minimum(from_start[..., a], from_start[..., b])
        end_to_merged = np.minimum(from_end[..., a], from_end[..., b])
        crossed = np.minimum(borders[start, end][..., None], start_to_merged + end_to_merged)
        if rules.tariff == "pairs":
            start = np.where(start[..., None] == b, a, start[..., None])
            end = np.where(end[..., None] == b, a, end[..., None])
            is_same_way = (start[0] == start[1]) & (end[0] == end[1])
            is_opposite_way = (start[0] == end[1]) & (end[0] == start[1])
            share_ticket = is_same_way | is_opposite_way
        else:
            share_ticket = crossed[0] == crossed[1]
        dear_cannot_cost_more = share_ticket | (rules.rising_prices & (crossed[0] < crossed[1]))
        fare = journeys.fare[pairs.T]
        inverse_weight = 1 / journeys.max_weight[pairs.T]
        deviation = (fare[0] - fare[1]) / (inverse_weight[0] + inverse_weight[1])
        return dear_cannot_cost_more * deviation[:, None]
