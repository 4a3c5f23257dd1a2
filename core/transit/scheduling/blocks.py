"""``vehicle_blocks``."""

from __future__ import annotations

import time

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.options import STRAIGHT_KMH, TIMES, check_choice, check_range
from ...common.tables.ids import BLANK, Ids
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import count
from ...network import roads as road_columns
from ...network.road_travel import Streets
from ...network.settings import NetworkSettings
from ..options import MOST_MINUTES
from ..timetable import Timetable
from . import outputs
from .chains import NONE, Duties, Rules, best_chains
from .deadheads import empty_travel
from .options import COST_PER_HOUR, COST_PER_KM, DEPOT_STAY_MIN, LAYOVER_MIN, MOST_TERMINALS
from .result import VehicleBlocks
from .trips import Sites, Trips, read_trips


def vehicle_blocks(
    timetable: pd.DataFrame,
    stops: pd.DataFrame,
    depot: pd.DataFrame | None = None,
    *,
    roads: pd.DataFrame | None = None,
    turns: pd.DataFrame | None = None,
    layover: float = LAYOVER_MIN,
    max_deadhead: float | None = None,
    group: str | None = None,
    depot_stay: float = DEPOT_STAY_MIN,
    fixed_cost: float | None = None,
    cost_per_km: float = COST_PER_KM,
    cost_per_hour: float = COST_PER_HOUR,
    speed: float = STRAIGHT_KMH,
    times: str = "auto",
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> VehicleBlocks:
    """Give each trip a vehicle: the fewest vehicles, and for those the least cost of empty runs and waits.

    The solution is exact for the single-depot model of Freling and Paixão (1994). Durations are in minutes. Trips
    that differ in the field ``group`` never share a vehicle. With a ``fixed_cost``, the total cost is least, and the
    fleet may be larger. For example::

        feed = import_gtfs("buses.zip")
        print(vehicle_blocks(feed.timetable, feed.stops, layover=5).fleet_size)
    """
    log, fields = recording_monitor(monitor), checked_fields(fields, road_columns.ROLES)
    durations = {"layover": layover, "longest empty run": max_deadhead, "shortest stay in the depot": depot_stay}
    costs = {"fixed cost": fixed_cost, "cost per km": cost_per_km, "cost per hour": cost_per_hour}
    for name, value in (durations | costs).items():
        check_range(name, value or 0)
    check_range("speed", speed, 1)
    check_choice("kind of times", times, TIMES)
    if turns is not None and roads is None:
        raise InputError("There are turns but no roads. Give the roads too, or leave the turns out.")

    stop_table = Table(stops, "Stops", "stop", {}, log)
    all_stops = Sites(stop_table, stop_table.unique_ids(stop_table.require(roles.STOP_ID)))
    trips = read_trips(timetable, all_stops.ids, log)
    table, trip_of_row = trips.timetable.table, trips.timetable.trip_ids.numbers
    apart = table.use(table.named(group), "group") if group else None
    groups = _groups(trips.timetable, apart)
    terminals, ends = np.unique(np.append(trips.origin, trips.destination), return_inverse=True)
    origin, destination = np.split(ends, 2)
    rests = np.nan_to_num(stop_table.numbers(stop_table.find("layover_min")), nan=layover)
    duties = Duties(origin, destination, trips.start, trips.end, _seconds(rests)[trips.destination].astype(np.int64))
    sites = _sites(all_stops, terminals, depot)
    table.log_columns()
    stop_table.log_columns()
    log.info(f"{count(len(trips.start), 'trip runs', 'trips run')} between {count(len(terminals), 'terminal')}.")

    streets = None if roads is None else Streets(roads, turns, times, "either", network or NetworkSettings(), fields)
    travel = empty_travel(sites, streets, speed, depot is not None or max_deadhead != 0, log.stage(0, 0.2))
    seconds = _allowed(np.asarray(travel.minutes), sites, duties, max_deadhead)
    stay = int(_seconds(np.array(depot_stay)))
    rules = Rules(seconds, np.asarray(travel.km), depot is not None, stay, fixed_cost, cost_per_km, cost_per_hour)
    began = time.perf_counter()
    plan = outputs.Plan.of(*_chains(duties, rules, groups, log.stage(0.2, 0.9)), trips.start)
    solve_seconds = time.perf_counter() - began

    runs = outputs.empty_runs(plan, duties, rules)
    carried = [column for column in (table.peek("route_id"), table.peek("route_name"), apart) if column]
    trip_table = outputs.trip_table(plan, trips, runs, all_stops, carried)
    blocks = outputs.block_table(trip_table, runs, rules)
    log.info(f"The timetable takes {count(len(blocks), 'vehicle')}.")
    if (given := table.peek("block_id")) and ((old := Ids(timetable[given])).numbers != BLANK).all():
        log.info(f'The field "{given}" had {count(len(old), "block")}, which may have followed other rules.')
    return VehicleBlocks(
        trips=trip_table,
        blocks=blocks,
        deadheads=outputs.deadhead_table(runs, trips, sites, travel, log),
        timetable=timetable.assign(**{given or "block_id": plan.block[np.argsort(plan.trip)][trip_of_row]}),
        fleet_size=len(blocks),
        peak_trips=_peak(trips),
        total_cost=float(blocks["cost"].sum()),
        deadhead_km=float(runs["length_m"].sum() / 1000),
        solve_seconds=solve_seconds,
        notes=tuple(log.notes),
    )


def _seconds(minutes: FloatArray) -> FloatArray:
    """Rounded up, but not for the last digits of a float. What outlasts any timetable need be no longer."""
    return np.ceil(np.round(60 * np.minimum(minutes, 2 * MOST_MINUTES), 6))


def _groups(timetable: Timetable, column: str | None) -> IntArray:
    """By trip. Those with a blank are one group."""
    if column is None:
        return np.zeros(len(timetable.trip_ids), np.int64)
    by_row = Ids(timetable.table.frame[column]).numbers
    groups = by_row[timetable.row[timetable.first[:-1]]]
    problem = f'another value in the field "{column}" than the first call of its trip'
    is_other = by_row != groups[timetable.trip_ids.numbers]
    timetable.table.reject(is_other, problem, "Choose a field that describes trips.", column)
    timetable.table.warn(by_row == BLANK, f'no value in the field "{column}"', "Their trips are one group.")
    return groups


def _sites(stops: Sites, terminals: IntArray, depot: pd.DataFrame | None) -> list[Sites]:
    whole = stops.table
    if len(terminals) > MOST_TERMINALS:
        whole.fail(f"trips begin or end at {len(terminals):,}, and the limit is {MOST_TERMINALS:,}. Use fewer routes.")
    table = Table(whole.frame.iloc[terminals], whole.name, "terminal", {}, whole.monitor)
    sites = [Sites(table, table.unique_ids(str(whole.id_column)))]
    if depot is not None:
        yard = Table(depot, "Depot", "depot", {}, whole.monitor)
        if len(yard) > 1:
            yard.fail(f"there are {len(yard):,} features. Select one, and plan each depot's routes on their own.")
        sites.append(Sites(yard, Ids(pd.Series(["depot"]))))
    return sites


def _allowed(minutes: FloatArray, sites: list[Sites], duties: Duties, max_deadhead: float | None) -> FloatArray:
    """Seconds by two places, with NaN where an empty run is impossible or too long. Those of the depot may be long."""
    seconds, size = _seconds(minutes), len(sites[0].table)
    if len(sites) > 1:
        is_lost = np.zeros(size, bool)
        is_lost[duties.origin[np.isnan(seconds[-1, duties.origin])]] = True
        is_lost[duties.destination[np.isnan(seconds[duties.destination, -1])]] = True
        sites[0].table.reject(is_lost, "no road from or to the depot", "Mend the roads, or leave them out.")
    if max_deadhead is not None:
        between = seconds[:size, :size]
        between[between > _seconds(np.array(max_deadhead))] = np.nan
    return seconds


def _chains(duties: Duties, rules: Rules, groups: IntArray, monitor: Monitor) -> tuple[IntArray, BoolArray]:
    before, via_depot, done = np.full(len(groups), NONE), np.zeros(len(groups), bool), 0
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        stage = monitor.stage(done / len(groups), (done := done + len(own)) / len(groups))
        previous, via_depot[own] = best_chains(Duties(*(column[own] for column in duties)), rules, stage)
        before[own] = np.where(previous == NONE, NONE, own[previous])
    return before, via_depot


def _peak(trips: Trips) -> int:
    starts = np.sort(trips.start)
    return max(int((np.arange(len(starts)) + 1 - np.searchsorted(np.sort(trips.end), starts, "right")).max()), 1)
