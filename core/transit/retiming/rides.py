"""The passengers' rides: what they ask of the shifts, and what the shifts save them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from ..timetable import Timetable, read_seconds
from .shifts import Rules

_REDO = "Give all the rides that Assign passengers to trips found on this timetable."


class Rides(NamedTuple):
    """By journey, in order of travel. Times are seconds."""

    group: IntArray
    trips: FloatArray
    trip: IntArray
    board: IntArray  # calls
    alight: IntArray
    is_first: BoolArray
    is_last: BoolArray
    arrives: BoolArray  # whether the journey's target is a latest arrival
    spare: IntArray  # before the ride: beyond the least transfer time, or the earliest departure and the walk
    early: IntArray  # after the last ride and its walk, until the latest arrival

    @property
    def changes(self) -> IntArray:
        """The rides that follow a transfer."""
        return np.flatnonzero(~self.is_first)

    def transfer_rules(self) -> Rules:
        return Rules(self.trip[self.changes - 1], self.trip[self.changes], self.spare[self.changes])

    def bounds(self, low: IntArray, high: IntArray) -> tuple[IntArray, IntArray]:
        """Narrowed, so that every target time is kept."""
        low, high, starts, ends = low.copy(), high.copy(), self.is_first & ~self.arrives, self.is_last & self.arrives
        np.maximum.at(low, self.trip[starts], -self.spare[starts])
        np.minimum.at(high, self.trip[ends], self.early[ends])
        return low, high

    def effects(self, trips: int) -> FloatArray:
        """By trip: what delaying it adds to the passengers' waiting, lateness and earliness."""
        signs = 1.0 * self.is_last - self.is_first, self.is_first & ~self.arrives, -1.0 * (self.is_last & self.arrives)
        return np.array([np.bincount(self.trip, sign * self.trips, trips) for sign in signs])

    def totals(self) -> FloatArray:
        """Those three today. Waiting counts from the end of the least transfer time."""
        parts = self.spare * ~self.is_first, self.spare * (self.is_first & ~self.arrives), self.early
        return np.array([(part * self.trips).sum() for part in parts])

    def split_rules(self, timetable: Timetable, tolerance: int) -> Rules:
        """Trips that one group takes from one stop, or to its destination, drift no further apart than they may."""
        calls, ends = timetable.calls, self.is_last & ~self.arrives
        events = pd.DataFrame(
            {
                "group": np.r_[self.group, self.group[ends]],
                "stop": np.r_[calls.stop[self.board], np.full(ends.sum(), -1)],
                "trip": np.r_[self.trip, self.trip[ends]],
                "time": np.r_[calls.departure[self.board], calls.arrival[self.alight[ends]]],
            }
        ).drop_duplicates()
        events = events[events.duplicated(["group", "stop"], keep=False)]
        times = events.groupby(["group", "stop"])["time"]
        width = np.maximum(times.transform("max") - times.transform("min"), tolerance)
        pairs = events.assign(width=width).merge(events, on=["group", "stop"])
        slack = pairs["width"] - pairs["time_x"] + pairs["time_y"]
        return Rules(*(column.to_numpy(np.int64) for column in (pairs["trip_x"], pairs["trip_y"], slack)))


def read_rides(table: Table, timetable: Timetable) -> Rides:
    frame, calls = table.frame, timetable.calls
    if table.peek("trip_id") is None:
        table.fail("no field is named trip_id. Give the output Rides of Assign passengers to trips, not its Journeys.")
    table.id_column = table.require("journey_id")
    journey, group = (Ids(frame[table.require(name)]).numbers for name in ("journey_id", "group_id"))
    table.reject((journey < 0) | (group < 0), "no journey_id or group_id", _REDO)
    number, trips, *sequences = numbers = [
        table.numbers(table.require(n)) for n in ("ride", "trips", "from_seq", "to_seq")
    ]
    lead, egress = (np.round(60 * table.numbers(table.require(name))) for name in ("lead_min", "egress_min"))
    table.reject(np.isnan(sum(numbers) + lead + egress), "a blank where a number is needed", _REDO)
    after, by = (read_seconds(table, table.find(name)) for name in ("depart_after", "arrive_by"))
    table.reject(np.isnan(after) == np.isnan(by), "both or neither of depart_after and arrive_by", "Give one.")
    trip = timetable.trip_ids.find(frame[column := table.require("trip_id")])
    table.reject(trip < 0, "a trip that is not in the timetable", _REDO, column)
    index = pd.MultiIndex.from_arrays([timetable.trip, timetable.sequence])
    board, alight = (index.get_indexer(pd.MultiIndex.from_arrays([trip, sequence])) for sequence in sequences)
    table.reject((board < 0) | (alight <= board), "calls that its trip does not make", _REDO, column)

    order = np.lexsort((number, journey))
    back, is_first = np.argsort(order), run_starts(journey[order])
    expected = np.where(is_first, 1, np.roll(number[order], 1) + 1)
    table.reject((number[order] != expected)[back], "a gap or a repeat in its journey's ride numbers", _REDO)
    is_last, arrives, end = np.roll(is_first, -1), np.isnan(after)[order], calls.arrival[alight[order]]
    spare = (calls.departure[board] - lead)[order] - np.where(is_first, after[order], np.roll(end, 1))
    early = np.where(is_last & arrives, (by - egress)[order] - end, 0)
    table.reject(((spare < 0) | (early < 0))[back], "a transfer or target time that the timetable misses", _REDO)
    table.log_columns()
    own = (values[order] for values in (group, trips, trip, board, alight))
    return Rides._make(
        [*own, is_first, is_last, arrives, np.nan_to_num(spare).astype(np.int64), early.astype(np.int64)]
    )
