"""The compiled ``auto`` method: merge pairs into forks, and balance those by Newton steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor
from ...engines.kernels import kernel
from ...engines.threads import Threads
from ...network.hierarchy import INDEX
from .delay import Curves, Load, add_flow
from .drift import stride
from .forks import Forks, Merger
from .paths import PathStore
from .problem import ROUNDING, Goal, PathMethod, Problem, Survey

_MOST_ROUNDS = 100  # of sweeps between two surveys
_SHORT_SWEEPS = 8  # over the forks that moved, after each sweep over all
_MOST_HALVINGS = 30
_STRIDE_EVERY = 4  # rounds


class Scratch(NamedTuple):
    marks: IntArray  # by link; zero between uses
    links: IntArray  # room for two branches

    @classmethod
    def room(cls, link_count: int) -> Scratch:
        return cls(np.zeros(link_count, np.int8), np.empty(2 * link_count, INDEX))


class ForkMethod(PathMethod):
    def __init__(self, problem: Problem, threads: Threads, monitor: Monitor) -> None:
        self._store, self._monitor = PathStore(problem, threads, monitor), monitor
        super().__init__(problem, self._store)
        self._scratch = Scratch.room(len(problem.tail))
        self._least_gain = 0.0

    def survey(self, load: Load) -> Survey:
        return self._store.survey(load.cost, self._least_gain)

    def improve(self, load: Load, goal: Goal) -> None:
        merger, curves = Merger(self._store), self.problem.curves
        busy = np.empty(len(merger.forks.first) - 1, np.int64)
        for done in range(1, _MOST_ROUNDS + 1):
            self._monitor.check()
            before = merger.forks.flow.copy() if done % _STRIDE_EVERY == 0 else None
            if _balance(curves, load, merger.forks, self._scratch, busy, goal.excess) <= goal.excess:
                break
            load = curves.loaded(np.maximum(load.flow, 0))  # back from the tangents to the curves
            load = load if before is None else stride(curves, load, merger.forks, before)
        merger.share_out()
        self._least_gain = goal.least_gain


@kernel
def _balance(curves: Curves, load: Load, forks: Forks, scratch: Scratch, busy: IntArray, goal: float) -> float:
    """One sweep over all forks, and some over those that moved. Returns the excess that the first one met."""
    count, left, negligible = 0, 0.0, 0.5 * goal / max(len(busy), 1)
    for fork in range(len(busy)):
        excess = _step(curves, load, forks, scratch, fork, negligible)
        left += excess
        if excess > negligible:
            busy[count] = fork
            count += 1
    rest = left
    for _ in range(_SHORT_SWEEPS):
        if rest < 0.5 * goal:
            break
        rest = 0.0
        for fork in busy[:count]:
            rest += _step(curves, load, forks, scratch, fork, negligible)
    return left


@kernel
def _step(curves: Curves, load: Load, forks: Forks, scratch: Scratch, fork: int, negligible: float) -> float:
    """Shift flow from a fork's dearest used branch to its cheapest, and return the fork's excess before that."""
    first, last = forks.first[fork], forks.first[fork + 1]
    flow, start, links = forks.flow, forks.start, forks.links
    cheap = dear = first
    least, most, excess, trips, curvature = np.inf, -np.inf, 0.0, 0.0, 0.0
    for branch in range(first, last):
        cost = forks.extra[branch]
        for at in range(np.uint64(start[branch]), np.uint64(start[branch + 1])):
            cost += load.cost[links[at]]
            curvature += load.slope[links[at]]
        if cost < least:
            if trips > 0.0:
                excess += trips * (least - cost)
            cheap, least = branch, cost
        if flow[branch] > 0.0:
            excess += flow[branch] * (cost - least)
            trips += flow[branch]
            if cost > most:
                dear, most = branch, cost
    if excess <= negligible:
        return excess
    # The flow leaves links[a:b] and joins links[c:d]. Only two branches are sure to share no link.
    a, b, c, d = start[dear], start[dear + 1], start[cheap], start[cheap + 1]
    if last - first > 2:
        b, d = unshared(links, a, b, c, d, scratch)
        links, a, c, curvature = scratch.links, 0, b, 0.0
        for at in range(d):
            curvature += load.slope[links[at]]
    amount = min(flow[dear], (most - least) / curvature) if curvature > 0.0 else flow[dear]
    after = add_flow(curves, load, links, a, b, -amount) - add_flow(curves, load, links, c, d, amount)
    for _ in range(_MOST_HALVINGS):  # a curve can be far steeper than its tangent: do not overshoot
        if after + forks.extra[dear] - forks.extra[cheap] >= 0.95 * (least - most) - ROUNDING * most:
            break
        amount *= 0.5
        after = add_flow(curves, load, links, a, b, amount) - add_flow(curves, load, links, c, d, -amount)
    flow[dear] -= amount
    flow[cheap] += amount
    return excess


@kernel
def unshared(links: IntArray, a: int, b: int, c: int, d: int, scratch: Scratch) -> tuple[int, int]:
    """Put the links that only links[a:b] has into the scratch, then those that only links[c:d] has.

    Returns where each of the two lists ends.
    """
    marks, out = scratch
    for at in range(a, b):
        marks[links[at]] += 1
    for at in range(c, d):
        marks[links[at]] += 2
    end = 0
    for at in range(a, b):
        out[end] = links[at]
        end += marks[links[at]] == 1
        marks[links[at]] = 0
    middle = end
    for at in range(c, d):
        out[end] = links[at]
        end += marks[links[at]] == 2
        marks[links[at]] = 0
    return middle, end
