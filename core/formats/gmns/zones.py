"""Zones and trips for a GMNS network, whose specification has neither centroids nor demand.

A node's ``zone_id`` may mark a centroid, or only say which area the node lies in, and a trip table may hold
zone ids or node ids. ``read_zones`` tells these apart.
"""

from __future__ import annotations

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.connectivity import connected_components
from ...common.geometry.shapes import centres, point_shapes
from ...common.tables.demand import Demand, read_demand
from ...common.tables.ids import BLANK, Ids, id_key
from ...common.tables.table import Table
from ...common.wording import count, listed
from .folder import Folder, cells, flags, needed
from .links import Arcs, Links
from .shapes import Nodes, read_shapes


class Zones(NamedTuple):
    frame: pd.DataFrame
    node: IntArray  # by zone: a row of node.csv, a later number for an added node, or BLANK
    through: BoolArray  # by zone
    demand: Demand
    labels: pd.Series  # by node: its zone_id
    access: IntArray  # by end and free connector: a zone's node, and another where its trips may start and end


class _Sites(NamedTuple):
    """By zone."""

    ids: Ids
    node: IntArray  # a row of node.csv, or BLANK
    xy: FloatArray
    is_junction: BoolArray  # merely one of the nodes in the zone's area


class _Trips:
    """The trip table, before it is known what its ids mean."""

    def __init__(self, table: Table | None) -> None:
        self.table, self.ids = table, Ids(pd.Series([], dtype=object))
        self.demand = Demand(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        if table is not None:
            self._ends = needed(table, *roles.ORIGIN.names), needed(table, *roles.DESTINATION.names)
            for end in self._ends:
                self.ids.add(table.frame[end])
            self.demand = read_demand(table, self.ids)
        self._used = np.union1d(self.demand.origin, self.demand.destination)
        self.named = pd.Series(self.ids.values()[self._used])  # the ids that have trips

    def between(self, zones: Ids) -> Demand:
        number = np.zeros(len(self.ids), np.int64)
        number[self._used] = zones.find(self.named)
        if self.table is not None:
            for end in self._ends:
                self.table.reject(
                    np.append(number, 0)[self.ids.find(self.table.frame[end])] < 0,
                    f'an id in the field "{end}" that matches no zone',
                    "Correct it, or give the zone's centroid that zone_id in node.csv.",
                    end,
                )
        return Demand(number[self.demand.origin], number[self.demand.destination], self.demand.trips)


def read_zones(folder: Folder, nodes: Nodes, links: Links) -> Zones:
    table, trips, log = nodes.table, _Trips(folder.optional("demand")), folder.monitor
    log.progress(0.7)
    linked = np.bincount(np.append(links.arcs.tail, links.arcs.head), minlength=len(table)) > 0
    kind = cells(table, table.find("node_type")).map(id_key).str.lower()
    marked = kind.str.contains("centroid").to_numpy(bool) | flags(table, table.find("is_centroid"))
    labels = cells(table, table.find("zone_id", "taz"))
    namesake = nodes.ids.find(labels) == np.arange(len(table))
    if "0" not in set(trips.named.map(id_key)):  # the usual filler for "in no zone"
        labels = labels.where((labels.map(id_key) != "0") | marked & namesake)
        namesake &= labels.notna().to_numpy()
    table.log_columns()

    zone_ids = Ids(labels)
    at, is_zone = nodes.ids.find(trips.named), zone_ids.find(trips.named) >= 0
    # Small numbers are node ids by chance, so the nodes must not speak against that reading.
    may_be_nodes = not is_zone.all() and (at >= 0).all() and (marked[at].all() or not marked.any())
    if may_be_nodes and 2 * (marked | namesake)[at[is_zone]].sum() > is_zone.sum():
        sites = _at_nodes(nodes, at, marked | namesake, trips.named[~is_zone])
    else:
        sites = _by_zone_id(nodes, labels, marked, namesake, linked)
        if not len(sites.ids) or (sites.ids.find(trips.named) < 0).any():
            sites = _with_areas(folder, sites)
        if may_be_nodes and (sites.ids.find(trips.named) < 0).all():
            sites = _at_nodes(nodes, at, marked, trips.named)
    demand = trips.between(sites.ids)

    names, placed = sites.ids.values(), sites.node != BLANK
    node = np.where(placed & linked[sites.node], sites.node, BLANK)
    if (adrift := placed & (node == BLANK)).any():
        log.warn(
            f"{_zones_have(names[adrift])} a node without any link for cars. "
            "Their node_id is left blank, so that an assignment builds connectors."
        )
    through = sites.is_junction.copy()
    unsure = (node != BLANK) & ~through & ~marked[node]
    through[unsure] = _joins_roads(links.arcs, node[(node != BLANK) & ~through], len(table))[node[unsure]]
    if len(names):
        log.info(
            f"Zones: {count(len(names) - through.sum(), 'is a centroid', 'are centroids')}, closed to other trips, "
            f'and {through.sum():,} at junctions, open to them. The field "through" says which.'
        )
    else:
        log.warn("There are no zones: no node is a centroid or has a zone_id. Bring a zone layer to assign.")
    node_ids = nodes.ids.values()
    whole = pd.array(node_ids, "Int64" if node_ids.dtype.kind == "i" and (node == BLANK).any() else node_ids.dtype)
    frame = pd.DataFrame({"zone_id": names, "node_id": whole.take(node, allow_fill=True), "through": through})
    if isinstance(links.roads, gpd.GeoDataFrame) and not np.isnan(sites.xy).all():
        frame = gpd.GeoDataFrame(frame, geometry=point_shapes(sites.xy, links.crs))
    return Zones(frame, node, through, demand, labels, np.zeros((2, 0), np.int64))


def _zones_have(names: np.ndarray) -> str:
    return f"{count(len(names), 'zone')} ({listed(map(id_key, names))}) {'has' if len(names) == 1 else 'have'}"


def _at_nodes(nodes: Nodes, named: IntArray, centroids: BoolArray, strangers: pd.Series) -> _Sites:
    node = np.union1d(named, np.flatnonzero(centroids))
    nodes.table.monitor.warn(
        f"The demand's ids are read as node ids: all are, while {count(len(strangers), 'is', 'are')} no node's "
        f"zone_id ({listed(map(id_key, strangers))}). The zones are its {count(len(named), 'node')} and "
        f"{count(len(node) - len(named), 'centroid')} without trips, each under its node_id."
    )
    return _Sites(Ids(pd.Series(nodes.ids.values()[node])), node, nodes.xy[node], np.zeros(len(node), bool))


def _by_zone_id(nodes: Nodes, labels: pd.Series, marked: BoolArray, namesake: BoolArray, linked: BoolArray) -> _Sites:
    """Each zone at its marked centroid, else at the node that has its id, else at its most central node."""
    table, own = nodes.table, pd.Series(nodes.ids.values())
    rank = np.flatnonzero(marked & labels.notna().to_numpy())
    rank = rank[np.argsort(~namesake[rank], kind="stable")]
    held = Ids(labels.iloc[rank])
    spare = marked.copy()
    spare[rank[~pd.Series(held.numbers).duplicated().to_numpy()]] = False
    free = held.find(own) < 0
    table.warn(spare & free, "the type centroid, but no zone_id of its own", "Each is a zone under its node_id.")
    table.warn(spare & ~free, "the type centroid, but no zone of its own", "They serve as plain junctions.")
    labels = labels.where(~(spare & free), own)

    zone = Ids(labels).numbers
    members = np.flatnonzero(zone != BLANK)
    middle = pd.DataFrame(nodes.xy[members]).groupby(zone[members]).transform("mean").to_numpy().reshape(-1, 2)
    off = np.hypot(*(nodes.xy[members] - middle).T)
    is_centroid = marked & (free | ~spare)
    order = members[np.lexsort((off, ~namesake[members], ~linked[members], ~is_centroid[members], zone[members]))]
    node = order[run_starts(zone[order])]
    is_junction = ~is_centroid[node] & ~namesake[node] & (np.bincount(zone[members]) > 1)
    ids = Ids(labels.iloc[node])
    if len(node):
        table.monitor.info(
            f"{table.name}: the zones are its {count(len(node), 'zone_id')}; {is_centroid[node].sum():,} at a node "
            f"marked as a centroid, and {(~is_centroid[node] & ~is_junction).sum():,} at their only node or at "
            "the one with their id."
        )
    if is_junction.any():
        table.monitor.warn(
            f"{_zones_have(ids.values()[is_junction])} several nodes and no centroid. All their trips use the node "
            'nearest their middle. To choose another, set its node_type to "centroid".'
        )
    return _Sites(ids, node, nodes.xy[node], is_junction)


def _with_areas(folder: Folder, sites: _Sites) -> _Sites:
    """Adds the zones that only zone.csv places."""
    table = folder.optional("zone")
    if table is None:
        return sites
    column = needed(table, "zone_id")
    labels, shape_column = cells(table, column), table.find("boundary", "geometry", "centroid")
    xy = np.vstack(list(map(centres, read_shapes(table, shape_column, ("Polygon", "Point"), "It is not used."))))
    repeated = pd.Series(Ids(labels).numbers).duplicated().to_numpy() & labels.notna().to_numpy()
    table.warn(repeated, "the zone_id of an earlier one", "They are left out.", column)
    new = (sites.ids.find(labels) < 0) & ~repeated
    usable = new & labels.notna().to_numpy() & ~np.isnan(xy[:, 0])
    table.warn(new & ~usable, "no id, or neither a node nor a boundary", "They are left out.")
    table.inform(usable, "no node", "Each is a point inside its boundary, for which an assignment builds connectors.")
    return _Sites(
        Ids(pd.Series(np.array([*sites.ids.values().tolist(), *labels[usable]], object)).infer_objects()),
        np.append(sites.node, np.full(usable.sum(), BLANK)),
        np.vstack([sites.xy, xy[usable]]),
        np.append(sites.is_junction, np.zeros(usable.sum(), bool)),
    )


def _joins_roads(arcs: Arcs, centroids: IntArray, size: int) -> BoolArray:
    """By node: whether it is linked to another centroid, or leads on to one that is off the main network."""
    is_centroid = np.bincount(centroids, minlength=size) > 0
    plain = ~is_centroid[arcs.tail] & ~is_centroid[arcs.head]
    part = connected_components(arcs.tail[plain], arcs.head[plain], size)
    here, there = np.append(arcs.tail, arcs.head), np.append(arcs.head, arcs.tail)
    leaving = is_centroid[here] & (here != there)
    here, there = here[leaving], there[leaving]
    on_main = np.isin(here, here[part[there] == np.bincount(part, ~is_centroid).argmax()])
    to_outlier = np.isin(part[there], part[there[~on_main]])
    parts_met = np.bincount(np.unique(here * size + part[there]) // size, minlength=size)
    return np.bincount(here, is_centroid[there] | (to_outlier & (parts_met[here] > 1)), size) > 0
