"""From a plan to its timetable, its lines and its tables."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.clock import format_minutes
from ...common.geometry.cutting import concatenate_lines
from ...common.geometry.shapes import geometry_of, line_shapes
from ...common.tables.table import with_attributes
from ...common.units import METRES
from ...network.travel import TravelMatrices
from .inputs import Fleet, TimedSites
from .problem import NO_DEADLINE, Plan, Problem, join_segments, route_cost
from .screening import Screening

_DECIMALS = 9  # of loads and waits, so that rounding errors do not show as amounts


class Tables(NamedTuple):
    """As in ``Routing``."""

    routes: pd.DataFrame
    visits: pd.DataFrame
    unserved: pd.DataFrame


class _Visit(NamedTuple):
    """Columns of the table of visits."""

    arrival_min: float
    wait_min: float
    departure_min: float
    load: float
    leg_m: float
    leg_min: float


class _RouteTotals(NamedTuple):
    """Columns of the table of routes."""

    stops: int
    length_m: float
    duration_min: float
    drive_min: float
    wait_min: float
    start_min: float
    end_min: float
    delivery: float
    pickup: float
    peak_load: float
    cost: float


def plan_tables(
    plan: Plan, screening: Screening, stops: TimedSites, depots: TimedSites, fleet: Fleet, travel: TravelMatrices
) -> Tables:
    problem = screening.problem
    plan = Plan.from_routes(sorted(plan.routes()))
    all_totals = []
    all_visits = []
    for profile, route_stops in plan.routes():
        totals, route_visits = _schedule(problem, profile, route_stops)
        all_totals.append(totals)
        all_visits += route_visits

    served_rows = screening.original_place[plan.stops]
    routes = _route_table(problem, plan, all_totals, depots, fleet)
    visits = _visit_table(problem, plan, all_visits, stops, served_rows)
    if travel.km is None:
        routes["length_m"] = np.nan
        visits["leg_m"] = np.nan
    unserved_rows = np.setdiff1d(np.arange(len(stops.table)), served_rows)
    unserved = _unserved_table(stops, unserved_rows, screening.reason)
    if travel.draw_lines is not None:
        tails, heads, leg_counts = _drawn_legs(problem, plan)
        legs = travel.draw_lines(screening.original_place[tails], screening.original_place[heads])
        shapes = line_shapes(concatenate_lines(legs, leg_counts), travel.crs, stops.table.monitor)
        routes = gpd.GeoDataFrame(routes, geometry=shapes)
    return Tables(
        routes=routes,
        visits=_with_stop_features(visits, stops, served_rows),
        unserved=_with_stop_features(unserved, stops, unserved_rows),
    )


def _schedule(problem: Problem, profile: int, stops: list[int]) -> tuple[_RouteTotals, list[_Visit]]:
    """The vehicle leaves as early as it can without waiting more than it must."""
    places = problem.places
    path = np.array([problem.profiles.start[profile], *stops, problem.profiles.end[profile]])
    legs = path[:-1] * problem.place_count + path[1:]
    minutes = problem.minutes[legs]
    metres = METRES["km"] * problem.km[legs]

    duration = 0.0
    start = places.earliest[path[0]]
    latest_start = places.latest[path[0]]
    for place, travel in zip(path[1:], minutes):
        duration, start, latest_start = join_segments(
            duration, start, latest_start, travel, places.service[place], places.earliest[place], places.latest[place]
        )

    delivery = places.delivery[stops]
    pickup = places.pickup[stops]
    load = np.round(delivery.sum() + np.cumsum(pickup - delivery), _DECIMALS) + 0.0  # adding 0 turns -0 into 0
    departure = start
    visits = []
    for at, stop in enumerate(stops):
        arrival = departure + minutes[at]
        wait = max(places.earliest[stop] - arrival, 0.0)
        departure = arrival + wait + places.service[stop]
        visit = _Visit(
            arrival_min=arrival,
            wait_min=round(wait, _DECIMALS),
            departure_min=departure,
            load=load[at],
            leg_m=metres[at],
            leg_min=minutes[at],
        )
        visits.append(visit)
    end = departure + minutes[-1]
    totals = _RouteTotals(
        stops=len(stops),
        length_m=metres.sum(),
        duration_min=end - start,
        drive_min=minutes.sum(),
        wait_min=sum(visit.wait_min for visit in visits),
        start_min=start,
        end_min=end,
        delivery=delivery.sum(),
        pickup=pickup.sum(),
        peak_load=max(delivery.sum(), *load),
        cost=route_cost(problem, profile, path[1:], len(stops)),
    )
    return totals, visits


def _route_table(
    problem: Problem, plan: Plan, totals: list[_RouteTotals], depots: TimedSites, fleet: Fleet
) -> pd.DataFrame:
    vehicle_type = problem.profiles.vehicle_type[plan.profile]
    depot_row = problem.profiles.start[plan.profile] - problem.stop_count
    keys = {
        "route": np.arange(1, len(totals) + 1),
        "vehicle_type": fleet.names[vehicle_type],
        "depot_id": depots.ids.values()[depot_row],
    }
    figures = pd.DataFrame(totals, columns=_RouteTotals._fields, dtype=float).astype({"stops": np.int64})
    routes = pd.concat([pd.DataFrame(keys), figures], axis=1)
    routes["capacity"] = np.where(np.isinf(fleet.capacity), np.nan, fleet.capacity)[vehicle_type]
    return routes


def _visit_table(problem: Problem, plan: Plan, visits: list[_Visit], stops: TimedSites, rows: IntArray) -> pd.DataFrame:
    """``rows`` gives each visit's row of the stops."""
    route = np.repeat(np.arange(len(plan.profile)), np.diff(plan.first))
    keys = {
        "route": route + 1,
        "sequence": np.arange(len(rows)) - plan.first[route] + 1,
        "stop_id": stops.ids.values()[rows],
    }
    figures = pd.DataFrame(visits, columns=_Visit._fields, dtype=float)
    return pd.concat([pd.DataFrame(keys), figures], axis=1).assign(
        arrival=format_minutes(figures["arrival_min"]),
        departure=format_minutes(figures["departure_min"]),
        delivery=problem.places.delivery[plan.stops],
        pickup=problem.places.pickup[plan.stops],
        window=_window_texts(stops.earliest[rows], stops.latest[rows]),
    )


