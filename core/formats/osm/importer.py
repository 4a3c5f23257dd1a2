"""From an OpenStreetMap file to roads, banned turns and signals."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray, either_side, offsets, run_starts
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import Lines, line_shapes, point_shapes
from ...common.monitor import Monitor, Note, recording_monitor
from ...common.options import check_choice
from ...common.wording import amount, count
from .access import blocks
from .classes import road_classes
from .extract import Extract, signal_kind
from .files import read_extract
from .modes import MODES
from .remarks import report
from .restrictions import Ban, bans, via_nodes
from .stretches import Stretches, cut
from .tags import Verdicts, direction_codes, is_set, judge

_CRS = "EPSG:4326"
_TURN_ARM_M = 12.0  # how far a turn's line reaches into each of its roads
_CREDIT = "The data are (c) OpenStreetMap contributors, under the Open Database License. Credit them on your maps."


@dataclass(frozen=True)
class OsmNetwork:
    """Three layers in longitude and latitude, and the log of what was left out or assumed."""

    roads: gpd.GeoDataFrame
    turns: gpd.GeoDataFrame
    signals: gpd.GeoDataFrame
    notes: tuple[Note, ...]


def read_osm(
    path: FilePath, *, mode: str = "car", classes: pd.DataFrame | None = None, monitor: Monitor | None = None
) -> OsmNetwork:
    """Read the network of a ``mode`` (car, bicycle or foot) from an ``.osm`` or ``.pbf`` file.

    ``classes`` overrides the built-in road classes. It has the column ``highway``, and any of ``speed_kmh``,
    ``lanes`` (per direction), ``lane_capacity``, ``open``, ``stopping`` and ``mode``.
    """
    log = recording_monitor(monitor)
    check_choice("mode", mode, MODES)
    by_class = road_classes(mode, classes, log)
    extract = read_extract(path, log.stage(0, 0.6))
    verdicts = judge(list(extract.tag_sets), mode, by_class, log.stage(0.6, 0.7))
    ways = _usable_ways(extract, verdicts, mode, log)
    restrictions = extract.restrictions.values()
    barriers = [node for node, tags in extract.node_tags.items() if blocks(tags, mode)]
    stretches = cut(extract, ways, barriers, via_nodes(restrictions, mode), log)
    if not len(stretches.way):
        raise InputError(
            f"{extract.name} has roads, but not their nodes. Export it with them; in Overpass, add (._;>;); before out."
        )
    log.progress(0.75)
    ruler = Ruler(_CRS, stretches.lines.xy, extract.name)
    links = _links(extract, verdicts, stretches, ruler, log)
    log.progress(0.8)
    turns = _turns(bans(restrictions, links, mode, extract.name, log), stretches.lines, ruler, log)
    stretch = links.pop("stretch").to_numpy()
    signals = _signals(extract, stretches, np.flatnonzero(run_starts(stretch)) + 1)
    roads = gpd.GeoDataFrame(links, geometry=line_shapes(stretches.lines.take(stretch), _CRS, log))
    km = links["length_m"][run_starts(stretch)].sum() / 1000
    log.info(
        f"{extract.name}: {count(len(roads), 'link')} on {amount(km)} km of road; {count(len(signals), 'signal')}."
    )
    log.info(_CREDIT)
    log.progress(1)
    return OsmNetwork(roads, turns, signals, tuple(log.notes))


def _usable_ways(extract: Extract, verdicts: Verdicts, mode: str, monitor: Monitor) -> IntArray:
    name, tag_set = extract.name, np.asarray(extract.way_tags)
    ways = np.flatnonzero(~pd.Series(np.asarray(extract.way_ids)).duplicated(keep="last").to_numpy())
    usable = ways[either_side(verdicts.open.T)[tag_set[ways]]]
    monitor.info(
        f"{name}: of {count(len(ways) + extract.other_ways, 'way')}, {len(ways):,} are roads, paths or ferries, "
        f"and {len(usable):,} can be used by {mode}."
    )
    if repeats := len(tag_set) - len(ways):
        monitor.info(f"{name}: {count(repeats, 'way repeats', 'ways repeat')} an id. The last of each is used.")
    report(verdicts.remarks, tag_set[ways], name, monitor)
    if not len(usable):
        raise InputError(f"{name} has no road that can be used by {mode}. Choose another mode, or a larger area.")
    return usable


def _links(extract: Extract, verdicts: Verdicts, stretches: Stretches, ruler: Ruler, monitor: Monitor) -> pd.DataFrame:
    """A row for each stretch, or one for each direction where the two differ."""
    differs = verdicts.open.all(axis=1) & np.any(
        [values[:, 0] != values[:, 1] for values in (verdicts.speed_kmh, verdicts.lanes, verdicts.capacity)], axis=0
    )
    tag_set = np.asarray(extract.way_tags)[stretches.way]
    if split := int(differs[tag_set].sum()):
        have = count(split, "stretch has", "stretches have")
        monitor.info(f"{extract.name}: {have} another speed or other lanes in each direction. They get two rows.")
    stretch = np.repeat(np.arange(len(tag_set)), 1 + differs[tag_set])
    tag_set, way, is_first = tag_set[stretch], stretches.way[stretch], run_starts(stretch)
    is_open = np.where(differs[tag_set, None], np.stack([is_first, ~is_first], axis=1), verdicts.open[tag_set])
    side = np.where(is_open[:, 0], 0, 1)

    def text(key: str) -> np.ndarray:
        return np.array([tags.get(key) for tags in verdicts.tags], object)[tag_set]

    def flag(key: str) -> IntArray:
        return np.array([is_set(tags, key) for tags in verdicts.tags], np.int64)[tag_set]

    return pd.DataFrame(
        {
            "link_id": np.arange(1, len(stretch) + 1),
            "osm_id": np.asarray(extract.way_ids)[way],
            "from_node": stretches.tail[stretch],
            "to_node": stretches.head[stretch],
            "direction": direction_codes(is_open),
            "length_m": ruler.lengths(stretches.lines)[stretch].round(3),
            "speed_kmh": verdicts.speed_kmh[tag_set, side],
            "lanes": verdicts.lanes[tag_set, side],
            "capacity": verdicts.capacity[tag_set, side],
            "width_m": verdicts.width_m[tag_set].round(3),
            "highway": text("highway"),
            "name": np.array(extract.way_names, object)[way],
            "junction": text("junction"),
            "bridge": flag("bridge"),
            "tunnel": flag("tunnel"),
            "stopping": verdicts.stopping[tag_set].astype(np.int64),
            "stretch": stretch,
        }
    )


def _turns(found: list[Ban], lines: Lines, ruler: Ruler, monitor: Monitor) -> gpd.GeoDataFrame:
    rows = [
        (a.row + 1, b.row + 1, a.head, relation, a.stretch, not a.reversed, b.stretch, b.reversed)
        for a, b, relation, _ in found
    ]
    source, target, via, relation, *arms = np.array(rows, np.int64).reshape(-1, 8).T
    xy = np.zeros((0, 2))
    if found:
        (centre, before), (_, after) = _arm(lines, ruler, *arms[:2]), _arm(lines, ruler, *arms[2:])
        xy = np.stack([before, centre, after], axis=1).reshape(-1, 2)
    columns = {
        "from_link": source,
        "to_link": target,
        "via_node": via,
        "banned": np.ones(len(found), np.int64),
        "penalty_min": np.zeros(len(found)),
        "osm_id": relation,
        "type": np.array([ban.type for ban in found], object),
    }
    return gpd.GeoDataFrame(columns, geometry=line_shapes(Lines(xy, offsets(np.full(len(found), 3))), _CRS, monitor))


def _arm(lines: Lines, ruler: Ruler, stretch: IntArray, at_head: IntArray) -> tuple[FloatArray, FloatArray]:
    """One end of each stretch, and a point a little way along its first segment from there."""
    end = np.where(at_head, lines.first[stretch + 1] - 1, lines.first[stretch])
    start, inward = lines.xy[end], lines.xy[end + 1 - 2 * at_head]
    share = _TURN_ARM_M / np.maximum(ruler.distances(start, inward), _TURN_ARM_M)
    return start, start + (inward - start) * share[:, None]


def _signals(extract: Extract, stretches: Stretches, link_ids: IntArray) -> gpd.GeoDataFrame:
    """The signals on the roads that were kept. ``link_ids`` is by stretch."""
    kinds = {node: kind for node, tags in extract.node_tags.items() if (kind := signal_kind(tags))}
    at = np.flatnonzero(pd.Series(stretches.refs).isin(np.array(list(kinds), np.int64)))
    nodes, firsts = np.unique(stretches.refs[at], return_index=True)
    at = at[firsts]
    columns = {
        "osm_id": nodes,
        "kind": np.array([kinds[node] for node in nodes.tolist()], object),
        "link_id": link_ids[np.searchsorted(stretches.lines.first, at, side="right") - 1],
    }
    return gpd.GeoDataFrame(columns, geometry=point_shapes(stretches.lines.xy[at], _CRS))
