"""ZP-ILS (Galligari, Algorithm 11): iterated tabu search, in which every zoning is priced exactly."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ...common.arrays import IntArray
from ..contiguity.floods import NONE, Change, Flood, Links, flip
from ..contiguity.plans import breadth_first, neighbours
from .pricing import WORST, Pricer, Score
from .problem import Problem

ROUNDS = 25  # of the iterated search; this and the next two are the thesis's
_PATIENCE, _TENURE = 25, 10
_SPARE_STOPS = 12  # tried when none of the four critical stops can move

Move = tuple[int, int]  # a stop, and the zone that it goes to


def grown(problem: Problem, rng: np.random.Generator) -> IntArray:
    """A random zoning, grown from the locked zones and random stops, with one at least in each separate part."""
    zoning, around = problem.core.copy(), neighbours(rng.permutation(problem.links), len(problem.core))
    everywhere, order = np.ones(len(zoning), bool), rng.permutation(len(zoning))
    reached = set(breadth_first(np.flatnonzero(zoning != NONE).tolist(), around, everywhere))
    for stop in order.tolist():
        if stop not in reached:
            reached.update(breadth_first([stop], around, everywhere))
            zoning[stop] = zoning.max() + 1
    roots = order[zoning[order] == NONE][: problem.most_zones - zoning.max() - 1]
    zoning[roots] = zoning.max() + 1 + np.arange(len(roots))
    for stop, parent in breadth_first(order[zoning[order] != NONE].tolist(), around, zoning == NONE).items():
        zoning[stop] = zoning[parent]
    return zoning


class Mover:
    """The moves of single stops that keep every zone connected."""

    def __init__(self, problem: Problem) -> None:
        size = len(problem.lock)
        self._problem, self._around = problem, neighbours(problem.links, size)
        self._links, self._change, self._flood = Links.of(problem.links, size), Change.of(size), Flood.of(size)

    def on_borders(self, zoning: IntArray) -> IntArray:
        links = self._problem.links
        return np.unique(links[zoning[links[:, 0]] != zoning[links[:, 1]]])

    def moves(self, zoning: IntArray, stops: Iterable[int]) -> Iterator[Move]:
        """To a neighbouring zone, or to a new one if there is room for it."""
        unused = np.flatnonzero(np.bincount(zoning, minlength=self._problem.most_zones) == 0)[:1].tolist()
        for stop in stops:
            for zone in sorted({*zoning[self._around[stop]].tolist(), *unused} - {zoning[stop]}):
                yield int(stop), zone

    def moved(self, zoning: IntArray, move: Move, *, alone: bool = True) -> IntArray | None:
        """The zoning after a move, if that is allowed. Unless ``alone``, the stop takes along those that hang on it."""
        if move[1] not in zoning[self._around[move[0]]] and move[1] in zoning:  # the zone has since drawn back
            return None
        count = flip(self._links, zoning, *move, alone, self._change, self._flood)
        stops = np.array(self._change.zone[:count], np.int64)
        if not count or (self._problem.lock[stops] != NONE).any():
            return None
        zoning = zoning.copy()
        zoning[stops] = move[1]
        return zoning

    def keeps_neighbours(self, zoning: IntArray, other: IntArray) -> bool:
        """Whether the same zones border on each other."""
        size, touching = self._problem.most_zones, []
        for a, b in (zoning[self._problem.links].T, other[self._problem.links].T):
            touching.append(np.eye(size, dtype=bool))
            touching[-1][a, b] = touching[-1][b, a] = True
        return bool((touching[0] == touching[1]).all())


class Tabu:
    """Searches until a deadline, or until so many zonings have been priced, and keeps the best."""

    def __init__(self, pricer: Pricer, rng: np.random.Generator, deadline: float, budget: float = math.inf) -> None:
        self._pricer, self._rng, self._deadline, self._budget = pricer, rng, deadline, budget
        self._mover = Mover(pricer.problem)
        self._scores: dict[int, Score] = {}
        self.best, self.score, self.tried = np.zeros(0, np.int64), WORST, 0

    @property
    def is_spent(self) -> bool:
        return self.tried >= self._budget or time.perf_counter() > self._deadline

    def rate(self, zoning: IntArray, beyond: float = math.inf) -> Score:
        key = hash(self._pricer.problem.tidied(zoning).tobytes())
        score = self._scores.get(key)
        if score is None or (score[1] == math.inf and score[0] <= beyond):
            score = self._scores[key] = self._pricer.price(zoning, beyond=beyond).score
            self.tried += 1
        if score < self.score and score[1] < math.inf:
            self.best, self.score = zoning, score
        return score

    def greedy_moves(self, zoning: IntArray) -> Iterator[tuple[Move, IntArray]]:
        """GRDY: the stops of the two journeys that set the objective or, under a sum, that add most to it."""
        problem, priced = self._pricer.problem, self._pricer.price(zoning)
        critical = np.array(priced.clash)
        if problem.rules.norm != "max":
            changes = self._pricer.changes(zoning, priced)
            terms = problem.journeys.weight * changes * np.abs(changes) ** (problem.rules.norm == "squares")
            critical = np.array([terms.argmin(), terms.argmax()])
        stops = np.unique([problem.journeys.a[critical], problem.journeys.b[critical]])
        moves = list(self._made(zoning, stops))
        yield from moves
        if not moves:  # which the thesis finds to end searches early: turn to their zones' borders
            near = self._mover.on_borders(zoning)
            yield from self._made(
                zoning, self._rng.permutation(near[np.isin(zoning[near], zoning[stops])])[:_SPARE_STOPS]
            )

    def unaltered_moves(self, zoning: IntArray) -> Iterator[tuple[Move, IntArray]]:
        """UZG: the moves that leave the graph of the zones as it is."""
        for move, other in self._made(zoning, self._mover.on_borders(zoning)):
            if self._mover.keeps_neighbours(zoning, other):
                yield move, other

    def all_moves(self, zoning: IntArray) -> Iterator[tuple[Move, IntArray]]:
        return self._made(zoning, range(len(zoning)), alone=False)

    def _made(self, zoning: IntArray, stops: Iterable[int], alone: bool = True) -> Iterator[tuple[Move, IntArray]]:
        for move in self._mover.moves(zoning, stops):
            if (other := self._mover.moved(zoning, move, alone=alone)) is not None:
                yield move, other

    def search(
        self, zoning: IntArray, moves: Callable[[IntArray], Iterator[tuple[Move, IntArray]]], patience: int = _PATIENCE
    ) -> None:
        record, idle = self.rate(zoning), 0
        banned: deque[Move] = deque(maxlen=2 * _TENURE)
        while idle < patience and record > (0.0, 0.0):
            chosen, least = None, WORST
            for move, other in moves(zoning):
                if self.is_spent:
                    return
                score = self.rate(other, least[0])
                if score < least and (move not in banned or score < record):
                    chosen, least = (move, other), score
            if chosen is None:
                return
            banned.extend([chosen[0], (chosen[0][0], int(zoning[chosen[0][0]]))])
            zoning, record, idle = chosen[1], min(record, least), 0 if least < record else idle + 1

    def perturbed(self, zoning: IntArray) -> IntArray:
        """One zone's border is overrun again and again, which may wipe it out, and a few other stops move."""
        victim = zoning[self._rng.integers(len(zoning))]
        for turn in range(max(4, 2 * int((zoning == victim).sum()))):
            stops = self._mover.on_borders(zoning)
            own = stops[zoning[stops] == victim]
            stops = own if len(own) and turn % 4 else np.arange(len(zoning)) if turn % 8 else stops
            moves = list(self._mover.moves(zoning, self._rng.permutation(stops)[:1]))
            other = self._mover.moved(zoning, moves[self._rng.integers(len(moves))], alone=False) if moves else None
            zoning = zoning if other is None else other
        return zoning


def zp_ils(
    pricer: Pricer, start: IntArray, rng: np.random.Generator, rounds: int, seconds: float
) -> tuple[IntArray, int]:
    """The best zoning, and the rounds that were done. The last search gets a quarter of the time at least."""
    started, done = time.perf_counter(), 0
    tabu = Tabu(pricer, rng, started + seconds)
    tabu.rate(start)
    while done < rounds and time.perf_counter() < started + 0.75 * seconds:
        tabu.search(tabu.perturbed(tabu.best) if done else start, tabu.greedy_moves)
        done += 1
        pricer.monitor.progress(max(0.75 * done / rounds, (time.perf_counter() - started) / seconds))
    tabu.search(tabu.best, tabu.unaltered_moves)
    return tabu.best, 0 if tabu.is_spent else done
