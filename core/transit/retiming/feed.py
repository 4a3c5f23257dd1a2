"""A copy of a feed with shifted trips."""

from __future__ import annotations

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
from ...formats.gtfs.copying import write_copy
from ...formats.gtfs.feed import Feed
from ...formats.gtfs.records import TextArray, positions, read_times, texts
from ...formats.gtfs.trips import read_routes, read_runs, read_trips

_TIMES = ("arrival_time", "departure_time")


def write_feed(source: FilePath, path: FilePath, shifts: pd.DataFrame, monitor: Monitor) -> None:
    """A trip in frequencies.txt of which a run is shifted becomes ordinary trips, named as the import names them."""
    moved = shifts[shifts["shift_min"] != 0]
    with Feed(source, monitor) as feed:
        trips = read_trips(feed, read_routes(feed, None), Calendar(feed))
        runs = read_runs(feed, trips, np.ones(len(trips.ids), bool))
        is_repeated, names = ~np.isnan(runs.start), trips.ids[runs.trip]
        names[is_repeated] += "@" + format_seconds(runs.start[is_repeated])
        ids = Ids(pd.Series(names, dtype=object))
        found = ids.find(moved["trip_id"])
        _refuse(moved["trip_id"].to_numpy()[found < 0], f"that {feed.name} lacks")
        by_id = np.zeros((2, len(ids)))
        by_id[:, found] = np.round(60 * moved[["shift_min", "old_start_min"]].to_numpy().T)
        shift, old_start = by_id[:, ids.numbers]

        table = feed.require("stop_times.txt", "call", ("trip_id", "stop_sequence"), _TIMES, all_fields=True)
        trip, times = positions(trips.ids, texts(table, "trip_id")), [read_times(table, name) for name in _TIMES]
        leaves = pd.Series(np.where(np.isnan(times[1]), times[0], times[1]))
        order = np.argsort(table.numbers("stop_sequence"), kind="stable")
        start = leaves[order].groupby(trip[order]).first().reindex(runs.trip).to_numpy()
        # The import may have left out a trip's first calls, so any of its departures will do.
        calls = pd.MultiIndex.from_arrays([trip, leaves])
        asked = pd.MultiIndex.from_arrays([runs.trip, old_start])
        _refuse(names[(shift != 0) & ~is_repeated & ~asked.isin(calls)], f"with other times than in {feed.name}")

        split = np.unique(runs.trip[is_repeated & (shift != 0)])
        changed = np.flatnonzero((shift != 0) | np.isin(runs.trip, split))
        offset = (shift + np.nan_to_num(runs.start - start))[changed]
        rows, run = _repeated(trip, runs.trip[changed])
        lines = _renamed(table.frame, rows, run, names[changed])
        for name, old in zip(_TIMES, times):
            lines[name] = _shifted(texts(table, name)[rows], old[rows], np.append(offset, 0)[run])
        tables = {"stop_times.txt": lines}
        if len(split):
            listing = feed.require("trips.txt", "trip", ("trip_id",), ("block_id",), all_fields=True)
            own = positions(trips.ids, texts(listing, "trip_id"))
            listing.frame.loc[np.isin(own, split), "block_id"] = ""  # the runs overlap, so they are no one vehicle's
            tables["trips.txt"] = _renamed(listing.frame, *_repeated(own, runs.trip[changed]), names[changed])
            periods = feed.require("frequencies.txt", "period", ("trip_id",), all_fields=True)
            rest = periods.frame[~np.isin(positions(trips.ids, texts(periods, "trip_id")), split)]
            tables["frequencies.txt"] = rest if len(rest) else None
            monitor.info(f"The copy lists every run of {count(len(split), 'trip')} from frequencies.txt.")
        write_copy(feed, path, tables)
    monitor.info(f"The copy has {count(len(moved), 'shifted trip')}, on every day on which they run.")


def _refuse(trips: TextArray, problem: str) -> None:
    if len(trips):
        raise InputError(
            f"The timetable has {count(len(trips), 'trip')} {problem} (trip_id {listed(map(shown, trips.tolist()))}). "
            "Give the feed that it was imported from."
        )


def _repeated(trip: IntArray, changed: IntArray) -> tuple[IntArray, IntArray]:
    """A file's rows, each once for every changed run of its trip, and that run or -1."""
    rows, run = matching_pairs(trip, changed)
    others = np.flatnonzero(~np.isin(trip, changed))
    first = pd.Series(np.arange(len(trip))).groupby(trip).transform("min").to_numpy()
    rows, run = np.r_[rows, others], np.r_[run, np.full(len(others), -1)]
    order = np.lexsort((rows, run, first[rows]))
    return rows[order], run[order]


def _renamed(frame: pd.DataFrame, rows: IntArray, run: IntArray, names: TextArray) -> pd.DataFrame:
    copy = frame.iloc[rows].reset_index(drop=True)
    copy["trip_id"] = np.where(run < 0, copy["trip_id"].to_numpy(object), np.append(names, "")[run])
    return copy


def _shifted(old: TextArray, times: FloatArray, by: FloatArray) -> TextArray:
    """Blanks stay blank. A time falls below zero only in a feed whose clock starts again at midnight."""
    moves = (by != 0) & ~np.isnan(times)
    new = (times + by)[moves]
    old[moves] = format_seconds(np.where(new < 0, new + SECONDS_PER_DAY, new))
    return old
