"""The job that plans routes by any method, on either engine."""

from __future__ import annotations

import time

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor, Silent
from ...engines.kernels import COMPILED
from ...engines.messages import Payload
from ...engines.searches import Remote, Restart, SearchLimits, run_restarts
from .problem import Plan, Problem
from .screening import with_stops
from .walk import first_plan, guide_for, walk

_START_SHARE, _START_TRIALS = 0.2, 500  # the exact method's first plan: of the time, and trials for each stop


def search_factory(payload: Payload, monitor: Monitor) -> Restart:
    problem, limits = Problem.unpacked(payload), SearchLimits(**payload["limits"])
    guide = guide_for(problem, monitor)
    if COMPILED and limits.scheduler:
        _warm_up(problem, limits)

    def one(_: int, number: int, seconds: float, stage: Monitor) -> tuple[tuple[IntArray, ...], int]:
        begun = time.perf_counter()
        if limits.method == "tabu":
            from .tabu import tabu_walk

            start = first_plan(problem, guide, limits.seed + number, stage)
            plan, trials = tabu_walk(problem, start, limits, number, seconds - (time.perf_counter() - begun), stage)
        else:
            plan, trials = walk(problem, guide, limits, number, seconds, stage)
        return tuple(plan), trials

    return one


def _warm_up(problem: Problem, limits: SearchLimits) -> None:
    """Compile or load the kernels before the clock starts, on a few of the stops."""
    small = with_stops(problem, np.arange(min(problem.size, 5)))
    one = search_factory(small.packed() | {"limits": limits._replace(iterations=1, scheduler="")._asdict()}, Silent())
    Plan(*one(0, 0, 1e6, Silent())[0]).score(small.for_kernels())


def search_job(payload: Payload, monitor: Monitor) -> Payload:
    problem, limits = Problem.unpacked(payload), SearchLimits(**payload["limits"])
    if COMPILED:
        _warm_up(problem, limits)
    started, judged, share = time.perf_counter(), problem.for_kernels(), 1.0
    deadline = started + limits.seconds
    if limits.method == "exact":
        limits, share = limits._replace(iterations=limits.iterations or _START_TRIALS * problem.size), _START_SHARE
    payload = payload | {"limits": limits._asdict()}
    one = search_factory(payload, monitor)
    limits = limits._replace(seconds=max((deadline - time.perf_counter()) * share, 1e-3))
    walks = run_restarts(one, 1, limits, monitor.stage(0, share), Remote(search_factory, payload))[0]
    plan, proof = min((Plan(*plan) for plan, _ in walks), key=lambda plan: plan.score(judged)), {}
    if limits.method == "exact":
        from .exact import solve_exactly

        found = solve_exactly(problem, plan, deadline, monitor.stage(share, 1))
        plan, proof = found.plan, {"bound": found.bound, "is_optimal": found.is_optimal}
    return (
        plan._asdict() | proof | {"trials": [trials for _, trials in walks], "seconds": time.perf_counter() - started}
    )
