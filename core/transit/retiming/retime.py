"""``retime``: shifts of whole trips that save today's passengers time and need no new vehicle."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.arrays import IntArray, dot
from ...common.clock import format_seconds
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_range
from ...common.tables.table import Table
from ...common.wording import amount, count, shown
from ..options import MOST_MINUTES, WEIGHTS, check_weights
from ..timetable import Timetable, read_timetable
from . import options as o
from .operations import headway_rules, own_blocks, succession_rules
from .result import Retiming
from .rides import Rides, read_rides
from .shifts import Rules, from_choices, in_steps

_PARTS = ("Waiting beyond the least transfer time", "Leaving later than wanted", "Arriving earlier than needed")


def retime(
    timetable: pd.DataFrame,
    rides: pd.DataFrame,
    blocks: pd.DataFrame | None = None,
    duties: pd.DataFrame | None = None,
    *,
    max_shift: float = o.MAX_SHIFT_MIN,
    step: float = o.STEP_MIN,
    shifts: str | Sequence[float] | None = None,
    layover: float = o.LAYOVER_MIN,
    duty_break: float = o.LAYOVER_MIN,
    headway: float = o.HEADWAY_MIN,
    split_tolerance: float = 0.0,
    wait_weight: float = WEIGHTS.wait_weight,
    late_weight: float = WEIGHTS.late_weight,
    early_weight: float = WEIGHTS.early_weight,
    monitor: Monitor | None = None,
) -> Retiming:
    """Solve the conservative model of Carraresi, Malucelli and Pallottino (1994). All times are minutes.

    ``rides`` comes from ``assign_transit`` on this timetable. Shifts are multiples of ``step`` (0 for any second)
    up to ``max_shift``, or else from the list ``shifts``.

    For example::

        loads = assign_transit(feed.timetable, feed.stops, groups)
        retime(feed.timetable, loads.rides, max_shift=3).write_feed("buses.zip", "retimed.zip")
    """
    log, choices = recording_monitor(monitor), _choices(shifts)
    check_weights(wait_weight=wait_weight, late_weight=late_weight, early_weight=early_weight)
    most, unit = _seconds("greatest shift", max_shift, o.MOST_SHIFT_MIN), max(_seconds("step", step), 1)
    rests = _seconds("layover", layover), _seconds("break", duty_break)
    apart, drift = _seconds("headway", headway), _seconds("split tolerance", split_tolerance)
    if choices is not None:
        most = int(np.abs(choices).max())
    elif unit > most:
        raise InputError(f"No step of {step:g} min fits in the greatest shift, {max_shift:g} min. Change one of them.")

    times = read_timetable(timetable, None, log)
    journeys = read_rides(Table(rides, "Rides", "ride", {}, log), times)
    log.progress(0.3)
    parts = [journeys.transfer_rules(), journeys.split_rules(times, drift), headway_rules(times, apart)]
    vehicles = own_blocks(times) if blocks is None else Table(blocks, "Blocks", "trip", {}, log)
    drivers = None if duties is None else Table(duties, "Duties", "row", {}, log)
    for table, noun, rest in zip((vehicles, drivers), ("block", "duty"), rests):
        if table is not None:
            parts.append(succession_rules(table, noun, times, rest))
            log.info(f"{count(len(parts[-1].slack), 'succession')} of trips within a {noun} will be kept.")
    if vehicles is None:
        log.warn("No trip has a block_id, so the new times may need more vehicles. Give blocks to rule that out.")
    limit = np.fmin(np.floor(60 * times.least_by_trip(times.table.find("max_shift_min"))), most).astype(np.int64)
    times.table.log_columns()
    low, high = journeys.bounds(-np.minimum(limit, times.calls.arrival[times.first[:-1]]), limit)
    weights, effects = np.array([wait_weight, late_weight, early_weight], float), journeys.effects(len(limit))
    log.progress(0.5)

    start, model, stage = time.perf_counter(), (weights @ effects, low, high, Rules.merged(parts)), log.stage(0.5, 0.9)
    shift = in_steps(*model, unit, stage) if choices is None else from_choices(*model, choices, stage)
    seconds = time.perf_counter() - start
    log.progress(0.9)
    before = journeys.totals() / 60
    after = before + effects @ shift / 60
    saving = amount(dot(weights, before - after))
    log.info(
        f"{count(int(np.count_nonzero(shift)), 'trip is', 'trips are')} shifted, which saves {saving} weighted minutes."
    )
    return Retiming(
        _shift_table(times, journeys, shift),
        _new_timetable(times, shift),
        _transfer_table(times, journeys, shift),
        pd.DataFrame({"part": _PARTS, "before": before, "after": after}),
        dot(weights, before),
        dot(weights, after),
        seconds,
        tuple(log.notes),
    )


def _seconds(name: str, minutes: float, most: float = MOST_MINUTES) -> int:
    check_range(name, minutes)
    if minutes > most:
        raise InputError(f"The {name} is {minutes:g}. Give at most {most:,} minutes.")
    return round(60 * minutes)


def _choices(shifts: str | Sequence[float] | None) -> IntArray | None:
    """In rising seconds, with 0, which keeps today's timetable possible."""
    if shifts is None:
        return None
    try:
        minutes = np.array(re.findall(r"[^\s,;]+", shifts) if isinstance(shifts, str) else shifts, float)
    except ValueError:
        minutes = np.array([np.nan])
    choices = np.unique(np.append(np.round(60 * minutes), 0))
    if not (2 <= len(choices) <= o.MOST_CHOICES and (np.abs(minutes) <= o.MOST_SHIFT_MIN).all()):
        raise InputError(
            f"The allowed shifts are {shown(shifts)}. Give 1 to {o.MOST_CHOICES - 1} numbers of minutes other than 0, "
            f"none beyond {o.MOST_SHIFT_MIN}, such as -5, -2, 3, 10."
        )
    return choices.astype(np.int64)


