"""A table of calls as checked arrays, and the seats of its trips."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common import roles
from ..common.arrays import FloatArray, IntArray, offsets, run_starts
from ..common.clock import read_minutes
from ..common.monitor import Monitor
from ..common.tables.ids import BLANK, UNKNOWN, Ids
from ..common.tables.table import Table
from ..common.wording import count
from .assignment.model import Calls
from .options import MOST_MINUTES


class Timetable(NamedTuple):
    table: Table
    trip_ids: Ids
    route_ids: Ids
    calls: Calls
    row: IntArray  # by call: its row of the table
    trip: IntArray  # by call
    sequence: FloatArray  # by call
    first: IntArray  # by trip, plus one: its first call
    route: IntArray  # by trip; BLANK for none

    def by_trip(self, column: str | None) -> NDArray[Any]:
        """A column's values at each trip's first call."""
        if column is None:
            return np.full(len(self.route), None, object)
        return self.table.frame[column].to_numpy()[self.row[self.first[:-1]]]

    def least_by_trip(self, column: str | None) -> FloatArray:
        """The least number that a column has for each trip, or NaN."""
        return np.fmin.reduceat(self.table.numbers(column)[self.row], self.first[:-1])


def read_seconds(table: Table, column: str | None) -> FloatArray:
    """Whole seconds of the service day, with NaN for blanks."""
    minutes = read_minutes(table, column)
    problem = f'a value above {MOST_MINUTES:,} in the field "{column}"'
    table.reject(minutes > MOST_MINUTES, problem, "Give minutes after midnight, or such as 8:30.", column)
    return np.round(60 * minutes)


def read_timetable(frame: pd.DataFrame, stop_ids: Ids | None, monitor: Monitor) -> Timetable:
    table = Table(frame, "Timetable", "call", {}, monitor)
    trip_ids = Ids(frame[trip_column := table.require("trip_id")])
    table.reject(trip_ids.numbers == BLANK, "no trip_id", "Fill the field.")
    table.id_column, stop_column = trip_column, table.require("stop_id")
    stop = (Ids(frame[stop_column]) if stop_ids is None else stop_ids).find(frame[stop_column])
    table.reject(stop == BLANK, "no stop_id", "Fill the field.")
    table.reject(stop == UNKNOWN, "an unknown stop", "Give the stops that belong to this timetable.", stop_column)

    order = table.find(roles.STOP_SEQUENCE)
    sequence = table.numbers(order) if order else pd.Series(stop).groupby(trip_ids.numbers).cumcount().to_numpy() + 1.0
    table.reject(~(sequence < 2**53) | (sequence % 1 != 0), "no whole sequence number", "Number the calls.", order)
    row = np.lexsort((sequence, trip_ids.numbers))
    trip, call = trip_ids.numbers[row], np.argsort(row)
    is_first = run_starts(trip)
    repeats = ~is_first & ~run_starts(sequence[row])
    table.reject(repeats[call], "the sequence number of another in its trip", "Give one day's calls, once.", order)

    columns = table.find(roles.ARRIVAL), table.require(roles.DEPARTURE)
    arrival, departure = (read_seconds(table, column) for column in columns)
    table.reject(np.isnan(arrival) & np.isnan(departure), "no time", "Fill it. Import GTFS feed interpolates times.")
    arrival, departure = (
        np.where(np.isnan(own), other, own)[row].astype(np.int64)
        for own, other in ((arrival, departure), (departure, arrival))
    )
    backwards = (departure < arrival) | (~is_first & (arrival < np.roll(departure, 1)))
    remedy = "Correct it. After midnight the hours go on: 24:10, or 1450 minutes."
    table.reject(backwards[call], "a time that runs backwards", remedy, columns[1])
    has_leg = ~np.roll(is_first, -1)
    table.warn((is_first & ~has_leg)[call], "no other call in the same trip", "Those trips carry nobody.")
    if not has_leg.any():
        table.fail("no trip has two calls. Give a row for each call of each trip.")

    can_board, can_alight = (table.flags(table.find(name), default=True)[row] for name in ("can_board", "can_alight"))
    route_column = table.find("route_id")
    route_ids = Ids(frame[route_column] if route_column else pd.Series(np.full(len(table), np.nan)))
    calls = Calls(stop[row], arrival, departure, can_board, can_alight, has_leg)
    first, route = offsets(np.bincount(trip)), route_ids.numbers[row[is_first]]
    return Timetable(table, trip_ids, route_ids, calls, row, trip, sequence[row], first, route)


def read_seats(timetable: Timetable, default: float | None, frame: pd.DataFrame | None) -> FloatArray:
    """By trip, and infinite where nothing limits them. The narrowest statement holds."""
    monitor, column = timetable.table.monitor, timetable.table.find(roles.SEATS)
    timetable.table.reject(timetable.table.numbers(column) == 0, "a capacity of 0", "Give more, or remove the trip.")
    seats = timetable.least_by_trip(column)
    if frame is not None:
        table = Table(frame, "Capacities", "row", {}, monitor)
        given = table.numbers(column := table.require(roles.SEATS))
        table.reject(~(given > 0), "no capacity above 0", "Fill the field.", column)
        trip, route = (
            ids.find(frame[name]) if (name := table.find(role)) else np.full(len(table), BLANK)
            for ids, role in ((timetable.trip_ids, "trip_id"), (timetable.route_ids, "route_id"))
        )
        table.reject((trip == BLANK) & (route == BLANK), "neither a trip_id nor a route_id", "Give one.")
        route[trip != BLANK] = BLANK
        unknown = (trip == UNKNOWN) | (route == UNKNOWN)
        table.reject(unknown & unknown.all(), "no trip or route of the timetable", "Use its trip_id or route_id.")
        table.warn(unknown, "no trip or route of the timetable", "They are left out.")
        repeats = pd.DataFrame({"trip": trip, "route": route}).duplicated().to_numpy() & ~unknown
        table.reject(repeats, "the trip or route of an earlier one", "Keep one of each.")
        by_route = np.full(len(timetable.route_ids) + 1, np.nan)
        by_route[route[route >= 0]] = given[route >= 0]
        seats = np.where(np.isnan(by_route[timetable.route]), seats, by_route[timetable.route])
        seats[trip[trip >= 0]] = given[trip >= 0]
        table.log_columns()
    if 0 < (missing := int(np.isnan(seats).sum())) < len(seats):
        tell, outcome = (monitor.info, f"They get {default:g}") if default else (monitor.warn, "They take everybody")
        tell(f"{count(missing, 'trip has', 'trips have')} no capacity of their own. {outcome}.")
    return np.where(np.isnan(seats), default or np.inf, seats)
