"""The jobs: one equilibrium with its signals, and the search for a layout."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from ...engines.kernels import COMPILED
from ...engines.restarts import run_restarts
from ...engines.searches import Remote, Restart, SearchLimits
from ...engines.threads import Threads
from .checkpoint import Checkpoint
from .evaluation import Evaluation, Evaluator, evaluator_for
from .feasibility import Feasibility
from .layouts import after_move, as_layout, as_text, move_to_state
from .local_search import LocalSearch
from .problem import DesignProblem, LayoutProblem
from .scatter_search import ScatterSearch, SteepestScatterSearch
from .search import MIN_GAIN, Search, SearchState

_SEARCHES: dict[str, type[Search]] = {
    "auto": LocalSearch,
    "random-descent": ScatterSearch,
    "steepest-descent": SteepestScatterSearch,
}
_EPOCH_SECONDS = 5.0  # between two checkpoints
_CLUSTER_EPOCH_SECONDS = 20.0
_EPOCH_WORK = 2e7  # under an iteration limit an epoch has this, over origins times edges, in layouts
_MIN_EPOCH_LAYOUTS = 50
_REVIEW_SHARE = 0.1  # of the time, for evaluating each change alone


class TimingRequest(NamedTuple):
    problem: LayoutProblem
    gap: float


class TimingAnswer(NamedTuple):
    evaluation: Evaluation
    seconds: float


class DesignRequest(NamedTuple):
    problem: DesignProblem
    limits: SearchLimits
    states: list[SearchState]  # by restart, to go on from; those beyond the list start from today's layout
    checkpoint: Checkpoint | None


class DesignAnswer(NamedTuple):
    layout: IntArray
    before: Evaluation
    after: Evaluation
    savings: FloatArray  # by street, as ``_review_changes`` gives them
    was_refuted: bool  # whether the best layout's gain was lost in the final figures, so that today's is kept
    layouts_tried: list[int]  # by restart
    history: list[list[float]]  # of the best restart
    search_seconds: float
    seconds: float


def _load_kernels(evaluator: Evaluator, today: IntArray) -> None:
    """Compile or load them before the clock starts."""
    if COMPILED:
        evaluator.evaluate(today, gap=1e-3)


def timing_job(request: TimingRequest, monitor: Monitor) -> TimingAnswer:
    with Threads(1, monitor) as threads:
        evaluator = evaluator_for(request.problem, threads, monitor)
        _load_kernels(evaluator, request.problem.today)
        started = time.perf_counter()
        evaluation = evaluator.evaluate(request.problem.today, gap=request.gap)
        return TimingAnswer(evaluation=evaluation.without_paths(), seconds=time.perf_counter() - started)


def design_job(request: DesignRequest, monitor: Monitor) -> DesignAnswer:
    problem = request.problem
    limits = request.limits
    with Threads(limits.threads, monitor) as threads:
        evaluator = evaluator_for(problem.layouts, threads, monitor)
        _load_kernels(evaluator, problem.today)
        started = time.perf_counter()
        before = evaluator.evaluate(problem.today, gap=evaluator.final_gap)
        final_seconds = time.perf_counter() - started  # the designed layout's figure will take as long again
        deadline = started + limits.seconds - final_seconds

        states = _run_epochs(request, deadline - _REVIEW_SHARE * limits.seconds, monitor.stage(0, 0.9))
        best = min(states, key=lambda state: state.best_total)
        search_seconds = time.perf_counter() - started
        review_deadline = math.inf if limits.iterations else deadline
        layout, savings = _review_changes(
            problem, evaluator, as_layout(best.best), review_deadline, monitor.stage(0.9, 1)
        )
        has_changes = bool((layout != problem.today).any())
        after = evaluator.evaluate(layout, gap=evaluator.final_gap) if has_changes else before

    error = before.total_time * max(MIN_GAIN, 10 * before.gap, 10 * after.gap)
    is_gain = after.total_time < before.total_time - error
    return DesignAnswer(
        layout=layout if is_gain else problem.today,
        before=before.without_paths(),
        after=(after if is_gain else before).without_paths(),
        savings=savings,
        was_refuted=has_changes and not is_gain,
        layouts_tried=[state.layouts_tried for state in states],
        history=best.history,
        search_seconds=search_seconds,
        seconds=time.perf_counter() - started,
    )


def epoch_factory(request: DesignRequest, monitor: Monitor) -> Restart[SearchState]:
    """Each restart takes its state in the request one epoch further."""
    problem = request.problem
    limits = request.limits
    assignment = problem.layouts.assignment
    feasibility = Feasibility(problem)
    epoch_layouts = max(int(_EPOCH_WORK / assignment.origin_count() / assignment.edge_count), _MIN_EPOCH_LAYOUTS)
    thread_count = 1 if limits.restarts > 1 or limits.scheduler else limits.threads

    def run_epoch(_: int, number: int, seconds: float, stage: Monitor) -> SearchState:
        deadline = time.perf_counter() + seconds
        if number < len(request.states):
            state = request.states[number]
        else:
            state = SearchState(current=as_text(problem.today), best=as_text(problem.today))
        max_layouts = math.inf
        if limits.iterations:
            end_of_epoch = (state.layouts_tried // epoch_layouts + 1) * epoch_layouts
            max_layouts = min(end_of_epoch, limits.iterations)
        if state.layouts_tried >= max_layouts:
            return state
        with Threads(thread_count, stage) as threads:
            search = _SEARCHES[limits.method](
                state,
                problem=problem,
                feasibility=feasibility,
                evaluator=evaluator_for(problem.layouts, threads, stage),
                rng=np.random.default_rng([limits.seed, number, state.epochs]),
                monitor=stage,
            )
            return search.run_epoch(max_layouts, deadline)

    return run_epoch


def _run_epochs(request: DesignRequest, deadline: float, monitor: Monitor) -> list[SearchState]:
    """All restarts' last states. The checkpoint is written after each epoch."""
    started = time.perf_counter()
    limits = request.limits
    if not limits.restarts and not limits.scheduler:
        # On one machine, one search that uses all cores gets further than several that share them.
        limits = limits._replace(restarts=1)
    max_layouts = limits.iterations or math.inf
    epoch_seconds = _CLUSTER_EPOCH_SECONDS if limits.scheduler else _EPOCH_SECONDS
    states = request.states
    while True:
        tried_before = sum(state.layouts_tried for state in states)
        seconds_left = deadline - time.perf_counter()
        seconds = seconds_left if limits.iterations else min(seconds_left, epoch_seconds)
        epoch = request._replace(states=states)
        [advanced] = run_restarts(
            epoch_factory(epoch, monitor),
            1,
            limits._replace(seconds=max(seconds, 1e-3)),
            monitor.stage(0, 0, shown=False),
            Remote(epoch_factory, epoch),
        )
        states = advanced + states[len(advanced) :]  # a checkpoint may have more searches than this run
        if request.checkpoint:
            request.checkpoint.write(states)

        fewest_tried = min(state.layouts_tried for state in advanced)
        share_of_time = (time.perf_counter() - started) / max(deadline - started, 1e-3)
        monitor.progress(max(share_of_time, fewest_tried / max_layouts))
        is_done = fewest_tried >= max_layouts or all(state.is_exhausted for state in advanced)
        is_stuck = limits.iterations and tried_before == sum(state.layouts_tried for state in states)
        if is_done or is_stuck or time.perf_counter() >= deadline:
            return states


