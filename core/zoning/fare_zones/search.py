"""The job that finds a zoning by any method, on either engine."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor, Silent
from ...engines.kernels import COMPILED
from ...engines.messages import Payload
from ...engines.searches import Remote, Restart, SearchLimits, run_restarts
from .classical import clustering, greedy, spanning_tree
from .pricing import Pricer
from .problem import Problem
from .settle import settled
from .tabu import ROUNDS, Mover, Tabu, grown, zp_ils
from .walk import walk

_GREEDY_SHARE, _FINISH_SHARE = 0.25, 0.1  # of the auto method's time
_FINISH_WORK = 3e6  # journeys priced, over all the zonings that its exact last search tries
_HURRIED = "The time was too short for the greedy method to weigh every merge, so it weighed the most promising."


class Found(NamedTuple):
    zoning: IntArray
    moves: int = 0
    is_complete: bool = True  # the clock cut nothing short


def search_job(payload: Payload, monitor: Monitor) -> Payload:
    """A zoning for each of ``counts``, the greatest numbers of zones. The first gets half of the time at least."""
    problem, limits = Problem.unpacked(payload), SearchLimits(**payload["limits"])
    if COMPILED:
        _warm_up(problem, limits)
    started, counts = time.perf_counter(), payload["counts"]
    found: dict[int, Found] = {}
    shares = {count: 1.0 if count != counts[0] else max(len(counts) - 1, 1) for count in sorted(counts)}
    starts, done = [] if payload["start"] is None else [payload["start"]], 0.0
    for count, share in shares.items():
        total = sum(shares.values())
        seconds = (limits.seconds - (time.perf_counter() - started)) * (
            1 if limits.iterations else share / (total - done)
        )
        stage = monitor.stage(done / total, (done + share) / total)
        pricer = Pricer(problem._replace(most_zones=count), stage)
        fitting = [start for start in starts if start.max() < count]
        found[count] = _search(pricer, fitting, limits._replace(seconds=max(seconds, 1e-3)), count == counts[0])
        starts, done = [*starts[: payload["start"] is not None], problem.tidied(found[count].zoning)], done + share
    return {
        "zonings": np.array([problem.tidied(found[count].zoning) for count in counts]),
        "moves": sum(one.moves for one in found.values()),
        "is_complete": all(one.is_complete for one in found.values()),
        "seconds": time.perf_counter() - started,
    }


def _warm_up(problem: Problem, limits: SearchLimits) -> None:
    """Compile or load the kernels before the clock starts."""
    small = problem._replace(journeys=problem.journeys.take(np.array([0, -1])), rules=problem.rules._replace(floor=0.0))
    zoning = grown(small, np.random.default_rng(0))
    Mover(small).moved(zoning, (0, int(zoning[0]) + 1))
    if limits.method == "auto":  # fares that no zoning can match, so that the walk does not stop at once
        twice = small.journeys._replace(
            a=small.journeys.a[[0, 0]], b=small.journeys.b[[0, 0]], fare=np.array([1.0, 2.0])
        )
        walk(Pricer(small._replace(journeys=twice), Silent()), [], limits._replace(iterations=1), 0, 1e6, Silent())


def search_factory(payload: Payload, monitor: Monitor) -> Restart:
    """The first walk begins at the ``start``, if there is one."""
    problem, limits, start = Problem.unpacked(payload), SearchLimits(**payload["limits"]), payload["start"]
    if COMPILED and limits.scheduler:
        _warm_up(problem, limits)
    pricer = Pricer(problem, monitor)

    def one(_: int, number: int, seconds: float, stage: Monitor) -> tuple[Any, ...]:
        starts = [] if number or start is None else [start]
        if limits.method == "auto":
            return walk(pricer, starts, limits, number, seconds, stage)
        rng = np.random.default_rng([limits.seed, number])
        return zp_ils(
            Pricer(problem, stage),
            starts[0] if starts else grown(problem, rng),
            rng,
            limits.iterations or ROUNDS,
            seconds,
        )

    return one


def _walks(pricer: Pricer, starts: list[IntArray], limits: SearchLimits, monitor: Monitor) -> list[Any]:
    payload = pricer.problem.packed() | {"limits": limits._asdict(), "start": starts[0] if starts else None}
    return run_restarts(search_factory(payload, monitor), 1, limits, monitor, Remote(search_factory, payload))[0]


def _search(pricer: Pricer, starts: list[IntArray], limits: SearchLimits, is_main: bool) -> Found:
    problem, monitor, started = pricer.problem, pricer.monitor, time.perf_counter()
    if limits.method == "spanning-tree":
        return Found(spanning_tree(problem))
    if limits.method == "clustering":
        return Found(clustering(pricer))
    if limits.method == "greedy":
        zoning, was_hurried = greedy(pricer, started + limits.seconds)
        if was_hurried and is_main:
            monitor.warn(f"{_HURRIED} Raise the time limit.")
        return Found(zoning, 0, not was_hurried)
    if limits.method == "zp-ils":
        results = _walks(pricer, starts[:1], limits._replace(threads=1), monitor)
        zoning = min((zoning for zoning, _ in results), key=lambda zoning: pricer.price(zoning).score)
        return Found(
            zoning, sum(done for _, done in results), all(done == (limits.iterations or ROUNDS) for _, done in results)
        )
    return _auto(pricer, starts, limits, is_main)


def _auto(pricer: Pricer, starts: list[IntArray], limits: SearchLimits, is_main: bool) -> Found:
    """The best of the classical zonings and the annealing's, finished at exact prices."""
    problem, monitor, started = pricer.problem, pricer.monitor, time.perf_counter()
    deadline = started + limits.seconds
    rivals = [*starts, spanning_tree(problem), clustering(pricer)]
    merged, was_hurried = greedy(Pricer(problem, monitor.stage(0, 0.1)), started + _GREEDY_SHARE * limits.seconds)
    if was_hurried and is_main:
        monitor.info(_HURRIED)
    seconds = max(deadline - _FINISH_SHARE * limits.seconds - time.perf_counter(), 1e-3)
    walks = _walks(pricer, starts[-1:], limits._replace(seconds=seconds), monitor.stage(0.1, 1 - _FINISH_SHARE))
    rivals += [merged, *(zoning for zoning, _, _ in walks)]
    tabu = Tabu(pricer, np.random.default_rng(limits.seed), deadline, min(_FINISH_WORK / len(problem.journeys.a), 1500))
    for zoning in rivals:
        tabu.rate(zoning)
    rests_on_haste = was_hurried and tabu.best is merged
    tabu.rate(settled(pricer, tabu.best, deadline))
    for turn in range(ROUNDS):
        if not tabu.is_spent and tabu.score > (0.0, 0.0):
            tabu.search(tabu.perturbed(tabu.best) if turn else tabu.best, tabu.all_moves, patience=5)
    best = tabu.best
    if problem.rules.step and problem.rules.floor:  # the search's prices were not quite the best
        best = min([best, *rivals[len(starts) : len(starts) + 3]], key=lambda own: pricer.price(own, prove=True).score)
    moves = [moves for _, _, moves in walks]
    return Found(
        best, sum(moves), time.perf_counter() < deadline - _FINISH_SHARE * limits.seconds and not rests_on_haste
    )
