"""The scatter search of Gallo, D'Acierno and Montella (2010), section 3.3, with the sizes of their section 4."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...common.arrays import IntArray
from .progress import Search, as_layout, as_text
from .rules import moved

_BASE_SOLUTIONS, _GOOD, _SCATTERED = 10, 5, 3
_SUBSETS = {2: 3, 3: 5, 4: 5}  # how many of each size, besides the whole reference set


def combined(layouts: IntArray, totals: Sequence[float]) -> IntArray:
    """Phase 5: each street takes the state with the greatest sum of scores, which are 1 - total / all totals."""
    scores = 1 - np.array(totals) / sum(totals)
    return np.argmax([scores @ (layouts == state) for state in range(4)], axis=0)


class ScatterSearch(Search):
    """``own`` holds the reference set, the layouts that wait to be improved, and the descent that is under way."""

    is_steepest = False

    def step(self) -> None:
        own = self.progress.own
        if not own:
            own.update(reference=[], waiting=self._base_solutions(), has_combined=False)
            self._descend_from(self.layout)
        elif own["moves"]:
            self._try(own["moves"].pop())
        elif own["leader"] is not None:
            self._descend_from(moved(self.layout, own["leader"][0]))
        else:  # a local optimum
            own["reference"].append([self.progress.current, self.verdict.total])
            while not own["waiting"]:
                self._update_reference()
                own["has_combined"] = not own["has_combined"]
                own["waiting"] = (
                    self._combinations() if own["has_combined"] else self._base_solutions() or [self.progress.best]
                )
            self._descend_from(as_layout(own["waiting"].pop(0)))

    def _descend_from(self, layout: IntArray) -> None:
        """Phase 2."""
        if layout is not self.layout:
            self.go_to(layout)
        self.progress.own.update(moves=self.rng.permutation(self.rules.moves(layout)).tolist(), leader=None)

    def _try(self, move: int) -> None:
        own, neighbour = self.progress.own, moved(self.layout, move)
        bar = self.bar if own["leader"] is None else own["leader"][1]
        if (total := self.total_of(neighbour, bar)) < bar:
            if self.is_steepest:
                own["leader"] = [move, total]
            else:
                self._descend_from(neighbour)

    def _base_solutions(self) -> list[str]:
        """Phase 1: layouts at even distances from the best one, the mother.

        The paper draws all of a layout's changes at once, and found no lawful one far out. Here each is kept only if
        the layout stays lawful.
        """
        rules, mother, found = self.rules, as_layout(self.progress.best), []
        reach = min(int((rules.allowed.sum(axis=1) > 1).sum()), rules.most_changes)
        for distance in sorted({math.ceil(reach * at / _BASE_SOLUTIONS) for at in range(1, _BASE_SOLUTIONS + 1)}):
            layout = mother
            for move in self.rng.permutation(rules.moves(mother)).tolist():
                if (layout != mother).sum() >= distance:
                    break
                self.monitor.check()
                if layout[move >> 2] == mother[move >> 2] and rules.is_lawful(other := moved(layout, move)):
                    layout = other
            found += [as_text(layout)] * bool((layout != mother).sum() == distance)
        return found

    def _update_reference(self) -> None:
        """Phase 3: the best local optima, and of the rest those farthest from the very best."""
        ranked = sorted(dict(self.progress.own["reference"]).items(), key=lambda entry: entry[1])
        best = as_layout(ranked[0][0])
        scattered = sorted(ranked[_GOOD:], key=lambda entry: -int((as_layout(entry[0]) != best).sum()))
        self.progress.own["reference"] = [list(entry) for entry in ranked[:_GOOD] + scattered[:_SCATTERED]]

    def _combinations(self) -> list[str]:
        """Phase 4, and the lawful results of phase 5."""
        texts, totals = zip(*self.progress.own["reference"])
        layouts, subsets = np.array([as_layout(text) for text in texts]), [tuple(range(len(texts)))]
        for size, number in _SUBSETS.items():
            every = list(itertools.combinations(range(len(texts)), size))
            subsets += [every[at] for at in self.rng.permutation(len(every))[:number]]
        mixed = (
            combined(layouts[list(subset)], [totals[at] for at in subset]) for subset in subsets if len(subset) > 1
        )
        return [
            text
            for text in dict.fromkeys(as_text(own) for own in mixed if self.rules.is_lawful(own))
            if text not in texts
        ]


class SteepestScatterSearch(ScatterSearch):
    is_steepest = True
