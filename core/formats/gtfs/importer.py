"""``import_gtfs``: a feed as stations, links, fares and one day's timetable."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.geometry.shapes import Lines, line_shapes, point_shapes
from ...common.monitor import Monitor, Note, recording_monitor
from ...common.options import check_range
from ...common.wording import count
from .calls import Calls, read_calls
from .days import Calendar, as_date, named
from .fare_rules import NoFares, read_tariff
from .fares import Served, fare_table, no_fares
from .feed import Feed
from .links import Links, find_links
from .options import MERGE_DISTANCE_M, route_type_codes
from .records import TextArray, or_null, texts
from .stations import CRS, Stations, read_stops, served_stations
from .timetable import timetable
from .trips import Routes, Runs, Trips, read_routes, read_runs, read_trips


@dataclass(frozen=True)
class TransitFeed:
    """Stops, links and fares cover the whole feed. The timetable and the counts of trips are those of ``date``."""

    stops: gpd.GeoDataFrame
    links: gpd.GeoDataFrame
    fares: pd.DataFrame
    timetable: pd.DataFrame
    date: datetime.date
    notes: tuple[Note, ...]


def import_gtfs(
    feed: FilePath,
    *,
    date: datetime.date | str | int | None = None,
    route_types: str | int | Iterable[str | int] | None = None,
    merge_distance: float = MERGE_DISTANCE_M,
    with_fares: bool = True,
    with_timetable: bool = True,
    monitor: Monitor | None = None,
) -> TransitFeed:
    """Read a GTFS Schedule feed from a zip or a folder.

    Without a ``date`` the day with the most trips is taken. ``route_types`` are GTFS numbers or names such as
    ``"rail"``. Stops without a parent station are merged if they have one name and lie within ``merge_distance``
    metres. ``with_fares=False`` and ``with_timetable=False`` save the work, and leave those tables empty.
    """
    log, wanted, types = recording_monitor(monitor), as_date(date), route_type_codes(route_types)
    check_range("merge distance", merge_distance)
    with Feed(feed, log) as files:
        if "agency.txt" not in files:
            log.warn(f"{files.name} lacks agency.txt, which GTFS requires. It is imported without.")
        stops, routes, calendar = read_stops(files, merge_distance), read_routes(files, types), Calendar(files)
        trips = read_trips(files, routes, calendar)
        log.progress(0.1)
        calls = read_calls(files, stops, trips)
        log.progress(0.5)
        if not (is_timed := calls.timed_trips()).any():
            raise InputError("stop_times.txt: no trip has usable times. Correct arrival_time and departure_time.")
        runs = read_runs(files, trips, is_timed & (trips.service >= 0))
        day = calendar.choose(wanted, np.bincount(trips.service[runs.trip], minlength=len(calendar.ids)))
        runs_today = calendar.running(day)[trips.service[runs.trip]]
        runs = Runs(runs.trip[runs_today], runs.start[runs_today])
        stations = served_stations(stops, calls.stop)
        links = find_links(calls, stations, log)
        log.progress(0.7)
        fares = no_fares()
        if with_fares:
            try:
                tariff = read_tariff(files, routes, set(texts(stops.table, "zone_id")))
                link, route = _distinct(links.hop_link, trips.route[links.hop_trip])
                fares = fare_table(tariff, stations, links, Served(link, routes.ids[route]), log.stage(0.7, 0.85))
            except NoFares as cause:
                log.warn(f"No fares were imported: {cause}.")
    log.progress(0.85)
    runs_by_trip = np.bincount(runs.trip, minlength=len(trips.ids))
    stop_layer = _stop_layer(stations, calls, trips, routes, runs_by_trip)
    link_layer = _link_layer(links, stations, trips, routes, runs_by_trip, log)
    log.progress(0.9)
    shown_runs = runs if with_timetable else Runs(runs.trip[:0], runs.start[:0])
    table = timetable(shown_runs, calls, trips, routes, stops, stations)
    log.info(
        f"{files.name}: {count(len(stop_layer), 'station')} from {count(int(stations.platforms.sum()), 'stop')}, "
        f"{count(len(link_layer), 'link')} ({links.is_express.sum():,} express), {count(len(fares), 'fare')}."
    )
    calls_today = runs_by_trip[calls.trip]
    idle = int((np.bincount(stations.of_stop[calls.stop], calls_today) == 0).sum())
    log.info(
        f"{named(day)}{'' if wanted else ', the busiest day'}: {count(len(runs.trip), 'trip')} with "
        f"{count(int(calls_today.sum()), 'call')}, {calls_today[calls.is_interpolated].sum():,} of them at "
        f"interpolated times. {count(idle, 'station is', 'stations are')} not served on that day."
    )
    log.progress(1)
    return TransitFeed(stop_layer, link_layer, fares, table, datetime.date.fromordinal(day), tuple(log.notes))


def _distinct(owner: IntArray, route: IntArray) -> tuple[IntArray, IntArray]:
    width = route.max(initial=0) + 1
    keys = np.unique(owner * width + route)
    return keys // width, keys % width


def _route_names(owner: IntArray, route: IntArray, routes: Routes, size: int) -> TextArray:
    """By station or link, the names of its routes in the order of routes.txt."""
    names: list[dict[str, None]] = [{} for _ in range(size)]
    for at, which in zip(*_distinct(owner, route)):
        names[at][routes.names[which]] = None
    return np.array([", ".join(own) for own in names], object)


def _sums(owner: IntArray, values: FloatArray, size: int) -> IntArray:
    return np.bincount(owner, values, size).astype(np.int64)


def _stop_layer(stations: Stations, calls: Calls, trips: Trips, routes: Routes, runs: IntArray) -> gpd.GeoDataFrame:
    size, station = len(stations.ids), stations.of_stop[calls.stop]
    leaves = calls.can_board & ~np.roll(run_starts(calls.trip), -1)
    columns = {
        "stop_id": stations.ids,
        "stop_name": or_null(stations.names),
        "zone_id": or_null(stations.zones),
        "platforms": stations.platforms,
        "routes": _route_names(station, trips.route[calls.trip], routes, size),
        "departures": _sums(station, runs[calls.trip] * leaves, size),
    }
    return gpd.GeoDataFrame(columns, geometry=point_shapes(stations.xy, CRS))


def _link_layer(
    links: Links, stations: Stations, trips: Trips, routes: Routes, runs: IntArray, monitor: Monitor
) -> gpd.GeoDataFrame:
    size, (start, end) = len(links.ends), links.ends.T
    columns = {
        "from_stop": stations.ids[start],
        "to_stop": stations.ids[end],
        "express": links.is_express,
        "length_m": links.length_m,
        "time_min": links.time_min,
        "trips": _sums(links.hop_link, runs[links.hop_trip], size),
        "routes": _route_names(links.hop_link, trips.route[links.hop_trip], routes, size),
    }
    lines = Lines.straight(stations.xy[start], stations.xy[end])
    return gpd.GeoDataFrame(columns, geometry=line_shapes(lines, CRS, monitor))
