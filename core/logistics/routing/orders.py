"""The stops, the depots and the fleet, read and checked."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray
from ...common.clock import read_minutes
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.options import MOST_ROUTING_PLACES, check_range
from ...common.tables.ids import BLANK, UNKNOWN, Ids, id_key
from ...common.tables.table import Fields, Table
from .problem import ANY, BOTH, DELIVERS, NEVER, PICKS_UP, Kinds, Places

ROLES = ("stop_id", "delivery", "pickup", "service_min", "earliest", "latest", "depot_id")
_MOST_KINDS = 1000
_CAPACITY_SLACK = 1e-9  # so that 0.1 + 0.2 fits into 0.3


class Sites(NamedTuple):
    """The stops, or the depots."""

    table: Table
    ids: Ids
    earliest: FloatArray
    latest: FloatArray


class Fleet(NamedTuple):
    """By type, which is a row of the fleet table."""

    names: np.ndarray
    vehicles: FloatArray  # infinite if unlimited
    capacity: FloatArray
    fixed: FloatArray
    per_km: FloatArray
    per_hour: FloatArray
    shift: FloatArray
    depot: IntArray  # BLANK for any


def read_sites(frame: pd.DataFrame | None, noun: str, fields: Fields, monitor: Monitor) -> Sites:
    if frame is None:
        raise InputError(f"There is no {noun}. Choose a layer with at least one.")
    own = {role: column for role, column in fields.items() if (role == "depot_id") == (noun == "depot")}
    table = Table(frame, f"{noun.capitalize()}s", noun, own, monitor)
    if len(table) > MOST_ROUTING_PLACES:
        table.fail(
            f"there are {len(table):,}, and the limit is {MOST_ROUTING_PLACES:,}. Plan one area or day at a time."
        )
    ids = table.ids_or_rows(table.find(f"{noun}_id", roles.SITE_ID))
    columns = table.find(roles.EARLIEST), table.find(roles.LATEST)
    earliest, latest = (read_minutes(table, column) for column in columns)
    remedy = "Correct the times; write a time past midnight as, say, 25:30."
    table.reject(latest < earliest, "a window that ends before it starts", remedy, columns[1])
    table.reject(
        np.fmax(earliest, latest) > NEVER, f"a time beyond {NEVER:,.0f} minutes", "Leave it blank for no limit."
    )
    if 0 < np.nan_to_num(np.fmax(earliest, latest)).max() <= 24:
        monitor.warn(f"{table.name}: all times are within 24 minutes of midnight. If they are hours, write 8 as 8:00.")
    return Sites(table, ids, np.nan_to_num(earliest), np.nan_to_num(latest, nan=NEVER))


def read_places(stops: Sites, depots: Sites, backhauls: str) -> Places:
    table, amounts = stops.table, []
    for role in (roles.DELIVERY, roles.PICKUP, roles.SERVICE_TIME):
        column = table.find(role)
        values = read_minutes(table, column) if role is roles.SERVICE_TIME else table.numbers(column)
        table.inform(np.isnan(values) & (column is not None), f'no value in the field "{column}"', "It counts as 0.")
        amounts.append(np.nan_to_num(values))
    table.log_columns()
    depots.table.log_columns()
    delivery, pickup, service = amounts
    rank = np.full(len(table), ANY)
    if backhauls == "last" and pickup.any():
        rank = np.where(pickup == 0, DELIVERS, np.where(delivery > 0, BOTH, PICKS_UP))
        table.warn(
            rank == BOTH,
            "both a delivery and a pickup",
            "With pickups last, a route has room for one such stop. To allow two visits, enter each as two stops.",
        )
    rest = np.zeros(len(depots.table) + 1)
    return Places(
        np.append(delivery, rest),
        np.append(pickup, rest),
        np.append(service, rest),
        np.concatenate([stops.earliest, depots.earliest, [0.0]]),
        np.concatenate([stops.latest, depots.latest, [2 * NEVER]]),
        np.append(rank, rest + ANY).astype(np.int64),
    )


def read_fleet(
    frame: pd.DataFrame | None, capacity: float | None, vehicles: int | None, shift: float | None, depots: Sites
) -> Fleet:
    """Blank rates are NaN only if the whole fleet has none."""
    monitor = depots.table.monitor
    for name, value in (("capacity", capacity), ("number of vehicles", vehicles), ("longest shift", shift)):
        check_range(name, 1 if value is None else value, above=True)
    if frame is None:
        count, most, longest, blank = (
            np.array([value], float) for value in (vehicles or np.inf, capacity or np.inf, shift or np.inf, np.nan)
        )
        return Fleet(np.array(["vehicle"], object), count, most, np.zeros(1), blank, blank, longest, np.array([BLANK]))
    if capacity is not None or vehicles is not None:
        raise InputError("Give either a fleet table, or a capacity and a number of vehicles; not both.")
    table = Table(frame, "Fleet", "vehicle type", {}, monitor)
    table.id_column = table.find(roles.VEHICLE_TYPE)
    names = frame[table.id_column].tolist() if table.id_column else [None] * len(table)
    columns = {
        "count": table.find(roles.VEHICLE_COUNT),
        "capacity": table.require(roles.PAYLOAD),
        **{role: table.find(role) for role in ("fixed_cost", "cost_per_km", "cost_per_hour")},
        "shift": table.find(roles.MAX_DURATION),
    }
    count, most, fixed, per_km, per_hour = (
        table.numbers(columns[role], infinite=role in ("count", "capacity")) for role in list(columns)[:5]
    )
    longest = read_minutes(table, columns["shift"])
    table.reject(np.isnan(most), f'no value in the field "{columns["capacity"]}"', "Fill it.")
    table.reject(
        np.nan_to_num(count, posinf=0) % 1 != 0, "a count that is no whole number", "Correct it.", columns["count"]
    )
    table.reject(longest == 0, "a longest shift of 0", "Give minutes, or leave it blank for no limit.")
    if columns["count"] is not None:
        table.inform(np.isnan(count), "no count", "There are as many of them as are needed.")
    elif (column := table.peek("vehicle_id")) is not None:
        monitor.info(f'Fleet: there is a field "{column}" and no "count", so each row is one vehicle.')
        count = np.ones(len(table))
    else:
        monitor.warn('Fleet: there is no field "count", so each row stands for as many vehicles as are needed.')
    if (count == 0).all():
        table.fail("it is empty: every count is 0. Give at least one vehicle.")
    depot = np.full(len(table), BLANK)
    if (column := table.find(roles.HOME_DEPOT)) is not None:
        depot = depots.ids.find(frame[column])
        table.reject(depot == UNKNOWN, "a depot that is not among the depots", "Correct it; blank is any.", column)
    table.log_columns()
    if not (np.isnan(per_km) & np.isnan(per_hour)).all():
        table.warn(np.isnan(per_km) & np.isnan(per_hour), "no running cost, unlike the others", "It counts as 0.")
        per_km, per_hour = np.nan_to_num(per_km), np.nan_to_num(per_hour)
    count, longest = np.where(np.isnan(count), np.inf, count), np.fmin(longest, shift or np.inf)
    fleet = Fleet(
        np.array([id_key(name) or str(row) for row, name in enumerate(names, 1)], object),
        count,
        most,
        np.nan_to_num(fixed),
        per_km,
        per_hour,
        longest,
        depot,
    )
    return Fleet(*(column[count > 0] for column in fleet))


def priced(fleet: Fleet, minimize: str, has_km: bool, monitor: Monitor) -> Fleet:
    """With the rates that make a route's cost what is to be minimised."""
    zeros = np.zeros(len(fleet.vehicles))
    if minimize == "cost" and np.isnan(fleet.per_km).all():
        monitor.info(f"No running costs are given, so a {'kilometre' if has_km else 'minute'} costs 1.")
        return fleet._replace(per_km=zeros + has_km, per_hour=zeros + 60 * (not has_km))
    if minimize == "cost":
        return fleet
    return fleet._replace(
        fixed=zeros, per_km=zeros + (minimize == "distance"), per_hour=zeros + 60 * (minimize == "time")
    )


def kinds_of(fleet: Fleet, stops: int, depots: int, open_routes: bool) -> Kinds:
    depot, own = np.nonzero((fleet.depot == BLANK) | (fleet.depot == np.arange(depots)[:, None]))
    if len(own) > _MOST_KINDS:
        raise InputError(
            f"Fleet: its types at their depots make {len(own):,} combinations, and the limit is {_MOST_KINDS:,}. "
            "Give equal vehicles one row with a count, or tie them to a depot."
        )
    start = stops + depot.astype(np.int64)
    end = np.full(len(own), stops + depots, np.int64) if open_routes else start
    capacity = np.minimum(fleet.capacity[own] * (1 + _CAPACITY_SLACK), 1e200)
    rates = fleet.fixed[own], fleet.per_km[own], fleet.per_hour[own] / 60
    return Kinds(start, end, own.astype(np.int64), capacity, *rates, np.minimum(fleet.shift[own], 2 * NEVER))
