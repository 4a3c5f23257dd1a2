"""A copy of a GTFS feed with shifted trips.

The timetable's trips are the feed's *runs*: an ordinary trip has one, and a trip in frequencies.txt many. If one of
those is shifted, its trip is *expanded*: all its runs become ordinary trips, named as the import names them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray, matching_pairs
from ...common.clock import format_seconds
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.tables.ids import Ids
from ...common.units import SECONDS_PER_DAY
from ...common.wording import count, listed, shown
from ...formats.gtfs.calendars import Calendar
from ...formats.gtfs.calls import TIME_FIELDS
from ...formats.gtfs.copying import write_copy
from ...formats.gtfs.feed import Feed
from ...formats.gtfs.records import TextArray, positions, read_times, texts
from ...formats.gtfs.trips import Runs, Trips, read_routes, read_runs, read_trips


class _RewrittenRuns(NamedTuple):
    """The runs that are shifted, or whose trip is expanded."""

    trip: IntArray
    ids: TextArray
    offset: FloatArray  # seconds to add to the trip's times in stop_times.txt


def write_feed(source: FilePath, path: FilePath, shifts: pd.DataFrame, monitor: Monitor) -> None:
    """``shifts`` is the table of that name in a ``Retiming``."""
    moved = shifts[shifts["shift_min"] != 0]
    with Feed(source, monitor) as feed:
        trips = read_trips(feed, read_routes(feed, None), Calendar(feed))
        runs = read_runs(feed, trips, np.ones(len(trips.ids), bool))
        run_ids = trips.ids[runs.trip]
        run_ids[runs.is_frequency_based] += "@" + format_seconds(runs.start[runs.is_frequency_based])
        shift, old_start = _shifts_by_run(moved, run_ids, feed)
        is_shifted = shift != 0

        calls = feed.require("stop_times.txt", "call", ("trip_id", "stop_sequence"), TIME_FIELDS, all_fields=True)
        trip_of_row = positions(trips.ids, texts(calls, "trip_id"))
        arrival = read_times(calls, "arrival_time")
        departure = read_times(calls, "departure_time")
        leaves = np.where(np.isnan(departure), arrival, departure)
        listed_start = _first_departures(leaves, trip_of_row, calls.numbers("stop_sequence"), runs)
        # The import may have left out a trip's first calls, so any of its departures will do.
        departures = pd.MultiIndex.from_arrays([trip_of_row, leaves])
        is_same_trip = pd.MultiIndex.from_arrays([runs.trip, old_start]).isin(departures)
        _refuse(run_ids[is_shifted & ~runs.is_frequency_based & ~is_same_trip], f"with other times than in {feed.name}")

        expanded = np.unique(runs.trip[runs.is_frequency_based & is_shifted])
        is_rewritten = is_shifted | np.isin(runs.trip, expanded)
        offset = shift + np.nan_to_num(runs.start - listed_start)
        rewritten = _RewrittenRuns(trip=runs.trip[is_rewritten], ids=run_ids[is_rewritten], offset=offset[is_rewritten])
        rows, run = _rows_by_run(trip_of_row, rewritten)
        stop_times = _with_run_ids(calls.frame, rows, run, rewritten)
        row_offset = np.append(rewritten.offset, 0)[run]
        for field, seconds in zip(TIME_FIELDS, (arrival, departure)):
            stop_times[field] = _shifted_times(texts(calls, field)[rows], seconds[rows], row_offset)

        tables = {"stop_times.txt": stop_times}
        if len(expanded):
            tables["trips.txt"] = _expanded_trips(feed, trips, expanded, rewritten)
            tables["frequencies.txt"] = _remaining_frequencies(feed, trips, expanded)
            monitor.info(f"The copy lists every run of {count(len(expanded), 'trip')} from frequencies.txt.")
        write_copy(feed, path, tables)
    monitor.info(f"The copy has {count(len(moved), 'shifted trip')}, on every day on which they run.")


def _refuse(trip_ids: TextArray, problem: str) -> None:
    if len(trip_ids):
        examples = listed(map(shown, trip_ids.tolist()))
        raise InputError(
            f"The timetable has {count(len(trip_ids), 'trip')} {problem} (trip_id {examples}). "
            "Give the feed that it was imported from."
        )


def _shifts_by_run(moved: pd.DataFrame, run_ids: TextArray, feed: Feed) -> tuple[FloatArray, FloatArray]:
    """By run, in seconds: its shift, and its start before that. Both are 0 if it does not move."""
    ids = Ids(pd.Series(run_ids, dtype=object))
    number = ids.find(moved["trip_id"])
    _refuse(moved["trip_id"].to_numpy()[number < 0], f"that {feed.name} lacks")
    shift = np.zeros(len(ids))
    shift[number] = np.round(60 * moved["shift_min"].to_numpy())
    old_start = np.zeros(len(ids))
    old_start[number] = np.round(60 * moved["old_start_min"].to_numpy())
    return shift[ids.numbers], old_start[ids.numbers]


def _first_departures(departure: FloatArray, trip_of_row: IntArray, sequence: FloatArray, runs: Runs) -> FloatArray:
    """By run: the first time that stop_times.txt has for its trip. The arrays are by row of that file."""
    order = np.argsort(sequence, kind="stable")
    by_trip = pd.Series(departure[order]).groupby(trip_of_row[order]).first()
    return by_trip.reindex(runs.trip).to_numpy()


def _rows_by_run(trip_of_row: IntArray, rewritten: _RewrittenRuns) -> tuple[IntArray, IntArray]:
    """A file's rows, each once for every rewritten run of its trip, and that run; other rows once, with -1."""
    rows, run = matching_pairs(trip_of_row, rewritten.trip)
    other_rows = np.flatnonzero(~np.isin(trip_of_row, rewritten.trip))
    rows = np.r_[rows, other_rows]
    run = np.r_[run, np.full(len(other_rows), -1)]
    # Trips keep their order in the file, and each run's rows stay together.
    first_row_of_trip = pd.Series(np.arange(len(trip_of_row))).groupby(trip_of_row).transform("min").to_numpy()
    order = np.lexsort((rows, run, first_row_of_trip[rows]))
    return rows[order], run[order]


