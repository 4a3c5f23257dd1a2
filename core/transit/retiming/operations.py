"""What the operator asks of the shifts: vehicles' blocks, drivers' duties and the order of trips."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.tables.ids import BLANK, UNKNOWN, Ids
from ...common.tables.table import Table
from ...common.wording import count
from ..timetable import Timetable, read_seconds
from .shifts import Rules

_ERA = 2**32  # seconds: more than any time


def own_blocks(timetable: Timetable) -> Table | None:
    """The timetable's ``block_id`` as a table of its own, if it has any."""
    blocks = pd.Series(timetable.by_trip(timetable.table.find("block_id")))
    frame = pd.DataFrame({"trip_id": timetable.trip_ids.values(), "block_id": blocks})[Ids(blocks).numbers != BLANK]
    return Table(frame, "Timetable", "trip", {}, timetable.table.monitor) if len(frame) else None


def succession_rules(table: Table, noun: str, timetable: Timetable, rest: int) -> Rules:
    """Between the consecutive pieces of work of each block or duty. Only waiting beyond the rest can be given up."""
    table.id_column = column = table.require("trip_id")
    trip, owner = timetable.trip_ids.find(table.frame[column]), Ids(table.frame[table.require(f"{noun}_id")]).numbers
    table.reject(
        (trip == UNKNOWN) | (trip == BLANK), "no trip of the timetable", f"Give this timetable's {table.name.lower()}."
    )
    table.warn(owner == BLANK, f"no {noun}_id", "They are left out.")
    calls, first, last = timetable.calls, timetable.first[trip], timetable.first[trip + 1] - 1
    start, end = (
        _or(read_seconds(table, table.find(name)), default)
        for name, default in (("start_min", calls.departure[first]), ("end_min", calls.arrival[last]))
    )
    outside = (start < calls.arrival[first]) | (end > calls.departure[last]) | ((end < start) & (first < last))
    table.reject(outside, "a start_min or end_min outside its trip", "Correct them, or leave them blank.")
    origin = calls.stop[np.searchsorted(timetable.trip * _ERA + calls.departure, trip * _ERA + start)]
    destination = calls.stop[np.searchsorted(timetable.trip * _ERA + calls.arrival, trip * _ERA + end, "right") - 1]

    order = np.lexsort((end, start, owner))
    follows = (np.diff(owner[order]) == 0) & (owner[order[1:]] != BLANK)
    before, after = order[:-1][follows], order[1:][follows]
    gap, given = start[after] - end[before], np.round(60 * table.numbers(table.find("wait_min")))[after]
    overlaps = np.bincount(after[gap < 0], minlength=len(trip)) > 0
    table.warn(overlaps, f"a start before the end of the one before it in its {noun}", "The overlap will not grow.")
    moves = destination[before] != origin[after]
    if unknown := int((moves & np.isnan(given)).sum()):
        table.monitor.info(
            f"{table.name}: {count(unknown, 'trip starts', 'trips start')} at another stop than the one before "
            f"in the {noun} ended. With no wait_min, all the time between them is kept."
        )
    wait = np.minimum(_or(given, np.where(moves, 0, gap)), gap)
    return Rules(trip[before], trip[after], np.maximum(wait - rest, 0))


def _or(values: FloatArray, default: IntArray) -> IntArray:
    return np.where(np.isnan(values), default, values).astype(np.int64)


def headway_rules(timetable: Timetable, headway: int) -> Rules:
    """A route's trips leave each stop for the next in today's order, and no closer than today or the headway."""
    calls, leg = timetable.calls, np.flatnonzero(timetable.calls.has_leg & (timetable.route[timetable.trip] != BLANK))
    keys = np.array([calls.stop[leg + 1], calls.stop[leg], timetable.route[timetable.trip[leg]]])
    order = np.lexsort((calls.departure[leg], *keys))
    follows = ~np.diff(keys[:, order]).any(axis=0)
    before, after = leg[order[:-1][follows]], leg[order[1:][follows]]
    slack = np.maximum(calls.departure[after] - calls.departure[before] - headway, 0)
    return Rules(timetable.trip[before], timetable.trip[after], slack)
