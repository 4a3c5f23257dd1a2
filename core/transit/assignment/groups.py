"""The demand as groups that leave after, or arrive by, a time."""

from __future__ import annotations

import zlib
from typing import NamedTuple, Union

import numpy as np
import pandas as pd

from ...common.arrays import IntArray
from ...common.clock import format_minutes
from ...common.errors import InputError
from ...common.monitor import Silent
from ...common.tables.demand import read_demand, read_demand_rows
from ...common.tables.ids import Ids, id_key
from ...common.tables.table import Table
from ...common.wording import count, shown
from ..options import MOST_GROUPS, TARGETS
from ..timetable import read_seconds
from .model import Calls, Groups

Time = Union[str, float, None]  # such as "7:30", or minutes after midnight


class Period(NamedTuple):
    start: Time
    end: Time
    interval: float
    target: str


def read_groups(table: Table, places: Ids, noun: str, period: Period, calls: Calls) -> tuple[Groups, IntArray | None]:
    """The groups, and their rows unless they were spread from a matrix."""
    columns = [table.find(name) for name in TARGETS]
    if not any(columns):
        return _spread(table, places, noun, period, calls), None
    if period.start is not None or period.end is not None:
        table.monitor.warn("Demand: the groups have target times of their own, so the period is not used.")
    if id_column := table.find("group_id"):
        table.unique_ids(id_column)
    remedy = "Correct the ids." if noun == "zone" else "Correct the ids, or give the zones if they are zones' ids."
    origin, destination, trips, wanted = read_demand_rows(table, places, noun, remedy=remedy)
    if not wanted.any():
        table.fail("no group has trips. Fill the trips field, or choose another.")
    after, by = (read_seconds(table, column) for column in columns)
    table.reject(wanted & ~np.isnan(after + by), "both depart_after and arrive_by", "Keep one of the two.")
    table.reject(wanted & np.isnan(after) & np.isnan(by), "neither depart_after nor arrive_by", "Give one of the two.")
    rows = np.flatnonzero(wanted)
    _check_size(len(rows), "Merge groups, or load one period at a time.")
    target = np.fmin(after, by)[rows].astype(np.int64)
    return Groups(origin[rows], destination[rows], target, np.isnan(after)[rows], trips[rows]), rows


def _check_size(groups: float, remedy: str) -> None:
    if groups > MOST_GROUPS:
        raise InputError(f"The demand makes {groups:,.0f} groups, and the limit is {MOST_GROUPS:,}. {remedy}")


def _time(name: str, value: Time, default: int) -> float:
    if value is None:
        return default
    try:
        seconds = read_seconds(Table(pd.DataFrame({name: [value]}), name, "value", {}, Silent()), name)[0]
    except InputError:
        seconds = np.nan
    if np.isnan(seconds) or (0 < seconds <= 24 * 60 and ":" not in str(value)):  # a bare 7 is more likely an hour
        raise InputError(f"The period's {name} is {shown(value)}. Give a clock time such as 7:30, or 25:00.")
    return seconds


def _spread(table: Table, places: Ids, noun: str, period: Period, calls: Calls) -> Groups:
    demand = read_demand(table, places, noun)
    if not len(demand.trips):
        table.fail("no pair has trips. Choose another trips field.")
    start = _time("start", period.start, calls.departure.min())
    end = _time("end", period.end, calls.departure[calls.has_leg].max() + 60)
    span = " to ".join(format_minutes(np.array([start, end]) / 60))
    if end <= start:
        raise InputError(f"The period, {span}, must end after it starts. After midnight the hours go on: 25:00.")
    steps = np.ceil((end - start) / 60 / period.interval)
    _check_size(steps * len(demand.trips), "Give a longer interval or a shorter period.")
    # If all pairs had the same times, the trips just after those times would get everybody. The stagger depends
    # on the ids alone, and so not on the order of the rows.
    codes = np.array([zlib.crc32(id_key(value).encode()) for value in places.values().tolist()]) % 65_521
    phase = (codes[demand.origin] * 0.7548776662 + codes[demand.destination] * 0.5698402910) % 1
    target = start + (end - start) * (phase[:, None] + np.arange(steps)) / steps
    origin, destination, trips = (np.repeat(values, int(steps)) for values in demand)
    table.monitor.info(
        f"Demand: there are no target times, so each pair is spread evenly from {span}, "
        f"as {count(int(steps), 'group')} with {period.target}."
    )
    arrives = np.full(len(trips), period.target == "arrive_by")
    return Groups(origin, destination, target.ravel().astype(np.int64), arrives, trips / steps)
