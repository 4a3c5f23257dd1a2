"""From turn restrictions to plain bans, each between two links that meet at a node."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.monitor import Monitor
from ...common.wording import count, listed
from .extract import Restriction
from .modes import VEHICLES

_TURNS = ("left_turn", "right_turn", "straight_on", "u_turn")
_TYPES = {"no_entry", "no_exit", *(f"{kind}_{turn}" for kind in ("no", "only") for turn in _TURNS)}
_TIME_KEYS = ("day_on", "day_off", "hour_on", "hour_off", "date_on", "date_off", "time")

# Why a restriction gives no ban, and whether that deserves a warning.
_OTHER_MODE = "not for this mode", False
_CONDITIONAL = "conditional, such as on the time of day", True
_UNKNOWN = "of an unknown type", True
_INCOMPLETE = "without a proper from, via and to", True
_ABSENT = "on a road that is not in the file or not for this mode", False
_NO_PATH = "on ways that cannot be followed in that order, as against a one-way street", False
_AMBIGUOUS = "on a way that runs on through the via node, so that the turn is unclear", True
_THROUGH_WAY = "through a way that other traffic shares, which plain bans cannot express", True


class Arc(NamedTuple):
    """One direction of a link."""

    row: int  # in the roads
    way: int
    tail: int
    head: int
    stretch: int  # the two one-way rows of a street share it
    reversed: bool


class Ban(NamedTuple):
    source: Arc
    target: Arc
    relation: int
    type: str


class _Skipped(Exception):
    """Its arguments are one of the reasons above."""


class _Junctions:
    """The arcs on and around the ways that restrictions name."""

    def __init__(self, links: pd.DataFrame, ways: Collection[int]) -> None:
        named = links[links["osm_id"].isin(ways)]
        nodes = np.concatenate([named["from_node"], named["to_node"]])
        near = links[links["from_node"].isin(nodes) | links["to_node"].isin(nodes)]
        self.on: dict[int, list[Arc]] = defaultdict(list)
        self.into: dict[int, list[Arc]] = defaultdict(list)
        self.out_of: dict[int, list[Arc]] = defaultdict(list)
        columns = (near[name].tolist() for name in ("osm_id", "from_node", "to_node", "stretch", "direction"))
        for row, way, tail, head, stretch, direction in zip(near.index.tolist(), *columns):
            along, against = Arc(row, way, tail, head, stretch, False), Arc(row, way, head, tail, stretch, True)
            for arc in [along] * (direction != "backward") + [against] * (direction != "forward"):
                self.on[way].append(arc)
                self.into[arc.head].append(arc)
                self.out_of[arc.tail].append(arc)


def via_nodes(restrictions: Iterable[Restriction], mode: str) -> set[int]:
    return {
        member.ref
        for restriction in restrictions
        if _stated_type(restriction, mode)
        for member in restriction.members
        if (member.kind, member.role) == ("node", "via")
    }


def bans(
    restrictions: Collection[Restriction], links: pd.DataFrame, mode: str, name: str, monitor: Monitor
) -> list[Ban]:
    junctions = _Junctions(links, {m.ref for r in restrictions for m in r.members if m.kind == "way"})
    found: dict[tuple[Arc, Arc], Ban] = {}
    skipped: dict[tuple, list[int]] = defaultdict(list)
    through_ways = 0
    for restriction in sorted(restrictions, key=lambda restriction: restriction.id):
        monitor.check()
        try:
            kind = _type(restriction, mode)
            paths = _paths(restriction, kind, junctions)
            turns = _all_but(paths, junctions) if kind.startswith("only") else [_ban(p, junctions) for p in paths]
        except _Skipped as skip:
            skipped[skip.args].append(restriction.id)
            continue
        through_ways += len(paths[0]) > 2
        for turn in turns:
            found.setdefault(turn, Ban(*turn, restriction.id, kind))
    if not restrictions:
        monitor.info(f"{name} has no turn restrictions. If it should, export it with its relations.")
        return []
    honoured = len(restrictions) - sum(map(len, skipped.values()))
    monitor.info(
        f"{name}: {honoured:,} of {count(len(restrictions), 'turn restriction')} honoured, "
        f"{through_ways:,} of them through a way, as {count(len(found), 'banned turn')}."
    )
    for (reason, is_warning), ids in sorted(skipped.items()):
        are = count(len(ids), "turn restriction is", "turn restrictions are")
        tell = monitor.warn if is_warning else monitor.info
        tell(f"{name}: {are} skipped as {reason} (relation {listed(map(str, ids))}).")
    return list(found.values())


def _keys(restriction: Restriction, mode: str) -> list[str]:
    """The keys that can bind the mode, the most specific first. Pedestrians obey only their own."""
    tags, names = restriction.tags, VEHICLES[mode]
    if {name.strip() for name in tags.get("except", "").replace(",", ";").split(";")} & set(names):
        return []
    scope = tags["type"].partition(":")[2]
    is_general = scope in names or (not scope and mode != "foot")
    return [f"restriction:{name}" for name in names] + ["restriction"] * is_general


def _stated_type(restriction: Restriction, mode: str) -> str | None:
    return next((restriction.tags[key] for key in _keys(restriction, mode) if key in restriction.tags), None)


def _type(restriction: Restriction, mode: str) -> str:
    tags, kind = restriction.tags, _stated_type(restriction, mode)
    if kind is None:
        if any(f"{key}:conditional" in tags for key in _keys(restriction, mode)):
            raise _Skipped(*_CONDITIONAL)
        raise _Skipped(*_OTHER_MODE if any(key.startswith("restriction") for key in tags) else _UNKNOWN)
    if kind.endswith("_on_red") or any(key in tags for key in _TIME_KEYS):
        raise _Skipped(*_CONDITIONAL)
    if kind not in _TYPES:
        raise _Skipped(*_OTHER_MODE if kind in ("none", "give_way", "stop") else _UNKNOWN)
    return kind


def _paths(restriction: Restriction, kind: str, junctions: _Junctions) -> list[list[Arc]]:
    """The arcs from each ``from`` way to each ``to`` way."""
    sources, targets, via_ways, nodes = (
        sorted({member.ref for member in restriction.members if (member.kind, member.role) == wanted})
        for wanted in (("way", "from"), ("way", "to"), ("way", "via"), ("node", "via"))
    )
    if not (sources and targets) or len(nodes) + bool(via_ways) != 1:
        raise _Skipped(*_INCOMPLETE)
    if (len(sources) > 1 and kind != "no_entry") or (len(targets) > 1 and kind != "no_exit"):
        raise _Skipped(*_INCOMPLETE)
    paths: list[list[Arc]] = []
    reason = _ABSENT
    for source in sources:
        for target in targets:
            if not all(junctions.on[way] for way in (source, target, *via_ways)):
                continue
            if nodes and not (junctions.into[nodes[0]] or junctions.out_of[nodes[0]]):
                continue
            if nodes:
                starts = [[arc] for arc in junctions.into[nodes[0]] if arc.way == source]
            else:
                starts = [path for arc in junctions.on[source] if (path := _along(arc, via_ways, junctions))]
            found = [[*path, arc] for path in starts for arc in junctions.out_of[path[-1].head] if arc.way == target]
            if nodes and source == target and kind.endswith("u_turn"):
                found = [path for path in found if path[0].stretch == path[1].stretch]
            elif len(found) > 1:
                raise _Skipped(*_AMBIGUOUS)
            paths, reason = paths + found, _NO_PATH
    if not paths:
        raise _Skipped(*reason)
    return paths


def _along(start: Arc, via_ways: list[int], junctions: _Junctions) -> list[Arc] | None:
    """The path from an arc over the whole of the via ways, whatever their order in the relation."""
    path, left = [start], {arc.stretch for way in via_ways for arc in junctions.on[way]}
    while left:
        onward = [arc for arc in junctions.out_of[path[-1].head] if arc.stretch in left]
        if len(onward) != 1:
            return None
        path.append(onward[0])
        left.remove(onward[0].stretch)
    return path


def _last_private(path: list[Arc], junctions: _Junctions) -> int:
    """The last step before the end whose traffic has all come along the path from its start."""
    at = 0
    while at < len(path) - 2 and len(junctions.into[path[at].head]) == 1:
        at += 1
    return at


def _ban(path: list[Arc], junctions: _Junctions) -> tuple[Arc, Arc]:
    """The one turn that closes this path and no other."""
    at = _last_private(path, junctions)
    _require_no_choice(path[at + 1 : -1], junctions)
    return path[at], path[at + 1]


def _all_but(paths: list[list[Arc]], junctions: _Junctions) -> list[tuple[Arc, Arc]]:
    """The turns that leave these paths."""
    turns = []
    for path in paths:
        at = _last_private(path, junctions)
        _require_no_choice(path[at + 1 : -1], junctions)
        for arc, onward in zip(path[: at + 1], path[1:]):
            turns += [(arc, other) for other in junctions.out_of[arc.head] if other != onward]
    return turns


def _require_no_choice(arcs: list[Arc], junctions: _Junctions) -> None:
    if any(len(junctions.out_of[arc.head]) > 1 for arc in arcs):
        raise _Skipped(*_THROUGH_WAY)
