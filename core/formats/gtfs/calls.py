"""stop_times.txt as checked arrays, with the blank times filled in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets, run_starts
from ...common.tables.table import Table
from ...common.units import SECONDS_PER_DAY
from .feed import Feed
from .records import positions, read_times, texts
from .stations import Stops
from .trips import Trips

_NOT_ALLOWED = 1  # as pickup_type or drop_off_type; 2 and 3 mean on request
_OPTIONAL = (
    *("arrival_time", "departure_time", "pickup_type", "drop_off_type", "shape_dist_traveled"),
    *("location_id", "location_group_id", "start_pickup_drop_off_window"),
)


class Calls(NamedTuple):
    """In order of travel: trip t makes the calls first[t]:first[t + 1], which are none, or two or more."""

    first: IntArray
    trip: IntArray
    stop: IntArray  # a row of stops.txt
    sequence: IntArray
    arrival: FloatArray  # seconds; NaN throughout a trip whose times cannot be used
    departure: FloatArray
    is_interpolated: BoolArray
    can_board: BoolArray
    can_alight: BoolArray

    def timed_trips(self) -> BoolArray:
        return np.bincount(self.trip[~np.isnan(self.arrival)], minlength=len(self.first) - 1) > 0


def read_calls(feed: Feed, stops: Stops, trips: Trips) -> Calls:
    table = feed.require("stop_times.txt", "call", ("trip_id", "stop_id", "stop_sequence"), _OPTIONAL)
    trip, stop = positions(trips.ids, texts(table, "trip_id")), positions(stops.ids, texts(table, "stop_id"))
    rows = np.flatnonzero(_usable(table, trip, stop, stops, trips))
    feed.monitor.check()
    sequence = table.numbers("stop_sequence")
    table.reject(~(sequence < 2**53) | (sequence % 1 != 0), "no whole stop_sequence", "Number them.", "stop_sequence")
    rows = rows[np.lexsort((sequence[rows], trip[rows]))]
    rows = _without_repeats(table, rows, trip, stop, sequence)
    sizes = np.bincount(trip[rows], minlength=len(trips.ids))
    _warn(table, rows[sizes[trip[rows]] == 1], "no other call in the same trip", "Those trips are left out.")
    if empty := int(((sizes == 0) & (trips.route >= 0)).sum()):
        feed.monitor.warn(f"trips.txt: {empty:,} of the trips make no call at a stop. They are left out.")
    rows = rows[sizes[trip[rows]] > 1]
    if not len(rows):
        table.fail("no trip calls at two known stops. Check that its ids are those of trips.txt and stops.txt.")
    trip, stop = trip[rows], stop[rows]
    times = np.column_stack([read_times(table, field)[rows] for field in ("arrival_time", "departure_time")])
    times = np.where(np.isnan(times), times[:, ::-1], times)
    is_blank = np.isnan(times[:, 0])
    feed.monitor.check()
    is_sound = _mend_times(table, rows, trip, times)
    steps = _steps(trip, stops.space[stop], table.numbers("shape_dist_traveled", negative=True)[rows])
    _interpolate(times, np.flatnonzero(is_blank & is_sound), np.cumsum(steps))
    times[~is_sound] = np.nan
    feed.monitor.check()
    return Calls(
        offsets(np.where(sizes > 1, sizes, 0)),
        trip,
        stop,
        sequence[rows].astype(np.int64),
        times[:, 0],
        times[:, 1],
        is_blank,
        table.numbers("pickup_type")[rows] != _NOT_ALLOWED,
        table.numbers("drop_off_type")[rows] != _NOT_ALLOWED,
    )


def _usable(table: Table, trip: IntArray, stop: IntArray, stops: Stops, trips: Trips) -> BoolArray:
    table.warn(trip < 0, "a trip that is not in trips.txt", "They are left out.", "trip_id")
    kept = (trip >= 0) & (trips.route[trip] >= 0)
    on_demand = np.any([texts(table, field) != "" for field in _OPTIONAL[-3:]], axis=0)
    for rows, problem, field in (
        (on_demand, "an area or a time window, for service on demand", "trip_id"),
        (stop < 0, "a stop that is not in stops.txt", "stop_id"),
        (stops.head[stop] < 0, "an entrance or a node of a pathway for a stop", "stop_id"),
        (np.isnan(stops.xy[stop, 0]), "a stop without coordinates", "stop_id"),
    ):
        table.warn(kept & rows, problem, "They are left out.", field)
        kept &= ~rows
    return kept


def _marked(table: Table, rows: IntArray) -> BoolArray:
    return np.bincount(rows, minlength=len(table)) > 0


def _warn(table: Table, rows: IntArray, problem: str, outcome: str) -> None:
    table.warn(_marked(table, rows), problem, outcome, "trip_id")


def _without_repeats(table: Table, rows: IntArray, trip: IntArray, stop: IntArray, sequence: FloatArray) -> IntArray:
    repeats = ~(run_starts(trip[rows]) | run_starts(sequence[rows]))
    problem = "the stop_sequence of an earlier one in the same trip"
    unordered = rows[repeats & run_starts(stop[rows])]
    table.reject(_marked(table, unordered), problem, "Number each trip's calls in rising order.", "trip_id")
    _warn(table, rows[repeats], f"the stop and {problem}", "They are left out.")
    return rows[~repeats]


def _mend_times(table: Table, rows: IntArray, trip: IntArray, times: FloatArray) -> BoolArray:
    """Carry times that restart at midnight on past 24:00, in place. By call: can its trip's times be used?"""
    flat = times.reshape(-1)
    known = np.flatnonzero(~np.isnan(flat))
    call = known // 2
    starts = run_starts(trip[call])
    wraps = ~starts & (np.diff(flat[known], prepend=0) < -SECONDS_PER_DAY / 2)
    days = np.cumsum(wraps)
    flat[known] += SECONDS_PER_DAY * (days - np.maximum.accumulate(np.where(starts, days, 0)))
    _warn(table, rows[call[wraps]], "a time that starts again at midnight", "24 hours are added from there on.")

    outcome = "Those trips give links, but are left out of the timetable."
    backwards = call[~starts & (np.diff(flat[known], prepend=0) < 0)]
    _warn(table, rows[backwards], "a time that runs backwards", outcome)
    is_first = run_starts(trip)
    open_ends = np.flatnonzero((is_first | np.roll(is_first, -1)) & np.isnan(times[:, 0]))
    _warn(table, rows[open_ends], "no time, at the start or end of a trip", outcome)
    return ~np.isin(trip, trip[np.concatenate([backwards, open_ends])])


def _steps(trip: IntArray, space: FloatArray, travelled: FloatArray) -> FloatArray:
    """By call, the way from the one before: along the shape if the whole trip gives that, else in a straight line."""
    is_first = run_starts(trip)
    straight = np.linalg.norm(np.diff(space, axis=0, prepend=space[:1]), axis=1)
    along = np.where(is_first, 0, np.diff(travelled, prepend=0))
    has_shape = (np.bincount(trip, ~(along >= 0)) == 0) & (np.bincount(trip, along > 0) > 0)
    return np.where(is_first, 0, np.where(has_shape[trip], along, straight))


def _interpolate(times: FloatArray, blanks: IntArray, way: FloatArray) -> None:
    """Fill blanks in place, to the second. Each lies between two timed calls of its own trip."""
    known = np.flatnonzero(~np.isnan(times[:, 0]))
    place = np.searchsorted(known, blanks)
    before, after = known[place - 1], known[place]
    span = way[after] - way[before]
    share = np.divide(way[blanks] - way[before], span, out=(blanks - before) / (after - before), where=span > 0)
    times[blanks] = np.rint(times[before, 1] + share * (times[after, 0] - times[before, 1]))[:, None]
