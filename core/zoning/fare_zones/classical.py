"""The three classical heuristics (Galligari, section 5.3). They merge neighbours only, and never two locked zones."""

from __future__ import annotations

import time

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ..contiguity.floods import NONE
from .pricing import Pricer
from .problem import Problem, count_borders

_MOST_CLASHES = 200  # that the greedy method remembers


class _Merging:
    """Each stop starts as a zone of its own, unless locks tie it to others. Locked zones have the lowest numbers."""

    def __init__(self, problem: Problem) -> None:
        self.locked = int(problem.core.max()) + 1
        is_free = problem.core == NONE
        self.zoning = np.where(is_free, self.locked + np.cumsum(is_free) - 1, problem.core)
        self.count = int(self.zoning.max()) + 1
        self._links = problem.links[np.argsort(problem.link_fare, kind="stable")]

    def options(self) -> tuple[IntArray, IntArray, IntArray]:
        """Two zones, the lower first, and the cheapest link between them, by whose fare they are in order."""
        ends = self.zoning[self._links]
        a, b = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
        link = np.flatnonzero((a != b) & (b >= self.locked))
        link = link[np.sort(np.unique(a[link] * len(self.zoning) + b[link], return_index=True)[1])]
        return a[link], b[link], link

    def merge(self, a: int, b: int) -> None:
        self.zoning[self.zoning == b] = a
        self.count -= 1


def spanning_tree(problem: Problem) -> IntArray:
    """Cut the dearest links out of a spanning tree of the greatest fare."""
    links, tree = problem.links[np.argsort(problem.link_fare, kind="stable")[::-1]], []
    forest, result = _Merging(problem), _Merging(problem)
    for link in links:
        a, b = sorted(forest.zoning[link])
        if a != b and b >= forest.locked:
            forest.merge(a, b)
            tree.append(link)
    for link in tree[problem.most_zones - forest.count :]:
        result.merge(*sorted(result.zoning[link]))
    return problem.tidied(result.zoning)


def clustering(pricer: Pricer) -> IntArray:
    """The better of single and complete linkage, with today's fares as distances."""
    return min((_linkage(pricer, join) for join in (np.fmin, np.fmax)), key=lambda zoning: pricer.price(zoning).score)


def _linkage(pricer: Pricer, join: np.ufunc) -> IntArray:
    problem, merging = pricer.problem, _Merging(pricer.problem)
    apart = np.full((merging.count, merging.count), np.nan, np.float32)
    journeys, order = problem.journeys, slice(None, None, -1 if join is np.fmin else 1)  # the last write stays
    for a, b, fare in (
        (*problem.links.T, problem.link_fare),
        (journeys.a[order], journeys.b[order], journeys.fare[order]),
    ):
        apart[merging.zoning[a], merging.zoning[b]] = fare
    apart = join(apart, apart.T)
    while merging.count > problem.most_zones:
        pricer.monitor.check()
        lower, upper, _ = merging.options()
        at = apart[lower, upper].argmin()
        a, b = lower[at], upper[at]
        apart[a] = apart[:, a] = join(apart[a], apart[b])
        merging.merge(a, b)
    return problem.tidied(merging.zoning)


