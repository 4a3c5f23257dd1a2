"""Putting zones on the network: at a node that is given for them, or at a new centroid with connectors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..common import roles
from ..common.arrays import BoolArray, FloatArray, IntArray
from ..common.geometry.ruler import reprojected
from ..common.geometry.shapes import centres, geometry_of
from ..common.tables.ids import BLANK, UNKNOWN, Ids
from ..common.tables.table import Table
from .connectors import add_connectors
from .network import Network
from .settings import NetworkSettings
from .topology import SAME_PLACE_M

# The standard columns of the zones, for which `fields` may name others.
ROLES = ("zone_id", "node_id", "through")


@dataclass(frozen=True)
class Zones:
    """The zones on the network. A zone's number is its row of the table."""

    table: Table
    ids: Ids
    node: IntArray  # by zone
    barred: IntArray  # the nodes that no route may pass through


class ZoneNodes(NamedTuple):
    """By zone."""

    node: IntArray  # BLANK if it has none yet
    through: BoolArray  # whether other trips may pass through that node


def zone_ids(table: Table) -> Ids:
    return table.unique_ids(table.require(roles.ZONE_ID, roles.SUBSTITUTE_ID))


def row_centres(table: Table, crs: object) -> FloatArray:
    """By row, the centre of its geometry in the given CRS; NaN for a row without geometry."""
    shapes = geometry_of(table.frame)
    if shapes is None:
        return np.full((len(table), 2), np.nan)
    source_xy = centres(shapes)
    has_centre = ~np.isnan(source_xy[:, 0])
    xy = np.full_like(source_xy, np.nan)
    xy[has_centre] = reprojected(source_xy[has_centre], shapes.crs, crs, table.name)
    is_out_of_range = has_centre & ~np.isfinite(xy).all(axis=1)
    table.reject(is_out_of_range, "a place that the roads' CRS cannot hold", "Check both CRSs.")
    return xy


def attach_zones(
    network: Network, table: Table, ids: Ids, settings: NetworkSettings, has_trips: BoolArray | None = None
) -> tuple[Network, Zones]:
    """The network with any connectors added, and where each zone is on it. ``has_trips`` is by zone."""
    stated = read_zone_nodes(network, table, settings, has_trips)
    table.log_columns()
    node = stated.node
    if (node == BLANK).any():
        network, node = _connect(network, table, node, barred_nodes(network, stated), settings)
    barred = barred_nodes(network, stated._replace(node=node))
    return network, Zones(table=table, ids=ids, node=node, barred=barred)


def read_zone_nodes(
    network: Network, table: Table, settings: NetworkSettings, has_trips: BoolArray | None = None
) -> ZoneNodes:
    """The nodes that the table gives its zones, by a column of nodes or by their ids."""
    through = table.flags(table.find("through"), default=settings.through_zones)
    node = _nodes_from_column(network, table)
    if node is None:
        node = _nodes_from_zone_ids(network, table, settings.tolerance)

    # A layer of all nodes may serve as the zones.
    is_junction = ~table.flags(table.find("is_centroid"), default=True)
    lists_all_nodes = (node != BLANK).sum() == len(network.nodes.ids)
    has_zone_columns = bool({"through", "node_id"} & set(table.used.values()))
    if has_trips is not None and lists_all_nodes and not has_zone_columns:
        is_junction |= ~has_trips
    table.inform(
        is_junction, "a place in a layer of all nodes, but no sign of being a zone", "They count as junctions."
    )
    through = through | is_junction
    table.inform(
        (node != BLANK) & ~through, "a node that other trips may not pass through", 'The field "through" opens it.'
    )
    return ZoneNodes(node=node, through=through)


def barred_nodes(network: Network, zones: ZoneNodes | None = None) -> IntArray:
    """The nodes that no route may pass through: those of zones that do not allow it, and centroids without a zone."""
    centroids = _existing_centroids(network)
    if zones is None:
        return centroids
    without_zone = np.setdiff1d(centroids, zones.node)
    return np.union1d(without_zone, zones.node[(zones.node != BLANK) & ~zones.through])


def _existing_centroids(network: Network) -> IntArray:
    """The nodes that only connectors touch."""
    is_connector = network.column("connector")
    if not is_connector.any():
        return np.zeros(0, np.int64)
    ends = network.links[["tail", "head"]].to_numpy()
    return np.setdiff1d(ends[is_connector], ends[~is_connector])


def _nodes_from_column(network: Network, table: Table) -> IntArray | None:
    column = table.find(roles.CENTROID_NODE)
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


def _nodes_from_zone_ids(network: Network, table: Table, tolerance: float) -> IntArray:
    """Many models number a zone like its node. Take that if it holds for all zones, and no geometry contradicts it."""
    all_blank = np.full(len(table), BLANK)
    if table.id_column is None or network.nodes.lookup is None:
        return all_blank
    node = network.nodes.lookup.find(table.frame[table.id_column])
    if node.min() < 0:
        return all_blank
    centroids = _existing_centroids(network)
    if len(centroids) and not np.isin(node, centroids).all():
        return all_blank
    shapes = geometry_of(table.frame)
    if shapes is not None and network.has_geometry:
        if network.ruler is None:
            is_at_node = centres(shapes) == network.nodes.xy[node]
        else:
            is_at_node = network.ruler.distances(row_centres(table, network.crs), network.nodes.xy[node]) <= tolerance
        if not is_at_node.all():
            return all_blank

    message = f'{table.name}: there is no field "node_id", so each zone is at the node that has its id.'
    if shapes is not None and not network.has_geometry:
        table.monitor.warn(f"{message} The roads have no geometry to check that against.")
    else:
        table.monitor.info(message)
    return node


def _connect(
    network: Network, table: Table, node: IntArray, barred: IntArray, settings: NetworkSettings
) -> tuple[Network, IntArray]:
    """Give each zone whose ``node`` is BLANK a centroid: one that the network has at its centre, or a new one."""
    lacks_node = node == BLANK
    if network.ruler is None:
        remedy = f'Fill a field "node_id", as connectors cannot be built. {network.no_ruler_reason}'
        table.reject(lacks_node, "no node", remedy)
    xy = row_centres(table, network.crs)
    ruler = network.require_ruler()
    remedy = 'Fill a field "node_id", or draw them.'
    table.reject(lacks_node & np.isnan(xy[:, 0]), "neither a node nor a geometry", remedy)

    node = node.copy()
    zones = np.flatnonzero(lacks_node)
    centroids = _existing_centroids(network)
    centroids = centroids[~np.isnan(network.nodes.xy[centroids, 0])]
    if len(centroids):
        tree = cKDTree(ruler.geocentric(network.nodes.xy[centroids]))
        distance, nearest = tree.query(ruler.geocentric(xy[zones]))
        has_centroid = distance <= max(settings.tolerance, SAME_PLACE_M)
        node[zones[has_centroid]] = centroids[nearest[has_centroid]]
        zones = zones[~has_centroid]
        table.inform(lacks_node & (node != BLANK), "connectors among the roads already", "Those are used.")
        if not len(zones):
            return network, node
    node[zones] = len(network.nodes.ids) + np.arange(len(zones))
    return add_connectors(network, table, zones, xy, barred, settings), node
