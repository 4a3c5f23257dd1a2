"""The calls of one day's runs, as a table."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import concatenated_ranges
from ...common.clock import format_seconds
from ...common.errors import InputError
from .calls import Calls
from .options import MAX_CALLS
from .records import TextArray, or_null
from .stations import Stations, Stops
from .trips import Routes, Runs, Trips


def timetable(runs: Runs, calls: Calls, trips: Trips, routes: Routes, stops: Stops, stations: Stations) -> pd.DataFrame:
    first, sizes = calls.first[runs.trip], np.diff(calls.first)[runs.trip]
    if sizes.sum() > MAX_CALLS:
        raise InputError(
            f"The day's timetable has {sizes.sum():,} calls, and the limit is {MAX_CALLS:,}. "
            "Choose fewer route types, or leave the timetable out."
        )
    call, run = concatenated_ranges(first, sizes), np.repeat(np.arange(len(sizes)), sizes)
    trip, is_repeated = runs.trip[run], ~np.isnan(runs.start)
    shift = np.where(is_repeated, runs.start - calls.departure[first], 0)[run]
    # A run that leaves at 00:00:00 cannot have waited at its first stop before the day began.
    arrival, departure = np.maximum(calls.arrival[call] + shift, 0), calls.departure[call] + shift
    return pd.DataFrame(
        {
            "trip_id": _run_ids(runs, trips)[run],
            "route_id": routes.ids[trips.route[trip]],
            "route_name": routes.names[trips.route[trip]],
            # The runs of one trip overlap in time, so they cannot be one vehicle's.
            "block_id": or_null(np.where(is_repeated, "", trips.blocks[runs.trip]))[run],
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
    """A trip's own id, and for a run from frequencies.txt that id with the time it leaves."""
    ids, taken = trips.ids[runs.trip], set(trips.ids)
    repeated = np.flatnonzero(~np.isnan(runs.start))
    for at, time in zip(repeated.tolist(), format_seconds(runs.start[repeated])):
        name = f"{ids[at]}@{time}"
        while name in taken:
            name += "+"
        taken.add(name)
        ids[at] = name
    return ids
