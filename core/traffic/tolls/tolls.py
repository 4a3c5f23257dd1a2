"""``capacity_tolls``: from an assignment's tables and a table of limits to tolls."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...common.arrays import dot
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import AKCELIK_J, ENGINES, check_choice, check_range
from ...common.tables.table import Fields
from ...common.wording import amount, count, listed
from ...engines.dispatch import run_job
from ...engines.messages import from_payload
from ...network.settings import NetworkSettings
from ..assignment.assign import iteration_seconds
from ..assignment.job import Outcome
from ..assignment.model import Behaviour, TrafficModel, build_model
from ..assignment.settings import DEFAULT_GAP, DEFAULT_ITERATIONS, Settings
from .job import Search, toll_job
from .limits import Limits, read_limits
from .outputs import toll_result
from .result import Tolls
from .settings import CAPACITY_SHARE, VALUE_OF_TIME

_USUAL_ITERATIONS = 100  # of the solver, in all rounds
_NAMED = 12  # limits in a message


def capacity_tolls(
    roads: pd.DataFrame,
    zones: pd.DataFrame,
    demand: pd.DataFrame,
    limits: pd.DataFrame,
    *,
    value_of_time: float = VALUE_OF_TIME,
    capacity_share: float = CAPACITY_SHARE,
    by_length: bool = False,
    turns: pd.DataFrame | None = None,
    gap: float = DEFAULT_GAP,
    distance_weight: float = 0.0,
    elasticity: float = 0.0,
    base_costs: pd.DataFrame | None = None,
    classes: pd.DataFrame | None = None,
    delay_function: str = "bpr",
    akcelik_j: float = AKCELIK_J,
    period: float = 1.0,
    engine: str = "auto",
    max_iterations: int = DEFAULT_ITERATIONS,
    time_limit: float | None = None,
    threads: int = 0,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> Tolls:
    """Find tolls under which the user equilibrium keeps within some limits. Only a limit that is reached has one.

    >>> town = sample_town()
    >>> busiest = assign(town.roads, town.zones, town.demand).links.query("connector == 0").nlargest(1, "flow")
    >>> limits = busiest.assign(limit=0.9 * busiest["flow"])
    >>> capacity_tolls(town.roads, town.zones, town.demand, limits).revenue > 0
    True

    Args:
        limits: links by ``link_id``, or by ``from_node`` and ``to_node``, each with a ``limit`` in vehicles per hour
            for each direction. Rows that share a ``group`` are one limit, on the sum of ``weight`` times flow.
        value_of_time: money per hour. It also weighs the roads' own tolls, and serves for classes that have none.
        capacity_share: a blank limit is this share of the capacity.
        by_length: multiply the weights in groups by kilometres, so that their limits are in vehicle-km.
        max_iterations: of each equilibrium, and of the rounds in which the tolls change.

    The other arguments are those of ``assign``.

    Raises:
        InputError: for bad input, and for limits that the demand cannot meet, which it names.
    """
    log = recording_monitor(monitor)
    check_choice("engine", engine, ENGINES)
    check_range("value of time", value_of_time, above=True)
    check_range("share of capacity", capacity_share, above=True)
    settings = Settings("auto", gap, max_iterations, time_limit or math.inf, threads).checked()
    behaviour = Behaviour(
        distance_weight, 60 / value_of_time, elasticity, base_costs, classes, delay_function, akcelik_j, period
    )
    model = build_model(roads, zones, demand, turns, behaviour, network, fields, log, sets_tolls=True)
    rules = read_limits(limits, model.net, capacity_share, by_length, log)
    _check_preloads(model, rules)
    weights = rules.weights[:, model.graph.links]
    weights.eliminate_zeros()
    payload = model.packed() | {
        "settings": settings._asdict(),
        "wants_paths": False,
        "weights": weights.data,
        "weight_edges": weights.indices,
        "first_weights": weights.indptr,
        "most": rules.most,
        "groups": len(rules.groups),
        "money_per_minute": 1 / model.classes.toll_weight,
    }
    seconds = _USUAL_ITERATIONS * iteration_seconds(model.problem, settings)
    found, engine = run_job(toll_job, payload, engine, seconds, log.stage(0.05, 0.95))
    search = from_payload(Search, found)
    if search.conflict:
        raise InputError(_conflict(model, rules, search))
    return toll_result(model, rules, Outcome.unpacked(found), search, settings, value_of_time, engine, log)


def _check_preloads(model: TrafficModel, limits: Limits) -> None:
    taken = limits.weights @ model.by_link(model.problem.preload)
    if (over := np.flatnonzero(taken > limits.most)).size:
        names = limits.names(model.net)
        examples = listed(
            (f"{names[at]}: {amount(taken[at])} against {amount(limits.most[at])}" for at in over),
            limit=5,
            separator="; ",
        )
        raise InputError(
            f"Limits: {count(len(over), 'limit')} cannot be met, as the preload alone is more ({examples}). "
            "Raise the limit, or lower the preload."
        )


def _conflict(model: TrafficModel, limits: Limits, search: Search) -> str:
    names, faulty = limits.names(model.net), np.flatnonzero(search.price)
    examples = listed((f"{names[at]}: {amount(limits.most[at])}" for at in faulty), limit=_NAMED, separator="; ")
    if len(faulty) == 1:
        problem = f"1 limit cannot be met ({examples}): the trips need {amount(search.conflict / search.price.sum())}"
    else:
        allowed = dot(search.price, limits.most)
        need = f"at least {amount(100 * (search.conflict / allowed - 1))}% more" if allowed else "some of these links"
        problem = f"{len(faulty):,} limits cannot be met together ({examples}): the trips need {need}"
    return f"Limits: {problem}, whichever routes they take. Raise a limit, or give the demand an elasticity."
