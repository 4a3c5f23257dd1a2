"""One walk of the ``auto`` method: annealing runs on smooth sums, each stage of which is priced exactly."""

from __future__ import annotations

import math
import time

import numpy as np

from ...common.arrays import FloatArray, IntArray, offsets
from ...common.monitor import Monitor
from ...engines.kernels import COMPILED, floats, ints, kernel_array
from ...engines.random_numbers import random_state
from ...engines.searches import IterationBatches, SearchLimits, geometric_cooling
from ..contiguity.floods import Change, Flood, Links
from .anneal import BEST, NOW, Model, Room, State, anneal, take_stock
from .pricing import WORST, Priced, Pricer, Score, all_prices
from .problem import Journeys, Problem
from .tabu import grown
from .tally import MAX, SQUARES, SUM, Scheme, Scratch, Sheet, Terms

_STAGES = 30  # of a run, each with one temperature
_MOST_JOURNEYS = 400_000 if COMPILED else 10_000  # in the sums; of more, each stage takes a sample
_GRID = 24  # possible prices under the summed deviation
_HEAT = (0.045, 0.005)  # first and last, as a share of the objective, over the root of the number of stops
_SHARPNESS = (25.0, 55.0)  # first and last, over the spread of the deviations
_RUN = 100  # moves, times the square of the number of stops
_MOST_IDLE_RUNS = 40  # without a better zoning, after which a small problem is taken as solved


class _Sums:
    """Turns journeys into the terms that the annealing adds up."""

    def __init__(self, pricer: Pricer, rng: np.random.Generator) -> None:
        self._pricer, self._rng, problem = pricer, rng, pricer.problem
        self._norm = {"max": MAX, "sum": SUM, "squares": SQUARES}[problem.rules.norm]
        fares = problem.journeys.fare
        self._middle, self._range = (fares[0] + fares[-1]) / 2, float(fares[-1] - fares[0]) or 1.0
        self._grid = _grid(problem.journeys, problem.rules.step) - self._middle if self._norm == SUM else np.zeros(2)
        self.width = len(self._grid)
        if len(fares) <= _MOST_JOURNEYS:
            self._list(problem.journeys)

    def _list(self, journeys: Journeys) -> None:
        stop, other = np.append(journeys.b, journeys.a), np.append(journeys.a, journeys.b)
        order = np.argsort(stop.astype(np.int16), kind="stable")
        self._first = kernel_array(offsets(np.bincount(stop, minlength=len(self._pricer.problem.lock))))
        self._ends = other[order]
        self._other, self._entries = kernel_array(self._ends), journeys.take(order % len(journeys.a))

    def of(self, zoning: IntArray, priced: Priced, sharpness: float) -> tuple[Terms, Scheme, float]:
        """For a stage that starts at a zoning. The last number is the power of the objective that the cost is like."""
        problem, changes = self._pricer.problem, self._pricer.changes(zoning, priced)
        if len(changes) > _MOST_JOURNEYS:
            is_taken = self._rng.random(len(changes)) < _MOST_JOURNEYS / len(changes) / (2 if self._norm == MAX else 1)
            if self._norm == MAX:
                is_taken[
                    np.argpartition(-np.abs(changes) * problem.journeys.peak, _MOST_JOURNEYS // 2)[
                        : _MOST_JOURNEYS // 2
                    ]
                ] = True
            self._list(problem.journeys.take(np.flatnonzero(is_taken)))
        fare, weight = self._entries.fare - self._middle, 2 * self._entries.weight / self._entries.weight.sum()
        slot, thresholds = np.zeros(len(fare), np.int8), _thresholds(problem, priced) - self._middle
        if self._norm == MAX:
            spread = 3 * math.sqrt(changes @ changes / len(changes))
            sharp = sharpness / max(spread, sharpness * self._range / 400)
            give = priced.score[0] / self._entries.peak
            low, high = (np.exp(np.maximum(sharp * (sign * fare - give), -500)) for sign in (1, -1))
            thresholds, base, power = np.exp(np.clip(sharp * thresholds, -400, 400)), 1e-100, sharpness
        elif self._norm == SQUARES:
            low, high, base, power = weight, weight * fare, float(weight @ fare**2) / 2 + 1e-9 * self._range**2, 2.0
        else:
            share = np.interp(fare, self._grid, np.arange(self.width))
            slot = np.minimum(share, self.width - 2).astype(np.int8)
            low, high, base, power = weight * (slot + 1 - share), weight * (share - slot), 1e-9 * self._range, 1.0
        rules, place = problem.rules, self._ends * self.width + slot
        scheme = Scheme(
            self._norm,
            rules.tariff == "counting",
            bool(rules.rising),
            problem.most_zones,
            self.width,
            base,
            kernel_array(self._grid),
            kernel_array(thresholds),
        )
        return (
            Terms(
                self._first, self._other, kernel_array(slot), kernel_array(place), kernel_array(low), kernel_array(high)
            ),
            scheme,
            power,
        )