def greedy(pricer: Pricer, deadline: float) -> tuple[IntArray, bool]:
    """Merge the two zones whose merging leaves the least objective; of equals, those with the cheapest link.

    Also says whether time ran short, so that some steps could only look at the most promising merges, or at none.
    """
    problem, merging, clashes = pricer.problem, _Merging(pricer.problem), _Clashes(pricer.problem)
    is_max = problem.rules.norm == "max"
    borders: IntArray | None = None  # not kept up while the steps are too hurried to use them
    rise = np.full(len(problem.links), -np.inf)  # by link: what its merge added to the objective, when last priced
    steps, objective, was_hurried, lead = merging.count - problem.most_zones, 0.0, False, 0.0
    started = time.perf_counter()
    for step in range(steps):
        pricer.monitor.progress(step / steps)
        a, b, link = merging.options()
        # The first steps have the most to learn, so they may use more than an equal share of the time.
        until = started + (deadline - started) * ((step + 1) / steps) ** 0.6
        chosen = 0
        if time.perf_counter() + lead < until:
            before = time.perf_counter()
            borders = count_borders(problem.links, merging.zoning) if borders is None else borders
            lead = time.perf_counter() - before
            hope = clashes.bounds(merging.zoning, borders, a, b) if is_max else objective + rise[link]
            best, is_priced = np.inf, np.zeros(len(a), bool)
            while not is_priced.all():
                at = int(np.where(is_priced, np.inf, hope).argmin())
                if is_max and (hope[at] * (1 + 1e-9), at) > (best, chosen):
                    break
                if time.perf_counter() > until and is_priced.any():
                    was_hurried = True
                    break
                zoning = np.where(merging.zoning == b[at], a[at], merging.zoning)
                priced = pricer.price(zoning, _contracted(borders, a[at], b[at]), beyond=-1.0 if is_max else best)
                is_priced[at], rise[link[at]] = True, priced.score[0] - objective
                best, chosen = min((best, chosen), (priced.score[0], at))
                if is_max:
                    hope = np.maximum(hope, clashes.learn(priced.clash, merging.zoning, borders, a, b))
            objective, borders = best, _contracted(borders, a[chosen], b[chosen])
            borders = np.delete(np.delete(borders, b[chosen], 0), b[chosen], 1)
        else:
            borders, was_hurried = None, True
        merging.merge(a[chosen], b[chosen])
        merging.zoning -= merging.zoning > b[chosen]
    return problem.tidied(merging.zoning), was_hurried


def _contracted(borders: IntArray, a: int, b: int) -> IntArray:
    nearer = np.minimum(borders[a], borders[b])
    return np.minimum(borders, nearer[:, None] + nearer)


class _Clashes:
    """Two journeys that forced a largest deviation force it again after any merge that leaves them on one ticket.

    These bounds spare the pricing of nearly all merges.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._known = problem, np.zeros((0, 2), np.int64)

    def bounds(self, zoning: IntArray, borders: IntArray, a: IntArray, b: IntArray) -> FloatArray:
        """By merge of a and b, the least objective that it can leave."""
        forced = self._forced(self._known, zoning, borders, a, b)
        if len(self._known):
            uses = np.bincount(forced.argmax(axis=0), minlength=len(forced))
            self._known = self._known[np.argsort(-uses, kind="stable")[:_MOST_CLASHES]]
        return forced.max(axis=0, initial=0.0)

    def learn(
        self, clash: tuple[int, int], zoning: IntArray, borders: IntArray, a: IntArray, b: IntArray
    ) -> FloatArray:
        self._known = np.vstack([clash, self._known])
        return self._forced(self._known[:1], zoning, borders, a, b)[0]

    def _forced(self, clashes: IntArray, zoning: IntArray, borders: IntArray, a: IntArray, b: IntArray) -> FloatArray:
        """By clash and merge."""
        journeys, rules = self._problem.journeys, self._problem.rules
        x, y = zoning[journeys.a[clashes.T]], zoning[journeys.b[clashes.T]]  # by dear or cheap, and clash
        from_x, from_y = borders[x], borders[y]
        via = np.minimum(from_x[..., a], from_x[..., b]) + np.minimum(from_y[..., a], from_y[..., b])
        crossed = np.minimum(borders[x, y][..., None], via)
        is_same = crossed[0] == crossed[1]
        if rules.tariff == "pairs":
            x, y = (np.where(zone[..., None] == b, a, zone[..., None]) for zone in (x, y))
            is_same = ((x[0] == x[1]) & (y[0] == y[1])) | ((x[0] == y[1]) & (y[0] == x[1]))
        fare, give = journeys.fare[clashes.T], 1 / journeys.peak[clashes.T]
        deviation = (fare[0] - fare[1]) / (give[0] + give[1])
        return (is_same | (rules.rising & (crossed[0] < crossed[1]))) * deviation[:, None]
