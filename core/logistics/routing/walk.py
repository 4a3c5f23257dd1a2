"""One walk of the ``auto`` method: annealing runs, the first from savings and the rest from cheapest insertion."""

from __future__ import annotations

import math
import time

import numpy as np

from ...common.arrays import FloatArray
from ...common.monitor import Monitor
from ...engines.kernels import floats, ints, kernel_array
from ...engines.random_numbers import random_state
from ...engines.searches import IterationBatches, SearchLimits, geometric_cooling
from .anneal import ALL_LAWFUL, BEST_COST, BEST_MISSING, PENALTY, Odds, Record, anneal
from .problem import NEVER, NO_WAY, Plan, Problem, shared
from .savings import savings_plan
from .screening import lone_costs
from .tours import NONE, Tours, load_plan, plan_of
from .trial import ABSENT, Guide, Trial

_STAGES = 100  # of a run, each with one temperature
_HEAT = (0.4, 0.012)  # first and last, in units of the running cost of a leg
_REHEAT = 0.5  # of the first temperature
_NEAR = 100  # stops around a ruin's centre
_MOST_IDLE_RUNS = 20  # without a better plan, after which a small problem is taken as solved
_ODDS = Odds(rewire=0.1, change_vehicle=0.1, whole_route=0.05, new_route=0.05, lawful=0.3, window=50)


def most_trials(size: int) -> int:
    """Of one run."""
    return min(2 * size**3 + 100, 12 * size**2 + 1000)


def guide_for(problem: Problem, monitor: Monitor) -> Guide:
    size, places, kinds = problem.size, problem.places, problem.kinds
    matrices = [matrix.reshape(problem.width, -1) for matrix in (problem.km, problem.minutes)]
    turned = [matrix if np.array_equal(matrix, matrix.T) else np.ascontiguousarray(matrix.T) for matrix in matrices]
    rates = kinds.per_km.mean() or 1e-9, kinds.per_minute.mean()
    count, near = min(_NEAR, size), []
    for first in range(0, size, 256):
        monitor.check()
        rows = slice(first, min(first + 256, size))
        km, minutes = (np.minimum(a[rows, :size], b[rows, :size]) for a, b in zip(matrices, turned))
        apart = rates[0] * km + rates[1] * minutes
        apart[np.arange(len(apart)), np.arange(rows.start, rows.stop)] = -1
        nearest = np.sort(np.argpartition(apart, count - 1)[:, :count])
        near.append(np.take_along_axis(nearest, np.take_along_axis(apart, nearest, 1).argsort(kind="stable"), 1))

    alone, load = lone_costs(problem).cost, np.maximum(places.delivery, places.pickup)[:size]
    far, width = matrices[0][np.unique(kinds.start), :size].min(axis=0), (places.latest - places.earliest)[:size]
    keys = [-load, -load, -load, -load, -far, -far, far]
    has_windows = bool((width < NEVER / 2).any())
    keys += [width, width, places.earliest[:size], -places.latest[:size]] if has_windows else []
    keys += [load] if load.sum() > kinds.capacity.max() * problem.vehicles.sum() else []
    dearest = kinds.fixed.max() + 4 * np.max(alone, where=np.isfinite(alone), initial=0.0)
    if problem.needs_delivery:
        alone = np.where((places.delivery[:size] == 0)[:, None] & (places.pickup[:size] > 0)[:, None], np.inf, alone)
    return Guide(
        shared(turned[0].ravel()),
        shared(turned[1].ravel()),
        count,
        kernel_array(np.concatenate(near).ravel().astype(np.int32)),
        kernel_array(alone.ravel()),
        kernel_array(np.array([_scaled(key) for key in keys]).ravel()),
        float(min(20 * dearest or 1.0, NO_WAY / 1e3)),
        not has_windows and places.rank[:size].max() <= max(places.rank[:size].min(), 0),
    )


def _scaled(key: FloatArray) -> FloatArray:
    """Ranks, so that the trifle which breaks ties breaks nothing else."""
    return np.unique(key, return_inverse=True)[1].astype(float)


