"""What a road gets from its class, the value of its ``highway`` tag, where its other tags are silent."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.monitor import Monitor
from ...common.tables.table import Table
from ...common.wording import count
from .modes import MODES


class RoadClass(NamedTuple):
    speed_kmh: float
    lanes: int  # per direction
    lane_capacity: float  # per hour
    open: bool | None  # to the mode. True: unless a tag bars it. None: only where a tag lets it in. False: never
    stopping: bool = True  # whether trips may start and end on it


RoadClasses = dict[str, RoadClass]  # by value of the highway tag

# For cars: km/h, lanes per direction, and vehicles per hour and lane. They are round planning figures for towns.
_MOTOR_ROADS = {
    "motorway": (110, 2, 2000),
    "motorway_link": (60, 1, 1500),
    "trunk": (80, 1, 1700),
    "trunk_link": (50, 1, 1300),
    "primary": (60, 1, 1200),
    "primary_link": (40, 1, 1000),
    "secondary": (50, 1, 1000),
    "secondary_link": (40, 1, 900),
    "tertiary": (40, 1, 800),
    "tertiary_link": (30, 1, 700),
    "unclassified": (40, 1, 600),
    "road": (30, 1, 600),
    "residential": (30, 1, 600),
    "service": (15, 1, 300),
    "living_street": (10, 1, 300),
}
_PATH_FOR_CARS = (10, 1, 300)  # likewise, where a tag lets them in
_PATHS = ("track", "path", "cycleway", "footway", "pedestrian", "bridleway", "busway", "steps", "corridor", "platform")
_MOTORWAYS = ("motorway", "motorway_link")
_NO_STOPPING = (*_MOTORWAYS, "trunk_link")
_CLOSED_BY_DEFAULT = {
    "car": _PATHS,
    "bicycle": (*_MOTORWAYS, "footway", "pedestrian", "bridleway", "busway", "steps", "corridor", "platform"),
    "foot": (*_MOTORWAYS, "busway"),
}
_CYCLING_KMH = {"track": 12, "path": 12, "living_street": 10, "footway": 10, "pedestrian": 10, "steps": 2}
_MAX_LANES = 99

BUILT_IN_CLASSES = frozenset([*_MOTOR_ROADS, *_PATHS])


def _built_in(highway: str, mode: str) -> RoadClass:
    lanes = 1
    if mode == "car":
        kmh, lanes, capacity = _MOTOR_ROADS.get(highway, _PATH_FOR_CARS)
    elif mode == "bicycle":
        kmh = _CYCLING_KMH.get(highway, 15)
        capacity = 2000
    else:
        kmh = 2 if highway == "steps" else 5
        capacity = 4000
    is_open: bool | None = True
    if mode == "car" and highway == "steps":
        is_open = False
    elif highway in _CLOSED_BY_DEFAULT[mode]:
        is_open = None
    return RoadClass(
        speed_kmh=float(kmh),
        lanes=lanes,
        lane_capacity=float(capacity),
        open=is_open,
        stopping=highway not in _NO_STOPPING,
    )


def road_classes(mode: str, frame: pd.DataFrame | None, monitor: Monitor) -> RoadClasses:
    """The built-in classes, overridden cell by cell by the user's table."""
    classes = {highway: _built_in(highway, mode) for highway in (*_MOTOR_ROADS, *_PATHS)}
    if frame is None:
        return classes
    table = Table(frame, "Road classes", "row", {}, monitor)
    column = table.require("highway", "class", roles.ROAD_CLASS)
    names = table.words(column)
    table.reject((names == "").to_numpy(), f'no class in the field "{column}"', "Give one such as residential.")
    table.id_column = column
    modes = _read_modes(table)
    applies = modes.isin([mode, ""]).to_numpy()
    repeated = (names + " " + modes).duplicated().to_numpy()
    table.reject(repeated, "the class of an earlier one", 'Keep one row for each class, or add a field "mode".')
    overrides = _read_overrides(table)
    table.log_columns()
    table.warn(
        applies & ~names.isin(BUILT_IN_CLASSES).to_numpy(),
        "a class that is not built in",
        'They are added, with the values of "road" for their blanks. Check the spelling.',
    )
    for row in [*np.flatnonzero(modes == ""), *np.flatnonzero(modes == mode)]:  # the more specific one wins
        given = {name: values[row] for name, values in overrides.items() if values[row] is not None}
        base = classes.get(names[row], _built_in("road", mode))
        classes[names[row]] = base._replace(**given)
    monitor.info(f"Road classes: {count(int(applies.sum()), 'row applies', 'rows apply')} to the mode {mode}.")
    return classes


def _read_modes(table: Table) -> pd.Series:
    """By row, the mode that it is for, or an empty text for all."""
    column = table.find("mode")
    if column is None:
        return pd.Series([""] * len(table), dtype=object)
    words = table.words(column)
    table.reject(~words.isin([*MODES, ""]).to_numpy(), "an unknown mode", f"Use {', '.join(MODES)} or a blank.", column)
    return words


def _read_overrides(table: Table) -> dict[str, list]:
    """By field of ``RoadClass`` and row, with None for a blank."""
    overrides: dict[str, list] = {}
    for field, *other_names in (roles.SPEED.in_unit("kmh").names, ("lanes",), roles.LANE_CAPACITY.names):
        column = table.find(field, *other_names)
        if column:
            overrides[field] = _read_numbers(table, column, is_lanes=field == "lanes")
    for field, vague_names, unit in [
        ("speed_kmh", roles.SPEED.names, "km/h"),
        ("lane_capacity", ("capacity",), "vehicles per hour and lane"),
    ]:
        column = None if field in overrides else table.peek(*vague_names)
        if column:
            table.fail(f'the field "{column}" cannot be used. Name it "{field}", and give {unit}.')
    for field in ("open", "stopping"):
        column = table.find(field)
        if column:
            cells = zip(table.flags(column).tolist(), table.words(column))
            overrides[field] = [flag if word else None for flag, word in cells]
    if not overrides:
        table.fail(f"there is nothing but the classes. Add one of the fields {', '.join(RoadClass._fields)}.")
    return overrides


def _read_numbers(table: Table, column: str, *, is_lanes: bool) -> list[float | None]:
    numbers = table.numbers(column)
    remedy = 'Give more than zero. To leave a class out, write no in a field "open".'
    table.reject(numbers == 0, f'a zero in the field "{column}"', remedy)
    if is_lanes:
        table.reject(numbers % 1 > 0, "a part of a lane", "Give whole lanes per direction.", column)
        table.reject(numbers > _MAX_LANES, "too many lanes", "Give the lanes per direction.", column)
    convert = int if is_lanes else float
    return [None if math.isnan(number) else convert(number) for number in numbers.tolist()]
