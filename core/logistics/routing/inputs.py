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
from ...common.options import check_range
from ...common.tables.ids import BLANK, UNKNOWN, Ids, id_key
from ...common.tables.table import Fields, Table
from ...common.units import MINUTES
from ...network.travel import Sites
from .options import MAX_ROUTING_PLACES
from .problem import ANY_PHASE, BACKHAUL, LINEHAUL, LINEHAUL_AND_BACKHAUL, NO_DEADLINE, Places, Profiles

# The keys of ``fields``.
STOP_ROLES = ("stop_id", "delivery", "pickup", "service_min", "earliest", "latest")
DEPOT_ROLES = ("depot_id",)

_MAX_PROFILES = 1000
_CAPACITY_TOLERANCE = 1e-9  # relative, so that 0.1 + 0.2 fits into 0.3
_UNLIMITED_CAPACITY = 1e200  # finite, so that sums with it stay numbers


class TimedSites(NamedTuple):
    """The stops, or the depots. The time windows are by row, in minutes after midnight."""

    table: Table
    ids: Ids
    earliest: FloatArray
    latest: FloatArray

    def without_windows(self) -> Sites:
        return Sites(table=self.table, ids=self.ids)


class Fleet(NamedTuple):
    """By vehicle type, which is a row of the fleet table. A limit that is not given is infinite."""

    names: np.ndarray
    vehicles: FloatArray
    capacity: FloatArray
    fixed_cost: FloatArray
    per_km: FloatArray  # both rates are NaN if no vehicle type has either
    per_hour: FloatArray
    max_duration: FloatArray  # minutes
    depot: IntArray  # a row of the depots, or BLANK for any


def read_sites(frame: pd.DataFrame | None, noun: str, fields: Fields, monitor: Monitor) -> TimedSites:
    """``noun`` is "stop" or "depot"."""
    if frame is None:
        raise InputError(f"There is no {noun}. Choose a layer with at least one.")
    site_roles = DEPOT_ROLES if noun == "depot" else STOP_ROLES
    site_fields = {role: column for role, column in fields.items() if role in site_roles}
    table = Table(frame, f"{noun.capitalize()}s", noun, site_fields, monitor)
    if len(table) > MAX_ROUTING_PLACES:
        table.fail(
            f"there are {len(table):,}, and the limit is {MAX_ROUTING_PLACES:,}. Plan one area or day at a time."
        )
    ids = table.ids_or_rows(table.find(f"{noun}_id", roles.SITE_ID))
    earliest_column = table.find(roles.EARLIEST)
    latest_column = table.find(roles.LATEST)
    earliest = read_minutes(table, earliest_column)
    latest = read_minutes(table, latest_column)
    remedy = "Correct the times; write a time past midnight as, say, 25:30."
    table.reject(latest < earliest, "a window that ends before it starts", remedy, latest_column)
    last_time = np.fmax(earliest, latest)
    table.reject(last_time > NO_DEADLINE, f"a time beyond {NO_DEADLINE:,.0f} minutes", "Leave it blank for no limit.")
    if 0 < np.nan_to_num(last_time).max() <= 24:
        monitor.warn(f"{table.name}: all times are within 24 minutes of midnight. If they are hours, write 8 as 8:00.")
    return TimedSites(
        table=table, ids=ids, earliest=np.nan_to_num(earliest), latest=np.nan_to_num(latest, nan=NO_DEADLINE)
    )


