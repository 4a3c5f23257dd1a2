"""ZP-ILS (Galligari, Algorithm 11): iterated local search by tabu search, in which every zoning is priced exactly."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ...common.arrays import IntArray
from .moves import Move, Mover
from .pricing import PERFECT_SCORE, WORST_SCORE, Pricer, Score

# These three are the thesis's.
ROUNDS = 25  # of the iterated search
_MAX_IDLE_ITERATIONS = 25  # without an improvement, after which a tabu search ends
_TABU_TENURE = 10  # iterations

_FALLBACK_STOPS = 12  # tried when none of the four critical stops can move
_ROUNDS_TIME_SHARE = 0.75  # the last search gets the rest

Neighbourhood = Iterator[tuple[Move, IntArray]]  # moves, each with the zoning that it leads to


class TabuSearch:
    """Searches until a deadline, or until so many zonings have been priced, and keeps the best of all its runs."""

    def __init__(
        self, pricer: Pricer, rng: np.random.Generator, *, deadline: float, max_evaluations: float = math.inf
    ) -> None:
        self.best: IntArray = np.zeros(0, np.int64)
        self.best_score = WORST_SCORE
        self._pricer = pricer
        self._rng = rng
        self._deadline = deadline
        self._max_evaluations = max_evaluations
        self._evaluations = 0
        self._mover = Mover(pricer.problem)
        self._scores: dict[int, Score] = {}  # by a zoning's hash

    @property
    def is_out_of_budget(self) -> bool:
        return self._evaluations >= self._max_evaluations or time.perf_counter() > self._deadline

    def evaluate(self, zoning: IntArray, cutoff: float = math.inf) -> Score:
        """A zoning's score, which may be a lower bound if it is above the cutoff."""
        key = hash(self._pricer.problem.renumbered(zoning).tobytes())
        score = self._scores.get(key)
        if score is None or (score.is_lower_bound and score.objective <= cutoff):
            score = self._scores[key] = self._pricer.price(zoning, cutoff=cutoff).score
            self._evaluations += 1
        if score < self.best_score and not score.is_lower_bound:
            self.best = zoning
            self.best_score = score
        return score

    def greedy_neighbourhood(self, zoning: IntArray) -> Neighbourhood:
        """GRDY: the moves of the critical stops.

        The thesis finds that searches end early when none of those can move. Their zones' borders are then tried.
        """
        stops = self._critical_stops(zoning)
        neighbourhood = list(self._neighbourhood(zoning, stops))
        yield from neighbourhood
        if not neighbourhood:
            border_stops = self._mover.border_stops(zoning)
            in_same_zones = border_stops[np.isin(zoning[border_stops], zoning[stops])]
            yield from self._neighbourhood(zoning, self._rng.permutation(in_same_zones)[:_FALLBACK_STOPS])

    def _critical_stops(self, zoning: IntArray) -> IntArray:
        """The end stops of the two journeys whose fares change most: one upwards and one downwards.

        Under a norm that sums, each change counts with its weight.
        """
        journeys = self._pricer.problem.journeys
        norm = self._pricer.problem.rules.norm
        pricing = self._pricer.price(zoning)
        critical = np.array(pricing.critical_pair)
        if norm != "max":
            deviation = self._pricer.deviations(zoning, pricing)
            signed_terms = journeys.weight * deviation
            if norm == "squares":
                signed_terms *= np.abs(deviation)
            critical = np.array([signed_terms.argmin(), signed_terms.argmax()])
        return np.unique([journeys.a[critical], journeys.b[critical]])

    def same_graph_neighbourhood(self, zoning: IntArray) -> Neighbourhood:
        """UZG: the moves that leave the zone graph unaltered."""
        for move, neighbour in self._neighbourhood(zoning, self._mover.border_stops(zoning)):
            if self._mover.have_same_zone_graph(zoning, neighbour):
                yield move, neighbour

    def full_neighbourhood(self, zoning: IntArray) -> Neighbourhood:
        return self._neighbourhood(zoning, range(len(zoning)), alone=False)

    def _neighbourhood(self, zoning: IntArray, stops: Iterable[int], *, alone: bool = True) -> Neighbourhood:
        for move in self._mover.moves(zoning, stops):
            neighbour = self._mover.moved(zoning, move, alone=alone)
            if neighbour is not None:
                yield move, neighbour

    def run(
        self,
        zoning: IntArray,
        neighbourhood: Callable[[IntArray], Neighbourhood],
        *,
        max_idle_iterations: int = _MAX_IDLE_ITERATIONS,
    ) -> None:
        """One tabu search. Its aspiration criterion allows a tabu move that beats the run's best score."""
        run_best = self.evaluate(zoning)
        tabu_list: deque[Move] = deque(maxlen=2 * _TABU_TENURE)  # each move that was made, and its reverse
        idle_iterations = 0
        while idle_iterations < max_idle_iterations and run_best > PERFECT_SCORE:
            chosen = None
            chosen_score = WORST_SCORE
            for move, neighbour in neighbourhood(zoning):
                if self.is_out_of_budget:
                    return
                score = self.evaluate(neighbour, cutoff=chosen_score.objective)
                if score < chosen_score and (move not in tabu_list or score < run_best):
                    chosen = (move, neighbour)
                    chosen_score = score
            if chosen is None:
                return
            move, neighbour = chosen
            tabu_list.extend([move, Move(move.stop, int(zoning[move.stop]))])
            zoning = neighbour
            idle_iterations = 0 if chosen_score < run_best else idle_iterations + 1
            run_best = min(run_best, chosen_score)

    def perturbed(self, zoning: IntArray) -> IntArray:
        """A perturbation: one random zone loses border stops again and again, and a few other stops move."""
        shrinking = zoning[self._rng.integers(len(zoning))]
        for step in range(max(4, 2 * int((zoning == shrinking).sum()))):
            border_stops = self._mover.border_stops(zoning)
            on_its_border = border_stops[zoning[border_stops] == shrinking]
            if step % 4 and len(on_its_border):
                candidates = on_its_border
            elif step % 8:
                candidates = np.arange(len(zoning))
            else:
                candidates = border_stops
            moves = list(self._mover.moves(zoning, self._rng.permutation(candidates)[:1]))
            if not moves:
                continue
            moved = self._mover.moved(zoning, moves[self._rng.integers(len(moves))], alone=False)
            if moved is not None:
                zoning = moved
        return zoning


def zp_ils(
    pricer: Pricer, start: IntArray, rng: np.random.Generator, *, max_rounds: int, seconds: float
) -> tuple[IntArray, int]:
    """The best zoning, and the number of rounds; that is 0 if the time limit cut the last search short."""
    started = time.perf_counter()
    search = TabuSearch(pricer, rng, deadline=started + seconds)
    search.evaluate(start)
    rounds = 0
    while rounds < max_rounds and time.perf_counter() < started + _ROUNDS_TIME_SHARE * seconds:
        search.run(search.perturbed(search.best) if rounds else start, search.greedy_neighbourhood)
        rounds += 1
        time_share = (time.perf_counter() - started) / seconds
        pricer.monitor.progress(max(_ROUNDS_TIME_SHARE * rounds / max_rounds, time_share))
    search.run(search.best, search.same_graph_neighbourhood)
    return search.best, 0 if search.is_out_of_budget else rounds
