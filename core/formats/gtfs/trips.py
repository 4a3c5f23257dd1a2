"""Routes and their trips, and the runs that frequencies.txt makes of a trip."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, concatenated_ranges
from ...common.errors import InputError
from ...common.wording import count, listed
from .days import Calendar
from .feed import Feed
from .options import MAX_CALLS
from .records import TextArray, keyed, only, positions, read_times, texts


class Routes(NamedTuple):
    ids: TextArray
    names: TextArray
    agencies: TextArray
    is_chosen: BoolArray


class Trips(NamedTuple):
    ids: TextArray
    route: IntArray  # -1 if it is unknown or not chosen
    service: IntArray  # -1 if it is in no calendar
    blocks: TextArray


class Runs(NamedTuple):
    """The departures of vehicles: one for an ordinary trip, many for a trip with frequencies."""

    trip: IntArray
    start: FloatArray  # seconds; NaN where the trip's own times hold


def read_routes(feed: Feed, types: set[int] | None) -> Routes:
    optional = ("route_short_name", "route_long_name", "route_type", "agency_id")
    table = keyed(feed.require("routes.txt", "route", ("route_id",), optional), "route_id")
    table.id_column = "route_id"
    ids, short, long = (texts(table, field) for field in ("route_id", "route_short_name", "route_long_name"))
    is_chosen = np.ones(len(table), bool)
    if types is not None:
        is_chosen = np.isin(table.numbers("route_type"), list(types))
        if not is_chosen.any():
            found = listed(sorted(set(texts(table, "route_type")) - {""}), limit=20) or "none"
            table.fail(f"no route is of the chosen types. The feed's route types are: {found}. Choose among those.")
        table.inform(~is_chosen, "another route type than those chosen", "They are left out.")
    names = np.where(short != "", short, np.where(long != "", long, ids))
    return Routes(ids, names, texts(table, "agency_id"), is_chosen)


def read_trips(feed: Feed, routes: Routes, calendar: Calendar) -> Trips:
    table = keyed(feed.require("trips.txt", "trip", ("route_id", "service_id", "trip_id"), ("block_id",)), "trip_id")
    table.id_column = "trip_id"
    route = positions(routes.ids, texts(table, "route_id"))
    table.warn(route < 0, "a route that is not in routes.txt", "They are left out.", "route_id")
    route[~routes.is_chosen[route]] = -1
    service = positions(calendar.ids, texts(table, "service_id"))
    table.warn((route >= 0) & (service < 0), "a service that is in no calendar", "They run on no day.", "service_id")
    return Trips(texts(table, "trip_id"), route, service, texts(table, "block_id"))


def read_runs(feed: Feed, trips: Trips, is_timed: BoolArray) -> Runs:
    """The runs of the trips that have usable times, by trip and then by time."""
    table = feed.table("frequencies.txt", "period", ("trip_id", "start_time", "end_time", "headway_secs"))
    if table is None:
        return Runs(np.flatnonzero(is_timed), np.full(is_timed.sum(), np.nan))
    table = only(table, ~table.frame.duplicated().to_numpy())
    trip = positions(trips.ids, texts(table, "trip_id"))
    table.warn(trip < 0, "a trip that is not in trips.txt", "They are left out.", "trip_id")
    start, end, headway = read_times(table, "start_time"), read_times(table, "end_time"), table.numbers("headway_secs")
    table.reject(~(headway >= 1), "no headway", "Give 1 second or more.", "headway_secs")
    table.reject(
        ~(end >= start),
        "no start_time, or no end_time after it",
        "Write times after midnight with hours from 24 on.",
        "end_time",
    )
    # No vehicle leaves at end_time, when the next period starts. A period of no length stands for one vehicle.
    sizes = np.maximum(np.ceil((end - start) / headway), 1).astype(np.int64) * ((trip >= 0) & is_timed[trip])
    if sizes.sum() > MAX_CALLS // 2:
        raise InputError(
            f"frequencies.txt makes {count(int(sizes.sum()), 'trip')}, and the limit is {MAX_CALLS // 2:,}. "
            "Check that headway_secs is in seconds."
        )
    period = np.repeat(np.arange(len(table)), sizes)
    starts = start[period] + concatenated_ranges(np.zeros_like(sizes), sizes) * headway[period]
    plain = np.setdiff1d(np.flatnonzero(is_timed), trip)
    runs = pd.DataFrame({"trip": np.r_[plain, trip[period]], "start": np.r_[np.full(len(plain), np.nan), starts]})
    if repeats := int(runs.duplicated().sum()):
        feed.monitor.warn(f"frequencies.txt: overlapping periods repeat {count(repeats, 'trip')}. Each runs once.")
    runs = runs.drop_duplicates().sort_values(["trip", "start"])
    return Runs(runs["trip"].to_numpy(), runs["start"].to_numpy())
