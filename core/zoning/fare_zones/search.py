"""The job that finds a zoning by any method, on either engine."""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ...common.arrays import IntArray
from ...common.monitor import Monitor, Silent
from ...engines.kernels import COMPILED
from ...engines.restarts import run_restarts
from ...engines.searches import Remote, Restart, SearchLimits
from .annealing_runs import annealing_runs
from .classical import clustering, greedy, spanning_tree
from .descent import descend
from .moves import Move, Mover, random_zoning
from .pricing import PERFECT_SCORE, Pricer
from .problem import Problem
from .tabu import ROUNDS, TabuSearch, zp_ils

# The auto method's time goes to the greedy method, then to the annealing, and last to a tabu search at exact prices.
_GREEDY_TIME_SHARE = 0.25
_TABU_TIME_SHARE = 0.1
_MAX_TABU_EVALUATIONS = 1500
_MAX_TABU_JOURNEYS = 3e6  # over all the zonings that it prices
_MAX_TABU_IDLE_ITERATIONS = 5

_MIN_SECONDS = 1e-3  # for a search that starts after its time is up
_GREEDY_CUT_SHORT = (
    "The time was too short for the greedy method to weigh every merge, so it weighed the most promising."
)


class SearchRequest(NamedTuple):
    problem: Problem
    start: IntArray | None  # the user's zoning
    zone_limits: list[int]  # the values of ``max_zones`` to solve for, rising; the last is the user's
    limits: SearchLimits


class SearchAnswer(NamedTuple):
    zonings: list[IntArray]  # by zone limit
    moves: int
    is_complete: bool  # the clock cut nothing short
    seconds: float


class RestartRequest(NamedTuple):
    problem: Problem
    start: IntArray | None  # for the first restart
    limits: SearchLimits


class RestartResult(NamedTuple):
    zoning: IntArray
    iterations: int  # moves of the annealing, or rounds of ZP-ILS


class _Solution(NamedTuple):
    zoning: IntArray
    moves: int = 0
    is_complete: bool = True


def search_job(request: SearchRequest, monitor: Monitor) -> SearchAnswer:
    """A zoning for each zone limit. The last gets half of the time at least, and each can start from the one before."""
    problem = request.problem
    limits = request.limits
    if COMPILED:
        _warm_up(problem, limits)
    started = time.perf_counter()
    lower_limit_count = len(request.zone_limits) - 1
    time_weights = [1] * lower_limit_count + [max(lower_limit_count, 1)]
    total_weight = sum(time_weights)
    weight_done = 0
    solutions: list[_Solution] = []
    zonings: list[IntArray] = []
    for max_zones, weight in zip(request.zone_limits, time_weights):
        seconds = limits.seconds - (time.perf_counter() - started)
        if not limits.iterations:
            seconds *= weight / (total_weight - weight_done)
        stage = monitor.stage(weight_done / total_weight, (weight_done + weight) / total_weight)
        starts = [zoning for zoning in (request.start, *zonings[-1:]) if zoning is not None]
        solution = _solve(
            Pricer(problem._replace(max_zones=max_zones), stage),
            [zoning for zoning in starts if zoning.max() < max_zones],
            limits._replace(seconds=max(seconds, _MIN_SECONDS)),
            logs_shortcuts=max_zones == request.zone_limits[-1],
        )
        solutions.append(solution)
        zonings.append(problem.renumbered(solution.zoning))
        weight_done += weight
    return SearchAnswer(
        zonings=zonings,
        moves=sum(solution.moves for solution in solutions),
        is_complete=all(solution.is_complete for solution in solutions),
        seconds=time.perf_counter() - started,
    )


def _warm_up(problem: Problem, limits: SearchLimits) -> None:
    """Compile or load the kernels before the clock starts."""
    # One journey with two fares, which no zoning can match, so that the annealing does not stop at once.
    journeys = problem.journeys.take(np.array([0, 0]))._replace(fare=np.array([1.0, 2.0]))
    small = problem._replace(journeys=journeys, rules=problem.rules._replace(min_revenue=0.0))
    zoning = random_zoning(small, np.random.default_rng(0))
    Mover(small).moved(zoning, Move(stop=0, zone=int(zoning[0]) + 1))
    if limits.method == "auto":
        annealing_runs(Pricer(small, Silent()), None, limits._replace(iterations=1), Silent(), number=0, seconds=1e6)


