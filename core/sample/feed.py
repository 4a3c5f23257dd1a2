"""The town's buses as a GTFS feed."""

from __future__ import annotations

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pyproj import Transformer

from ..common.arrays import FloatArray, IntArray
from ..common.clock import hh_mm_ss
from ..common.files import FilePath, atomic_write
from .town import SampleTown, sample_town

_AGENCY, _URL = "Sample Town Buses (synthetic)", "https://example.org"
_DATES = ("20250101", "20541231")
_BUS = 3  # GTFS's route_type
_METRES_PER_MINUTE = 350  # with the time spent at stops
_FIRST_MIN, _LAST_MIN = 6 * 60, 22 * 60
_PEAKS_MIN = ((7 * 60, 9 * 60), (16 * 60, 18 * 60 + 30))
# By route, minutes between buses: in the peaks, in the rest of a weekday, and at weekends. They differ
# between routes, as do the first departures, so that some connections are poor and retiming can gain.
HEADWAYS = {"1": (10, 20, 30), "2": (10, 20, 30), "3": (12, 20, 40), "4": (20, 30, 60), "5": (15, 30, 60)}
_COLUMNS = {
    "agency": "agency_id agency_name agency_url agency_timezone agency_lang",
    "feed_info": "feed_publisher_name feed_publisher_url feed_lang feed_start_date feed_end_date feed_version",
    "calendar": "service_id monday tuesday wednesday thursday friday saturday sunday start_date end_date",
    "stops": "stop_id stop_name stop_lat stop_lon zone_id",
    "routes": "route_id agency_id route_short_name route_long_name route_type",
    "trips": "route_id service_id trip_id trip_headsign direction_id shape_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence",
    "fare_attributes": "fare_id price currency_type payment_method transfers agency_id",
    "fare_rules": "fare_id origin_id destination_id",
}

_Tables = dict[str, list[tuple[object, ...]]]


class _Run(NamedTuple):
    """A route in one direction."""

    stops: list[str]
    minutes: IntArray  # by stop, since the first
    shape: FloatArray


def sample_feed(path: FilePath, seed: int = 1) -> None:
    """Write the buses of ``sample_town(seed)`` as a GTFS zip. The same seed gives the same bytes.

    For example::

        sample_feed("buses.zip")
    """
    content = _zipped(_tables(sample_town(seed)))
    with atomic_write(path) as draft:
        draft.write_bytes(content)


def _tables(town: SampleTown) -> _Tables:
    transformer = Transformer.from_crs(town.stops.crs, "EPSG:4326", always_xy=True)

    def degrees(points: FloatArray) -> list[tuple[str, str]]:
        return [(f"{lat:.6f}", f"{lon:.6f}") for lon, lat in zip(*transformer.transform(*points.T))]

    names = dict(zip(town.stops["stop_id"], town.stops["stop_name"]))
    places = degrees(np.array([point.coords[0] for point in town.stops.geometry]))
    tables: _Tables = {name: [] for name in _COLUMNS}
    tables["agency"] = [("town", _AGENCY, _URL, "Etc/UTC", "en")]
    tables["feed_info"] = [(_AGENCY, _URL, "en", *_DATES, 1)]
    tables["calendar"] = [("weekday", 1, 1, 1, 1, 1, 0, 0, *_DATES), ("weekend", 0, 0, 0, 0, 0, 1, 1, *_DATES)]
    # A distance fare needs each stop to be a fare zone of its own.
    tables["stops"] = [(stop, name, *place, stop) for (stop, name), place in zip(names.items(), places)]
    fare_ids = {fare: f"F{round(100 * fare)}" for fare in sorted(set(town.fares["fare"]))}
    tables["fare_attributes"] = [(name, f"{fare:.2f}", "EUR", 0, "", "town") for fare, name in fare_ids.items()]
    tables["fare_rules"] = [(fare_ids[fare], *pair) for *pair, fare in town.fares.itertuples(index=False)]
    for route in HEADWAYS:
        runs = route_runs(town, route)
        tables["routes"].append((route, "town", route, " - ".join(names[run.stops[0]] for run in runs), _BUS))
        for direction, run in enumerate(runs):
            shape = f"{route}-{direction}"
            tables["shapes"] += [(shape, *place, at) for at, place in enumerate(degrees(run.shape), 1)]
            for service, start in route_departures(route, direction):
                trip = f"{shape}-{service}-{start // 60:02d}{start % 60:02d}"
                tables["trips"].append((route, service, trip, names[run.stops[-1]], direction, shape))
                for at, (stop, minute) in enumerate(zip(run.stops, (start + run.minutes).tolist()), 1):
                    clock = hh_mm_ss(60 * minute)
                    tables["stop_times"].append((trip, clock, clock, stop, at))
    return tables


def route_runs(town: SampleTown, route: str) -> tuple[_Run, _Run]:
    """Out and back, from the route's rows of the layer of lines."""
    onward: dict[str, dict[str, Any]] = defaultdict(dict)  # by stop and next stop: the line between
    for line in town.lines.itertuples():
        if route in line.routes.split(", "):
            onward[line.from_stop][line.to_stop] = onward[line.to_stop][line.from_stop] = line
    stops = [min(stop for stop, others in onward.items() if len(others) == 1)]
    while len(stops) < len(onward):
        stops.append(next(stop for stop in onward[stops[-1]] if stop not in stops))
    lines = [onward[stop][after] for stop, after in zip(stops, stops[1:])]
    paths = [np.array(line.geometry.coords)[:: 1 if line.from_stop == stop else -1] for line, stop in zip(lines, stops)]
    shape = np.vstack([paths[0][0], *(path[1:] for path in paths)])
    minutes = np.cumsum([0, *(max(round(line.length_m / _METRES_PER_MINUTE), 1) for line in lines)])
    return _Run(stops, minutes, shape), _Run(stops[::-1], minutes[-1] - minutes[::-1], shape[::-1])


def route_departures(route: str, direction: int) -> Iterator[tuple[str, int]]:
    """The service and the minute of the day of each trip."""
    peak, off_peak, weekend = HEADWAYS[route]
    for service, busy, quiet in (("weekday", peak, off_peak), ("weekend", weekend, weekend)):
        minute = _FIRST_MIN + (7 * int(route) + 4 * direction) % 13
        while minute <= _LAST_MIN:
            yield service, minute
            minute += busy if any(start <= minute + busy < end for start, end in _PEAKS_MIN) else quiet


def _zipped(tables: _Tables) -> bytes:
    """Uncompressed, because builds of zlib differ in their output."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows([_COLUMNS[name].split(), *rows])
            member = zipfile.ZipInfo(f"{name}.txt")  # dated 1980, and not today
            member.create_system, member.external_attr = 3, 0o100644 << 16  # a plain Unix file, on Windows too
            archive.writestr(member, text.getvalue())
    return content.getvalue()
