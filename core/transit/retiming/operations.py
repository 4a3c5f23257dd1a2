"""The operator's constraints on the shifts: vehicle blocks, drivers' duties and headways."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.tables.ids import BLANK, UNKNOWN, Ids
from ...common.tables.table import Table
from ...common.wording import count
from ..calls import time_key
from ..timetable import Timetable, read_seconds
from .shifts import Constraints


class _Pieces(NamedTuple):
    """By row of a table of blocks or duties: a piece of work, which is a trip or a part of one."""

    trip: IntArray
    chain: IntArray  # its block or duty; BLANK for none
    start: IntArray  # seconds
    end: IntArray
    from_stop: IntArray
    to_stop: IntArray


def timetable_blocks(timetable: Timetable) -> Table | None:
    """The timetable's ``block_id`` as a table of blocks; None if no trip has one."""
    block_ids = pd.Series(timetable.by_trip(timetable.table.find("block_id")))
    has_block = Ids(block_ids).numbers != BLANK
    if not has_block.any():
        return None
    frame = pd.DataFrame({"trip_id": timetable.trip_ids.values(), "block_id": block_ids})
    return Table(frame[has_block], "Timetable", "trip", {}, timetable.table.monitor)


def succession_constraints(table: Table, noun: str, timetable: Timetable, min_rest: int) -> Constraints:
    """Between the consecutive pieces of work of each "block" or "duty", which ``noun`` says.

    Only the waiting beyond ``min_rest`` seconds can be given up.
    """
    pieces = _read_pieces(table, noun, timetable)
    order = np.lexsort((pieces.end, pieces.start, pieces.chain))
    is_same_chain = (np.diff(pieces.chain[order]) == 0) & (pieces.chain[order[1:]] != BLANK)
    before = order[:-1][is_same_chain]
    after = order[1:][is_same_chain]
    gap = pieces.start[after] - pieces.end[before]
    given_wait = np.round(60 * table.numbers(table.find("wait_min")))[after]
    overlaps = np.bincount(after[gap < 0], minlength=len(table)) > 0
    table.warn(overlaps, f"a start before the end of the one before it in its {noun}", "The overlap will not grow.")

    # An unknown part of the gap goes on the way to another stop, unless wait_min says what is left.
    changes_stop = pieces.to_stop[before] != pieces.from_stop[after]
    if unknown := int((changes_stop & np.isnan(given_wait)).sum()):
        table.monitor.info(
            f"{table.name}: {count(unknown, 'trip starts', 'trips start')} at another stop than the one before "
            f"in the {noun} ended. With no wait_min, all the time between them is kept."
        )
    wait = _fill_blanks(given_wait, np.where(changes_stop, 0, gap))
    slack = np.maximum(np.minimum(wait, gap) - min_rest, 0)
    table.monitor.info(f"{count(len(slack), 'succession')} of trips within a {noun} will be kept.")
    return Constraints(before=pieces.trip[before], after=pieces.trip[after], slack=slack)


def _read_pieces(table: Table, noun: str, timetable: Timetable) -> _Pieces:
    table.id_column = table.require("trip_id")
    trip = timetable.trip_ids.find(table.frame[table.id_column])
    chain = Ids(table.frame[table.require(f"{noun}_id")]).numbers
    remedy = f"Give this timetable's {table.name.lower()}."
    table.reject((trip == UNKNOWN) | (trip == BLANK), "no trip of the timetable", remedy)
    table.warn(chain == BLANK, f"no {noun}_id", "They are left out.")

    calls = timetable.calls
    first = timetable.first_call[trip]
    last = timetable.first_call[trip + 1] - 1
    start = _fill_blanks(read_seconds(table, table.find("start_min")), calls.departure[first])
    end = _fill_blanks(read_seconds(table, table.find("end_min")), calls.arrival[last])
    is_outside = (start < calls.arrival[first]) | (end > calls.departure[last])
    is_inverted = (end < start) & (first < last)
    problem = "a start_min or end_min outside its trip"
    table.reject(is_outside | is_inverted, problem, "Correct them, or leave them blank.")

    # The trip's first departure from the start on, and its last arrival by the end.
    from_call = np.searchsorted(time_key(timetable.trip, calls.departure), time_key(trip, start))
    to_call = np.searchsorted(time_key(timetable.trip, calls.arrival), time_key(trip, end), "right") - 1
    return _Pieces(
        trip=trip, chain=chain, start=start, end=end, from_stop=calls.stop[from_call], to_stop=calls.stop[to_call]
    )


def _fill_blanks(values: FloatArray, defaults: IntArray) -> IntArray:
    return np.where(np.isnan(values), defaults, values).astype(np.int64)


def headway_constraints(timetable: Timetable, min_headway: int) -> Constraints:
    """A route's trips leave each stop for the next in today's order, and no closer than today or ``min_headway``."""
    calls = timetable.calls
    route = timetable.route[timetable.trip]
    leg = np.flatnonzero(calls.has_leg & (route != BLANK))
    keys = np.array([calls.stop[leg + 1], calls.stop[leg], route[leg]])
    order = np.lexsort((calls.departure[leg], *keys))
    has_same_keys = ~np.diff(keys[:, order]).any(axis=0)
    before = leg[order[:-1][has_same_keys]]
    after = leg[order[1:][has_same_keys]]
    slack = np.maximum(calls.departure[after] - calls.departure[before] - min_headway, 0)
    return Constraints(before=timetable.trip[before], after=timetable.trip[after], slack=slack)
