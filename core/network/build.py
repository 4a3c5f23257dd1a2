"""``build_network``: the graph as layers to inspect and edit, and what is wrong with it."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd

from ..common.arrays import BoolArray
from ..common.geometry.shapes import geometry_of, multi_line_shapes, point_shapes
from ..common.monitor import Monitor, Note, recording_monitor
from ..common.options import NEAR_MISS_M, check_range
from ..common.tables.table import Fields, Table, checked_fields, with_attributes
from . import roads as road_columns
from . import zones as zone_columns
from .graph import main_links
from .network import Network
from .problems import Problem, find_problems
from .roads import read_network
from .settings import NetworkSettings
from .zones import Zones, attach_zones, barred_nodes, zone_ids


@dataclass(frozen=True, eq=False)
class BuiltNetwork:
    """Attributes:
    links: a row for each directed link, connectors included; a valid ``roads`` table.
    nodes: ``node_id``, the number of ``links`` that start or end there, and whether it is on the ``main`` part.
    zones: the zones with their ``node_id``, to use with ``links``; without rows if none were given.
    problems: a row for each, with the kind of ``problem``, the ids concerned, ``metres`` and a ``detail``.
    """

    links: pd.DataFrame = field(repr=False)
    nodes: pd.DataFrame = field(repr=False)
    zones: pd.DataFrame = field(repr=False)
    problems: pd.DataFrame = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)


def build_network(
    roads: pd.DataFrame,
    zones: pd.DataFrame | None = None,
    *,
    turns: pd.DataFrame | None = None,
    near_miss: float = NEAR_MISS_M,
    network: NetworkSettings | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> BuiltNetwork:
    """Build the graph that the other functions would, and look for islands, traps, near misses and duplicates.

    >>> len(build_network(sample_town().roads).problems)
    0

    Args:
        near_miss: a dead end this many metres from another road is reported.
        roads, zones, turns, network, fields, monitor: as for ``assign``.
    """
    log, settings = recording_monitor(monitor), network or NetworkSettings()
    check_range("near-miss distance", near_miss)
    fields = checked_fields(fields, (*road_columns.ROLES, *zone_columns.ROLES))
    net, places = read_network(roads, turns, settings, fields, log, "optional"), None
    barred = barred_nodes(net, np.zeros(0, np.int64), np.zeros(0, bool))
    if zones is not None:
        table = Table(zones, "Zones", "zone", fields, log)
        net, places = attach_zones(net, table, zone_ids(table), settings)
        barred = places.barred
    log.progress(0.4)
    main = main_links(net, barred)
    problems = find_problems(net, places, barred, main, settings, near_miss)
    if problems:
        kinds = Counter(problem.kind for problem in problems)
        log.warn(f"Problems found: {', '.join(f'{kind} ({number:,})' for kind, number in kinds.items())}.")
    else:
        log.info("No problems found.")
    log.progress(0.7)

    # A time that follows from the speed is left blank, so that editing the speed has its effect.
    speed = net.column("speed_kmh")
    editable = {"time_min": np.where(np.isnan(speed) & net.is_open, net.column("time_min"), np.nan)}
    if not np.isnan(speed).all():
        editable["speed_kmh"] = speed
    links = net.layer(editable | {"main": main.astype(np.int64)}, log)
    tables = _nodes(net, main), _zones(net, places), _problems(net, places, problems)
    return BuiltNetwork(links, *tables, tuple(log.notes))


def _nodes(net: Network, main: BoolArray) -> pd.DataFrame:
    ends, size = net.links[["tail", "head"]].to_numpy(), len(net.nodes.ids)
    frame = pd.DataFrame(
        {
            "node_id": net.nodes.ids,
            "links": np.bincount(ends[net.is_open].ravel(), minlength=size),
            "main": (np.bincount(ends[main].ravel(), minlength=size) > 0).astype(np.int64),
        }
    )
    return (
        gpd.GeoDataFrame(frame, geometry=point_shapes(net.nodes.xy, net.crs, net.roads.monitor))
        if len(net.lines.xy)
        else frame
    )


def _zones(net: Network, zones: Zones | None) -> pd.DataFrame:
    if zones is None:
        return pd.DataFrame({name: np.zeros(0, np.int64) for name in ("zone_id", "node_id", "through")})
    through = ~np.isin(zones.node, zones.barred)
    own = pd.DataFrame(
        {"zone_id": zones.ids.values(), "node_id": net.nodes.ids[zones.node], "through": through.astype(np.int64)}
    )
    frame, shapes = with_attributes(own, zones.table, np.arange(len(own))), geometry_of(zones.table.frame)
    return frame if shapes is None else gpd.GeoDataFrame(frame, geometry=shapes.values)


def _problems(net: Network, zones: Zones | None, problems: list[Problem]) -> pd.DataFrame:
    def named(ids: np.ndarray, numbers: list[int]) -> object:
        return pd.array(ids, "Int64" if ids.dtype.kind == "i" else object).take(numbers, allow_fill=True)

    zone_names = zones.ids.values() if zones else np.zeros(0, np.int64)
    frame = pd.DataFrame(
        {
            "problem": pd.Series([problem.kind for problem in problems], dtype=object),
            "link_id": net.link_ids(np.array([problem.link for problem in problems], np.int64)),
            "node_id": named(net.nodes.ids, [problem.node for problem in problems]),
            "zone_id": named(zone_names, [problem.zone for problem in problems]),
            "metres": np.array([problem.metres for problem in problems], float),
            "detail": pd.Series([problem.detail for problem in problems], dtype=object),
        }
    )
    if not len(net.lines.xy):
        return frame
    shapes = multi_line_shapes([problem.lines for problem in problems], net.crs, net.roads.monitor)
    return gpd.GeoDataFrame(frame, geometry=shapes)
