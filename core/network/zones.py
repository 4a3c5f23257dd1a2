"""Putting zones on the network: at a node of their own, or through connectors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..arrays import BoolArray, FloatArray, IntArray
from ..errors import InputError
from ..geometry.ruler import Ruler, reprojected
from ..geometry.shapes import Lines, centres, covers, geometry_of, kinds
from ..tables.ids import BLANK, UNKNOWN, Ids, key
from ..tables.table import Table
from ..wording import count
from .connectivity import largest, strong_parts
from .network import CONNECTOR, Network, Nodes
from .settings import NetworkSettings
from .topology import SAME_PLACE_M

ROLES = ("zone_id", "node_id", "through")
ID_NAMES = ("zone", "zoneid", "zone_no", "taz", "taz_id", "id", "no")

FAR_M = 1_000.0  # a zone this far from the roads gets a warning
_ELSEWHERE_M = 100_000.0  # if all zones are this far, one of the layers has the wrong CRS
_CANDIDATES = 24  # nearest nodes among which a zone's connectors are chosen


@dataclass(frozen=True)
class Zones:
    """By row of the zone table."""

    table: Table
    ids: Ids
    node: IntArray
    barred: IntArray  # not by row: the nodes that no route may pass through


def zone_ids(table: Table) -> Ids:
    return table.unique_ids(table.find("zone_id", *ID_NAMES) or table.require("zone_id", "node_id", "fid"))


def zone_centres(table: Table, crs: object) -> FloatArray:
    """By zone, in the given CRS; NaN for a zone without geometry."""
    shapes = geometry_of(table.frame)
    if shapes is None:
        return np.full((len(table), 2), np.nan)
    xy = centres(shapes)
    moved = np.full_like(xy, np.nan)
    known = ~np.isnan(xy[:, 0])
    moved[known] = reprojected(xy[known], shapes.crs, crs, table.name)
    table.reject(known & ~np.isfinite(moved).all(axis=1), "a place that the roads' CRS cannot hold", "Check both CRSs.")
    return moved


def attach_zones(
    network: Network, table: Table, ids: Ids, settings: NetworkSettings, has_trips: BoolArray | None = None
) -> tuple[Network, Zones]:
    """The network with any connectors added, and where each zone is on it."""
    through = table.flags(table.find("through"), settings.through_zones)
    node = _given_nodes(network, table)
    if node is None:
        node = _namesake_nodes(network, table, settings.tolerance)
        if has_trips is not None and (node != BLANK).sum() == len(network.nodes.ids) and not has_trips.all():
            through = through | ~has_trips
            table.tell(~has_trips, "no trips", "As the layer lists every node, they are taken as plain junctions.")
    table.log_columns()
    centroids = _earlier_centroids(network)
    if (node == BLANK).any():
        network, node = _connect(
            network, table, ids, node, np.union1d(centroids, node[(node != BLANK) & ~through]), settings
        )
    return network, Zones(table, ids, node, np.union1d(np.setdiff1d(centroids, node), node[~through]))


def _earlier_centroids(network: Network) -> IntArray:
    """The nodes that only connectors touch. They stay closed to through trips, even if their zone is gone."""
    ends, connector = network.links[["tail", "head"]].to_numpy(), network.column("connector")
    return np.setdiff1d(ends[connector], ends[~connector]) if connector.any() else np.zeros(0, np.int64)


def _given_nodes(network: Network, table: Table) -> IntArray | None:
    column = table.find("node_id", "node", "centroid_node")
    if column is None:
        return None
    if network.nodes.lookup is None:
        if geometry_of(table.frame) is None:
            table.fail(
                f'the field "{column}" names nodes, but the roads have no node ids. '
                'Give the roads the fields "from_node" and "to_node", or give the zones a geometry.'
            )
        table.monitor.warn(f'{table.name}: "{column}" is not used, as the roads are joined by geometry.')
        return np.full(len(table), BLANK)
    node = network.nodes.lookup.find(table.frame[column])
    table.reject(
        node == UNKNOWN,
        "a node that no road starts or ends at",
        f'Correct the field "{column}", or clear it to have connectors built.',
        column,
    )
    return node


def _namesake_nodes(network: Network, table: Table, tolerance: float) -> IntArray:
    """Many models number a zone like its node. Believe that if it holds for all zones, and no place denies it."""
    none = np.full(len(table), BLANK)
    if network.nodes.lookup is None or (node := network.nodes.lookup.find(table.frame[table.label])).min() < 0:
        return none
    shapes = geometry_of(table.frame)
    if shapes is not None and len(network.lines.xy):
        if network.ruler is None:
            on_node = centres(shapes) == network.nodes.xy[node]
        else:
            on_node = network.ruler.distances(zone_centres(table, network.crs), network.nodes.xy[node]) <= tolerance
        if not on_node.all():
            return none
    table.monitor.info(f'{table.name}: there is no field "node_id", so each zone is at the node that has its id.')
    return node


def _connect(
    network: Network, table: Table, ids: Ids, node: IntArray, barred: IntArray, settings: NetworkSettings
) -> tuple[Network, IntArray]:
    loose, ruler = node == BLANK, network.ruler
    if ruler is None:
        table.reject(loose, "no node", f'Fill a field "node_id", as connectors cannot be built. {network.no_ruler}')
        raise InputError(network.no_ruler)
    xy = zone_centres(table, network.crs)
    table.reject(loose & np.isnan(xy[:, 0]), "neither a node nor a geometry", 'Fill a field "node_id", or draw them.')
    node, zones = node.copy(), np.flatnonzero(loose)
    centroids = _earlier_centroids(network)
    if len(centroids := centroids[~np.isnan(network.nodes.xy[centroids, 0])]):
        distance, nearest = cKDTree(ruler.in_space(network.nodes.xy[centroids])).query(ruler.in_space(xy[zones]))
        back = distance <= max(settings.tolerance, SAME_PLACE_M)
        node[zones[back]], zones = centroids[nearest[back]], zones[~back]
        table.tell(loose & (node != BLANK), "connectors among the roads already", "Those are used.")
        if not len(zones):
            return network, node
    targets = _targets(network, barred)
    zone, target, length = _choose(network, ruler, table, zones, xy, targets, int(settings.connectors))

    node[zones] = len(network.nodes.ids) + np.arange(len(zones))
    ends = np.column_stack([node[zone], target])
    nodes = Nodes(
        _with_new_ids(network.nodes.ids, ids.values()[zones]),
        np.concatenate([network.nodes.xy, xy[zones]]),
        network.nodes.lookup,
    )
    length = np.repeat(length, 2)
    added = {
        "tail": ends.ravel(),
        "head": ends[:, ::-1].ravel(),
        "row": CONNECTOR,
        "reversed": False,
        "connector": True,
        "length_m": length,
        "time_min": 0.06 * length / settings.connector_speed,
        "capacity": np.nan,
        "alpha": 0.0,
        "beta": settings.beta,
        "toll": 0.0,
    }
    links = pd.concat([network.links, pd.DataFrame(added)[network.links.columns]], ignore_index=True)
    lines = network.lines.followed_by(Lines.straight(nodes.xy[ends.ravel()], nodes.xy[ends[:, ::-1].ravel()]))
    table.monitor.info(
        f"{table.name}: built {count(len(zone), 'two-way connector')} for {count(len(zones), 'zone')}, "
        f"at {settings.connector_speed:g} km/h; the longest is {length.max():,.0f} m."
    )
    return replace(network, nodes=nodes, links=links, lines=lines), node


def _targets(network: Network, barred: IntArray) -> IntArray:
    """The nodes that connectors may go to: those of the main strongly connected part."""
    tail, head, size = network.column("tail"), network.column("head"), len(network.nodes.ids)
    free = ~np.isin(np.arange(size), barred)
    usable = network.is_open & free[tail] & free[head]
    main = largest(strong_parts(tail[usable], head[usable], size))
    if main.sum() == 1:  # no round trip anywhere, as on a lone one-way corridor
        main = free
    outside, roads = usable & ~(main[tail] & main[head]), network.roads
    report = roads.warn if outside.sum() > 0.1 * usable.sum() else roads.tell
    report(
        network.rows_of(outside),
        "a stretch outside the main connected part",
        "No connector goes there. If that is a surprise, check the tolerance and the one-way codes.",
    )
    targets = np.flatnonzero(main & free & ~np.isnan(network.nodes.xy[:, 0]))
    if not len(targets):
        roads.fail("no open road has a geometry that a zone could be connected to.")
    return targets


def _choose(
    network: Network,
    ruler: Ruler,
    table: Table,
    zones: IntArray,
    xy: FloatArray,
    targets: IntArray,
    most: int,
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each connector's zone, node and length.

    A polygon takes the nearest nodes inside it. Any other zone takes the nearest node and those up to twice as
    far: a longer connector would let its trips skip roads.
    """
    shapes = geometry_of(table.frame)
    tree = cKDTree(ruler.in_space(network.nodes.xy[targets]))
    distance, near = tree.query(ruler.in_space(xy[zones]), range(1, min(max(_CANDIDATES, most), len(targets)) + 1))
    order = np.lexsort((near, np.round(distance, 1)))  # ties go to the first node, in any CRS
    distance, near = np.take_along_axis(distance, order, 1), targets[np.take_along_axis(near, order, 1)]
    if distance.min() > _ELSEWHERE_M:
        table.fail(f"the nearest zone is {distance.min() / 1000:,.0f} km from the roads. Check the CRS of both layers.")
    chosen, far = distance <= 2 * distance[:, :1] + 0.1, np.zeros(len(table), bool)
    far[zones] = distance[:, 0] > FAR_M
    if shapes is not None and len(polygons := np.flatnonzero(kinds(shapes)[zones] == "Polygon")):
        points = reprojected(network.nodes.xy[near.ravel()], network.crs, shapes.crs, network.roads.name)
        for at in polygons:
            inside = covers(shapes.values[zones[at]], points.reshape(*near.shape, 2)[at])
            if inside.any():
                chosen[at], far[zones[at]] = inside, False
    table.warn(far, f"no junction of the main network within {FAR_M:,.0f} m", "They get long connectors.")
    zone, rank = np.nonzero(chosen & (np.cumsum(chosen, axis=1) <= most))
    return zones[zone], near[zone, rank], ruler.distances(xy[zones[zone]], network.nodes.xy[near[zone, rank]])


def _with_new_ids(ids: np.ndarray, zones: np.ndarray) -> np.ndarray:
    """Node ids, followed by unused ones for the zones' own nodes."""
    if ids.dtype.kind == "i":
        return np.append(ids, ids.max() + 1 + np.arange(len(zones)))
    prefix = "zone "
    while any(name.startswith(prefix) for name in ids):
        prefix = f"_{prefix}"
    return np.append(ids, np.array([prefix + key(zone) for zone in zones.tolist()], object))
