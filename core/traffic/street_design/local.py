"""The ``auto`` method: an iterated local search that looks again only where something has changed."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ...common.arrays import BoolArray, IntArray, matching_pairs
from .progress import Search, as_layout
from .rules import moved
from .streets import BACKWARD, FORWARD, TWO_WAY

_HEAT = 0.05  # a local optimum may be worse than the last by about this share of a street's mean part of the total
_STIRRED = 0.25  # a street whose flow changes by this share is looked at again
_PROMISING = 0.15  # as is a move that lost less than this share of a street's mean part of the total
_REPAIRS = 6


class LocalSearch(Search):
    """``own`` holds the moves yet to try, the most promising last; what each move last changed; and the *anchor*,
    the local optimum to which the search returns if a kick leads nowhere.
    """

    screens = True

    @cached_property
    def _around(self) -> list[IntArray]:
        """By street, the changeable streets that meet it."""
        ends, is_free = self.rules.ends.ravel(), self.rules.allowed.sum(axis=1) > 1
        a, b = (end // 2 for end in matching_pairs(ends, ends))
        a, b = a[(a != b) & is_free[b]], b[(a != b) & is_free[b]]
        return [np.unique(own) for own in np.split(b, np.searchsorted(a, np.arange(1, len(is_free))))]

    def step(self) -> None:
        own = self.progress.own
        if not own:
            self._begin()
        elif own["moves"]:
            self._try(own["moves"].pop())
        elif own["is_surveying"]:
            own["is_surveying"] = False
            self._wake(np.zeros(len(self.layout), bool))
        else:
            self._kick()

    def _begin(self) -> None:
        """The first moves to try are those that widen a busy direction at the cost of a quiet one.

        Under a cap on the changes, all are weighed before any is made.
        """
        edges, size, flow = self.rules.edges, len(self.layout), self.verdict.flow
        lead = [
            np.bincount(edges.street, flow * self.verdict.minutes * np.where(own, 1, -3), size + 1)[:-1]
            for own in edges.is_open
        ]
        moves = self.rules.moves(self.layout)
        moves = moves[np.argsort(np.transpose(lead).ravel()[moves], kind="stable")].tolist()
        is_capped = self.rules.most_changes < len(self.layout)
        self.progress.own.update(moves=moves, rise=[0.0] * 4 * size, anchor=None, is_surveying=is_capped, kicked=[])

    def _try(self, move: int) -> None:
        own, rules, street = self.progress.own, self.rules, move >> 2
        neighbour = moved(self.layout, move)
        if self.layout[street] == move & 3 or (neighbour != rules.today).sum() > rules.most_changes:
            return
        links = rules.edges.street == street
        opens = rules.edges.is_open[move & 3, links] & ~rules.edges.is_open[self.layout[street], links]
        total = math.inf
        if opens.any() or self.verdict.flow[links].any():  # else the move changes nothing
            total = self.total_of(neighbour, self.bar)
            if total == math.inf and (repaired := self._repaired(neighbour, street)) is not None:
                neighbour, total = repaired, self.total_of(repaired, self.bar)
        own["rise"][move] = total - self.verdict.total
        if total < self.bar and not own["is_surveying"]:
            back = 4 * street + int(self.layout[street])
            self._move_to(neighbour)
            own["rise"][back] = -own["rise"][move]
            own["moves"] = [other for other in own["moves"] if other != back]

    def _repaired(self, layout: IntArray, street: int) -> IntArray | None:
        """The layout with one more change beside a street, if a few tries find one that makes it lawful."""
        moves = [4 * other + state for other in self._around[street] for state in (TWO_WAY, FORWARD, BACKWARD)]
        moves = [move for move in moves if self.rules.allowed.flat[move] and layout[move >> 2] != move & 3]
        tried = (moved(layout, move) for move in self.rng.permutation(moves)[:_REPAIRS])
        return next((other for other in tried if self.rules.is_lawful(other)), None)

    def _move_to(self, layout: IntArray) -> None:
        before, is_near, street = self.verdict.flow, layout != self.layout, self.rules.edges.street
        for changed in np.flatnonzero(is_near):
            is_near[self._around[changed]] = True
        self.go_to(layout)
        change, flow = (
            np.bincount(street, own, len(layout) + 1)[:-1] for own in (np.abs(self.verdict.flow - before), before)
        )
        self._wake(is_near, change > _STIRRED * flow + 0.02 * flow.mean())

    def _wake(self, is_near: BoolArray, is_stirred: BoolArray | bool = False) -> None:
        """Queue the moves near a change, those that were promising where flows have changed, and all that gained."""
        own, moves = self.progress.own, self.rules.moves(self.layout)
        rise = np.array(own["rise"])
        is_promising = rise[moves] < _PROMISING * self.verdict.total / len(self.layout)
        is_stirred = np.broadcast_to(is_stirred, is_near.shape)
        woken = moves[
            is_near[moves >> 2]
            | (is_stirred[moves >> 2] & is_promising)
            | (rise[moves] < self.bar - self.verdict.total)
        ]
        moves = np.append(own["moves"], np.setdiff1d(woken, own["moves"])).astype(np.int64)
        # Undoing a kick comes last, or it would be the first thing done.
        own["moves"] = moves[np.lexsort((-rise[moves], ~np.isin(moves >> 2, own["kicked"])))].tolist()

    def _kick(self) -> None:
        own, total = self.progress.own, self.verdict.total
        if own["anchor"] is None or total < own["anchor"][1] * (1 + _HEAT / len(self.layout) * self.rng.exponential()):
            own["anchor"] = [self.progress.current, total]
        elif own["anchor"][0] != self.progress.current:
            self.go_to(as_layout(own["anchor"][0]))
        layout = self._kicked()
        changed = np.flatnonzero(layout != self.layout)
        if not len(changed):
            return
        lawful = layout if self.rules.is_lawful(layout) else self._repaired(layout, self.rng.choice(changed))
        if lawful is not None:
            own["kicked"] = changed.tolist()
            self.total_of(lawful, math.inf)
            self._move_to(lawful)

    def _kicked(self) -> IntArray:
        """A short random drive is made one-way along its course, or two-way. Under a cap, other changes give way."""
        rules, rng, layout = self.rules, self.rng, self.layout.copy()
        flow = np.bincount(rules.edges.street, self.verdict.flow, len(layout) + 1)[:-1]
        chance = np.sqrt(flow + 0.05 * flow.mean() + 1e-12) * (rules.allowed.sum(axis=1) > 1)
        street, is_two_way, driven = rng.choice(len(layout), p=chance / chance.sum()), rng.random() < 0.25, []
        node = rules.ends[street, rng.integers(2)]
        for _ in range(rng.integers(1, 6)):
            is_forward = rules.ends[street, 0] == node
            state, node = (
                TWO_WAY if is_two_way else FORWARD if is_forward else BACKWARD,
                rules.ends[street, int(is_forward)],
            )
            layout[street] = state if rules.allowed[street, state] else layout[street]
            driven.append(street)
            onward = [other for other in self._around[street] if node in rules.ends[other] and other not in driven]
            if not onward:
                break
            street = rng.choice(onward)
        changed = rng.permutation(np.flatnonzero(layout != rules.today))
        changed = changed[np.argsort(np.isin(changed, driven), kind="stable")]
        over = len(changed) - rules.most_changes
        undone = changed[: max(over + (over >= 0 and rng.random() < 0.5), 0)]
        layout[undone] = rules.today[undone]
        return layout
