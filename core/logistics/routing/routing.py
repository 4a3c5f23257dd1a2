"""``route_vehicles``: routes for a fleet, from its depots to its stops."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import (
    BACKHAULS,
    ENGINES,
    MOST_ROUTING_PLACES,
    ROUTING_CRITERIA,
    ROUTING_METHODS,
    SEARCH_SECONDS,
    SIDES,
    STRAIGHT_KMH,
    TIMES,
    check_choice,
    check_range,
)
from ...common.tables.table import Fields, checked_fields
from ...common.wording import amount, count
from ...engines.dispatch import run_job
from ...engines.messages import Payload, from_payload
from ...engines.searches import SearchLimits
from ...network import roads as road_columns
from ...network.road_travel import Streets, road_travel
from ...network.settings import NetworkSettings
from ...network.travel import Travel, listed_travel, straight_travel
from .orders import ROLES, Fleet, kinds_of, priced, read_fleet, read_places, read_sites
from .outputs import tables
from .problem import NEVER, NO_WAY, Places, Plan, Problem
from .result import Routing
from .screening import screened
from .search import search_job
from .walk import most_trials


def route_vehicles(
    stops: pd.DataFrame,
    depots: pd.DataFrame,
    fleet: pd.DataFrame | None = None,
    *,
    capacity: float | None = None,
    vehicles: int | None = None,
    roads: pd.DataFrame | None = None,
    turns: pd.DataFrame | None = None,
    costs: pd.DataFrame | None = None,
    minimize: str = "cost",
    backhauls: str = "mixed",
    pickup_routes: bool = True,
    open_routes: bool = False,
    use_all_vehicles: bool = False,
    max_duration: float | None = None,
    times: str = "auto",
    side: str = "either",
    speed: float = STRAIGHT_KMH,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    method: str = "auto",
    engine: str = "auto",
    time_limit: float = SEARCH_SECONDS,
    max_iterations: int | None = None,
    restarts: int | None = None,
    threads: int = 0,
    seed: int = 1,
    scheduler: str | None = None,
    monitor: Monitor | None = None,
) -> Routing:
    """Serve as many stops as can be served, and those at the least cost.

    >>> town = sample_town()
    >>> plan = route_vehicles(town.customers, town.depots, town.fleet, roads=town.roads, max_iterations=500)
    >>> len(plan.unserved)
    0

    Args:
        stops: ``stop_id``, and any of ``delivery``, ``pickup``, ``service_min``, ``earliest`` and ``latest``.
        depots: ``depot_id``, and its hours as ``earliest`` and ``latest``.
        fleet: ``vehicle_type`` and ``capacity``, and any of ``count``, ``fixed_cost``, ``cost_per_km``,
            ``cost_per_hour``, ``max_duration_min`` and ``depot_id``.
        capacity, vehicles: one type of vehicle, in place of ``fleet``. Either may be left unlimited.
        roads, turns, times, network: as for ``cost_matrix``.
        costs: in place of roads, ``origin``, ``destination``, ``time_min`` and ``length_m``. With neither,
            vehicles go in straight lines at ``speed`` km/h.
        minimize: the fleet's ``"cost"``, the shifts' ``"time"`` in minutes, or the ``"distance"`` in km.
        backhauls: pickups are ``"mixed"`` with deliveries, or come ``"last"``.
        pickup_routes: with pickups last, whether a route may have nothing else.
        open_routes: routes end at their last stop.
        use_all_vehicles: there are exactly as many routes as vehicles.
        max_duration: the longest shift in minutes, whatever the fleet allows.
        side: on a two-way street, the stop must be on the vehicle's ``"right"`` or ``"left"``, or on ``"either"``.
        fields: your own column names for the stops', the depots' ids and the roads'.
        method: ``"auto"``, ``"tabu"`` or ``"exact"``.
        max_iterations: for each search. With it, the same seed gives the same routes.
        engine, time_limit, restarts, threads, scheduler, monitor: as for ``district``.
    """
    log, fields = recording_monitor(monitor), checked_fields(fields, (*road_columns.ROLES, *ROLES))
    for name, value, choices in (
        ("criterion", minimize, ROUTING_CRITERIA),
        ("rule for backhauls", backhauls, BACKHAULS),
        ("times", times, TIMES),
        ("side of the street", side, SIDES),
        ("method", method, ROUTING_METHODS),
        ("engine", engine, ENGINES),
    ):
        check_choice(name, value, choices)
    check_range("speed", speed, above=True)
    limits = SearchLimits.checked(method, time_limit, max_iterations, restarts, threads, seed, scheduler)
    if roads is not None and costs is not None:
        raise InputError("Give either roads or a cost table, not both.")
    if roads is None and turns is not None:
        log.warn("Turns: there are no roads, so they play no part.")

    own = {role: column for role, column in fields.items() if role in ROLES}
    sites = read_sites(stops, "stop", own, log), read_sites(depots, "depot", own, log)
    if len(stops) + len(depots) > MOST_ROUTING_PLACES:
        raise InputError(f"There are over {MOST_ROUTING_PLACES:,} stops and depots. Plan one area or day at a time.")
    places, types = read_places(*sites, backhauls), read_fleet(fleet, capacity, vehicles, max_duration, sites[1])
    _check_loads(places, types, use_all_vehicles, len(stops), log)
    if roads is not None:
        streets = Streets(roads, turns, times, side, network or NetworkSettings(), fields)
        by = "distance" if minimize == "distance" else "time"
        travel = road_travel([site.table for site in sites], streets, by, log.stage(0, 0.1))
    else:
        travel = straight_travel(*sites, speed) if costs is None else listed_travel(*sites, costs, open_routes)
    types = priced(types, minimize, travel.km is not None, log)
    km, minutes = _matrices(travel, types, speed, log)
    travel = travel._replace(km=None if travel.km is None else km, minutes=minutes)  # lets the first copies go
    kinds = kinds_of(types, len(stops), len(depots), open_routes)
    is_timed = (places.latest < NEVER).any() or (kinds.shift < NEVER).any() or kinds.per_minute.any()
    problem, kept, reasons = screened(
        Problem(
            len(stops),
            len(places.rank),
            km,
            minutes,
            places,
            kinds,
            np.minimum(types.vehicles, len(stops)).astype(np.int64),
            bool(is_timed),
            bool(use_all_vehicles),
            backhauls == "last" and not pickup_routes,
        )
    )
    plan, found, engine = _search(problem, limits, engine, log.stage(0.1, 0.95))
    made = tables(problem, plan, kept, reasons, sites, types, travel)
    total = float(made.routes["cost"].sum())
    if use_all_vehicles and len(made.routes) < types.vehicles.sum():
        log.warn(
            f"No plan was found that uses all {types.vehicles.sum():.0f} vehicles. This one has {len(made.routes)}."
        )
    log.info(f"{count(len(made.routes), 'route')}, with a total {minimize} of {amount(total)}.")
    bound = _bound(found, total, plan.score(problem)[:2] == (0, 0), log)
    return Routing(
        *made, total, bound, minimize, method, engine, sum(found["trials"]), found["seconds"], tuple(log.notes)
    )


def _check_loads(places: Places, fleet: Fleet, use_all: bool, stops: int, monitor: Monitor) -> None:
    has_loads, has_capacity = places.delivery.any() or places.pickup.any(), np.isfinite(fleet.capacity).any()
    if has_capacity and not has_loads:
        monitor.warn('Stops: none has a "delivery" or a "pickup", so the capacity plays no part. Check the fields.')
    elif has_loads and not has_capacity:
        monitor.warn("No capacity is given, so a vehicle can carry any load.")
    if use_all and not fleet.vehicles.sum() <= stops:
        raise InputError(
            f"To use all vehicles, give their number, which cannot be more than the {count(stops, 'stop')}."
        )


def _matrices(travel: Travel, fleet: Fleet, speed: float, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """Flat, with the void as the last place."""
    km, minutes = travel.km, travel.minutes
    if km is None and fleet.per_km.any():
        raise InputError('The ways have no lengths, which the cost needs. Give a field "length_m", or minimise time.')
    if minutes is None and km is not None:
        monitor.warn(f'Costs: there is no field "time_min", so times follow from the lengths at {amount(speed)} km/h.')
        minutes = km * (60 / speed)
    whole = [np.pad(0 * minutes if own is None else own, (0, 1)) for own in (km, minutes)]  # type: ignore[operator]
    is_cut = np.isnan(whole[0]) | np.isnan(whole[1])
    for matrix in whole:
        matrix[is_cut] = NO_WAY
        np.fill_diagonal(matrix, 0)
    return whole[0].ravel(), whole[1].ravel()


def _search(problem: Problem, limits: SearchLimits, engine: str, monitor: Monitor) -> tuple[Plan, Payload, str]:
    if not problem.size:
        return Plan.of([]), {"trials": [], "seconds": 0.0}, "stock"
    if limits.method == "exact":
        from .exact import unsupported

        if (lack := unsupported(problem)) is not None:
            raise InputError(f'The exact method cannot handle {lack}. Choose the method "auto".')
    trials = limits.iterations or (500 * problem.size if limits.method == "exact" else 20 * most_trials(problem.size))
    found, engine = run_job(search_job, problem.packed() | {"limits": limits._asdict()}, engine, 4e-4 * trials, monitor)
    monitor.info(f"Made {sum(found['trials']):,} trials in {found['seconds']:.1f} s on the {engine} engine.")
    limits.warn_if_cut_short(found["seconds"], min(found["trials"]), monitor)
    return from_payload(Plan, found), found, engine


def _bound(found: Payload, total: float, is_complete: bool, monitor: Monitor) -> float:
    """The exact method's bound holds for plans that serve every possible stop with the vehicles asked for."""
    if "bound" not in found:
        return math.nan
    if not is_complete:
        verdict = "proved that there is none" if found["bound"] == math.inf else "ran out of time"
        monitor.warn(f"Seeking a plan for all stops, the exact method {verdict}. This one is not proved best.")
        return math.nan
    if found["is_optimal"]:
        monitor.info("The plan is proved optimal.")
        return total
    bound = min(found["bound"], total)
    monitor.warn(
        f"The plan is not proved optimal. None costs under {amount(bound)}, a gap of {1 - bound / (total or 1):.2%}."
    )
    return bound
