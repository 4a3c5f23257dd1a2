"""A timetable as whole trips between terminals."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from ...common.arrays import IntArray
from ...common.monitor import Monitor
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from ..timetable import Timetable, read_timetable
from .options import MOST_TRIPS


class Sites(NamedTuple):
    """The stops, the terminals among them, or the depot."""

    table: Table
    ids: Ids


class Trips(NamedTuple):
    timetable: Timetable
    origin: IntArray  # by trip: a row of the stops
    destination: IntArray
    start: IntArray  # by trip, in seconds
    end: IntArray


def read_trips(frame: pd.DataFrame, stops: Ids, monitor: Monitor) -> Trips:
    timetable = read_timetable(frame, stops, monitor)
    table, calls, first, last = timetable.table, timetable.calls, timetable.first[:-1], timetable.first[1:] - 1
    if len(first) > MOST_TRIPS:
        table.fail(f"there are {len(first):,} trips, and the limit is {MOST_TRIPS:,}. Filter it to fewer routes.")
    is_alone = (first == last)[timetable.trip_ids.numbers]
    table.reject(is_alone, "no other call in its trip", "A trip needs a row for its first and its last stop.")
    origin, destination = calls.stop[first], calls.stop[last]
    return Trips(timetable, origin, destination, calls.departure[first], calls.arrival[last])
