"""``assign``: from road, zone and trip tables to equilibrium flows."""

from __future__ import annotations

import math

import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor, recording_monitor
from ...common.options import AKCELIK_J, DISPERSION, ENGINES, THESIS_METHODS, check_choice
from ...common.tables.table import Fields
from ...engines.dispatch import START_UP_SECONDS, run_job
from ...engines.messages import Payload
from ...network.settings import NetworkSettings
from .analysis import Selection, selected_links
from .job import Outcome, packed_paths, solve_job
from .logit import check_logit
from .model import Behaviour, build_model
from .outputs import Wishes, assignment
from .problem import Problem
from .result import Assignment
from .saved import SavedPaths, read_paths, starting_paths
from .settings import DEFAULT_GAP, DEFAULT_ITERATIONS, Settings


def assign(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    turns: pd.DataFrame | None = None,
    all_turns: bool = False,
    gap: float = DEFAULT_GAP,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    principle: str = "user",
    dispersion: float = DISPERSION,
    elasticity: float = 0.0,
    base_costs: pd.DataFrame | None = None,
    classes: pd.DataFrame | None = None,
    delay_function: str = "bpr",
    akcelik_j: float = AKCELIK_J,
    period: float = 1.0,
    select_links: Selection | None = None,
    paths: bool = False,
    save_paths: bool = False,
    warm_start: FilePath | SavedPaths | None = None,
    method: str = "auto",
    engine: str = "auto",
    max_iterations: int = DEFAULT_ITERATIONS,
    time_limit: float | None = None,
    threads: int = 0,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> Assignment:
    """Find the flows at which no traveller can save by changing route (Wardrop's user equilibrium).

    A link costs ``time * (1 + alpha * (flow / capacity) ** beta)`` minutes, plus its weighted length and toll.

    >>> town = sample_town()
    >>> assign(town.roads, town.zones, town.demand, gap=1e-8).converged
    True

    Args:
        roads, zones, demand: tables with the standard columns, or well-known other names for them.
        turns: penalties and bans.
        all_turns: give turn flows at every junction, and not only at those that ``turns`` names.
        gap: stop at this relative gap.
        distance_weight: minutes per kilometre.
        toll_weight: minutes per unit of toll.
        principle: ``"user"``, ``"system"`` for the least total cost, or ``"stochastic"`` for logit route choice.
        dispersion: per minute, of the logit. A route a minute dearer gets ``exp(-dispersion)`` times the trips.
        elasticity: per minute. A pair then makes ``trips * exp(-elasticity * cost)`` trips.
        base_costs: the skims of a base run. A pair then makes ``trips * exp(-elasticity * (cost - base cost))``.
        classes: a row for each ``class`` of vehicles, with any of ``demand_field``, ``pce``, ``value_of_time``,
            ``distance_weight``, ``toll_field``, ``toll_factor``, ``banned_field`` and ``banned_links``.
        delay_function, akcelik_j: for roads without such a column: ``"bpr"``, ``"conical"`` or ``"akcelik"``.
        period: the hours for which the flows last, which Akçelik's function needs.
        select_links: link ids or a table of links, whose users' flows and trips are wanted.
        paths: whether to draw the used paths.
        save_paths, warm_start: whether to keep ``saved_paths``; and such paths, or their file, to start from.
        method: ``"auto"``; for comparison ``"frank-wolfe"``, ``"all-or-nothing"``, or one of Galligari's (2017):
            ``"ismo-acg"``, ``"ismo"``, ``"ismo-nm"``, ``"ismo-nm-a"``, ``"gp"``, ``"rgp"`` or ``"igp"``.
        engine: ``"auto"``, ``"stock"`` (NumPy and SciPy) or ``"compiled"`` (numba).
        max_iterations, time_limit: stop here at the latest; the time is the solver's, in seconds.
        threads: of the compiled engine; 0 uses all cores. The result does not depend on it.
        network: defaults and tolerances for building the graph.
        fields: the tables' own names for standard columns, such as ``{"trips": "am_peak"}``.
        monitor: receives progress and messages, and can cancel.

    Raises:
        InputError: naming the table, the rows, the values and the remedy.
    """
    log = recording_monitor(monitor)
    check_choice("engine", engine, ENGINES)
    settings = Settings(method, gap, max_iterations, time_limit or math.inf, threads, principle, dispersion).checked()
    _check_wishes(settings, paths or save_paths, warm_start is not None, select_links is not None or elasticity > 0)
    saved = warm_start if warm_start is None or isinstance(warm_start, SavedPaths) else read_paths(warm_start)
    behaviour = Behaviour(
        distance_weight, toll_weight, elasticity, base_costs, classes, delay_function, akcelik_j, period
    )
    model = build_model(roads, zones, demand, turns, behaviour, network, fields, log, all_turns=all_turns)
    wishes = Wishes(None if select_links is None else selected_links(model, select_links, log), paths, save_paths)
    payload = model.packed() | {"wants_paths": wishes.need_paths}
    if principle == "stochastic":
        check_logit(model.problem, dispersion)
        engine = "stock" if engine == "auto" else engine  # both run the same code, and this one starts sooner
        payload |= {} if wishes.selected is None else {"is_selected": model.graph.by_edge(wishes.selected) > 0}
    if saved is not None:
        payload |= packed_paths(starting_paths(model, saved, log))
    outcome, engine = _solve(model.problem, payload, settings, engine, log.stage(0.05, 0.95))
    return assignment(model, outcome, settings, wishes, engine, log)


def _check_wishes(settings: Settings, wants_paths: bool, is_warm: bool, traces_trips: bool) -> None:
    if settings.principle == "stochastic" and (wants_paths or is_warm):
        raise InputError(
            "The stochastic principle lists no paths, so it can neither draw nor save them, nor start from saved ones. "
            'Leave those out, or choose the principle "user".'
        )
    if settings.method == "frank-wolfe" and (wants_paths or is_warm or traces_trips):
        raise InputError(
            'The method "frank-wolfe" keeps no paths, which used paths, path files, select link and elastic demand '
            'need. Leave those out, or choose "auto".'
        )
    if settings.method == "all-or-nothing" and is_warm:
        raise InputError('The method "all-or-nothing" loads empty roads. Leave out the warm start, or choose "auto".')


def iteration_seconds(problem: Problem, settings: Settings) -> float:
    """On the stock engine, from timings on the TNTP networks; good to a factor of three."""
    seconds = 1e-3 + 3e-8 * problem.origin_count() * len(problem.tail) + 5e-7 * len(problem.trips)
    return seconds * (1000 if settings.method in THESIS_METHODS else 10 if settings.method == "frank-wolfe" else 1)


def _solve(problem: Problem, payload: Payload, limits: Settings, engine: str, monitor: Monitor) -> tuple[Outcome, str]:
    """Heavy congestion can make a small job long, so ``auto`` first tries stock for only so many iterations.

    It counts iterations and not seconds, so that the same input always goes to the same engine.
    """

    def run(settings: Settings, stock_seconds: float, stage: Monitor) -> tuple[Outcome, str]:
        found, used = run_job(solve_job, payload | {"settings": settings._asdict()}, engine, stock_seconds, stage)
        return Outcome.unpacked(found), used

    seconds, usual = iteration_seconds(problem, limits), min(round(2 - math.log10(limits.gap)), limits.max_iterations)
    if engine == "auto" and usual * seconds < START_UP_SECONDS:
        trial = min(max(usual, round(START_UP_SECONDS / seconds / 20)), limits.max_iterations)
        outcome, used = run(limits._replace(max_iterations=trial), 0, monitor.stage(0, 0.3))
        if outcome.solution.stop != "iterations" or trial == limits.max_iterations:
            return outcome, used
        monitor = monitor.stage(0.3, 1)
    return run(limits, math.inf, monitor)
