"""What the searches for a layout share.

A search runs in *epochs*. Between two, its state is all that it needs to go on: in another process, or from a
checkpoint file.
"""

from __future__ import annotations

import hashlib
import math
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor
from .evaluation import Evaluation, Evaluator
from .feasibility import Feasibility
from .layouts import as_layout, as_text
from .problem import DesignProblem

MIN_GAIN = 2e-5  # of the total time; less could be the equilibrium's error
_IDLE_STEPS_PER_REEVALUATION = 10  # what it counts for to evaluate a known layout again
_MAX_IDLE_STEPS_PER_STREET = 150  # a small network soon has no new layout to offer
_MAX_KNOWN_LAYOUTS = 200_000


@dataclass(frozen=True)
class SearchState:
    """Layouts are text. It holds nothing that JSON cannot."""

    current: str
    best: str
    best_total: float = math.inf
    layouts_tried: int = 0  # those whose equilibrium was sought
    epochs: int = 0
    idle_steps: int = 0  # since a new layout was met
    seconds: float = 0.0
    history: list[list[float]] = field(default_factory=list)  # layouts tried, seconds and best total, when that fell
    known_totals: dict[str, float] = field(default_factory=dict)  # by a layout's digest
    method_state: dict[str, Any] = field(default_factory=dict)  # under the checkpoint's keys; empty before a step

    @property
    def is_exhausted(self) -> bool:
        return _is_exhausted(self.idle_steps, len(self.current))


def _is_exhausted(idle_steps: int, street_count: int) -> bool:
    return idle_steps > _MAX_IDLE_STEPS_PER_STREET * street_count


class Search:
    """One epoch. It starts from a cold equilibrium, so that its course depends on nothing but the state so far."""

    uses_cutoff = False  # whether the equilibrium of a poor layout may be given up early

    def __init__(
        self,
        state: SearchState,
        *,
        problem: DesignProblem,
        feasibility: Feasibility,
        evaluator: Evaluator,
        rng: np.random.Generator,
        monitor: Monitor,
    ) -> None:
        self.problem = problem
        self.is_feasible = feasibility.is_feasible
        self.rng = rng
        self.monitor = monitor
        self.best = state.best
        self._evaluator = evaluator
        self._best_total = state.best_total
        self._layouts_tried = state.layouts_tried
        self._epochs = state.epochs
        self._idle_steps = state.idle_steps
        self._started = time.perf_counter() - state.seconds
        self._history = list(state.history)
        self._known_totals = dict(state.known_totals)
        self._last_evaluated: tuple[IntArray, Evaluation] | None = None
        self._has_begun = bool(state.method_state)
        if self._has_begun:
            self.restore(state.method_state)
        layout = as_layout(state.current)
        self._set_current(layout, evaluator.evaluate(layout, gap=evaluator.search_gap))

    def begin(self) -> None:
        """The first step of the first epoch."""
        raise NotImplementedError

    def step(self) -> None:
        raise NotImplementedError

    def method_state(self) -> dict[str, Any]:
        """What the method adds to the state. Its keys belong to the checkpoint's format."""
        raise NotImplementedError

    def restore(self, method_state: dict[str, Any]) -> None:
        raise NotImplementedError

    def run_epoch(self, max_layouts: float, deadline: float) -> SearchState:
        """``max_layouts`` counts those of the earlier epochs too."""
        while self._layouts_tried < max_layouts and time.perf_counter() < deadline:
            if _is_exhausted(self._idle_steps, len(self.layout)):
                break
            self.monitor.check()
            self._idle_steps += 1
            if self._has_begun:
                self.step()
            else:
                self.begin()
                self._has_begun = True
        return SearchState(
            current=as_text(self.layout),
            best=self.best,
            best_total=self._best_total,
            layouts_tried=self._layouts_tried,
            epochs=self._epochs + 1,
            idle_steps=self._idle_steps,
            seconds=time.perf_counter() - self._started,
            history=self._history,
            known_totals=self._known_totals,
            method_state=self.method_state() if self._has_begun else {},
        )

    @property
    def total_to_beat(self) -> float:
        """What a neighbour must get under to be better than the current layout."""
        return self.evaluation.total_time * (1 - MIN_GAIN)

    def total_of(self, layout: IntArray, cutoff: float) -> float:
        """The total time: infinite for an infeasible layout, and perhaps rough above the cutoff."""
        digest = hashlib.blake2b(as_text(layout).encode(), digest_size=8).hexdigest()
        known_total = self._known_totals.get(digest)
        if known_total is not None and known_total >= cutoff:
            return known_total
        if len(self._known_totals) >= _MAX_KNOWN_LAYOUTS:
            self._known_totals.clear()
        if known_total is None and not self.is_feasible(layout):
            self._known_totals[digest] = math.inf
            return math.inf

        evaluation = self._evaluate(layout, cutoff if self.uses_cutoff else math.inf)
        self._last_evaluated = (layout, evaluation)
        self._known_totals[digest] = evaluation.total_time
        if known_total is None:
            self._layouts_tried += 1
            self._idle_steps = 0
        else:
            self._idle_steps += _IDLE_STEPS_PER_REEVALUATION
        if evaluation.gap <= self._evaluator.search_gap:  # the time may be up before the search goes there
            self._update_best(layout, evaluation.total_time)
        return evaluation.total_time

    def go_to(self, layout: IntArray) -> None:
        """Make a feasible layout the current one."""
        if self._last_evaluated is not None:
            last_layout, evaluation = self._last_evaluated
            if last_layout is layout and evaluation.gap <= self._evaluator.search_gap:
                self._set_current(layout, evaluation)
                return
        self._idle_steps += _IDLE_STEPS_PER_REEVALUATION
        self._set_current(layout, self._evaluate(layout, math.inf))

    def _evaluate(self, layout: IntArray, cutoff: float) -> Evaluation:
        """From the current layout's equilibrium."""
        return self._evaluator.evaluate(layout, gap=self._evaluator.search_gap, start=self.evaluation, cutoff=cutoff)

    def _set_current(self, layout: IntArray, evaluation: Evaluation) -> None:
        self.layout = layout
        self.evaluation = evaluation
        self._update_best(layout, evaluation.total_time)

    def _update_best(self, layout: IntArray, total: float) -> None:
        if total < self._best_total * (1 - MIN_GAIN):
            self.best = as_text(layout)
            self._best_total = total
            self._history.append([self._layouts_tried, time.perf_counter() - self._started, total])
