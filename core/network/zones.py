"""Putting zones on the network: at a node of their own, or through connectors."""

from __future__ import annotations

from dataclasses import dataclass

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

ROLES = ("zone_id", "node_id", "through")


@dataclass(frozen=True)
class Zones:
    """By row of the zone table."""

    table: Table
    ids: Ids
    node: IntArray
    barred: IntArray  # not by row: the nodes that no route may pass through


def zone_ids(table: Table) -> Ids:
    return table.unique_ids(table.require(roles.ZONE_ID, roles.SUBSTITUTE_ID))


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
    node, through = own_nodes(network, table, settings, has_trips)
    table.log_columns()
    if (node == BLANK).any():
        network, node = _connect(network, table, node, barred_nodes(network, node, through), settings)
    return network, Zones(table, ids, node, barred_nodes(network, node, through))


def own_nodes(
    network: Network, table: Table, settings: NetworkSettings, has_trips: BoolArray | None = None
) -> tuple[IntArray, BoolArray]:
    """By zone: the node that the table gives it, or BLANK, and whether other trips may pass through there."""
    through = table.flags(table.find("through"), default=settings.through_zones)
    node = _given_nodes(network, table)
    if node is None:
        node = _namesake_nodes(network, table, settings.tolerance)
    # A layer of all nodes may serve as the zones.
    junction = ~table.flags(table.find("is_centroid"), default=True)
    lists_all = (node != BLANK).sum() == len(network.nodes.ids) and not {"through", "node_id"} & set(
        table.used.values()
    )
    if has_trips is not None and lists_all:
        junction |= ~has_trips
    table.inform(junction, "a place in a layer of all nodes, but no sign of being a zone", "They count as junctions.")
    through = through | junction
    table.inform(
        (node != BLANK) & ~through, "a node that other trips may not pass through", 'The field "through" opens it.'
    )
    return node, through


def barred_nodes(network: Network, node: IntArray, through: BoolArray) -> IntArray:
    """The nodes that no route may pass through."""
    return np.union1d(np.setdiff1d(_earlier_centroids(network), node), node[(node != BLANK) & ~through])


def _earlier_centroids(network: Network) -> IntArray:
    """The nodes that only connectors touch. They stay closed to through trips, even if their zone is gone."""
    ends, connector = network.links[["tail", "head"]].to_numpy(), network.column("connector")
    return np.setdiff1d(ends[connector], ends[~connector]) if connector.any() else np.zeros(0, np.int64)


def _given_nodes(network: Network, table: Table) -> IntArray | None:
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


def _namesake_nodes(network: Network, table: Table, tolerance: float) -> IntArray:
    """Many models number a zone like its node. Believe that if it holds for all zones, and no place denies it."""
    none = np.full(len(table), BLANK)
    if table.id_column is None or network.nodes.lookup is None:
        return none
    if (node := network.nodes.lookup.find(table.frame[table.id_column])).min() < 0:
        return none
    shapes, centroids = geometry_of(table.frame), _earlier_centroids(network)
    if len(centroids) and not np.isin(node, centroids).all():
        return none
    if shapes is not None and len(network.lines.xy):
        if network.ruler is None:
            on_node = centres(shapes) == network.nodes.xy[node]
        else:
            on_node = network.ruler.distances(zone_centres(table, network.crs), network.nodes.xy[node]) <= tolerance
        if not on_node.all():
            return none
    unchecked = shapes is not None and not len(network.lines.xy)
    (table.monitor.warn if unchecked else table.monitor.info)(
        f'{table.name}: there is no field "node_id", so each zone is at the node that has its id.'
        + " The roads have no geometry to check that against." * unchecked
    )
    return node


def _connect(
    network: Network, table: Table, node: IntArray, barred: IntArray, settings: NetworkSettings
) -> tuple[Network, IntArray]:
    loose = node == BLANK
    if network.ruler is None:
        table.reject(loose, "no node", f'Fill a field "node_id", as connectors cannot be built. {network.no_ruler}')
    xy, ruler = zone_centres(table, network.crs), network.measuring()
    table.reject(loose & np.isnan(xy[:, 0]), "neither a node nor a geometry", 'Fill a field "node_id", or draw them.')
    node, zones = node.copy(), np.flatnonzero(loose)
    centroids = _earlier_centroids(network)
    if len(centroids := centroids[~np.isnan(network.nodes.xy[centroids, 0])]):
        distance, nearest = cKDTree(ruler.geocentric(network.nodes.xy[centroids])).query(ruler.geocentric(xy[zones]))
        back = distance <= max(settings.tolerance, SAME_PLACE_M)
        node[zones[back]], zones = centroids[nearest[back]], zones[~back]
        table.inform(loose & (node != BLANK), "connectors among the roads already", "Those are used.")
        if not len(zones):
            return network, node
    node[zones] = len(network.nodes.ids) + np.arange(len(zones))
    return add_connectors(network, table, zones, xy, barred, settings), node
