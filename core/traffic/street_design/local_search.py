"""The ``auto`` method: an iterated local search that looks again only where something has changed."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, matching_pairs
from .layouts import (
    BACKWARD,
    FORWARD,
    STATE_COUNT,
    TWO_WAY,
    after_move,
    as_layout,
    as_text,
    move_to_state,
    state_of,
    street_of,
    sum_by_street,
)
from .search import Search

# As shares of a street's mean part of the total time:
_TEMPERATURE = 0.05  # a local optimum that is about so much worse than the last is still accepted
_PROMISING_LOSS = 0.15  # a move that lost less is tried again when its street's flow changes

_NOTABLE_FLOW_CHANGE = 0.25  # as a share of a street's flow
_MAX_REPAIRS = 6  # moves that are tried to make a layout feasible
_MAX_PERTURBED_STREETS = 5


class LocalSearch(Search):
    uses_cutoff = True

    _queue: list[int]  # the moves yet to try, the most promising last
    _last_change: list[float]  # by move: what it did to the total time when it was last tried
    _accepted: tuple[str, float] | None  # a local optimum and its total, to go back to if a perturbation fails
    _is_ranking: bool  # whether moves are only evaluated for now, and not made
    _perturbed: list[int]  # the streets that the last perturbation changed

    def method_state(self) -> dict[str, Any]:
        return {
            "moves": self._queue,
            "rise": self._last_change,
            "anchor": self._accepted,
            "is_surveying": self._is_ranking,
            "kicked": self._perturbed,
        }

    def restore(self, method_state: dict[str, Any]) -> None:
        self._queue = list(method_state["moves"])
        self._last_change = list(method_state["rise"])
        self._accepted = method_state["anchor"]
        self._is_ranking = method_state["is_surveying"]
        self._perturbed = method_state["kicked"]

    @cached_property
    def _adjacent(self) -> list[IntArray]:
        """By street, the changeable streets that meet it."""
        ends = self.problem.street_ends.ravel()
        end, other_end = matching_pairs(ends, ends)
        street = end // 2
        other = other_end // 2
        is_kept = (street != other) & self.problem.is_changeable()[other]
        starts = np.searchsorted(street[is_kept], np.arange(1, len(self.layout)))
        return [np.unique(others) for others in np.split(other[is_kept], starts)]

    def _by_street(self, by_edge: FloatArray) -> FloatArray:
        return sum_by_street(self.problem.layouts.edges.street, by_edge, len(self.layout))

    def begin(self) -> None:
        """The first moves to try are those that widen a busy direction at the cost of a quiet one.

        Under a cap on the changes, all are evaluated before any is made.
        """
        time_spent = self.evaluation.flow * self.evaluation.minutes
        open_by_state = self.problem.layouts.edges.is_open
        promise_by_state = [self._by_street(time_spent * np.where(is_open, 1, -3)) for is_open in open_by_state]
        promise_by_move = np.transpose(promise_by_state).ravel()
        moves = self.problem.moves_from(self.layout)
        self._queue = moves[np.argsort(promise_by_move[moves], kind="stable")].tolist()
        self._last_change = [0.0] * (STATE_COUNT * len(self.layout))
        self._accepted = None
        self._is_ranking = self.problem.max_changes < len(self.layout)
        self._perturbed = []

    def step(self) -> None:
        if self._queue:
            self._try(self._queue.pop())
        elif self._is_ranking:
            self._is_ranking = False
            nowhere = np.zeros(len(self.layout), bool)
            self._enqueue(is_near_change=nowhere, has_new_flow=nowhere)
        else:
            self._accept_or_go_back()
            self._perturb()

    def _try(self, move: int) -> None:
        street = street_of(move)
        state = int(self.layout[street])
        neighbour = after_move(self.layout, move)
        if state == state_of(move) or (neighbour != self.problem.today).sum() > self.problem.max_changes:
            return
        edges = self.problem.layouts.edges
        on_street = edges.street == street
        opens_edges = (edges.is_open[state_of(move), on_street] & ~edges.is_open[state, on_street]).any()
        total = math.inf
        if opens_edges or self.evaluation.flow[on_street].any():  # else the move changes nothing
            total = self.total_of(neighbour, self.total_to_beat)
            repaired = self._repaired(neighbour, street) if total == math.inf else None
            if repaired is not None:
                neighbour = repaired
                total = self.total_of(repaired, self.total_to_beat)
        self._last_change[move] = total - self.evaluation.total_time
        if total < self.total_to_beat and not self._is_ranking:
            self._move_to(neighbour)
            undo = move_to_state(street, state)
            self._last_change[undo] = -self._last_change[move]
            self._queue = [other for other in self._queue if other != undo]

    def _repaired(self, layout: IntArray, street: int) -> IntArray | None:
        """The layout with one more change beside a street, if a few tries find one that makes it feasible."""
        moves = [
            move_to_state(other, state)
            for other in self._adjacent[street]
            for state in (TWO_WAY, FORWARD, BACKWARD)
            if self.problem.is_allowed[other, state] and layout[other] != state
        ]
        for move in self.rng.permutation(moves)[:_MAX_REPAIRS]:
            repaired = after_move(layout, move)
            if self.is_feasible(repaired):
                return repaired
        return None

    def _move_to(self, layout: IntArray) -> None:
        is_near_change = layout != self.layout
        for street in np.flatnonzero(is_near_change):
            is_near_change[self._adjacent[street]] = True
        flow_before = self.evaluation.flow
        self.go_to(layout)
        flow_change = self._by_street(np.abs(self.evaluation.flow - flow_before))
        street_flow = self._by_street(flow_before)
        has_new_flow = flow_change > _NOTABLE_FLOW_CHANGE * street_flow + 0.02 * street_flow.mean()
        self._enqueue(is_near_change=is_near_change, has_new_flow=has_new_flow)

    def _enqueue(self, *, is_near_change: BoolArray, has_new_flow: BoolArray) -> None:
        """Queue the moves near a change, those that were promising where flows have changed, and all that gained."""
        total = self.evaluation.total_time
        last_change = np.array(self._last_change)
        moves = self.problem.moves_from(self.layout)
        street = street_of(moves)
        was_promising = last_change[moves] < _PROMISING_LOSS * total / len(self.layout)
        has_gained = last_change[moves] < self.total_to_beat - total
        due = moves[is_near_change[street] | (has_new_flow[street] & was_promising) | has_gained]

        queue = np.append(self._queue, np.setdiff1d(due, self._queue)).astype(np.int64)
        # Undoing the perturbation is tried last, or it would be the first thing done.
        keeps_perturbation = ~np.isin(street_of(queue), self._perturbed)
        self._queue = queue[np.lexsort((-last_change[queue], keeps_perturbation))].tolist()

    def _accept_or_go_back(self) -> None:
        """At a local optimum, by the acceptance criterion of simulated annealing at a constant temperature."""
        current = as_text(self.layout)
        total = self.evaluation.total_time
        if self._accepted is not None:
            accepted, accepted_total = self._accepted
            threshold = accepted_total * (1 + _TEMPERATURE / len(self.layout) * self.rng.exponential())
            if not total < threshold:
                if accepted != current:
                    self.go_to(as_layout(accepted))
                return
        self._accepted = (current, total)

    def _perturb(self) -> None:
        layout = self._perturbed_layout()
        changed = np.flatnonzero(layout != self.layout)
        if not len(changed):
            return
        feasible = layout if self.is_feasible(layout) else self._repaired(layout, self.rng.choice(changed))
        if feasible is not None:
            self._perturbed = changed.tolist()
            self.total_of(feasible, math.inf)
            self._move_to(feasible)

    def _perturbed_layout(self) -> IntArray:
        """A short random route is made one-way along its course, or two-way. Busy streets start it more often."""
        problem = self.problem
        rng = self.rng
        ends = problem.street_ends
        layout = self.layout.copy()
        flow = self._by_street(self.evaluation.flow)
        weight = np.sqrt(flow + 0.05 * flow.mean() + 1e-12) * problem.is_changeable()
        street = rng.choice(len(layout), p=weight / weight.sum())
        makes_two_way = rng.random() < 0.25
        node = ends[street, rng.integers(2)]
        route = []
        for _ in range(rng.integers(1, _MAX_PERTURBED_STREETS + 1)):
            is_forward = ends[street, 0] == node
            one_way = FORWARD if is_forward else BACKWARD
            state = TWO_WAY if makes_two_way else one_way
            if problem.is_allowed[street, state]:
                layout[street] = state
            route.append(street)
            node = ends[street, int(is_forward)]
            onward = [other for other in self._adjacent[street] if node in ends[other] and other not in route]
            if not onward:
                break
            street = rng.choice(onward)
        self._keep_to_cap(layout, route)
        return layout

    def _keep_to_cap(self, layout: IntArray, route: list[int]) -> None:
        """Undo random changes, the route's last. At the cap, half the time undo one more, so that a move has scope."""
        today = self.problem.today
        changed = self.rng.permutation(np.flatnonzero(layout != today))
        changed = changed[np.argsort(np.isin(changed, route), kind="stable")]
        surplus = len(changed) - self.problem.max_changes
        if surplus >= 0:
            undone = changed[: surplus + (self.rng.random() < 0.5)]
            layout[undone] = today[undone]
