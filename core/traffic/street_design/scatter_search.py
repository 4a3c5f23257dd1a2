"""The scatter search of Gallo, D'Acierno and Montella (2010), section 3.3, with the sizes of their section 4."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...common.arrays import IntArray
from .layouts import STATE_COUNT, after_move, as_layout, as_text, street_of
from .search import Search

_BASE_SOLUTIONS = 10
_GOOD_SOLUTIONS = 5  # in the reference set
_SCATTERED_SOLUTIONS = 3
_SUBSETS_BY_SIZE = {2: 3, 3: 5, 4: 5}  # how many are combined, besides the whole reference set


def combined(layouts: IntArray, totals: Sequence[float]) -> IntArray:
    """Phase 5: each street takes the state with the greatest sum of scores, which are 1 - total / all totals."""
    scores = 1 - np.array(totals) / sum(totals)
    return np.argmax([scores @ (layouts == state) for state in range(STATE_COUNT)], axis=0)


class ScatterSearch(Search):
    """Its local search is a random descent, which takes the first better neighbour that it draws."""

    is_steepest = False

    _reference_set: list[tuple[str, float]]  # local optima, with their totals
    _waiting: list[str]  # the layouts that are yet to be improved
    _are_combinations: bool  # whether those are combinations, and not base solutions
    _queue: list[int]  # the moves yet to try from the current layout
    _best_move: tuple[int, float] | None  # of those tried, with its total; only in a steepest descent

    def method_state(self) -> dict[str, Any]:
        return {
            "reference": self._reference_set,
            "waiting": self._waiting,
            "has_combined": self._are_combinations,
            "moves": self._queue,
            "leader": self._best_move,
        }

    def restore(self, method_state: dict[str, Any]) -> None:
        self._reference_set = list(method_state["reference"])
        self._waiting = list(method_state["waiting"])
        self._are_combinations = method_state["has_combined"]
        self._queue = list(method_state["moves"])
        self._best_move = method_state["leader"]

    def begin(self) -> None:
        self._reference_set = []
        self._waiting = self._base_solutions()
        self._are_combinations = False
        self._descend_from(self.layout)

    def step(self) -> None:
        if self._queue:
            self._try(self._queue.pop())
        elif self._best_move is not None:
            self._descend_from(after_move(self.layout, self._best_move[0]))
        else:  # a local optimum
            self._reference_set.append((as_text(self.layout), self.evaluation.total_time))
            while not self._waiting:
                self._update_reference_set()
                self._are_combinations = not self._are_combinations
                if self._are_combinations:
                    self._waiting = self._combinations()
                else:
                    self._waiting = self._base_solutions() or [self.best]
            self._descend_from(as_layout(self._waiting.pop(0)))

    def _descend_from(self, layout: IntArray) -> None:
        """Phase 2."""
        if layout is not self.layout:
            self.go_to(layout)
        self._queue = self.rng.permutation(self.problem.moves_from(layout)).tolist()
        self._best_move = None

    def _try(self, move: int) -> None:
        neighbour = after_move(self.layout, move)
        total_to_beat = self.total_to_beat if self._best_move is None else self._best_move[1]
        total = self.total_of(neighbour, total_to_beat)
        if total < total_to_beat:
            if self.is_steepest:
                self._best_move = (move, total)
            else:
                self._descend_from(neighbour)

    def _base_solutions(self) -> list[str]:
        """Phase 1: layouts at even distances from the best one, which the paper calls the mother."""
        mother = as_layout(self.best)
        max_distance = min(int(self.problem.is_changeable().sum()), self.problem.max_changes)
        distances = {math.ceil(max_distance * step / _BASE_SOLUTIONS) for step in range(1, _BASE_SOLUTIONS + 1)}
        solutions = []
        for distance in sorted(distances):
            layout = self._random_layout(mother, distance)
            if (layout != mother).sum() == distance:
                solutions.append(as_text(layout))
        return solutions

    def _random_layout(self, mother: IntArray, distance: int) -> IntArray:
        """One that differs from the mother in up to so many streets.

        The paper draws all of a layout's changes at once, and found no feasible one far out. Here each is kept only if
        the layout stays feasible.
        """
        layout = mother
        for move in self.rng.permutation(self.problem.moves_from(mother)).tolist():
            if (layout != mother).sum() >= distance:
                break
            self.monitor.check()
            if layout[street_of(move)] == mother[street_of(move)]:
                changed = after_move(layout, move)
                if self.is_feasible(changed):
                    layout = changed
        return layout

    def _update_reference_set(self) -> None:
        """Phase 3: the best local optima, and of the rest those farthest from the very best."""
        ranked = sorted(dict(self._reference_set).items(), key=lambda entry: entry[1])
        best = as_layout(ranked[0][0])
        scattered = sorted(ranked[_GOOD_SOLUTIONS:], key=lambda entry: -int((as_layout(entry[0]) != best).sum()))
        self._reference_set = ranked[:_GOOD_SOLUTIONS] + scattered[:_SCATTERED_SOLUTIONS]

    def _combinations(self) -> list[str]:
        """Phase 4, and those results of phase 5 that are feasible and new."""
        texts, totals = zip(*self._reference_set)
        layouts = np.array([as_layout(text) for text in texts])
        subsets = [tuple(range(len(texts)))]
        for size, number in _SUBSETS_BY_SIZE.items():
            of_size = list(itertools.combinations(range(len(texts)), size))
            subsets += [of_size[at] for at in self.rng.permutation(len(of_size))[:number]]
        combinations = []
        for subset in subsets:
            if len(subset) > 1:
                layout = combined(layouts[list(subset)], [totals[at] for at in subset])
                if self.is_feasible(layout):
                    combinations.append(as_text(layout))
        return [text for text in dict.fromkeys(combinations) if text not in texts]


class SteepestScatterSearch(ScatterSearch):
    """Its local search is a steepest descent, which tries all neighbours and takes the best."""

    is_steepest = True