def _shift_table(times: Timetable, rides: Rides, shift: IntArray) -> pd.DataFrame:
    start, names = times.calls.departure[times.first[:-1]], ("route_id", "route_name")
    return pd.DataFrame(
        {
            "trip_id": times.trip_ids.values(),
            **{name: times.by_trip(times.table.peek(name)) for name in names},
            "shift_min": shift / 60,
            "old_start_min": start / 60,
            "start_min": (start + shift) / 60,
            "start_time": format_seconds(start + shift),
            "boardings": np.bincount(rides.trip, rides.trips, len(shift)),
        }
    )


def _new_timetable(times: Timetable, shift: IntArray) -> pd.DataFrame:
    table, call = times.table, np.argsort(times.row)
    frame = table.frame.reset_index(drop=True)
    for name, old in (("arrival", times.calls.arrival), ("departure", times.calls.departure)):
        new = (old + shift[times.trip])[call]
        for column, values in (
            (table.peek(f"{name}_min"), new / 60),
            (table.peek(f"{name}_time"), format_seconds(new)),
        ):
            if column is not None:
                frame[column] = values
    return frame


def _transfer_table(times: Timetable, rides: Rides, shift: IntArray) -> pd.DataFrame:
    ends = pd.DataFrame({"off": rides.alight[rides.changes - 1], "on": rides.board[rides.changes]})
    sums = ends.assign(trips=rides.trips[rides.changes]).groupby(["off", "on"], as_index=False).sum()
    off, on = (sums[name].to_numpy(np.int64) for name in ("off", "on"))
    trips, stops = times.trip_ids.values()[times.trip], times.table.frame[times.table.require("stop_id")].to_numpy()
    gap = times.calls.departure[on] - times.calls.arrival[off]
    return pd.DataFrame(
        {
            "from_trip": trips[off],
            "to_trip": trips[on],
            "from_stop": stops[times.row[off]],
            "to_stop": stops[times.row[on]],
            "trips": sums["trips"].to_numpy(),
            "old_gap_min": gap / 60,
            "gap_min": (gap + shift[times.trip[on]] - shift[times.trip[off]]) / 60,
        }
    )
