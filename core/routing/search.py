"""The job that plans routes by any method, on either engine."""

from __future__ import annotations

import time

from ..engines.kernels import COMPILED
from ..engines.messages import Payload
from ..engines.searches import Limits, run_walks
from ..monitor import Monitor, Silent
from .problem import Plan, Problem
from .walk import first_plan, guide_for, walk

_START_SHARE, _START_TRIALS = 0.2, 500  # the exact method's first plan: of the time, and trials for each stop


def search_job(payload: Payload, monitor: Monitor) -> Payload:
    problem, limits = Problem.unpacked(payload), Limits(**payload["limits"])
    started = time.perf_counter()
    guide = guide_for(problem, monitor)

    def one(limits: Limits, number: int, seconds: float, stage: Monitor) -> tuple[Plan, int]:
        if limits.method != "tabu":
            return walk(problem, guide, limits, number, seconds, stage)
        from .tabu import tabu_walk

        begun, start = time.perf_counter(), first_plan(problem, guide, limits.seed + number, stage)
        return tabu_walk(problem, start, limits, number, seconds - (time.perf_counter() - begun), stage)

    judged = problem.for_kernels()
    if COMPILED:  # compile or load the kernels, while the clock stands still
        before = time.perf_counter()
        one(limits._replace(iterations=1), 0, 1e6, Silent())[0].score(judged)
        started += time.perf_counter() - before
    deadline, searching = started + limits.seconds, limits
    share = _START_SHARE if limits.method == "exact" else 1
    if limits.method == "exact":
        searching = limits._replace(iterations=limits.iterations or _START_TRIALS * problem.size)
    walks = run_walks(
        lambda _, number, seconds, stage: one(searching, number, seconds, stage),
        1,
        searching._replace(seconds=max((deadline - time.perf_counter()) * share, 1e-3)),
        monitor.stage(0, share),
    )[0]
    plan, proof = min((plan for plan, _ in walks), key=lambda plan: plan.score(judged)), {}
    if limits.method == "exact":
        from .exact import solve_exactly

        found = solve_exactly(problem, plan, deadline, monitor.stage(share, 1))
        plan, proof = found.plan, {"bound": found.bound, "is_optimal": found.is_optimal}
    return (
        plan._asdict() | proof | {"trials": [trials for _, trials in walks], "seconds": time.perf_counter() - started}
    )
