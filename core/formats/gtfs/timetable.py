"""The calls of one day's runs, as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import concatenated_ranges
from ...common.clock import format_seconds
from ...common.errors import InputError
from .calls import Calls
from .options import MAX_CALLS
from .records import TextArray, blanks_to_none
from .stations import Stations, Stops
from .trips import Routes, Runs, Trips


def timetable_table(
    runs: Runs, calls: Calls, trips: Trips, routes: Routes, stops: Stops, stations: Stations
) -> pd.DataFrame:
    """A row for each call of each run."""
    first_call = calls.first_call[runs.trip]
    call_count = np.diff(calls.first_call)[runs.trip]
    if call_count.sum() > MAX_CALLS:
        raise InputError(
            f"The day's timetable has {call_count.sum():,} calls, and the limit is {MAX_CALLS:,}. "
            "Choose fewer route types, or leave the timetable out."
        )
    # A run from frequencies.txt has its trip's times, shifted to its start.
    shift = np.where(runs.is_frequency_based, runs.start - calls.departure[first_call], 0)
    # Such runs overlap in time, so they cannot be one vehicle's.
    block_ids = np.where(runs.is_frequency_based, "", trips.block_ids[runs.trip])

    # From here on, arrays are by row of the table.
    call = concatenated_ranges(first_call, call_count)
    run = np.repeat(np.arange(len(call_count)), call_count)
    trip = runs.trip[run]
    # A run that leaves at 00:00:00 cannot have waited at its first stop before the day began.
    arrival = np.maximum(calls.arrival[call] + shift[run], 0)
    departure = calls.departure[call] + shift[run]
    return pd.DataFrame(
        {
            "trip_id": _run_ids(runs, trips)[run],
            "route_id": routes.ids[trips.route[trip]],
            "route_name": routes.names[trips.route[trip]],
            "block_id": blanks_to_none(block_ids)[run],
            "sequence": calls.sequence[call],
            "stop_id": stations.ids[stations.of_stop[calls.stop[call]]],
            "arrival_min": arrival / 60,
            "departure_min": departure / 60,
            "arrival_time": format_seconds(arrival),
            "departure_time": format_seconds(departure),
            "can_board": calls.can_board[call],
            "can_alight": calls.can_alight[call],
            "interpolated": calls.is_interpolated[call],
            "feed_trip_id": trips.ids[trip],
            "feed_stop_id": stops.ids[calls.stop[call]],
        }
    )


def _run_ids(runs: Runs, trips: Trips) -> TextArray:
    """By run: its trip's id, and for a run from frequencies.txt that id with the time it leaves."""
    ids = trips.ids[runs.trip]
    taken = set(trips.ids)
    frequency_based = np.flatnonzero(runs.is_frequency_based)
    for run, time in zip(frequency_based.tolist(), format_seconds(runs.start[frequency_based])):
        run_id = f"{ids[run]}@{time}"
        while run_id in taken:
            run_id += "+"
        taken.add(run_id)
        ids[run] = run_id
    return ids