def _with_run_ids(frame: pd.DataFrame, rows: IntArray, run: IntArray, rewritten: _RewrittenRuns) -> pd.DataFrame:
    copy = frame.iloc[rows].reset_index(drop=True)
    copy["trip_id"] = np.where(run < 0, copy["trip_id"].to_numpy(object), np.append(rewritten.ids, "")[run])
    return copy


def _shifted_times(cells: TextArray, seconds: FloatArray, offset: FloatArray) -> TextArray:
    """Cells that are blank or do not move keep their text."""
    moves = (offset != 0) & ~np.isnan(seconds)
    shifted = (seconds + offset)[moves]
    # A time falls below zero only in a feed whose clock starts again at midnight.
    shifted = np.where(shifted < 0, shifted + SECONDS_PER_DAY, shifted)
    cells = cells.copy()
    cells[moves] = format_seconds(shifted)
    return cells


def _expanded_trips(feed: Feed, trips: Trips, expanded: IntArray, rewritten: _RewrittenRuns) -> pd.DataFrame:
    """trips.txt, with a row for each run of the expanded trips."""
    table = feed.require("trips.txt", "trip", ("trip_id",), ("block_id",), all_fields=True)
    trip_of_row = positions(trips.ids, texts(table, "trip_id"))
    table.frame.loc[np.isin(trip_of_row, expanded), "block_id"] = ""  # the runs overlap, so they are no one vehicle's
    rows, run = _rows_by_run(trip_of_row, rewritten)
    return _with_run_ids(table.frame, rows, run, rewritten)


def _remaining_frequencies(feed: Feed, trips: Trips, expanded: IntArray) -> pd.DataFrame | None:
    """frequencies.txt without the expanded trips; None if nothing is left."""
    table = feed.require("frequencies.txt", "period", ("trip_id",), all_fields=True)
    trip_of_row = positions(trips.ids, texts(table, "trip_id"))
    remaining = table.frame[~np.isin(trip_of_row, expanded)]
    return remaining if len(remaining) else None
