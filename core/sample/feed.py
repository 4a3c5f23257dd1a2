"""The town's buses as a GTFS feed."""

from __future__ import annotations

import csv
import io
import zipfile

import numpy as np
from pyproj import Transformer

from ..common.arrays import FloatArray
from ..common.clock import hh_mm_ss
from ..common.files import FilePath, atomic_write
from .options import DEFAULT_SEED
from .timetable import HEADWAYS, departures, stop_patterns
from .town import SampleTown, sample_town

_AGENCY_ID = "town"
_AGENCY_NAME = "Sample Town Buses (synthetic)"
_URL = "https://example.org"
_DATES = ("20250101", "20541231")
_BUS = 3  # GTFS's route_type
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

_Tables = dict[str, list[tuple[object, ...]]]  # by file of the feed: its rows


def sample_feed(path: FilePath, seed: int = DEFAULT_SEED) -> None:
    """Write the buses of the synthetic sample town as a GTFS feed.

    The feed has five routes with shapes, a weekday and a weekend service from 2025 to 2054, and a fare in euros for
    each pair of stops. The same seed gives the same bytes.

    Args:
        path: the zip file to write. An existing one is replaced.
        seed: that of ``sample_town``, a whole number from 0 to 2**32 - 1.

    Returns:
        None.

    Raises:
        InputError: if the seed is out of range, or the file cannot be written.

    Example:
        >>> import zipfile
        >>> sample_feed("buses.zip")
        >>> with zipfile.ZipFile("buses.zip") as feed:
        ...     "stop_times.txt" in feed.namelist()
        True
    """
    content = _zipped(_feed_tables(sample_town(seed)))
    with atomic_write(path) as temporary_path:
        temporary_path.write_bytes(content)


def _feed_tables(town: SampleTown) -> _Tables:
    to_degrees = Transformer.from_crs(town.stops.crs, "EPSG:4326", always_xy=True)
    tables: _Tables = {name: [] for name in _COLUMNS}
    tables["agency"] = [(_AGENCY_ID, _AGENCY_NAME, _URL, "Etc/UTC", "en")]
    tables["feed_info"] = [(_AGENCY_NAME, _URL, "en", *_DATES, 1)]
    tables["calendar"] = [("weekday", 1, 1, 1, 1, 1, 0, 0, *_DATES), ("weekend", 0, 0, 0, 0, 0, 1, 1, *_DATES)]

    # A distance fare needs each stop to be a fare zone.
    stop_xy = np.array([point.coords[0] for point in town.stops.geometry])
    for stop, name, lat_lon in zip(town.stops["stop_id"], town.stops["stop_name"], _lat_lon(stop_xy, to_degrees)):
        tables["stops"].append((stop, name, *lat_lon, stop))
    fare_ids = {fare: f"F{round(100 * fare)}" for fare in sorted(set(town.fares["fare"]))}
    for fare, fare_id in fare_ids.items():
        tables["fare_attributes"].append((fare_id, f"{fare:.2f}", "EUR", 0, "", _AGENCY_ID))
    for origin, destination, fare in town.fares.itertuples(index=False):
        tables["fare_rules"].append((fare_ids[fare], origin, destination))

    for route in HEADWAYS:
        _add_route(tables, town, route, to_degrees)
    return tables


def _add_route(tables: _Tables, town: SampleTown, route: str, to_degrees: Transformer) -> None:
    stop_names = dict(zip(town.stops["stop_id"], town.stops["stop_name"]))
    patterns = stop_patterns(town.lines, route)
    long_name = " - ".join(stop_names[pattern.stops[0]] for pattern in patterns)
    tables["routes"].append((route, _AGENCY_ID, route, long_name, _BUS))
    for direction, pattern in enumerate(patterns):
        shape_id = f"{route}-{direction}"
        headsign = stop_names[pattern.stops[-1]]
        for sequence, lat_lon in enumerate(_lat_lon(pattern.shape, to_degrees), 1):
            tables["shapes"].append((shape_id, *lat_lon, sequence))
        for trip in departures(route, direction):
            tables["trips"].append((route, trip.service, trip.trip_id, headsign, direction, shape_id))
            for sequence, stop, minute in pattern.calls(trip.start_min):
                time = hh_mm_ss(60 * minute)
                tables["stop_times"].append((trip.trip_id, time, time, stop, sequence))


def _lat_lon(xy: FloatArray, to_degrees: Transformer) -> list[tuple[str, str]]:
    longitudes, latitudes = to_degrees.transform(*xy.T)
    return [(f"{lat:.6f}", f"{lon:.6f}") for lat, lon in zip(latitudes, longitudes)]


def _zipped(tables: _Tables) -> bytes:
    """Uncompressed, because builds of zlib differ in their output."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text, lineterminator="\n").writerows([_COLUMNS[name].split(), *rows])
            member = zipfile.ZipInfo(f"{name}.txt")  # dated 1980, and not today
            member.create_system = 3  # Unix, on Windows too
            member.external_attr = 0o100644 << 16  # a plain file
            archive.writestr(member, text.getvalue())
    return content.getvalue()
