"""ISMO-ACG: inexact sequential minimal optimisation with adaptive column generation.

Galligari (2017), Algorithm 3. In each pass, every pair in turn shifts flow from its dearest path to its
cheapest. A pair looks for a new path only once in its *period*, which halves when that paid and doubles when
it did not. The thesis shares one tree among an origin's pairs; here a batch of origins is searched at once.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray
from ..engines.kernels import kernel
from ..engines.threads import Threads
from ..monitor import Monitor
from .balance import Scratch, unshared
from .delay import Curves, Load, cost_and_slope
from .paths import Paths, PathStore
from .problem import Goal, PathMethod, Problem, Survey

# The thesis's settings (sections 2.8.3 and 2.8.4).
_LEAST_PERIOD, _MOST_PERIOD = 10, 120
_CONTRACTION, _SUFFICIENT_DECREASE = 0.5, 1e-8
_MOST_CONTRACTIONS = 50  # by then the step is lost in rounding


class _Schedule(NamedTuple):
    """By pair."""

    period: IntArray
    wait: IntArray  # passes until the next search
    decrease: FloatArray  # of the quadratic model in the last pass: the size of eq. 2.42


class IsmoAcg(PathMethod):
    """One ``improve`` is the least period's number of passes, as measuring the gap takes a full search."""

    def __init__(self, problem: Problem, threads: Threads, monitor: Monitor) -> None:
        self._store, self._monitor = PathStore(problem, threads, monitor), monitor
        super().__init__(problem, self._store)
        self._scratch = Scratch.room(len(problem.tail))
        self._schedules = [
            _Schedule(np.full(count, _LEAST_PERIOD, np.int64), np.zeros(count, np.int64), np.zeros(count))
            for count in np.diff(self._store.bounds)
        ]
        self._started = False

    def survey(self, load: Load) -> Survey:
        grow, self._started = not self._started, True
        return self._store.survey(load.cost, 0.0, grow=grow)

    def improve(self, load: Load, goal: Goal) -> None:
        store = self._store
        for _ in range(_LEAST_PERIOD):
            for batch, schedule in enumerate(self._schedules):
                self._monitor.check()
                due = schedule.wait == 0
                if due.any():
                    store.extend(batch, load.cost, due)
                _pass(self.problem.curves, load, store.paths[batch], due, schedule, self._scratch)


@kernel
def _pass(curves: Curves, load: Load, paths: Paths, due: BoolArray, schedule: _Schedule, scratch: Scratch) -> None:
    period, wait, last_decrease = schedule
    for pair in range(len(due)):
        decrease = 0.0
        if paths.first[pair + 1] - paths.first[pair] > 1:
            decrease = _shift(curves, load, paths, pair, due[pair], scratch)
        if due[pair]:
            paid = decrease > last_decrease[pair]
            period[pair] = max(_LEAST_PERIOD, period[pair] // 2) if paid else min(_MOST_PERIOD, period[pair] * 2)
            wait[pair] = period[pair]
        wait[pair] -= 1
        last_decrease[pair] = decrease


@kernel
def _shift(curves: Curves, load: Load, paths: Paths, pair: int, due: bool, scratch: Scratch) -> float:
    """Lines 5 to 16 of Algorithm 3, for one pair."""
    start, flow = paths.start, paths.flow
    cheap, dear, least, most = -1, -1, np.inf, -np.inf
    for path in range(paths.first[pair], paths.first[pair + 1]):
        if flow[path] > 0.0 or due:
            cost = 0.0
            for link in paths.links[start[path] : start[path + 1]]:
                cost += load.cost[link]
            if cost < least:
                cheap, least = path, cost
            if cost > most and flow[path] > 0.0:
                dear, most = path, cost
    if most <= least:
        return 0.0
    middle, end = unshared(paths.links, start[dear], start[dear + 1], start[cheap], start[cheap + 1], scratch)
    links, saving, curvature = scratch.links, 0.0, 0.0
    for at in range(end):
        saving += load.cost[links[at]] if at < middle else -load.cost[links[at]]
        curvature += load.slope[links[at]]
    if saving <= 0.0:
        return 0.0
    amount = min(flow[dear], saving / curvature) if curvature > 0.0 else flow[dear]  # eq. 2.16
    for _ in range(_MOST_CONTRACTIONS):  # Algorithm 12; the direction's squared length is 2
        change = -amount * saving
        for at in range(end):
            change += _above_tangent(curves, links[at], load.flow[links[at]], -amount if at < middle else amount)
        if change <= -_SUFFICIENT_DECREASE * 2.0 * amount * amount:
            break
        amount *= _CONTRACTION
    else:
        return 0.0
    flow[dear] -= amount
    flow[cheap] += amount
    for at in range(end):
        link = links[at]
        load.flow[link] += -amount if at < middle else amount
        load.cost[link], load.slope[link] = cost_and_slope(curves, link, load.flow[link])
    return amount * saving - 0.5 * amount * amount * curvature


@kernel
def _above_tangent(curves: Curves, link: int, flow: float, change: float) -> float:
    """How far a link's term of the objective ends above its tangent. Subtracting the terms would give noise."""
    scale, capacity, exponent = curves.scale[link], curves.capacity[link], curves.power[link] + 1.0
    if scale == 0.0:
        return 0.0
    flow = max(flow, 0.0)
    ratio = flow / capacity
    if abs(change) < 0.5 * flow:
        growth = change / flow
        above = ratio**exponent * (math.expm1(exponent * math.log1p(growth)) - exponent * growth)
    else:
        after = max(flow + change, 0.0) / capacity
        above = after**exponent - ratio**exponent - exponent * ratio ** (exponent - 1.0) * change / capacity
    return scale * capacity * above / exponent
