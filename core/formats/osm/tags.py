"""From a way's tags to a road. Ways with the same tags are judged once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.monitor import Monitor
from . import access, values
from .access import NO, SIDES, YES, Sides, Tags
from .classes import Classes, RoadClass
from .modes import VEHICLES
from .remarks import Remark

TagSet = tuple[tuple[str, str], ...]  # keys and values as they are in the file

_SPEED_TYPES = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_WIDTHS = ("width:carriageway", "width", "est_width")
_SIDED = ("maxspeed", "lanes", "lanes:psv", "lanes:bus", "psv:lanes", "bus:lanes")
_UNBUILT = {"construction", "proposed", "planned", "abandoned", "disused", "razed", "demolished", "no"}
_CONDITIONAL = {
    mode: [f"{key}:conditional" for key in (*names, "access", *["oneway", "maxspeed"] * (mode != "foot"))]
    for mode, names in VEHICLES.items()
}

# Every key that matters. Of two that a shapefile cuts to the same ten letters, the likelier comes first.
KEYS = (
    *("highway", "route", "area", "bridge", "tunnel", "disused", "abandoned", *access.KEYS, *_SIDED),
    *(f"{key}:{side}" for key in _SIDED for side in SIDES),
    *("lanes:both_ways", *_SPEED_TYPES, *_WIDTHS),
    *dict.fromkeys(key for keys in _CONDITIONAL.values() for key in keys),
)


class Verdicts(NamedTuple):
    """By tag set, and where there are two columns, by side. Closed sides have values too, for those who open them."""

    open: BoolArray
    speed_kmh: FloatArray
    lanes: IntArray
    capacity: FloatArray
    width_m: FloatArray
    stopping: BoolArray
    tags: list[Tags]
    remarks: list[list[Remark]]


def tidy(pairs: Iterable[tuple[str, str]]) -> Tags:
    return {key: text for key, value in pairs if (text := value.strip().lower())}


def is_set(tags: Tags, key: str) -> bool:
    """For keys such as ``bridge``, where any value but no is a kind of yes."""
    return tags.get(key, "no") not in NO


def judge(tag_sets: Sequence[TagSet], mode: str, classes: Classes, monitor: Monitor) -> Verdicts:
    rows, all_tags, all_remarks = [], [], []
    for at, pairs in enumerate(tag_sets):
        if at % 2000 == 0:
            monitor.progress(at / len(tag_sets))
        tags = tidy(pairs)
        remarks: list[Remark] = []
        sides = _open_sides(tags, mode, classes, remarks)
        if any(sides):
            rows.append((*sides, *_road(tags, mode, classes[tags["highway"]], sides, remarks)))
        else:
            rows.append((0.0,) * 10)
            del remarks[:-1]
        all_tags.append(tags)
        all_remarks.append(remarks)
    table = np.array(rows, float).reshape(-1, 10)
    is_open, kmh, lanes, capacity = np.split(table[:, :8], 4, axis=1)
    return Verdicts(
        is_open > 0, kmh, lanes.astype(np.int64), capacity, table[:, 8], table[:, 9] > 0, all_tags, all_remarks
    )


def _open_sides(tags: Tags, mode: str, classes: Classes, remarks: list[Remark]) -> Sides:
    highway = tags.get("highway")
    if highway is None:
        remarks.append(Remark("ferry" if tags.get("route") == "ferry" else "no highway"))
    elif (highway in _UNBUILT and highway not in classes) or tags.get("disused") in YES or tags.get("abandoned") in YES:
        remarks.append(Remark("unbuilt"))
    elif tags.get("area") in YES:
        remarks.append(Remark("area"))
    elif highway not in classes:
        remarks.append(Remark("unknown class", highway))
    elif any(may := access.permitted(tags, mode, classes[highway], remarks)):
        runs = access.directions(tags, mode, remarks)
        sides = may[0] and runs[0], may[1] and runs[1]
        if any(runs) and not any(sides):
            remarks.append(Remark("no way left"))
        return sides
    return False, False


def _road(tags: Tags, mode: str, road_class: RoadClass, sides: Sides, remarks: list[Remark]) -> tuple[float, ...]:
    if key := next((key for key in _CONDITIONAL[mode] if key in tags), None):
        remarks.append(Remark("conditional", key))
    # What is assumed for a closed side is of no interest.
    kmh = [_speed(tags, mode, road_class, side, remarks if is_open else []) for side, is_open in zip(SIDES, sides)]
    lanes = _lanes(tags, road_class, sides, remarks) if mode == "car" else [road_class.lanes] * 2
    is_underground = is_set(tags, "tunnel") and tags["tunnel"] != "building_passage"
    stopping = road_class.stopping and not is_underground and tags.get("motorroad") not in YES
    return (
        *kmh,
        *(math.ceil(number) for number in lanes),
        *(number * road_class.lane_capacity for number in lanes),
        _width(tags, remarks),
        stopping,
    )


def _speed(tags: Tags, mode: str, road_class: RoadClass, side: str, remarks: list[Remark]) -> float:
    if mode == "foot":
        return road_class.speed_kmh
    texts = [tags[key] for key in (f"maxspeed:{side}", "maxspeed") if key in tags]
    limit = next(filter(None, map(values.speed_kmh, texts + [tags[key] for key in _SPEED_TYPES if key in tags])), None)
    if mode == "bicycle":
        return min(road_class.speed_kmh, values.WALK_KMH if tags.get("bicycle") == "dismount" else limit or math.inf)
    if limit is None:
        remarks.append(Remark("bad speed", texts[0]) if texts else Remark("no speed"))
    return limit or road_class.speed_kmh


def _lanes(tags: Tags, road_class: RoadClass, sides: Sides, remarks: list[Remark]) -> Sequence[float]:
    """By side, the lanes that cars may use: a half where both directions share one."""

    def number(key: str) -> int | None:
        if key not in tags:
            return None
        if (found := values.lane_count(tags[key])) is None:
            remarks.append(Remark("bad lanes", tags[key]))
        return found

    def reserved(suffix: str) -> int:
        counted = number(f"lanes:psv{suffix}") or number(f"lanes:bus{suffix}")
        return counted or (tags.get(f"psv:lanes{suffix}") or tags.get(f"bus:lanes{suffix}", "")).count("designated")

    total, stated = number("lanes"), [number(f"lanes:{side}") for side in SIDES]
    # A street that is closed to cars in one direction still has a lane there for the others.
    is_two_way = all(sides) or all(access.directions(tags, "car", []))
    if total == 1 and all(sides) and not any(stated):
        remarks.append(Remark("shared lane"))
        return 0.5, 0.5
    lanes = []
    for side, own, other, is_open in zip(SIDES, stated, stated[::-1], sides):
        if own is None and total:
            own = total - (number("lanes:both_ways") or 0) - (other or 0)
            if is_two_way and other is None:
                remarks.extend([Remark("odd lanes")] * (own % 2))
                own //= 2
        if own is None:
            remarks.extend([Remark("no lanes")] * is_open)
            lanes.append(road_class.lanes)
        else:
            lanes.append(max(own - (reserved(f":{side}") or reserved("") // (1 + is_two_way)), 1))
    return lanes


def _width(tags: Tags, remarks: list[Remark]) -> float:
    texts = [tags[key] for key in _WIDTHS if key in tags]
    width = next(filter(None, map(values.width_m, texts)), None)
    if width is None:
        remarks.append(Remark("bad width", texts[0]) if texts else Remark("no width"))
    return width or math.nan


def direction_codes(is_open: BoolArray) -> np.ndarray:
    """By row of two sides."""
    return np.array(["closed", "forward", "backward", "both"], object)[is_open[:, 0] + 2 * is_open[:, 1]]