def read_places(stops: TimedSites, depots: TimedSites, backhauls: str) -> Places:
    table = stops.table
    delivery = _read_amounts(table, roles.DELIVERY)
    pickup = _read_amounts(table, roles.PICKUP)
    service = _read_amounts(table, roles.SERVICE_TIME)
    table.log_columns()
    depots.table.log_columns()
    phase = np.full(len(table), ANY_PHASE)
    if backhauls == "last" and pickup.any():
        phase = np.select([pickup == 0, delivery > 0], [LINEHAUL, LINEHAUL_AND_BACKHAUL], BACKHAUL)
        table.warn(
            phase == LINEHAUL_AND_BACKHAUL,
            "both a delivery and a pickup",
            "With pickups last, a route has room for one such stop. To allow two visits, enter each as two stops.",
        )
    depot_count = len(depots.table) + 1  # with the dummy depot of open routes, which never closes
    return Places(
        delivery=np.append(delivery, np.zeros(depot_count)),
        pickup=np.append(pickup, np.zeros(depot_count)),
        service=np.append(service, np.zeros(depot_count)),
        earliest=np.concatenate([stops.earliest, depots.earliest, [0.0]]),
        latest=np.concatenate([stops.latest, depots.latest, [2 * NO_DEADLINE]]),
        phase=np.append(phase, np.full(depot_count, ANY_PHASE)).astype(np.int64),
    )


def _read_amounts(table: Table, role: roles.Role) -> FloatArray:
    """A blank counts as 0."""
    column = table.find(role)
    values = read_minutes(table, column) if role is roles.SERVICE_TIME else table.numbers(column)
    if column is not None:
        table.inform(np.isnan(values), f'no value in the field "{column}"', "It counts as 0.")
    return np.nan_to_num(values)


def read_fleet(
    frame: pd.DataFrame | None,
    depots: TimedSites,
    *,
    capacity: float | None,
    vehicles: int | None,
    max_duration: float | None,
) -> Fleet:
    """From the fleet table, or without one, a single vehicle type of the given capacity and number."""
    for name, value in (("capacity", capacity), ("number of vehicles", vehicles), ("longest shift", max_duration)):
        if value is not None:
            check_range(name, value, above=True)
    if frame is None:
        return Fleet(
            names=np.array(["vehicle"], object),
            vehicles=np.array([vehicles or np.inf], float),
            capacity=np.array([capacity or np.inf], float),
            fixed_cost=np.zeros(1),
            per_km=np.array([np.nan]),
            per_hour=np.array([np.nan]),
            max_duration=np.array([max_duration or np.inf], float),
            depot=np.array([BLANK]),
        )
    if capacity is not None or vehicles is not None:
        raise InputError("Give either a fleet table, or a capacity and a number of vehicles; not both.")
    fleet = _read_fleet_table(Table(frame, "Fleet", "vehicle type", {}, depots.table.monitor), depots)
    fleet = fleet._replace(max_duration=np.fmin(fleet.max_duration, max_duration or np.inf))
    has_vehicles = fleet.vehicles > 0
    return Fleet(*(column[has_vehicles] for column in fleet))


def _read_fleet_table(table: Table, depots: TimedSites) -> Fleet:
    table.id_column = table.find(roles.VEHICLE_TYPE)
    count_column = table.find(roles.VEHICLE_COUNT)
    capacity_column = table.require(roles.PAYLOAD)
    cost_columns = [table.find(name) for name in ("fixed_cost", "cost_per_km", "cost_per_hour")]
    duration_column = table.find(roles.MAX_DURATION)

    vehicles = table.numbers(count_column, infinite=True)
    capacity = table.numbers(capacity_column, infinite=True)
    fixed_cost, per_km, per_hour = map(table.numbers, cost_columns)
    max_duration = read_minutes(table, duration_column)
    table.reject(np.isnan(capacity), f'no value in the field "{capacity_column}"', "Fill it.")
    is_fraction = np.nan_to_num(vehicles, posinf=0) % 1 != 0
    table.reject(is_fraction, "a count that is no whole number", "Correct it.", count_column)
    table.reject(max_duration == 0, "a longest shift of 0", "Give minutes, or leave it blank for no limit.")
    vehicles = _filled_counts(table, vehicles, count_column)
    depot = _read_home_depots(table, depots)
    table.log_columns()

    has_no_rate = np.isnan(per_km) & np.isnan(per_hour)
    if not has_no_rate.all():
        table.warn(has_no_rate, "no running cost, unlike the others", "It counts as 0.")
        per_km = np.nan_to_num(per_km)
        per_hour = np.nan_to_num(per_hour)
    names = table.frame[table.id_column].tolist() if table.id_column else [None] * len(table)
    return Fleet(
        names=np.array([id_key(name) or str(row) for row, name in enumerate(names, 1)], object),
        vehicles=vehicles,
        capacity=capacity,
        fixed_cost=np.nan_to_num(fixed_cost),
        per_km=per_km,
        per_hour=per_hour,
        max_duration=np.fmin(max_duration, np.inf),
        depot=depot,
    )


