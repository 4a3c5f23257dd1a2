"""The job that corrects a matrix under equilibrium, on either engine."""

from __future__ import annotations

import time

from ...common.monitor import Monitor
from ...engines.messages import Payload
from ...engines.threads import Threads
from ...traffic.assignment.problem import Problem
from ...traffic.assignment.settings import Settings
from ...traffic.assignment.solver import Equilibrium, warm_up
from .coordinates import coordinate_search
from .gradient import gradient_search
from .problem import Judge, Targets, Wish


def estimate_job(payload: Payload, monitor: Monitor) -> Payload:
    problem, settings, wish = Problem.unpacked(payload), Settings(**payload["settings"]), Wish(**payload["wish"])
    warm_up(settings, monitor)
    started = time.perf_counter()
    with Threads(settings.threads, monitor) as threads:
        equilibrium = Equilibrium(problem._replace(trips=problem.trips.copy()), settings, threads, monitor)
        judge = Judge(equilibrium, Targets.unpacked(payload), wish, monitor)
        is_routed = equilibrium.paths.trips() > 0
        if wish.method == "auto":
            gradient_search(judge)
        else:
            coordinate_search(judge, in_blocks=wish.method == "d-ismo-cd")
    return {
        "trips": judge.best.trips,
        "flow": judge.best.flow,
        "first_flow": judge.first.flow,
        "is_routed": is_routed,
        "history": judge.history,
        "unconverged": judge.unconverged,
        "was_cut_short": judge.share_spent >= 1,
        "seconds": time.perf_counter() - started,
    }
