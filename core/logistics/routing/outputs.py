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
from ...network.travel import Travel
from .orders import Fleet, Sites
from .problem import NEVER, Plan, Problem, joined, route_cost

_ROUTE_COLUMNS = (
    "stops",
    "length_m",
    "duration_min",
    "drive_min",
    "wait_min",
    "start_min",
    "end_min",
    "delivery",
    "pickup",
    "peak_load",
    "cost",
)
_VISIT_COLUMNS = ("arrival_min", "wait_min", "departure_min", "load", "leg_m", "leg_min")


class Tables(NamedTuple):
    routes: pd.DataFrame
    visits: pd.DataFrame
    unserved: pd.DataFrame


def _schedule(problem: Problem, kind: int, stops: list[int]) -> tuple[list[float], FloatArray]:
    """A route's figures and its visits'. It leaves as early as it can without waiting more than it must."""
    places, way = problem.places, np.array([problem.kinds.start[kind], *stops, problem.kinds.end[kind]])
    legs = way[:-1] * problem.width + way[1:]
    minutes, metres = problem.minutes[legs], 1000 * problem.km[legs]
    span, start, late = 0.0, places.earliest[way[0]], places.latest[way[0]]
    for place, leg in zip(way[1:], minutes):
        span, start, late = joined(
            span, start, late, leg, places.service[place], places.earliest[place], places.latest[place]
        )
    delivered, picked = places.delivery[stops], places.pickup[stops]
    load, clock, visits = np.round(delivered.sum() + np.cumsum(picked - delivered), 9) + 0.0, start, []
    for at, stop in enumerate(stops):
        arrival = clock + minutes[at]
        wait = max(places.earliest[stop] - arrival, 0.0)
        clock = arrival + wait + places.service[stop]
        visits.append((arrival, round(wait, 9), clock, load[at], metres[at], minutes[at]))
    end, waiting = clock + minutes[-1], sum(visit[1] for visit in visits)
    loads, cost = (
        [delivered.sum(), picked.sum(), max(delivered.sum(), *load)],
        route_cost(problem, kind, way[1:], len(stops)),
    )
    return [len(stops), metres.sum(), end - start, minutes.sum(), waiting, start, end, *loads, cost], np.array(visits)


def tables(
    problem: Problem,
    plan: Plan,
    kept: IntArray,
    reasons: np.ndarray,
    sites: tuple[Sites, Sites],
    fleet: Fleet,
    travel: Travel,
) -> Tables:
    """``kept`` gives the problem's places as rows of the stops and then of the depots."""
    (stops, depots), kinds, monitor = sites, problem.kinds, sites[0].table.monitor
    plan = Plan.of(sorted(plan.routes()))
    schedules = [_schedule(problem, kind, own) for kind, own in plan.routes()]
    routes = pd.DataFrame([figures for figures, _ in schedules], columns=_ROUTE_COLUMNS, dtype=float).astype(
        {"stops": np.int64}
    )
    names = {"route": np.arange(1, len(routes) + 1), "vehicle_type": fleet.names[kinds.type[plan.kind]]}
    names["depot_id"] = depots.ids.values()[kinds.start[plan.kind] - problem.size]
    routes = pd.concat([pd.DataFrame(names), routes], axis=1)
    routes["capacity"] = np.where(np.isinf(fleet.capacity), np.nan, fleet.capacity)[kinds.type[plan.kind]]

    rows, route = kept[plan.stops], np.repeat(np.arange(len(routes)), np.diff(plan.first))
    visits = pd.DataFrame(np.concatenate([np.zeros((0, 6)), *(own for _, own in schedules)]), columns=_VISIT_COLUMNS)
    order = {
        "route": route + 1,
        "sequence": np.arange(len(rows)) - plan.first[route] + 1,
        "stop_id": stops.ids.values()[rows],
    }
    visits = pd.concat([pd.DataFrame(order), visits], axis=1)
    visits = visits.assign(
        arrival=format_minutes(visits["arrival_min"]), departure=format_minutes(visits["departure_min"])
    )
    visits = visits.assign(**{name: getattr(problem.places, name)[plan.stops] for name in ("delivery", "pickup")})
    visits["window"] = _windows(stops.earliest[rows], stops.latest[rows])
    if travel.km is None:
        routes["length_m"], visits["leg_m"] = np.nan, np.nan

    lost = np.setdiff1d(np.arange(len(stops.table)), rows)
    for reason in dict.fromkeys(reasons[lost]):
        stops.table.warn(
            np.isin(np.arange(len(reasons)), lost) & (reasons == reason),
            f'no visit, for the reason "{reason}"',
            "They are listed as unserved.",
        )
    unserved = pd.DataFrame({"stop_id": stops.ids.values()[lost], "reason": reasons[lost]})
    if travel.draw is not None:
        is_open = bool((kinds.end == problem.width - 1).all())
        ways = [[kinds.start[kind], *own, *([] if is_open else [kinds.end[kind]])] for kind, own in plan.routes()]
        start, end = (
            kept[np.array([place for way in ways for place in way[part]], np.int64)]
            for part in (slice(-1), slice(1, None))
        )
        lines = concatenate_lines(travel.draw(start, end), np.array([len(way) - 1 for way in ways], np.int64))
        routes = gpd.GeoDataFrame(routes, geometry=line_shapes(lines, travel.crs, monitor))
    return Tables(routes, _with_stops(visits, stops, rows), _with_stops(unserved, stops, lost))


def _windows(earliest: FloatArray, latest: FloatArray) -> np.ndarray:
    wording = np.array([["", "by {1}"], ["from {0}", "{0} to {1}"]])[(earliest > 0) * 1, (latest < NEVER) * 1]
    return np.array(list(map(str.format, wording, format_minutes(earliest), format_minutes(latest))), object)


def _with_stops(own: pd.DataFrame, stops: Sites, rows: IntArray) -> pd.DataFrame:
    frame, shapes = with_attributes(own, stops.table, rows), geometry_of(stops.table.frame)
    geometry: Any = None if shapes is None else shapes.values.take(rows)
    return frame if shapes is None else gpd.GeoDataFrame(frame, geometry=geometry)
