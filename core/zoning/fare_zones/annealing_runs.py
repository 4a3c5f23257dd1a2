"""Multi-start simulated annealing, for the ``auto`` method.

A *run* goes through the cooling schedule once. Each of its stages anneals on a surrogate objective, and the zoning
that it ends with is priced exactly.
"""

from __future__ import annotations

import math
import time

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor
from ...engines.kernels import kernel_array
from ...engines.random_numbers import random_state
from ...engines.searches import IterationBatches, SearchLimits, geometric_cooling
from ..contiguity.flips import Adjacency
from .annealing import anneal
from .annealing_state import BEST_COST, COST, Model, State, Workspace, recompute_sums
from .moves import random_zoning
from .pricing import WORST_SCORE, Pricer, Score
from .surrogate_builder import SurrogateBuilder

_STAGES = 30  # of a run, each with one temperature
_TEMPERATURES = (0.045, 0.005)  # first and last, as a share of the objective, over the root of the number of stops
_SHARPNESSES = (25.0, 55.0)  # of the soft maximum, first and last, over the spread of the deviations
_MOVES_PER_PAIR = 100  # in a run, times the square of the number of stops
_MAX_IDLE_RUNS = 40  # without a better zoning, after which a small problem is taken as solved


def annealing_runs(
    pricer: Pricer, start: IntArray | None, limits: SearchLimits, monitor: Monitor, *, number: int, seconds: float
) -> tuple[IntArray, int]:
    """The best zoning of as many runs as fit, and the moves tried. ``number`` is that of the restart.

    The first run begins at ``start`` if there is one, and the others at random zonings.
    """
    rng = np.random.default_rng([limits.seed, number])
    annealer = _Annealer(pricer, rng, limits, monitor, number=number, seconds=seconds)
    best, best_score = annealer.run(random_zoning(pricer.problem, rng) if start is None else start)
    idle_runs = 0
    while annealer.has_budget and idle_runs < _MAX_IDLE_RUNS and best_score.objective > 0:
        zoning, score = annealer.run(random_zoning(pricer.problem, rng))
        idle_runs += 1
        if score < best_score:
            best = zoning
            best_score = score
            idle_runs = 0
    return best, annealer.moves


class _Annealer:
    """The workspace, and the budget of time and moves, that the runs of one restart share."""

    def __init__(
        self,
        pricer: Pricer,
        rng: np.random.Generator,
        limits: SearchLimits,
        monitor: Monitor,
        *,
        number: int,
        seconds: float,
    ) -> None:
        problem = pricer.problem
        self._started = time.perf_counter()
        self._seconds = seconds
        self._deadline = self._started + seconds
        self._max_moves = limits.iterations or math.inf
        self._pricer = pricer
        self._monitor = monitor
        self._batches = IterationBatches(monitor)
        self._builder = SurrogateBuilder(pricer, rng)
        self._graph = Adjacency.from_pairs(problem.links, problem.stop_count)
        self._lock = kernel_array(problem.lock)
        width = self._builder.width
        self._state = State.allocate(problem.stop_count, problem.max_zones, width)
        self._work = Workspace.allocate(problem.stop_count, problem.max_zones, width, random_state(limits.seed, number))

    @property
    def moves(self) -> int:
        return self._batches.done

    @property
    def has_budget(self) -> bool:
        return self.moves < self._max_moves and time.perf_counter() < self._deadline

    def run(self, zoning: IntArray) -> tuple[IntArray, Score]:
        """The best of the zonings at the start and after each stage, and its score."""
        state = self._state
        state.zoning[:] = kernel_array(zoning)
        run_started = time.perf_counter()
        moves_before = self.moves
        run_moves = min(_MOVES_PER_PAIR * len(zoning) ** 2, self._max_moves - moves_before)
        best = zoning
        best_score = WORST_SCORE
        for stage in range(_STAGES + 1):
            pricing = self._pricer.price(zoning)
            if pricing.score < best_score:
                best = zoning
                best_score = pricing.score
            if stage == _STAGES or not best_score.objective or time.perf_counter() > self._deadline:
                break

            share = stage / (_STAGES - 1)
            sharpness = geometric_cooling(_SHARPNESSES, share)
            objective = self._builder.build(zoning, pricing, target=best_score.objective, sharpness=sharpness)
            model = Model(graph=self._graph, lock=self._lock, terms=objective.terms, surrogate=objective.surrogate)
            temperature = objective.exponent * geometric_cooling(_TEMPERATURES, share) / math.sqrt(len(zoning))
            goal = moves_before + -(-run_moves * (stage + 1) // _STAGES)  # rounded up
            time_share = (stage + 1) / _STAGES if self._max_moves == math.inf else 1
            zoning = self._stage(model, temperature, goal, run_started + (self._deadline - run_started) * time_share)
        return best, best_score

    def _stage(self, model: Model, temperature: float, goal: float, deadline: float) -> IntArray:
        """Anneal until ``goal`` moves are done in all, and return the stage's best zoning by the surrogate."""
        state = self._state
        recompute_sums(model, state, self._work.cost)
        state.figures[BEST_COST] = state.figures[COST]
        state.best_zoning[:] = state.zoning
        for move_count in self._batches.sizes(goal, deadline):
            anneal(model, state, self._work, move_count, temperature)
        time_share = (time.perf_counter() - self._started) / self._seconds
        self._monitor.progress(max(time_share, self.moves / self._max_moves))
        return np.array(state.best_zoning)