def _filled_counts(table: Table, vehicles: FloatArray, column: str | None) -> FloatArray:
    """The number of vehicles in each row, also where the table does not give it."""
    vehicle_id_column = table.peek("vehicle_id")
    if column is not None:
        table.inform(np.isnan(vehicles), "no count", "There are as many of them as are needed.")
    elif vehicle_id_column is not None:
        table.monitor.info(f'Fleet: there is a field "{vehicle_id_column}" and no "count", so each row is one vehicle.')
        vehicles = np.ones(len(table))
    else:
        table.monitor.warn('Fleet: there is no field "count", so each row stands for as many vehicles as are needed.')
    if (vehicles == 0).all():
        table.fail("it is empty: every count is 0. Give at least one vehicle.")
    return np.where(np.isnan(vehicles), np.inf, vehicles)


def _read_home_depots(table: Table, depots: TimedSites) -> IntArray:
    column = table.find(roles.HOME_DEPOT)
    if column is None:
        return np.full(len(table), BLANK)
    depot = depots.ids.find(table.frame[column])
    table.reject(depot == UNKNOWN, "a depot that is not among the depots", "Correct it; blank is any.", column)
    return depot


def with_objective_rates(fleet: Fleet, minimize: str, has_km: bool, monitor: Monitor) -> Fleet:
    """The fleet with the rates that make a route's cost what is to be minimised."""
    zeros = np.zeros(len(fleet.vehicles))
    if minimize != "cost":
        fleet = fleet._replace(fixed_cost=zeros)
        counts_km = minimize == "distance"
    elif np.isnan(fleet.per_km).all():
        monitor.info(f"No running costs are given, so a {'kilometre' if has_km else 'minute'} costs 1.")
        counts_km = has_km
    else:
        return fleet
    if counts_km:
        return fleet._replace(per_km=zeros + 1, per_hour=zeros)
    return fleet._replace(per_km=zeros, per_hour=zeros + MINUTES["h"])


def fleet_profiles(fleet: Fleet, *, stop_count: int, depot_count: int, open_routes: bool) -> Profiles:
    """A profile for each vehicle type at each depot that it may use."""
    may_use = (fleet.depot == BLANK) | (fleet.depot == np.arange(depot_count)[:, None])
    depot, vehicle_type = np.nonzero(may_use)
    if len(depot) > _MAX_PROFILES:
        raise InputError(
            f"Fleet: its types at their depots make {len(depot):,} combinations, and the limit is {_MAX_PROFILES:,}. "
            "Give equal vehicles one row with a count, or tie them to a depot."
        )
    start = stop_count + depot.astype(np.int64)
    dummy_depot = stop_count + depot_count
    return Profiles(
        start=start,
        end=np.full(len(start), dummy_depot, np.int64) if open_routes else start,
        vehicle_type=vehicle_type.astype(np.int64),
        capacity=np.minimum(fleet.capacity[vehicle_type] * (1 + _CAPACITY_TOLERANCE), _UNLIMITED_CAPACITY),
        fixed_cost=fleet.fixed_cost[vehicle_type],
        per_km=fleet.per_km[vehicle_type],
        per_minute=fleet.per_hour[vehicle_type] / MINUTES["h"],
        max_duration=np.minimum(fleet.max_duration[vehicle_type], 2 * NO_DEADLINE),
    )