def _window_texts(earliest: FloatArray, latest: FloatArray) -> np.ndarray:
    has_start = (earliest > 0).astype(int)
    has_end = (latest < NO_DEADLINE).astype(int)
    templates = np.array([["", "by {1}"], ["from {0}", "{0} to {1}"]])[has_start, has_end]
    texts = map(str.format, templates, format_minutes(earliest), format_minutes(latest))
    return np.array(list(texts), object)


def _unserved_table(stops: TimedSites, rows: IntArray, reasons: np.ndarray) -> pd.DataFrame:
    """It also warns of these rows, once for each reason. ``reasons`` is by row of the stops."""
    is_unserved = np.isin(np.arange(len(reasons)), rows)
    for reason in dict.fromkeys(reasons[rows]):
        problem = f'no visit, for the reason "{reason}"'
        stops.table.warn(is_unserved & (reasons == reason), problem, "They are listed as unserved.")
    return pd.DataFrame({"stop_id": stops.ids.values()[rows], "reason": reasons[rows]})


def _drawn_legs(problem: Problem, plan: Plan) -> tuple[IntArray, IntArray, IntArray]:
    """The places at which each leg starts and ends, and each route's number of legs. None goes to the dummy depot."""
    profiles = problem.profiles
    dummy_depot = problem.place_count - 1
    tails = []
    heads = []
    leg_counts = []
    for profile, stops in plan.routes():
        path = [profiles.start[profile], *stops]
        if profiles.end[profile] != dummy_depot:
            path.append(profiles.end[profile])
        tails += path[:-1]
        heads += path[1:]
        leg_counts.append(len(path) - 1)
    return np.array(tails, np.int64), np.array(heads, np.int64), np.array(leg_counts, np.int64)


def _with_stop_features(frame: pd.DataFrame, stops: TimedSites, rows: IntArray) -> pd.DataFrame:
    """With the attributes and the geometry of these rows of the stops."""
    frame = with_attributes(frame, stops.table, rows)
    shapes = geometry_of(stops.table.frame)
    if shapes is None:
        return frame
    geometry: Any = shapes.values.take(rows)
    return gpd.GeoDataFrame(frame, geometry=geometry)
