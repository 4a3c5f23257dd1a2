"""A trip table, matched to the zones."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray, run_starts
from ..wording import count
from .ids import BLANK, UNKNOWN, Ids
from .table import Table

ROLES = ("origin", "destination", "trips")
ORIGIN_NAMES = ("origin_id", "origin_zone", "o_zone_id", "from_zone", "orig_taz", "otaz", "orig", "from", "o")
DESTINATION_NAMES = (
    "destination_id",
    "destination_zone",
    "d_zone_id",
    "to_zone",
    "dest_taz",
    "dtaz",
    "dest",
    "to",
    "d",
)
_TRIP_NAMES = ("demand", "volume", "flow", "total", "value")


class Demand(NamedTuple):
    """Each pair with trips, once, sorted by origin and then destination. Zones are numbered by their row."""

    origin: IntArray
    destination: IntArray
    trips: FloatArray


def read_demand(table: Table, zones: Ids, noun: str = "zone") -> Demand:
    ends = table.require("origin", *ORIGIN_NAMES), table.require("destination", *DESTINATION_NAMES)
    column = table.find("trips", *_TRIP_NAMES) or _only_other_column(table)
    table.log_columns()
    trips = table.numbers(column)
    if np.isnan(trips).all():
        table.fail(f'the field "{column}" is empty in every row. Fill it, or choose another trips field.')
    table.warn(np.isnan(trips), f'no value in the field "{column}"', "They count as no trips.")
    wanted = trips > 0
    origin, destination = found = [zones.find(table.frame[end]) for end in ends]
    for end, zone in zip(ends, found):
        table.reject(wanted & (zone == BLANK), f'trips but no {noun} in the field "{end}"', "Fill the field.")
        table.reject(
            wanted & (zone == UNKNOWN),
            f'an id in the field "{end}" that matches no {noun}',
            f"Add these {noun}s, remove the rows, or choose the {noun}s' id field that the demand uses.",
            end,
        )
    table.tell(~wanted & ((origin == UNKNOWN) | (destination == UNKNOWN)), f"an unknown {noun}", "They have no trips.")
    pair = origin[wanted] * len(zones) + destination[wanted]
    order = np.argsort(pair, kind="stable")
    starts = np.flatnonzero(run_starts(pair[order]))
    if repeats := len(pair) - len(starts):
        table.monitor.warn(
            f"{table.name}: {count(repeats, 'row repeats', 'rows repeat')} an earlier pair. Their trips are summed."
        )
    origin, destination = np.divmod(pair[order][starts], len(zones))
    return Demand(origin, destination, np.add.reduceat(trips[wanted][order], starts))


def _only_other_column(table: Table) -> str:
    others = [column for column in table.columns if column not in table.used and column != table.peek("fid")]
    if len(others) != 1:
        return table.require("trips")
    table.monitor.warn(f'{table.name}: no field is named "trips", so the only other one, "{others[0]}", serves.')
    return table.use(others[0], "trips")
