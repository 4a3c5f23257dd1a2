"""``assign_transit``: groups of passengers on the trips of a timetable."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common import roles
from ...common.arrays import IntArray, dot
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice, check_range, check_ranges
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, count, listed
from ...engines.dispatch import run_job
from ...engines.messages import from_payload
from .. import options as o
from ..timetable import read_seats, read_timetable
from .groups import Period, Time, read_groups
from .job import load
from .model import Journeys
from .outputs import NO_SEAT, Loading, Study
from .result import TransitAssignment
from .walks import Places, check_walks, find_access, find_changes

_STOCK_SECONDS = {"shortest": 6e-7, "tolerance": 2e-5, "equilibrium": 1e-5}  # for each call and goal
_MOST_POWER = 20
_LEAST_KMH = 0.1


def assign_transit(
    timetable: pd.DataFrame,
    stops: pd.DataFrame,
    demand: pd.DataFrame,
    zones: pd.DataFrame | None = None,
    *,
    method: str = "auto",
    capacity: float | None = None,
    capacities: pd.DataFrame | None = None,
    max_tolerance: float | None = None,
    period_start: Time = None,
    period_end: Time = None,
    interval: float = o.INTERVAL_MIN,
    target: str = "depart_after",
    transfers: pd.DataFrame | None = None,
    transfer_time: float = o.TRANSFER_MIN,
    transfer_distance: float = o.TRANSFER_M,
    access_distance: float = o.ACCESS_M,
    walk_speed: float = o.WALK_KMH,
    ride_weight: float = o.WEIGHTS.ride_weight,
    wait_weight: float = o.WEIGHTS.wait_weight,
    walk_weight: float = o.WEIGHTS.walk_weight,
    late_weight: float = o.WEIGHTS.late_weight,
    early_weight: float = o.WEIGHTS.early_weight,
    transfer_penalty: float = o.WEIGHTS.transfer_penalty,
    crowding: float = o.CROWDING,
    crowding_power: float = o.CROWDING_POWER,
    gap: float = o.GAP,
    fields: Fields | None = None,
    engine: str = "auto",
    threads: int = 0,
    monitor: Monitor | None = None,
) -> TransitAssignment:
    """Load passengers on trips, after Carraresi, Malucelli and Pallottino (1994).

    ``demand`` has ``origin``, ``destination``, ``trips``, and ``depart_after`` or ``arrive_by``; without the last two
    it is spread over the period. Its places are ``zones``, or else stops. Times are minutes, distances metres.

    For example::

        feed = import_gtfs("buses.zip")
        result = assign_transit(feed.timetable, feed.stops, riders, capacity=60, period_start="7:00", period_end="9:00")
    """
    log, fields = recording_monitor(monitor), checked_fields(fields, ("trips", "zone_id", *o.TARGETS))
    check_choice("method", method, o.METHODS)
    check_choice("target", target, o.TARGETS)
    given = ride_weight, wait_weight, walk_weight, late_weight, early_weight, transfer_penalty
    weights = o.Weights(*map(float, given))
    o.check_weights(**weights._asdict(), crowding=crowding)
    check_ranges(transfer_time=transfer_time, transfer_distance=transfer_distance, access_distance=access_distance)
    check_ranges(greatest_tolerance=max_tolerance or 0, number_of_threads=threads)
    for name, value in (("capacity", 1 if capacity is None else capacity), ("interval", interval), ("gap", gap)):
        check_range(name, value, above=True)
    check_range("walking speed", walk_speed, _LEAST_KMH)
    if not 1 <= crowding_power <= _MOST_POWER:
        raise InputError(f"The crowding power is {crowding_power:g}. Give a number from 1 to {_MOST_POWER}.")

    stations = places = Places.read(Table(stops, "Stops", "stop", {}, log), roles.STOP_ID)
    times = read_timetable(timetable, stations.ids, log)
    seats = read_seats(times, capacity, capacities)[times.trip]
    times.table.log_columns()
    method = _method(method, bool(np.isfinite(seats).any()))
    if zones is not None:
        places = Places.read(Table(zones, "Zones", "zone", fields, log), roles.TRANSIT_ZONE_ID)
        places.table.log_columns()
    access = find_access(None if zones is None else places, stations, access_distance, walk_speed)
    changes = find_changes(stations, times.calls, transfers, transfer_time, transfer_distance, walk_speed)
    stations.table.log_columns()
    table, period = Table(demand, "Demand", "row", fields, log), Period(period_start, period_end, interval, target)
    groups, rows = read_groups(table, places.ids, places.table.noun, period, times.calls)
    starts = np.where(groups.arrives, groups.destination, groups.origin)
    check_walks(int(np.bincount(access.place, minlength=len(places.ids))[starts].sum()), "access distance")
    study = Study(times, seats, stations, places, changes, access, groups, _group_ids(table, rows, len(starts)))

    payload = {
        name: v for part in (times.calls, changes, access, groups, weights) for name, v in part._asdict().items()
    }
    payload |= {"seats": seats, "method": method, "max_tolerance": max_tolerance, "threads": int(threads)}
    payload |= {"crowding": float(crowding), "crowding_power": float(crowding_power), "gap": gap}
    guess = _STOCK_SECONDS[method] * len(seats) * len(np.unique(groups.destination))
    found, engine = run_job(load, payload, engine, guess, log.stage(0.05, 0.9))

    loading = Loading(study, from_payload(Journeys, found), found["flow"], found["least"])
    tables = {}
    for name in ("legs", "links", "stops", "journeys", "rides", "unassigned"):
        log.check()
        tables[name] = getattr(loading, name)()
    tolerance, carried = float(loading.excess.max(initial=0)), float(loading.flow.sum())
    log.info(f"{amount(carried)} passengers travel on {count(len(loading.flow), 'journey')}, by the method {method}.")
    _warn(tables["legs"], tables["unassigned"], max_tolerance, log)
    if found["gap"] > gap:
        log.warn(f"The equilibrium stopped at a relative gap of {found['gap']:.2g}. A lower crowding power helps.")
    return TransitAssignment(
        **tables,
        method=method,
        tolerance=tolerance,
        assigned_trips=carried,
        unassigned_trips=float(tables["unassigned"]["trips"].sum()),
        total_cost=dot(loading.flow, found["cost"]) / 60,
        relative_gap=found["gap"] if method == "equilibrium" else np.nan,
        solve_seconds=found["seconds"],
        engine=engine,
        notes=tuple(log.notes),
    )


def _method(method: str, has_seats: bool) -> str:
    if method == "auto":
        return "tolerance" if has_seats else "shortest"
    if method != "shortest" and not has_seats:
        raise InputError(f"The method {method} needs the vehicles' capacity. Give one, or a table of capacities.")
    return method


def _group_ids(table: Table, rows: IntArray | None, groups: int) -> NDArray[Any]:
    """The demand's own ids, or else the numbers of its rows or of the groups spread from it."""
    if rows is None:
        return np.arange(1, groups + 1)
    column = table.peek("group_id")
    return rows + 1 if column is None else table.frame[column].to_numpy()[rows]


def _warn(legs: pd.DataFrame, unassigned: pd.DataFrame, max_tolerance: float | None, monitor: Monitor) -> None:
    for reason, trips in unassigned.groupby("reason")["trips"].sum().items():
        text = f"{amount(trips)} passengers cannot travel: {reason}."
        if reason == NO_SEAT:
            full = legs[legs["load_factor"] >= 1].groupby(["from_stop", "to_stop"]).size().sort_values(kind="stable")
            within = "" if max_tolerance is None else f" within the greatest tolerance, {max_tolerance:g}"
            where = listed((f"{start} to {end}" for start, end in full.index[::-1]), limit=3)
            text += f" There are too few seats{within}. Most often full are {where}."
        monitor.warn(text)
    if len(over := legs[legs["load_factor"] > 1]):
        monitor.warn(
            f"{count(over['trip_id'].nunique(), 'trip is', 'trips are')} over capacity, by up to "
            f"{over['load_factor'].max() - 1:.1%}. The method tolerance keeps to the seats."
        )
