"""``signal_timing`` and ``design_network``."""

from __future__ import annotations

import math
import os

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor, recording_monitor
from ...common.options import ENGINES, check_choice, check_range
from ...common.tables.table import Fields
from ...common.wording import count
from ...engines.dispatch import run_job
from ...engines.searches import SearchLimits
from ...network.settings import NetworkSettings
from ..assignment.model import Behaviour
from .freedom import Marks, allowed_states
from .job import design_job, timing_job, unpacked
from .judges import Verdict
from .outputs import change_table, flow_layer, key_figures, road_layer, signal_layer
from .progress import fingerprint, read_checkpoint
from .result import Design, SignalTiming
from .rules import Rules
from .settings import COST_MODELS, DESIGN_METHODS, DESIGN_SECONDS, SIGNAL_GAP, TWO_WAY_WIDTH_M, SignalSettings
from .streets import FORWARD
from .study import read_study

_FINAL_GAP = 1e-6  # a final figure with a larger gap gets a warning


def signal_timing(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame,
    signals: pd.DataFrame | None = None,
    *,
    turns: pd.DataFrame | None = None,
    settings: SignalSettings | None = None,
    gap: float = SIGNAL_GAP,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    engine: str = "auto",
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> SignalTiming:
    """Find the logit equilibrium in which every signal's greens suit its flows.

    >>> town = sample_town()
    >>> signal_timing(town.roads, town.zones, town.demand, town.signals).converged
    True

    Args:
        roads: as for ``assign``, with ``width_m`` of the whole street or ``lanes``; no capacities are needed.
        signals: points, or a table with ``node_id``; by default every junction of three or more streets.
        settings: cycles, greens, delays and running times.
        gap: stop when loading the flows again would move no more than this share of them.
        The rest are as for ``assign``.
    """
    log = recording_monitor(monitor)
    check_range("relative gap", gap, above=True)
    check_choice("engine", engine, ENGINES)
    behaviour = Behaviour(distance_weight, toll_weight)
    study = read_study(
        (roads, zones, demand, turns), signals, settings or SignalSettings(), behaviour, network, fields, log
    )
    problem, today = study.model.problem, study.streets.today
    seconds = 0.2 + 1e-5 * problem.origin_count() * len(problem.tail)
    found, engine = run_job(
        timing_job, study.packed() | {"gap": min(gap, 9e-5)}, engine, seconds, log.stage(0.05, 0.95)
    )
    verdict = unpacked("before", found)
    _warn_if_open(verdict, gap, "The", log)
    return SignalTiming(
        flow_layer(study, today, verdict, log),
        signal_layer(study, today, verdict, log),
        key_figures(study, today, verdict, today >= 0),
        verdict.total,
        verdict.gap,
        verdict.gap <= gap,
        engine,
        found["seconds"],
        tuple(log.notes),
    )


def design_network(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame,
    signals: pd.DataFrame | None = None,
    *,
    turns: pd.DataFrame | None = None,
    cost_model: str = "signals",
    settings: SignalSettings | None = None,
    max_changes: int | None = None,
    fixed_roads: pd.DataFrame | None = None,
    narrow_roads: pd.DataFrame | None = None,
    two_way_width: float = TWO_WAY_WIDTH_M,
    distance_weight: float = 0.0,
    toll_weight: float = 0.0,
    checkpoint: FilePath | None = None,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    method: str = "auto",
    engine: str = "auto",
    time_limit: float = DESIGN_SECONDS,
    max_iterations: int | None = None,
    restarts: int | None = None,
    threads: int = 0,
    seed: int = 1,
    scheduler: str | None = None,
    monitor: Monitor | None = None,
) -> Design:
    """Choose each street's direction so that the total travel time is least (Gallo, D'Acierno and Montella, 2010).

    >>> town = sample_town()
    >>> plan = design_network(town.roads, town.zones, town.demand, cost_model="bpr", max_iterations=10)
    >>> plan.total_time <= plan.total_time_before
    True

    Args:
        signals, settings: as for ``signal_timing``.
        cost_model: ``"signals"``, or ``"bpr"``: the user equilibrium on the roads' capacities.
        max_changes: the most streets that may change.
        fixed_roads, narrow_roads: roads that must stay as they are, and roads that cannot be made two-way.
        two_way_width: metres; a street that is known to have less is narrow too.
        checkpoint: a file in which the search keeps its progress, and from which it goes on if the file exists.
        fields: as for ``assign``, and also ``width_m``, ``group``, ``fixed`` and ``narrow``.
        method: ``"auto"``, or the paper's scatter search over ``"random-descent"`` or ``"steepest-descent"``.
        max_iterations: layouts for each search. With it, the same seed gives the same result.
        restarts: independent searches; by default one, or one for each thread of a cluster.
        engine, time_limit, threads, scheduler, monitor: as for ``district``.
    """
    log = recording_monitor(monitor)
    for name, value, choices in (
        ("cost model", cost_model, COST_MODELS),
        ("method", method, DESIGN_METHODS),
        ("engine", engine, ENGINES),
    ):
        check_choice(name, value, choices)
    check_range("greatest number of changes", 1 if max_changes is None else max_changes, 1)
    check_range("width for two ways", two_way_width)
    limits = SearchLimits.checked(method, time_limit, max_iterations, restarts, threads, seed, scheduler)
    if signals is not None and cost_model == "bpr":
        raise InputError('Signals play no part in the cost model "bpr". Leave them out, or choose "signals".')
    timed, behaviour = (
        (settings or SignalSettings()) if cost_model == "signals" else None,
        Behaviour(distance_weight, toll_weight),
    )
    study = read_study((roads, zones, demand, turns), signals, timed, behaviour, network, fields, log)
    streets, marks = study.streets, Marks(fixed_roads, narrow_roads, two_way_width)
    allowed = allowed_states(study.net, streets, marks, study.width[FORWARD], study.centroids())

    payload = study.packed() | {
        "allowed": allowed,
        "most_changes": int(max_changes or len(allowed)),
        "limits": limits._asdict(),
    }
    inputs, path = (
        fingerprint(payload, payload["signals"], payload["most_changes"], method, limits.seed),
        checkpoint and os.fspath(checkpoint),
    )
    searches = read_checkpoint(path, inputs, Rules(payload)) if path else []
    if searches:
        log.info(f"Going on from the checkpoint, after {count(sum(own['tried'] for own in searches), 'layout')}.")
    seconds = min(limits.iterations or math.inf, 3 ** min(len(allowed), 20)) * (
        5e-3 + 1e-6 * study.model.problem.origin_count() * len(study.edges.street)
    )
    found, engine = run_job(
        design_job,
        payload | {"searches": searches, "inputs": inputs, "checkpoint": path},
        engine,
        seconds,
        log.stage(0.05, 0.95),
    )

    layout, savings, before, after = (
        found["layout"],
        found["savings"],
        unpacked("before", found),
        unpacked("after", found),
    )
    limits.warn_if_cut_short(found["search_seconds"] / 0.85, min(found["tried"]), log)
    _warn_if_open(before, _FINAL_GAP, "Today's", log)
    _warn_if_open(after, math.inf if after is before else _FINAL_GAP, "The designed", log)
    if found["was_refuted"]:
        log.warn("From a cold start, the best layout gained no more than the equilibrium's error. Today's is kept.")
    if unknown := int((np.isinf(savings) & (layout != streets.today)).sum()):
        log.warn(f"There was no time to weigh {count(unknown, 'change')} alone, and some may be needless. Allow more.")
    log.info(f"Tried {count(sum(found['tried']), 'layout')} in {found['seconds']:.1f} s on the {engine} engine.")
    is_free = allowed.sum(axis=1) > 1
    if sum(found["tried"]) < is_free.sum():
        log.warn(
            f"The search tried fewer layouts than there are changeable streets ({is_free.sum():,}), so better plans "
            "are likely. Allow more time or layouts, or fix more streets."
        )
    return Design(
        roads=road_layer(study, layout, savings, log),
        flows=flow_layer(study, layout, after, log),
        signals=signal_layer(study, layout, after, log),
        changes=change_table(study, layout, savings),
        figures=pd.DataFrame(
            {
                "before": key_figures(study, streets.today, before, is_free),
                "after": key_figures(study, layout, after, is_free),
            }
        ),
        history=pd.DataFrame(found["history"], columns=["layouts", "seconds", "total_time"]),
        total_time_before=before.total,
        total_time=after.total,
        layouts_tried=sum(found["tried"]),
        cost_model=cost_model,
        method=method,
        engine=engine,
        solve_seconds=found["seconds"],
        notes=tuple(log.notes),
    )


def _warn_if_open(verdict: Verdict, gap: float, whose: str, monitor: Monitor) -> None:
    if verdict.gap > gap:
        monitor.warn(
            f"{whose} flows did not converge: the gap is {verdict.gap:.2g}, short of {gap:g}. "
            "Heavy overloads are the usual cause; check the demand against the widths or capacities."
        )
