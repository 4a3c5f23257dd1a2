"""What a road gets from its class, the value of its ``highway`` tag, where its other tags are silent."""

from __future__ import annotations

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
    open: bool | None  # to the mode: unless a tag bars it, never, or (None) only where a tag invites it
    stopping: bool = True


Classes = dict[str, RoadClass]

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
_PATHS = ("track", "path", "cycleway", "footway", "pedestrian", "bridleway", "busway", "steps", "corridor", "platform")
_MOTORWAYS = ("motorway", "motorway_link")
_NO_STOPPING = (*_MOTORWAYS, "trunk_link")
_CLOSED = {
    "car": _PATHS,
    "bicycle": (*_MOTORWAYS, "footway", "pedestrian", "bridleway", "busway", "steps", "corridor", "platform"),
    "foot": (*_MOTORWAYS, "busway"),
}
_CYCLING_KMH = {"track": 12, "path": 12, "living_street": 10, "footway": 10, "pedestrian": 10, "steps": 2}

KNOWN = frozenset([*_MOTOR_ROADS, *_PATHS])


def _built_in(highway: str, mode: str) -> RoadClass:
    if mode == "car":
        kmh, lanes, capacity = _MOTOR_ROADS.get(highway, (10, 1, 300))
    elif mode == "bicycle":
        kmh, lanes, capacity = _CYCLING_KMH.get(highway, 15), 1, 2000
    else:
        kmh, lanes, capacity = 2 if highway == "steps" else 5, 1, 4000
    is_open = False if (mode, highway) == ("car", "steps") else None if highway in _CLOSED[mode] else True
    return RoadClass(float(kmh), lanes, float(capacity), is_open, highway not in _NO_STOPPING)


def road_classes(mode: str, frame: pd.DataFrame | None, monitor: Monitor) -> Classes:
    """The built-in classes, overridden cell by cell by the user's table."""
    classes = {highway: _built_in(highway, mode) for highway in (*_MOTOR_ROADS, *_PATHS)}
    if frame is None:
        return classes
    table = Table(frame, "Road classes", "row", {}, monitor)
    column = table.require("highway", "class", roles.ROAD_CLASS)
    names = table.words(column)
    table.reject((names == "").to_numpy(), f'no class in the field "{column}"', "Give one such as residential.")
    table.id_column = column
    modes = _modes(table)
    applies = modes.isin([mode, ""]).to_numpy()
    repeated = (names + " " + modes).duplicated().to_numpy()
    table.reject(repeated, "the class of an earlier one", 'Keep one row for each class, or add a field "mode".')
    cells = _cells(table)
    table.log_columns()
    table.warn(
        applies & ~names.isin(KNOWN).to_numpy(),
        "a class that is not built in",
        'They are added, with the values of "road" for their blanks. Check the spelling.',
    )
    for row in [*np.flatnonzero(modes == ""), *np.flatnonzero(modes == mode)]:  # the more specific one wins
        given = {name: values[row] for name, values in cells.items() if values[row] is not None}
        classes[names[row]] = classes.get(names[row], _built_in("road", mode))._replace(**given)
    monitor.info(f"Road classes: {count(int(applies.sum()), 'row applies', 'rows apply')} to the mode {mode}.")
    return classes


def _modes(table: Table) -> pd.Series:
    column = table.find("mode")
    if column is None:
        return pd.Series([""] * len(table), dtype=object)
    words = table.words(column)
    table.reject(~words.isin([*MODES, ""]).to_numpy(), "an unknown mode", f"Use {', '.join(MODES)} or a blank.", column)
    return words


def _cells(table: Table) -> dict[str, list]:
    """By field of ``RoadClass`` and row, with None for a blank."""
    cells: dict[str, list] = {}
    for role, *others in (roles.SPEED.in_unit("kmh").names, ("lanes",), roles.LANE_CAPACITY.names):
        if column := table.find(role, *others):
            numbers = table.numbers(column)
            remedy = 'Give more than zero. To leave a class out, write no in a field "open".'
            table.reject(numbers == 0, f'a zero in the field "{column}"', remedy)
            if role == "lanes":
                table.reject(numbers % 1 > 0, "a part of a lane", "Give whole lanes per direction.", column)
                table.reject(numbers > 99, "too many lanes", "Give the lanes per direction.", column)
            cells[role] = [None if n != n else int(n) if role == "lanes" else n for n in numbers.tolist()]
    for role, vague in (("speed_kmh", roles.SPEED.names), ("lane_capacity", ("capacity",))):
        if role not in cells and (column := table.peek(*vague)):
            unit = "km/h" if role == "speed_kmh" else "vehicles per hour and lane"
            table.fail(f'the field "{column}" cannot be used. Name it "{role}", and give {unit}.')
    for role in ("open", "stopping"):
        if column := table.find(role):
            cells[role] = [
                flag if word else None for flag, word in zip(table.flags(column).tolist(), table.words(column))
            ]
    if not cells:
        table.fail(f"there is nothing but the classes. Add one of the fields {', '.join(RoadClass._fields)}.")
    return cells
