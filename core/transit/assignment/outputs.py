"""The tables of a loaded timetable."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import FloatArray, IntArray, concatenated_ranges, run_starts
from ...common.clock import format_minutes
from ...common.geometry.shapes import Lines, line_shapes, point_shapes
from ...common.monitor import Silent
from ...common.tables.table import with_attributes
from ..timetable import Timetable
from .model import Access, Changes, Groups, Journeys, cost_unit
from .walks import Places

NO_SEAT = "no seat"
_DECIMALS = 6  # of passengers, which hides the solver's noise


class Study(NamedTuple):
    timetable: Timetable
    seats: FloatArray  # by call
    stops: Places
    places: Places
    changes: Changes
    access: Access
    groups: Groups
    group_ids: NDArray[Any]


def _look_up(keys: tuple[IntArray, IntArray], wanted: tuple[IntArray, IntArray]) -> IntArray:
    """Where pairs stand among sorted ones."""
    return np.searchsorted(keys[0] * 2**31 + keys[1], wanted[0] * 2**31 + wanted[1])


def _ratio(load: FloatArray, seats: FloatArray) -> FloatArray:
    return np.where(np.isfinite(seats), np.round(load / seats, _DECIMALS), np.nan)


class Loading:
    """Journeys with their flows. ``least`` is each group's least cost, which is infinite if it has no journey."""

    def __init__(self, study: Study, journeys: Journeys, flow: FloatArray, least: FloatArray) -> None:
        self.study, self.flow, self._found, self._least = study, flow, journeys, least
        self._calls, self._stop_ids = study.timetable.calls, study.stops.ids.values()
        self._owner = np.repeat(np.arange(len(flow)), np.diff(journeys.first))  # by ride
        self._is_first = run_starts(self._owner)
        self._is_last = np.roll(self._is_first, -1)
        self.excess = np.maximum(journeys.cost - least[journeys.group], 0) / cost_unit(least[journeys.group])

    @cached_property
    def _load(self) -> FloatArray:
        return np.round(self._found.legs(len(self._calls.stop)).T @ self.flow, _DECIMALS)

    @cached_property
    def _walks(self) -> tuple[IntArray, IntArray, IntArray]:
        """By ride: the walk before it, the least time before it, and the walk after it if it is the last."""
        study, first, last = self.study, self._is_first, self._is_last
        start, end, group = self._calls.stop[self._found.board], self._calls.stop[self._found.alight], self._found.group
        walk, lead, egress = np.zeros((3, len(start)), np.int64)
        change = _look_up(study.changes[:2], (end[~last], start[~first]))
        walk[~first], lead[~first] = study.changes.change_walk[change], study.changes.change_time[change]
        seconds, pairs = study.access.access_walk, study.access[:2]
        walk[first] = lead[first] = seconds[_look_up(pairs, (study.groups.origin[group], start[first]))]
        egress[last] = seconds[_look_up(pairs, (study.groups.destination[group], end[last]))]
        return walk, lead, egress

    def _trip_columns(self, call: IntArray) -> dict[str, Any]:
        timetable = self.study.timetable
        trip, names = timetable.trip[call], ("route_id", "route_name")
        routes = {name: timetable.by_trip(timetable.table.peek(name))[trip] for name in names}
        return {"trip_id": timetable.trip_ids.values()[trip], **routes}

    def _group_columns(self, group: IntArray) -> dict[str, Any]:
        groups, ids = self.study.groups, self.study.places.ids.values()
        return {
            "group_id": self.study.group_ids[group],
            "origin": ids[groups.origin[group]],
            "destination": ids[groups.destination[group]],
            "depart_after": np.where(groups.arrives, np.nan, groups.target / 60)[group],
            "arrive_by": np.where(groups.arrives, groups.target / 60, np.nan)[group],
        }

    def _counts(self, calls: IntArray, weights: FloatArray, size: int) -> FloatArray:
        return np.round(np.bincount(calls, weights * self.flow[self._owner], size).astype(float), _DECIMALS)

    def legs(self) -> pd.DataFrame:
        calls, seats, leg = self._calls, self.study.seats, np.flatnonzero(self._calls.has_leg)
        on, off = (self._counts(at, np.ones(len(at)), len(seats)) for at in (self._found.board, self._found.alight))
        return pd.DataFrame(
            {
                **self._trip_columns(leg),
                "sequence": self.study.timetable.sequence[leg].astype(np.int64),
                "from_stop": self._stop_ids[calls.stop[leg]],
                "to_stop": self._stop_ids[calls.stop[leg + 1]],
                "departure_time": format_minutes(calls.departure[leg] / 60),
                "departure_min": calls.departure[leg] / 60,
                "arrival_min": calls.arrival[leg + 1] / 60,
                "boardings": on[leg],
                "alightings": off[leg + 1],
                "load": self._load[leg],
                "capacity": np.where(np.isfinite(seats), seats, np.nan)[leg],
                "load_factor": _ratio(self._load, seats)[leg],
            }
        )

    def links(self) -> pd.DataFrame:
        stops, stop, leg = self.study.stops, self._calls.stop, np.flatnonzero(self._calls.has_leg)
        pairs, link = np.unique(stop[leg] * len(stops.ids) + stop[leg + 1], return_inverse=True)
        start, end = np.divmod(pairs, len(stops.ids))
        load, seats = self._load[leg], self.study.seats[leg]
        factor, total = _ratio(load, seats), np.bincount(link, seats)
        peaks = pd.DataFrame({"load": load, "factor": factor}).groupby(link).max()
        columns = {
            "from_stop": self._stop_ids[start],
            "to_stop": self._stop_ids[end],
            "vehicles": np.bincount(link),
            "load": np.round(np.bincount(link, load), _DECIMALS),
            "capacity": np.where(np.isfinite(total), total, np.nan),
            "max_load": peaks["load"].to_numpy(),
            "max_factor": peaks["factor"].to_numpy(),
            "full_legs": np.bincount(link, factor >= 1).astype(np.int64),
        }
        if stops.crs is None:
            return pd.DataFrame(columns)
        lines = Lines.straight(stops.xy[start], stops.xy[end])
        return gpd.GeoDataFrame(columns, geometry=line_shapes(lines, stops.crs, Silent()))

    def stops(self) -> pd.DataFrame:
        stops, size, every = self.study.stops, len(self._stop_ids), np.ones(len(self._owner))
        start, end = self._calls.stop[self._found.board], self._calls.stop[self._found.alight]
        own = {
            "stop_id": self._stop_ids,
            "boardings": self._counts(start, every, size),
            "alightings": self._counts(end, every, size),
            "transfers": self._counts(start, ~self._is_first, size),
        }
        frame = with_attributes(pd.DataFrame(own), stops.table, np.arange(size))
        return frame if stops.crs is None else gpd.GeoDataFrame(frame, geometry=point_shapes(stops.xy, stops.crs))

    def journeys(self) -> pd.DataFrame:
        found, groups, (walk, _, egress) = self._found, self.study.groups, self._walks
        on, off = self._calls.departure[found.board], self._calls.arrival[found.alight]
        leaves, ends = (on - walk)[self._is_first], (off + egress)[self._is_last]
        riding, walking = (np.bincount(self._owner, seconds, len(self.flow)) for seconds in (off - on, walk + egress))
        arrives, target = groups.arrives[found.group], groups.target[found.group]
        return pd.DataFrame(
            {
                "journey_id": np.arange(1, len(self.flow) + 1),
                **self._group_columns(found.group),
                "trips": self.flow,
                "departure_min": leaves / 60,
                "arrival_min": ends / 60,
                "ride_min": riding / 60,
                "wait_min": (ends - leaves - riding - walking) / 60,
                "walk_min": walking / 60,
                "late_min": np.where(arrives, 0, leaves - target) / 60,
                "early_min": np.where(arrives, target - ends, 0) / 60,
                "transfers": np.diff(found.first) - 1,
                "cost": found.cost / 60,
                "best_cost": self._least[found.group] / 60,
                "excess": self.excess,
            }
        )

    def rides(self) -> pd.DataFrame:
        found, calls, (_, lead, egress) = self._found, self._calls, self._walks
        sizes, sequence = np.diff(found.first), self.study.timetable.sequence.astype(np.int64)
        return pd.DataFrame(
            {
                "journey_id": self._owner + 1,
                "ride": concatenated_ranges(np.ones_like(sizes), sizes),
                **self._group_columns(found.group[self._owner]),
                "trips": self.flow[self._owner],
                **self._trip_columns(found.board),
                "from_stop": self._stop_ids[calls.stop[found.board]],
                "to_stop": self._stop_ids[calls.stop[found.alight]],
                "from_seq": sequence[found.board],
                "to_seq": sequence[found.alight],
                "departure_min": calls.departure[found.board] / 60,
                "arrival_min": calls.arrival[found.alight] / 60,
                "lead_min": lead / 60,
                "egress_min": egress / 60,
            }
        )

    def unassigned(self) -> pd.DataFrame:
        groups, access, calls = self.study.groups, self.study.access, self._calls
        left = groups.trips - np.bincount(self._found.group, self.flow, len(groups.trips))
        group = np.flatnonzero((self._least == np.inf) | (left > 10.0**-_DECIMALS))
        origin, destination, _, arrives, _ = (values[group] for values in groups)
        boards = calls.stop[calls.can_board & calls.has_leg]
        alights = calls.stop[calls.can_alight & np.roll(calls.has_leg, 1)]
        reasons = {
            NO_SEAT: self._least[group] < np.inf,
            "same origin and destination": origin == destination,
            "no stop near the origin": ~np.isin(origin, access.place),
            "no stop near the destination": ~np.isin(destination, access.place),
            "no service from the origin": ~np.isin(origin, access.place[np.isin(access.near_stop, boards)]),
            "no service to the destination": ~np.isin(destination, access.place[np.isin(access.near_stop, alights)]),
            "no journey arrives by then": arrives,
            "no journey leaves after then": ~arrives,
        }
        reason = np.array(list(reasons), object)[np.argmax(list(reasons.values()), axis=0)]
        return pd.DataFrame({**self._group_columns(group), "trips": left[group], "reason": reason})