class _Run:
    def __init__(
        self, problem: Problem, guide: Guide, seed: np.ndarray, rng: np.random.Generator, saves: bool, monitor: Monitor
    ) -> None:
        """From savings, or from nothing; the other stops are then inserted in the order of one of the guide's keys."""
        size, self._problem, self._guide = problem.size, problem.for_kernels(), guide
        self._tours = tours = Tours.empty(problem)
        self._trial = trial = Trial.of(size, len(tours.order), seed)
        self._record = Record(floats(5, math.inf), ints(len(tours.nodes.after)), ints(len(tours.order)))
        self._odds = _ODDS._replace(
            change_vehicle=_ODDS.change_vehicle * (len(problem.kinds.type) > 1), window=_ODDS.window + size
        )
        key = np.array(guide.keys).reshape(-1, size)[rng.choice([0, 4])]
        order = np.lexsort((rng.random(size), key, problem.places.rank[:size] * problem.needs_delivery))
        if saves:
            near, alone = (np.array(table).reshape(size, -1) for table in (guide.near, guide.alone))
            plan = savings_plan(problem, near, alone, guide.may_reverse, monitor)
            load_plan(self._problem, tours, Plan(*map(kernel_array, plan)))
            order = order[~np.isin(order, plan.stops)]
        trial.absent[: len(order)], trial.counts[ABSENT] = kernel_array(order[::-1]), len(order)
        for steps in IterationBatches(monitor).sizes(len(order), math.inf):
            self.go(steps, 0.0)
        absent = np.flatnonzero(np.array(tours.nodes.route[:size]) == NONE)
        trial.absent[: len(absent)], trial.counts[ABSENT] = kernel_array(absent), len(absent)
        kind = np.array(tours.routes.kind)
        running = np.sum(np.array(tours.routes.cost)[kind != NONE] - problem.kinds.fixed[kind[kind != NONE]])
        self.unit = float(running / max(size - len(absent) + tours.used[-1], 1)) or guide.worth / 1e4
        load = np.maximum(problem.places.delivery, problem.places.pickup).sum() / size
        self._record.numbers[:BEST_MISSING] = kernel_array(np.array([10 * self.unit / (load or 1.0), 0.0, 0.0]))
        self.go(0, 1.0)

    def go(self, steps: int, heat: float) -> None:
        anneal(self._problem, self._guide, self._tours, self._trial, self._record, self._odds, steps, heat)

    def end_stage(self) -> None:
        """If the fleet may be too small, overloads must soon cost more than leaving stops out."""
        numbers = self._record.numbers
        if numbers[BEST_MISSING] > 0 and not numbers[ALL_LAWFUL]:
            numbers[PENALTY] *= 1.5
        numbers[ALL_LAWFUL] = 0.0

    @property
    def score(self) -> tuple[float, float]:
        return self._record.numbers[BEST_MISSING], self._record.numbers[BEST_COST]

    def plan(self) -> Plan:
        return plan_of(self._problem.size, self._record.after, self._record.kind)


def first_plan(problem: Problem, guide: Guide, seed: int, monitor: Monitor) -> Plan:
    return _Run(problem, guide, random_state(seed), np.random.default_rng(seed), True, monitor).plan()


def walk(
    problem: Problem, guide: Guide, limits: SearchLimits, number: int, seconds: float, monitor: Monitor
) -> tuple[Plan, int]:
    """The best plan of as many runs as fit, and the trials made.

    Every third run, and one that would be cut short, warms the best run up again in place of starting afresh.
    """
    started, seed, rng = (
        time.perf_counter(),
        random_state(limits.seed, number),
        np.random.default_rng([limits.seed, number]),
    )
    pace, budget, deadline = IterationBatches(monitor), limits.iterations or math.inf, started + seconds
    hottest = _HEAT[0] * max(1, 30 / problem.size)  # among few stops, each change is a large one
    best, record, runs, idle, last_seconds = None, (math.inf, math.inf), 0, 0, 0.0
    while best is None or (pace.done < budget and time.perf_counter() < deadline and idle < _MOST_IDLE_RUNS):
        begun, before, trials = time.perf_counter(), pace.done, min(most_trials(problem.size), budget - pace.done)
        is_short = trials < most_trials(problem.size) if limits.iterations else begun + last_seconds > deadline
        if best is not None and (runs % 3 == 2 or is_short):
            run, heat = best, (_REHEAT * hottest, _HEAT[1])
        else:
            run, heat = _Run(problem, guide, seed, rng, best is None, monitor), (hottest, _HEAT[1])
        stages = int(min(_STAGES, trials))
        for stage in range(1, stages + 1):
            until = begun + (deadline - begun) * (1 if limits.iterations else stage / stages)
            for steps in pace.sizes(before + -(-trials * stage // stages), until):
                run.go(steps, run.unit * geometric_cooling(heat, stage / stages))
            run.end_stage()
            monitor.progress(max((time.perf_counter() - started) / seconds, pace.done / budget))
        runs, idle, last_seconds = runs + 1, idle + 1, time.perf_counter() - begun
        if best is None or run.score < (record[0], record[1] * (1 - 1e-9)):
            best, record, idle = run, run.score, 0
    return best.plan(), pace.done
