"""From a way's tags to the attributes of a road: directions, speeds, lanes, capacities and width.

Most ways share their tags with many others, so each distinct tag set is interpreted once. A way has two sides:
side 0 runs the way it is drawn, and side 1 against it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.monitor import Monitor
from . import access, values
from .access import NO, SIDES, YES, OpenSides, Tags
from .classes import RoadClass, RoadClasses
from .modes import ACCESS_KEYS
from .remarks import Remark

TagSet = tuple[tuple[str, str], ...]  # keys and values as they are in the file

_SPEED_TYPE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_WIDTH_KEYS = ("width:carriageway", "width", "est_width")
_SIDED_KEYS = ("maxspeed", "lanes", "lanes:psv", "lanes:bus", "psv:lanes", "bus:lanes")  # may end in a side
_UNBUILT = {"construction", "proposed", "planned", "abandoned", "disused", "razed", "demolished", "no"}


def _conditional_keys(mode: str) -> list[str]:
    vehicle_keys = [] if mode == "foot" else ["oneway", "maxspeed"]
    return [f"{key}:conditional" for key in (*ACCESS_KEYS[mode], "access", *vehicle_keys)]


_CONDITIONAL_KEYS = {mode: _conditional_keys(mode) for mode in ACCESS_KEYS}

# Every key that matters. Of two that a shapefile cuts to the same ten letters, the likelier comes first.
KEYS = (
    *("highway", "route", "area", "bridge", "tunnel", "disused", "abandoned", *access.KEYS, *_SIDED_KEYS),
    *(f"{key}:{side}" for key in _SIDED_KEYS for side in SIDES),
    *("lanes:both_ways", *_SPEED_TYPE_KEYS, *_WIDTH_KEYS),
    *dict.fromkeys(key for keys in _CONDITIONAL_KEYS.values() for key in keys),
)


class RoadAttributes(NamedTuple):
    """By tag set. The closed side of a one-way road has values too, for users who open it."""

    is_open: BoolArray  # also by side
    speed_kmh: FloatArray  # also by side
    lanes: IntArray  # also by side
    capacity: FloatArray  # also by side; per hour
    width_m: FloatArray  # of the whole road, or NaN
    stopping: BoolArray  # whether trips may start and end on it
    tags: list[Tags]
    remarks: list[list[Remark]]


def normalise_tags(pairs: Iterable[tuple[str, str]]) -> Tags:
    """With the values trimmed and in lower case, and without blank ones."""
    trimmed = ((key, value.strip().lower()) for key, value in pairs)
    return {key: value for key, value in trimmed if value}


def is_set(tags: Tags, key: str) -> bool:
    """For keys such as ``bridge``, where any value but no means yes."""
    return tags.get(key, "no") not in NO


def interpret_tags(tag_sets: Sequence[TagSet], mode: str, classes: RoadClasses, monitor: Monitor) -> RoadAttributes:
    """What each tag set means for the mode. One that is no road for it has both sides closed, and zeros."""
    set_count = len(tag_sets)
    roads = RoadAttributes(
        is_open=np.zeros((set_count, 2), bool),
        speed_kmh=np.zeros((set_count, 2)),
        lanes=np.zeros((set_count, 2), np.int64),
        capacity=np.zeros((set_count, 2)),
        width_m=np.zeros(set_count),
        stopping=np.zeros(set_count, bool),
        tags=[],
        remarks=[],
    )
    for index, pairs in enumerate(tag_sets):
        if index % 2000 == 0:
            monitor.progress(index / set_count)
        tags = normalise_tags(pairs)
        remarks: list[Remark] = []
        roads.tags.append(tags)
        roads.remarks.append(remarks)
        sides = _open_sides(tags, mode, classes, remarks)
        if not any(sides):
            del remarks[:-1]  # the last one says why
            continue
        road_class = classes[tags["highway"]]
        conditional = [key for key in _CONDITIONAL_KEYS[mode] if key in tags]
        if conditional:
            remarks.append(Remark("conditional", conditional[0]))
        # What is assumed for a closed side is of no interest, so its remarks are dropped.
        speeds = [
            _speed(tags, mode, road_class, side, remarks if is_open else []) for side, is_open in zip(SIDES, sides)
        ]
        lanes = _car_lanes(tags, road_class, sides, remarks) if mode == "car" else [road_class.lanes] * 2
        roads.is_open[index] = sides
        roads.speed_kmh[index] = speeds
        roads.lanes[index] = [math.ceil(number) for number in lanes]
        roads.capacity[index] = [number * road_class.lane_capacity for number in lanes]
        roads.width_m[index] = _width(tags, remarks)
        roads.stopping[index] = _allows_stopping(tags, road_class)
    return roads


def direction_codes(is_open: BoolArray) -> np.ndarray:
    """The values of the column ``direction``, from a mask by road and side."""
    return np.array(["closed", "forward", "backward", "both"], object)[is_open[:, 0] + 2 * is_open[:, 1]]


def _open_sides(tags: Tags, mode: str, classes: RoadClasses, remarks: list[Remark]) -> OpenSides:
    """If neither side is open, the last remark says why."""
    highway = tags.get("highway")
    is_disused = tags.get("disused") in YES or tags.get("abandoned") in YES
    if highway is None:
        remarks.append(Remark("ferry" if tags.get("route") == "ferry" else "no highway"))
    elif is_disused or (highway in _UNBUILT and highway not in classes):
        remarks.append(Remark("unbuilt"))
    elif tags.get("area") in YES:
        remarks.append(Remark("area"))
    elif highway not in classes:
        remarks.append(Remark("unknown class", highway))
    else:
        by_access = access.permitted_sides(tags, mode, classes[highway], remarks)
        if any(by_access):
            by_oneway = access.oneway_sides(tags, mode, remarks)
            sides = (by_access[0] and by_oneway[0], by_access[1] and by_oneway[1])
            if any(by_oneway) and not any(sides):
                remarks.append(Remark("no way left"))
            return sides
    return False, False


def _allows_stopping(tags: Tags, road_class: RoadClass) -> bool:
    is_underground = is_set(tags, "tunnel") and tags["tunnel"] != "building_passage"
    return road_class.stopping and not is_underground and tags.get("motorroad") not in YES


def _speed(tags: Tags, mode: str, road_class: RoadClass, side: str, remarks: list[Remark]) -> float:
    """The free-flow speed in km/h. Cars drive at the speed limit, which can only slow bicycles."""
    if mode == "foot":
        return road_class.speed_kmh
    stated = [tags[key] for key in (f"maxspeed:{side}", "maxspeed") if key in tags]
    implied = [tags[key] for key in _SPEED_TYPE_KEYS if key in tags]
    limit = next(filter(None, map(values.speed_kmh, stated + implied)), None)
    if mode == "bicycle":
        if tags.get("bicycle") == "dismount":
            limit = values.WALK_KMH
        return min(road_class.speed_kmh, limit or math.inf)
    if limit is None:
        remarks.append(Remark("bad speed", stated[0]) if stated else Remark("no speed"))
    return limit or road_class.speed_kmh


def _car_lanes(tags: Tags, road_class: RoadClass, sides: OpenSides, remarks: list[Remark]) -> Sequence[float]:
    """By side, the lanes that cars may use: a half where both directions share one."""
    total = _lane_count(tags, "lanes", remarks)
    stated = [_lane_count(tags, f"lanes:{side}", remarks) for side in SIDES]
    if total == 1 and all(sides) and not any(stated):
        remarks.append(Remark("shared lane"))
        return 0.5, 0.5
    # A street that is closed to cars in one direction still has a lane there for the others.
    is_two_way = all(sides) or all(access.oneway_sides(tags, "car", []))
    car_lanes = []
    for side, lanes, opposite_lanes, is_open in zip(SIDES, stated, stated[::-1], sides):
        if lanes is None and total:
            centre_lanes = _lane_count(tags, "lanes:both_ways", remarks) or 0
            lanes = total - centre_lanes - (opposite_lanes or 0)
            if is_two_way and opposite_lanes is None:
                if lanes % 2:
                    remarks.append(Remark("odd lanes"))
                lanes //= 2
        if lanes is None:
            if is_open:
                remarks.append(Remark("no lanes"))
            car_lanes.append(road_class.lanes)
            continue
        bus_lanes = _bus_lanes(tags, f":{side}", remarks)
        if not bus_lanes:
            bus_lanes = _bus_lanes(tags, "", remarks) // (2 if is_two_way else 1)
        car_lanes.append(max(lanes - bus_lanes, 1))
    return car_lanes


def _lane_count(tags: Tags, key: str, remarks: list[Remark]) -> int | None:
    if key not in tags:
        return None
    lanes = values.lane_count(tags[key])
    if lanes is None:
        remarks.append(Remark("bad lanes", tags[key]))
    return lanes


def _bus_lanes(tags: Tags, suffix: str, remarks: list[Remark]) -> int:
    """From a count such as ``lanes:bus=1``, else from a list by lane such as ``bus:lanes=||designated``."""
    lanes = _lane_count(tags, f"lanes:psv{suffix}", remarks) or _lane_count(tags, f"lanes:bus{suffix}", remarks)
    by_lane = tags.get(f"psv:lanes{suffix}") or tags.get(f"bus:lanes{suffix}", "")
    return lanes or by_lane.count("designated")


def _width(tags: Tags, remarks: list[Remark]) -> float:
    stated = [tags[key] for key in _WIDTH_KEYS if key in tags]
    width = next(filter(None, map(values.width_m, stated)), None)
    if width is None:
        remarks.append(Remark("bad width", stated[0]) if stated else Remark("no width"))
    return width or math.nan
