"""Galligari's (2017) path-based methods, as steps in his framework of column generation (Algorithm 4).

In each pass, every pair in turn shifts flow among its paths. A pair looks for a new path only once in its
*period*, which halves when that paid and doubles when it did not. A search gives a whole tree (section 2.8.3),
so all of an origin's pairs use it when one is due. Otherwise a pair that has had a single path for a while would
wait the longest period for a better one. A batch of origins is searched at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.monitor import Monitor
from ...engines.kernels import kernel
from ...engines.threads import Threads
from .balance import Scratch
from .delay import Load
from .paths import Paths, PathStore
from .problem import Goal, PathMethod, Problem, Survey
from .steps import ALL_AT_ONCE, ALL_IN_TURN, DEAREST, TOWARDS_MEAN, Room, Rule, Traffic, equilibrate

_LEAST_PERIOD, _MOST_PERIOD = 10, 120  # the thesis's settings (section 2.8.4)

_ORDINARY = Rule(DEAREST, is_newton=True, is_searched=True, stretch=1.0)
_UNSEARCHED = _ORDINARY._replace(is_searched=False)
# By method, the rules that its passes take in turn.
RULES = {
    "ismo": [_ORDINARY._replace(is_newton=False)],  # Algorithm 2
    "ismo-acg": [_ORDINARY],  # Algorithm 3
    "ismo-nm": [_UNSEARCHED],  # eq. 2.43
    "ismo-nm-a": [_UNSEARCHED._replace(stretch=2.0), _UNSEARCHED],  # eq. 2.44
    "gp": [_ORDINARY._replace(givers=ALL_AT_ONCE)],  # Algorithm 6
    "rgp": [_ORDINARY._replace(givers=TOWARDS_MEAN)],  # Algorithm 7
    "igp": [_ORDINARY._replace(givers=ALL_IN_TURN)],  # Algorithm 8
}


class _Schedule(NamedTuple):
    """By pair."""

    period: IntArray
    wait: IntArray  # passes until the next search
    decrease: FloatArray  # of the quadratic model in the last pass: the size of eq. 2.42


class ColumnGeneration(PathMethod):
    """One ``improve`` is the least period's number of passes, as measuring the gap takes a full search."""

    def __init__(self, method: str, problem: Problem, threads: Threads, monitor: Monitor) -> None:
        self._store, self._rules, self._monitor = PathStore(problem, threads, monitor), RULES[method], monitor
        super().__init__(problem, self._store)
        self._extra = [own if own.any() else np.zeros(0) for own in problem.extra]
        self._scratch, self._weight = Scratch.room(len(problem.tail)), np.zeros(len(problem.tail))
        self._schedules = [
            _Schedule(np.full(count, _LEAST_PERIOD, np.int64), np.zeros(count, np.int64), np.zeros(count))
            for count in np.diff(self._store.bounds)
        ]
        origins = np.split(problem.origin, self._store.bounds[1:-1])
        self._trees = [np.cumsum(run_starts(own)) - 1 for own in origins]  # by batch and pair
        self._started = False

    def survey(self, load: Load) -> Survey:
        grow, self._started = not self._started, True
        return self._store.survey(load.cost, 0.0, grow=grow)

    def improve(self, load: Load, goal: Goal) -> None:
        store, traffic = self._store, [Traffic(self.problem.curves, load, own) for own in self._extra]
        for number in range(_LEAST_PERIOD):
            rule = self._rules[number % len(self._rules)]
            for batch, (schedule, tree) in enumerate(zip(self._schedules, self._trees)):
                self._monitor.check()
                due = schedule.wait == 0
                if due.any():
                    due = (np.bincount(tree, due) > 0)[tree]
                    store.extend(batch, load.cost, due)
                paths = store.paths[batch]
                room = Room(self._scratch, self._weight, np.empty(paths.first[-1]))
                _pass(rule, traffic[store.classes[batch]], paths, due, schedule, number, room)


@kernel
def _pass(
    rule: Rule, traffic: Traffic, paths: Paths, due: BoolArray, schedule: _Schedule, number: int, room: Room
) -> None:
    period, wait, last_decrease = schedule
    for pair in range(len(due)):
        first, last, decrease, has_emptied = paths.first[pair], paths.first[pair + 1], 0.0, False
        if last - first > 1:
            decrease, has_emptied = equilibrate(rule, traffic, paths, first, last, due[pair], room)
        if due[pair] and rule.is_newton:
            paid = decrease > last_decrease[pair]
            period[pair] = max(_LEAST_PERIOD, period[pair] // 2) if paid else min(_MOST_PERIOD, period[pair] * 2)
            wait[pair] = period[pair]
        elif due[pair]:  # lines 17 to 20 of Algorithm 2; a pair then falls in with the others, to share their search
            wait[pair] = 1 if has_emptied else _LEAST_PERIOD - number
        wait[pair] -= 1
        last_decrease[pair] = decrease