def search_factory(request: RestartRequest, monitor: Monitor) -> Restart[RestartResult]:
    problem = request.problem
    limits = request.limits
    if COMPILED and limits.scheduler:
        _warm_up(problem, limits)
    pricer = Pricer(problem, monitor)

    def restart(_: int, number: int, seconds: float, stage: Monitor) -> RestartResult:
        start = request.start if number == 0 else None
        if limits.method == "auto":
            zoning, moves = annealing_runs(pricer, start, limits, stage, number=number, seconds=seconds)
            return RestartResult(zoning=zoning, iterations=moves)
        rng = np.random.default_rng([limits.seed, number])
        if start is None:
            start = random_zoning(problem, rng)
        max_rounds = limits.iterations or ROUNDS
        zoning, rounds = zp_ils(Pricer(problem, stage), start, rng, max_rounds=max_rounds, seconds=seconds)
        return RestartResult(zoning=zoning, iterations=rounds)

    return restart


def _run_restarts(request: RestartRequest, monitor: Monitor) -> list[RestartResult]:
    restart = search_factory(request, monitor)
    return run_restarts(restart, 1, request.limits, monitor, Remote(search_factory, request))[0]


def _solve(pricer: Pricer, starts: list[IntArray], limits: SearchLimits, *, logs_shortcuts: bool) -> _Solution:
    if limits.method == "spanning-tree":
        return _Solution(zoning=spanning_tree(pricer.problem))
    if limits.method == "clustering":
        return _Solution(zoning=clustering(pricer))
    if limits.method == "greedy":
        zoning, was_cut_short = greedy(pricer, time.perf_counter() + limits.seconds)
        if was_cut_short and logs_shortcuts:
            pricer.monitor.warn(f"{_GREEDY_CUT_SHORT} Raise the time limit.")
        return _Solution(zoning=zoning, is_complete=not was_cut_short)
    if limits.method == "zp-ils":
        return _solve_zp_ils(pricer, starts[0] if starts else None, limits)
    return _solve_auto(pricer, starts, limits, logs_shortcuts=logs_shortcuts)


def _solve_zp_ils(pricer: Pricer, start: IntArray | None, limits: SearchLimits) -> _Solution:
    request = RestartRequest(problem=pricer.problem, start=start, limits=limits._replace(threads=1))
    results = _run_restarts(request, pricer.monitor)
    best = min(results, key=lambda result: pricer.price(result.zoning).score)
    rounds = [result.iterations for result in results]
    return _Solution(zoning=best.zoning, moves=sum(rounds), is_complete=min(rounds) == (limits.iterations or ROUNDS))


def _solve_auto(pricer: Pricer, starts: list[IntArray], limits: SearchLimits, *, logs_shortcuts: bool) -> _Solution:
    """The best of the classical zonings and the annealing's, improved at exact prices."""
    problem = pricer.problem
    monitor = pricer.monitor
    started = time.perf_counter()
    deadline = started + limits.seconds
    annealing_deadline = deadline - _TABU_TIME_SHARE * limits.seconds

    classical = [spanning_tree(problem), clustering(pricer)]
    greedy_deadline = started + _GREEDY_TIME_SHARE * limits.seconds
    greedy_zoning, greedy_was_cut_short = greedy(Pricer(problem, monitor.stage(0, 0.1)), greedy_deadline)
    classical.append(greedy_zoning)
    if greedy_was_cut_short and logs_shortcuts:
        monitor.info(_GREEDY_CUT_SHORT)

    request = RestartRequest(
        problem=problem,
        start=starts[-1] if starts else None,
        limits=limits._replace(seconds=max(annealing_deadline - time.perf_counter(), _MIN_SECONDS)),
    )
    annealed = _run_restarts(request, monitor.stage(0.1, 1 - _TABU_TIME_SHARE))

    max_evaluations = min(_MAX_TABU_JOURNEYS / len(problem.journeys.a), _MAX_TABU_EVALUATIONS)
    search = TabuSearch(pricer, np.random.default_rng(limits.seed), deadline=deadline, max_evaluations=max_evaluations)
    for zoning in [*starts, *classical, *(result.zoning for result in annealed)]:
        search.evaluate(zoning)
    depends_on_clock = greedy_was_cut_short and search.best is greedy_zoning
    search.evaluate(descend(pricer, search.best, deadline))
    for round_number in range(ROUNDS):
        if search.is_out_of_budget or search.best_score <= PERFECT_SCORE:
            break
        start = search.perturbed(search.best) if round_number else search.best
        search.run(start, search.full_neighbourhood, max_idle_iterations=_MAX_TABU_IDLE_ITERATIONS)

    best = search.best
    if problem.rules.price_step and problem.rules.min_revenue:  # the search's prices were not quite the best
        best = min([best, *classical], key=lambda zoning: pricer.price(zoning, exact=True).score)
    return _Solution(
        zoning=best,
        moves=sum(result.iterations for result in annealed),
        is_complete=time.perf_counter() < annealing_deadline and not depends_on_clock,
    )
