"""Who may use a way, and in which direction. Side 0 runs the way it is drawn, and side 1 against it."""

from __future__ import annotations

from collections.abc import Mapping

from .classes import RoadClass
from .modes import VEHICLES
from .remarks import Remark

Tags = Mapping[str, str]  # values are in lower case, and never blank
Sides = tuple[bool, bool]

SIDES = ("forward", "backward")
YES, NO = ("yes", "true", "1"), ("no", "false", "0")

_PUBLIC = {*YES, "designated", "permissive", "official", "dismount"}
_LOCAL = {"destination", "customers", "discouraged", "optional_sidepath"}  # these keep a road, but open no path
_BARRED = {*NO, "private", "permit", "residents", "restricted", "delivery", "agricultural", "forestry", "military"}
_BARRED |= {"emergency", "psv", "bus", "taxi", "use_sidepath"}
_ONEWAY = {
    **dict.fromkeys(YES, (True, False)),
    **dict.fromkeys(["-1", "reverse"], (False, True)),
    **dict.fromkeys([*NO, "alternating"], (True, True)),
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right", "cycleway:both")
_STOP_CARS = {"bollard", "block", "bus_trap", "sump_buster", "cycle_barrier", "motorcycle_barrier", "jersey_barrier"}
_STOP_CARS |= {"chain", "log", "planter", "debris"}
_STOP_VEHICLES = {"stile", "turnstile", "full-height_turnstile", "kissing_gate"}
_BARRIERS = {"car": _STOP_CARS | _STOP_VEHICLES, "bicycle": _STOP_VEHICLES, "foot": set()}

_NAMES = tuple(dict.fromkeys(name for names in VEHICLES.values() for name in names))
KEYS = (
    *("access", *_NAMES, "oneway", "junction", "motorroad", "service", *_CYCLEWAYS),
    *(f"oneway:{name}" for name in _NAMES),
    *(f"{name}:{side}" for name in ("access", *_NAMES) for side in SIDES),
    *(f"{key}:oneway" for key in _CYCLEWAYS),
)


def _ruling(tags: Tags, keys: list[str], remarks: list[Remark]) -> tuple[str, set[str]]:
    """The first of these access tags that can be understood, and its values."""
    for key in keys:
        if key in tags:
            values = {value.strip() for value in tags[key].split(";")}
            if values & _PUBLIC or values & _LOCAL or values & _BARRED:
                return key, values
            remarks.append(Remark("unknown access", tags[key]))
    return "", set()


def permitted(tags: Tags, mode: str, road_class: RoadClass, remarks: list[Remark]) -> Sides:
    """By the access tags. If neither side is open, the last remark says why."""
    is_open = road_class.open and not (mode != "car" and tags.get("motorroad") in YES)
    is_open = is_open and not (mode == "car" and tags.get("service") == "emergency_access")
    sides = []
    for side in SIDES:
        keys = [key for name in (*VEHICLES[mode], "access") for key in (f"{name}:{side}", name)]
        key, values = _ruling(tags, keys, remarks)
        if is_open:
            sides.append(not values or bool(values & _PUBLIC or values & _LOCAL))
        else:  # access=yes on a footway, or vehicle=yes on a cycleway, does not invite cars
            is_invited = bool(values & _PUBLIC) and key.split(":")[0] not in ("access", "vehicle")
            sides.append(is_invited and road_class.open is not False)
    if not any(sides):
        remarks.append(Remark("barred", f"{key}={tags[key]}") if is_open else Remark("other mode", tags["highway"]))
    return sides[0], sides[1]


def directions(tags: Tags, mode: str, remarks: list[Remark]) -> Sides:
    """By the one-way tags. If neither side is open, the last remark says why."""
    keys = [f"oneway:{name}" for name in VEHICLES[mode]] + ["oneway"] * (mode != "foot")
    key = next((key for key in keys if key in tags), None)
    if key is None:
        is_ring = tags.get("junction") in ("roundabout", "circular")
        if mode == "foot" or not (is_ring or tags["highway"] == "motorway"):
            remarks.extend([Remark("unmarked ramp")] * (mode == "car" and tags["highway"] == "motorway_link"))
            return True, True
        remarks.append(Remark("implied oneway"))
    sides = _ONEWAY.get(tags[key]) if key else (True, False)
    if sides is None:
        value = tags[key or ""]
        remarks.append(Remark("reversible") if value == "reversible" else Remark("unknown oneway", value))
        return False, False
    if mode == "bicycle" and key != "oneway:bicycle" and _has_contraflow(tags, against=int(sides[0])):
        return True, True
    return sides


def _has_contraflow(tags: Tags, against: int) -> bool:
    if tags.get(f"bicycle:{SIDES[against]}") in _PUBLIC:
        return True
    for key in _CYCLEWAYS:
        kind = tags.get(key, "")
        if kind.startswith("opposite"):
            return True
        if kind not in ("no", "none", "separate") and _ONEWAY.get(tags.get(f"{key}:oneway", ""), (False,) * 2)[against]:
            return True
    return False


def blocks(tags: Tags, mode: str) -> bool:
    """Whether a node is a barrier that the mode cannot pass. Gates are taken as open unless their tags say not."""
    if tags.get("barrier", "no") == "no":
        return False
    _, values = _ruling(tags, [*VEHICLES[mode], "access"], [])
    return not (values & _PUBLIC or values & _LOCAL) if values else tags["barrier"] in _BARRIERS[mode]
