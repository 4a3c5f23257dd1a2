"""Chains of trips as tables: the trips, the empty runs and the blocks."""

from __future__ import annotations

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, IntArray, run_starts
from ...common.clock import format_seconds
from ...common.geometry.shapes import Lines, centres, geometry_of, line_shapes
from ...common.monitor import Monitor
from ...network.travel import Travel
from .chains import NONE, Duties, Rules
from .trips import Sites, Trips


class Plan(NamedTuple):
    """By trip, in the order of the blocks and within them."""

    trip: IntArray
    block: IntArray  # from 1, by first departure
    via_depot: BoolArray  # whether the vehicle comes from there

    @classmethod
    def of(cls, before: IntArray, via_depot: BoolArray, start: IntArray) -> Plan:
        block, blocks = np.zeros(len(start), np.int64), 0
        for trip in np.argsort(start, kind="stable").tolist():
            blocks += int(before[trip] == NONE)
            block[trip] = blocks if before[trip] == NONE else block[before[trip]]
        order = np.lexsort((start, block))
        return cls(order, block[order], via_depot[order])


def empty_runs(plan: Plan, duties: Duties, rules: Rules) -> pd.DataFrame:
    """With numbers for places and trips. A run leaves once its trip has ended; one from the depot just in time."""
    own, depot = Duties(*(column[plan.trip] for column in duties)), np.full(len(plan.trip), len(rules.km) - 1)
    is_linked = ~np.append(run_starts(plan.block)[1:] | plan.via_depot[1:], True)  # straight to the next trip
    onward = np.roll(own.origin, -1)
    kinds = {
        "pull-out": (plan.via_depot, depot, own.origin, own.start - rules.seconds[depot, own.origin]),
        "link": (is_linked & (own.destination != onward), own.destination, onward, own.end),
        "pull-in": (~is_linked & rules.has_depot, own.destination, depot, own.end),
    }
    parts = []
    for kind, (is_run, origin, destination, start) in kinds.items():
        ends = origin[is_run], destination[is_run]
        columns = {
            "block_id": plan.block[is_run],
            "kind": np.full(is_run.sum(), kind, object),
            "trip_id": plan.trip[is_run],
            "from_stop": ends[0],
            "to_stop": ends[1],
            "start_min": start[is_run] / 60,
            "end_min": (start[is_run] + rules.seconds[ends]) / 60,
            "length_m": 1000 * rules.km[ends],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts).sort_values(["block_id", "start_min"], kind="stable", ignore_index=True)


def deadhead_table(
    runs: pd.DataFrame, trips: Trips, sites: list[Sites], travel: Travel, monitor: Monitor
) -> pd.DataFrame:
    """The depot is a blank stop."""
    names = pd.array(sites[0].ids.values()) if sites[0].ids.values().dtype.kind == "i" else sites[0].ids.values()
    ends = {name: runs[name].to_numpy() for name in ("from_stop", "to_stop")}
    stops = {
        name: pd.api.extensions.take(names, np.where(end < len(names), end, -1), allow_fill=True)
        for name, end in ends.items()
    }
    table = runs.assign(trip_id=trips.timetable.trip_ids.values()[runs["trip_id"].to_numpy()], **stops)
    if travel.draw is None:
        return table
    return gpd.GeoDataFrame(table, geometry=line_shapes(travel.draw(*ends.values()), travel.crs, monitor))


def trip_table(plan: Plan, trips: Trips, runs: pd.DataFrame, stops: Sites, carried: list[str]) -> pd.DataFrame:
    """``carried`` names columns of the timetable to keep."""
    trip, names, is_first = plan.trip, stops.ids.values(), run_starts(plan.block)
    links, driven = runs[runs["kind"] == "link"], np.zeros(len(trip))
    driven[links["trip_id"].to_numpy()] = links["end_min"] - links["start_min"]
    idle = (trips.start[trip] - np.roll(trips.end[trip], 1)) / 60 - np.roll(driven[trip], 1)
    own = {
        "trip_id": trips.timetable.trip_ids.values()[trip],
        "block_id": plan.block,
        "position": np.arange(len(trip)) - np.flatnonzero(is_first)[plan.block - 1] + 1,
        "from_stop": names[trips.origin[trip]],
        "to_stop": names[trips.destination[trip]],
        "start_min": trips.start[trip] / 60,
        "end_min": trips.end[trip] / 60,
        "start_time": format_seconds(trips.start[trip]),
        "end_time": format_seconds(trips.end[trip]),
        "wait_min": np.where(is_first | plan.via_depot, 0, idle.round(6)),
    }
    table = pd.DataFrame(
        own | {name: trips.timetable.by_trip(name)[trip] for name in carried if name.lower() not in own}
    )
    if (shapes := geometry_of(stops.table.frame)) is None:
        return table
    xy = centres(shapes)[trips.timetable.calls.stop]
    lines = Lines(xy, trips.timetable.first).keep_vertices(~np.isnan(xy[:, 0])).take(trip)
    return gpd.GeoDataFrame(table, geometry=line_shapes(lines, shapes.crs, stops.table.monitor))


def block_table(trips: pd.DataFrame, runs: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    def total(frame: pd.DataFrame, values: pd.Series) -> np.ndarray:
        return np.bincount(frame["block_id"], values, trips["block_id"].max() + 1)[1:].astype(float)

    times = pd.concat([frame[["block_id", "start_min", "end_min"]] for frame in (trips, runs) if len(frame)])
    table = times.groupby("block_id", as_index=False).agg({"start_min": "min", "end_min": "max"})
    table.insert(1, "trips", np.bincount(trips["block_id"])[1:])
    table["service_min"] = total(trips, trips["end_min"] - trips["start_min"])
    table["wait_min"] = total(trips, trips["wait_min"])
    table["empty_min"] = total(runs, runs["end_min"] - runs["start_min"])
    table["empty_m"] = total(runs, runs["length_m"])
    table["pull_outs"] = total(runs, runs["kind"] == "pull-out").astype(np.int64)
    hours = (table["wait_min"] + table["empty_min"]) / 60
    table["cost"] = (rules.fixed_cost or 0) + rules.cost_per_hour * hours + rules.cost_per_km * table["empty_m"] / 1000
    return table