def _review_changes(
    problem: DesignProblem, evaluator: Evaluator, layout: IntArray, deadline: float, monitor: Monitor
) -> tuple[IntArray, FloatArray]:
    """Undo the changes that gain nothing.

    Returns the layout, and by street the vehicle-minutes that undoing its change alone would cost: NaN if that is
    infeasible, and infinity if there was no time to find out.
    """
    feasibility = Feasibility(problem)
    evaluation = evaluator.evaluate(layout, gap=evaluator.search_gap)
    savings = np.full(len(layout), np.inf)
    needs_pass = True
    while needs_pass:
        needs_pass = False
        changed = np.flatnonzero(layout != problem.today)
        for done, street in enumerate(changed):
            monitor.progress(done / len(changed))
            if time.perf_counter() > deadline:
                return layout, savings
            undone = after_move(layout, move_to_state(street, problem.today[street]))
            if not feasibility.is_feasible(undone):
                savings[street] = np.nan
                continue
            without_change = evaluator.evaluate(undone, gap=evaluator.search_gap, start=evaluation)
            savings[street] = without_change.total_time - evaluation.total_time
            if savings[street] <= MIN_GAIN / 4 * evaluation.total_time:
                layout = undone
                evaluation = without_change
                needs_pass = True
    return layout, savings
