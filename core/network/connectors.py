"""Building connectors from zones to the roads."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ..common.arrays import FloatArray, IntArray
from ..common.geometry.ruler import reprojected
from ..common.geometry.shapes import Lines, covers, geometry_of, geometry_types
from ..common.tables.ids import id_key
from ..common.tables.table import Table
from ..common.units import travel_minutes
from ..common.wording import count
from .graph import main_links
from .network import CONNECTOR, Network, Nodes
from .settings import NetworkSettings

_ELSEWHERE_M = 100_000.0  # if all places are this far from the roads, one of the layers has the wrong CRS
_CANDIDATES = 24  # nearest nodes among which a zone's connectors are chosen


def check_nearness(table: Table, metres: FloatArray) -> None:
    if metres.min(initial=np.inf) > _ELSEWHERE_M and metres.size:
        table.fail(f"the nearest is {metres.min() / 1000:,.0f} km from the roads. Check the CRS of both layers.")


def add_connectors(
    network: Network, table: Table, zones: IntArray, xy: FloatArray, barred: IntArray, settings: NetworkSettings
) -> Network:
    """Give some rows of a zone table, centred at ``xy[zones]``, the next node numbers, and join those to roads."""
    zone, target, length = _choose(network, table, zones, xy, _targets(network, barred), settings)
    ends = np.column_stack([len(network.nodes.ids) + zone, target])
    nodes = Nodes(
        _with_new_ids(network.nodes.ids, table.frame[table.id_column].iloc[zones]),
        np.concatenate([network.nodes.xy, xy[zones]]),
        network.nodes.lookup,
    )
    length = np.repeat(length, 2)
    added = {
        "tail": ends.ravel(),
        "head": ends[:, ::-1].ravel(),
        "row": CONNECTOR,
        "stretch": network.column("stretch").max() + 1 + np.arange(len(length)) // 2,
        "reversed": False,
        "stopping": False,
        "speed_kmh": np.nan,
        "connector": True,
        "length_m": length,
        "time_min": travel_minutes(length, settings.connector_speed),
        "capacity": np.nan,
        "alpha": 0.0,
        "beta": settings.beta,
        "toll": 0.0,
    }
    links = pd.concat([network.links, pd.DataFrame(added)[network.links.columns]], ignore_index=True)
    lines = Lines.concatenate([network.lines, Lines.straight(nodes.xy[ends.ravel()], nodes.xy[ends[:, ::-1].ravel()])])
    table.monitor.info(
        f"{table.name}: built {count(len(zone), 'two-way connector')} for {count(len(zones), 'zone')}, "
        f"at {settings.connector_speed:g} km/h; the longest is {length.max():,.0f} m."
    )
    return replace(network, nodes=nodes, links=links, lines=lines)


def _targets(network: Network, barred: IntArray) -> IntArray:
    """The nodes that connectors may go to: on the main strongly connected part, and not only on motorways."""
    tail, head, roads = network.column("tail"), network.column("head"), network.roads
    usable = network.is_open & ~np.isin(tail, barred) & ~np.isin(head, barred)
    main = main_links(network, barred)
    if not main.any():  # no round trip anywhere, as on a lone one-way corridor
        main = usable
    outside = usable & ~main
    report = roads.warn if outside.sum() > 0.1 * usable.sum() else roads.inform
    report(
        network.rows_of(outside),
        "a stretch outside the main connected part",
        "No connector goes there. If that is a surprise, the algorithm Build network shows why.",
    )
    if (main & network.column("stopping")).any():
        main = main & network.column("stopping")
    targets = np.union1d(tail[main], head[main])
    targets = targets[~np.isnan(network.nodes.xy[targets, 0])]
    if not len(targets):
        roads.fail("no open road has a geometry that a zone could be connected to.")
    return targets


def _choose(
    network: Network, table: Table, zones: IntArray, xy: FloatArray, targets: IntArray, settings: NetworkSettings
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each connector's place in ``zones``, its node and length.

    A polygon takes the nearest nodes inside it. Any other zone takes the nearest node and those up to twice as
    far: a longer connector would let its trips skip roads.
    """
    shapes, ruler, most = geometry_of(table.frame), network.measuring(), int(settings.connectors)
    tree = cKDTree(ruler.geocentric(network.nodes.xy[targets]))
    distance, near = tree.query(ruler.geocentric(xy[zones]), range(1, min(max(_CANDIDATES, most), len(targets)) + 1))
    order = np.lexsort((near, np.round(distance, 1)))  # ties go to the first node, in any CRS
    distance, near = np.take_along_axis(distance, order, 1), targets[np.take_along_axis(near, order, 1)]
    check_nearness(table, distance)
    chosen, far = distance <= 2 * distance[:, :1] + 0.1, np.zeros(len(table), bool)
    far[zones] = distance[:, 0] > settings.far
    if shapes is not None and len(polygons := np.flatnonzero(geometry_types(shapes)[zones] == "Polygon")):
        points = reprojected(network.nodes.xy[near.ravel()], network.crs, shapes.crs, network.roads.name)
        for at in polygons:
            inside = covers(shapes.values[zones[at]], points.reshape(*near.shape, 2)[at])
            if inside.any():
                chosen[at], far[zones[at]] = inside, False
    table.warn(far, f"no junction of the main network within {settings.far:,.0f} m", "They get long connectors.")
    zone, rank = np.nonzero(chosen & (np.cumsum(chosen, axis=1) <= most))
    return zone, near[zone, rank], ruler.distances(xy[zones[zone]], network.nodes.xy[near[zone, rank]])


def _with_new_ids(ids: np.ndarray, zones: pd.Series) -> np.ndarray:
    """Node ids, followed by unused ones for the zones' own nodes."""
    if ids.dtype.kind == "i":
        return np.append(ids, ids.max() + 1 + np.arange(len(zones)))
    prefix = "zone "
    while any(name.startswith(prefix) for name in ids):
        prefix = f"_{prefix}"
    return np.append(ids, np.array([prefix + id_key(zone) for zone in zones.tolist()], object))
