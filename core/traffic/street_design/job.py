"""The jobs: one equilibrium with its signals, and the search for a layout."""

from __future__ import annotations

import math
import time
from typing import Any, Callable

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from ...engines.kernels import COMPILED
from ...engines.messages import Payload
from ...engines.searches import Remote, SearchLimits, run_restarts
from ...engines.threads import Threads
from .judges import Judge, Verdict, judge_for
from .local import LocalSearch
from .progress import LEAST_GAIN, Progress, Search, as_layout, as_text, write_checkpoint
from .rules import Rules, moved
from .scatter import ScatterSearch, SteepestScatterSearch

_SEARCHES: dict[str, type[Search]] = {
    "auto": LocalSearch,
    "random-descent": ScatterSearch,
    "steepest-descent": SteepestScatterSearch,
}
_EPOCH_SECONDS, _CLUSTER_EPOCH_SECONDS = 5.0, 20.0  # between two checkpoints
_EPOCH_WORK = 2e7  # under an iteration limit an epoch has this, over origins times edges, in layouts
_REVIEW_SHARE = 0.1  # of the time, for weighing each change


def _packed(name: str, verdict: Verdict) -> Payload:
    return {f"{name}_{field}": getattr(verdict, field) for field in Verdict._fields if field != "state"}


def unpacked(name: str, payload: Payload) -> Verdict:
    return Verdict(*(payload.get(f"{name}_{field}") for field in Verdict._fields))  # type: ignore[arg-type]


def _warm_up(judge: Judge, today: IntArray) -> None:
    """Compile or load the kernels before the clock starts."""
    if COMPILED:
        judge.verdict(today, None, 1e-3)


def timing_job(payload: Payload, monitor: Monitor) -> Payload:
    with Threads(1, monitor) as threads:
        judge = judge_for(payload, threads, monitor)
        _warm_up(judge, payload["today"])
        started = time.perf_counter()
        return _packed("before", judge.verdict(payload["today"], None, payload["gap"])) | {
            "seconds": time.perf_counter() - started
        }


def epoch_walker(payload: Payload, monitor: Monitor) -> Callable[[int, int, float, Monitor], dict[str, Any]]:
    """Its walks take the progress of ``payload["searches"]`` one epoch further."""
    limits, rules = SearchLimits(**payload["limits"]), Rules(payload)
    layouts = max(int(_EPOCH_WORK / len(np.unique(payload["origin"])) / len(payload["tail"])), 50)

    def walk(_: int, number: int, seconds: float, stage: Monitor) -> dict[str, Any]:
        deadline, known, today = (
            time.perf_counter() + seconds,
            payload["searches"][number : number + 1],
            as_text(rules.today),
        )
        progress = Progress(**known[0]) if known else Progress(today, today)
        quota = min((progress.tried // layouts + 1) * layouts, limits.iterations) if limits.iterations else math.inf
        if progress.tried < quota:
            with Threads(1 if limits.restarts > 1 or limits.scheduler else limits.threads, stage) as threads:
                rng = np.random.default_rng([limits.seed, number, progress.epochs])
                _SEARCHES[limits.method](judge_for(payload, threads, stage), rules, progress, rng, stage).advance(
                    quota, deadline
                )
        return vars(progress)

    return walk


def design_job(payload: Payload, monitor: Monitor) -> Payload:
    limits, rules = SearchLimits(**payload["limits"]), Rules(payload)
    with Threads(limits.threads, monitor) as threads:
        judge = judge_for(payload, threads, monitor)
        _warm_up(judge, rules.today)
        started = time.perf_counter()
        before = judge.verdict(rules.today, None, judge.final_gap)
        deadline = started + limits.seconds - (time.perf_counter() - started)  # the last figure takes as long again
        searches = _search(payload, limits, rules, deadline - _REVIEW_SHARE * limits.seconds, monitor.stage(0, 0.9))
        best, searched = min(searches, key=lambda own: own.best_total), time.perf_counter() - started
        layout, savings = _reviewed(
            judge, rules, as_layout(best.best), math.inf if limits.iterations else deadline, monitor.stage(0.9, 1)
        )
        after = judge.verdict(layout, None, judge.final_gap) if (layout != rules.today).any() else before
    error = before.total * max(LEAST_GAIN, 10 * before.gap, 10 * after.gap)
    is_gain = after.total < before.total - error
    return {
        **_packed("before", before),
        **_packed("after", after if is_gain else before),
        "layout": layout if is_gain else rules.today,
        "savings": savings,
        "was_refuted": bool((layout != rules.today).any() and not is_gain),
        "tried": [own.tried for own in searches],
        "history": best.history,
        "search_seconds": searched,
        "seconds": time.perf_counter() - started,
    }


def _search(payload: Payload, limits: SearchLimits, rules: Rules, deadline: float, monitor: Monitor) -> list[Progress]:
    searches, started = [Progress(**own) for own in payload["searches"]], time.perf_counter()
    # On one machine, one search that uses all cores gets further than several that share them.
    limits = limits._replace(restarts=limits.restarts or (0 if limits.scheduler else 1))
    while True:
        left, tried = deadline - time.perf_counter(), sum(own.tried for own in searches)
        seconds = (
            left if limits.iterations else min(left, _CLUSTER_EPOCH_SECONDS if limits.scheduler else _EPOCH_SECONDS)
        )
        state = payload | {"searches": [vars(own) for own in searches]}
        walks = run_restarts(
            epoch_walker(state, monitor),
            1,
            limits._replace(seconds=max(seconds, 1e-3)),
            monitor.stage(0, 0, shown=False),
            Remote(epoch_walker, state),
        )[0]
        searches = [Progress(**own) for own in walks] + searches[len(walks) :]
        if payload["checkpoint"]:
            write_checkpoint(payload["checkpoint"], payload["inputs"], searches)
        least = min(own.tried for own in searches[: len(walks)])
        monitor.progress(
            max(
                (time.perf_counter() - started) / max(deadline - started, 1e-3), least / (limits.iterations or math.inf)
            )
        )
        is_done = least >= (limits.iterations or math.inf) or all(own.is_exhausted for own in searches[: len(walks)])
        if (
            is_done
            or time.perf_counter() >= deadline
            or (limits.iterations and tried == sum(own.tried for own in searches))
        ):
            return searches


def _reviewed(
    judge: Judge, rules: Rules, layout: IntArray, deadline: float, monitor: Monitor
) -> tuple[IntArray, FloatArray]:
    """Undo the changes that gain nothing. Returns by street what undoing its change alone would cost; NaN if that is
    unlawful, and infinity if there was no time to find out.
    """
    gap = judge.search_gap
    verdict, is_stale = judge.verdict(layout, None, gap), True
    savings = np.full(len(layout), np.inf)
    while is_stale:
        is_stale, changed = False, np.flatnonzero(layout != rules.today)
        for done, street in enumerate(changed):
            monitor.progress(done / len(changed))
            if time.perf_counter() > deadline:
                return layout, savings
            savings[street], other = np.nan, moved(layout, 4 * street + rules.today[street])
            if rules.is_lawful(other):
                undone = judge.verdict(other, verdict, gap)
                savings[street] = undone.total - verdict.total
                if savings[street] <= LEAST_GAIN / 4 * verdict.total:
                    layout, verdict, is_stale = other, undone, True
    return layout, savings