def _grid(journeys: Journeys, step: float) -> FloatArray:
    """Today's fares, or the steps beside them. Of too many, some that are spread by both weight and amount."""
    prices = np.unique(journeys.fare)
    if step:
        prices = np.union1d(np.floor(prices / step + 1e-9), np.ceil(prices / step - 1e-9)) * step
    if len(prices) > _GRID:
        weight = np.interp(prices, journeys.fare, np.cumsum(journeys.weight))
        place = 2 * weight / weight[-1] + prices / prices[-1]
        prices = np.unique(prices[np.searchsorted(place, np.linspace(place[0], place[-1], _GRID))])
    return prices if len(prices) > 1 else np.append(prices, prices + 1)


def _thresholds(problem: Problem, priced: Priced) -> FloatArray:
    """Under pairs, prices are sure to rise if they keep between lines drawn between those of the stage's start."""
    thresholds, price = np.append(-np.inf, np.full(problem.most_zones, np.inf)), all_prices(priced, problem.rules)
    most = int(priced.borders[~np.isnan(price)].max())
    for borders in range(1, most + 1):
        thresholds[borders] = (price[priced.borders == borders - 1].max() + price[priced.borders == borders].min()) / 2
    thresholds[most + 1 : -1] = max(problem.journeys.fare[-1], np.nanmax(price))
    return thresholds


def _room(problem: Problem, width: int, seed: IntArray) -> tuple[State, Room]:
    size, zones = len(problem.lock), problem.most_zones
    sheet, trial = (
        Sheet(ints(zones**2), ints(zones**2), floats(zones**2 * width), floats((zones + 1) * width)) for _ in range(2)
    )
    scratch = Scratch(ints(zones + 1), ints(zones**2 + 1), ints(zones + 1), floats((zones + 1) * width), floats(zones))
    state = State(ints(size), ints(zones + 1), floats((zones + 1) * size * width), sheet, ints(size), floats(3))
    return state, Room(Change.of(size), Flood.of(size), scratch, trial, ints(size), floats((zones + 1) * width), seed)


def most_moves(problem: Problem) -> int:
    """Of one run."""
    return _RUN * len(problem.lock) ** 2


def walk(
    pricer: Pricer, starts: list[IntArray], limits: SearchLimits, number: int, seconds: float, monitor: Monitor
) -> tuple[IntArray, Score, int]:
    """The best zoning of as many runs as fit, its score, and the moves tried. The first runs begin at ``starts``."""
    started, problem, rng = time.perf_counter(), pricer.problem, np.random.default_rng([limits.seed, number])
    sums, pace, size = _Sums(pricer, rng), IterationBatches(monitor), len(problem.lock)
    state, room = _room(problem, sums.width, random_state(limits.seed, number))
    links, lock, budget = Links.of(problem.links, size), kernel_array(problem.lock), limits.iterations or math.inf
    best, best_score, runs, idle = problem.core, WORST, 0, 0
    while not runs or (
        pace.done < budget and time.perf_counter() < started + seconds and idle < _MOST_IDLE_RUNS and best_score[0] > 0
    ):
        zoning = starts[runs] if runs < len(starts) else grown(problem, rng)
        state.zoning[:] = kernel_array(zoning)
        begun, before, moves = time.perf_counter(), pace.done, min(most_moves(problem), budget - pace.done)
        runs, idle, record = runs + 1, idle + 1, WORST
        for stage in range(_STAGES + 1):
            priced = pricer.price(zoning)
            record = min(record, priced.score)
            if priced.score < best_score:
                best, best_score, idle = zoning, priced.score, 0
            if stage == _STAGES or not best_score[0] or time.perf_counter() > started + seconds:
                break
            share = stage / (_STAGES - 1)
            terms, scheme, power = sums.of(zoning, priced._replace(score=record), geometric_cooling(_SHARPNESS, share))
            model, heat = Model(links, lock, terms, scheme), power * geometric_cooling(_HEAT, share) / math.sqrt(size)
            take_stock(model, state, room.scratch)
            state.numbers[BEST], state.best[:] = state.numbers[NOW], state.zoning
            deadline = begun + (started + seconds - begun) * (1 if limits.iterations else (stage + 1) / _STAGES)
            for steps in pace.sizes(before + -(-moves * (stage + 1) // _STAGES), deadline):
                anneal(model, state, room, steps, heat)
            zoning = np.array(state.best)
            monitor.progress(max((time.perf_counter() - started) / seconds, pace.done / budget))
    return best, best_score, pace.done
