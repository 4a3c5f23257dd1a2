"""Zones as DTALite reads them: a trip starts and ends, at no cost, at any node that has the zone's id."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.geometry.shapes import Lines, line_shapes
from ...common.tables.ids import BLANK, Ids, id_key
from ...common.wording import count
from .links import Links
from .shapes import Nodes
from .zones import Zones


def open_all_nodes(nodes: Nodes, links: Links, zones: Zones) -> tuple[pd.DataFrame, Zones]:
    """The roads with free connectors from each zone to its other nodes, and the zones that use them."""
    size, log, placed = len(nodes.ids), nodes.table.monitor, zones.node != BLANK
    zone = Ids(zones.frame["zone_id"]).find(zones.labels)
    usable = np.isin(np.arange(size), np.append(links.arcs.tail, links.arcs.head)) & (zone >= 0)
    usable[zones.node[placed & ~zones.through]] = False
    member = np.flatnonzero(usable)
    member = member[placed[zone[member]]]
    zone = zone[member]
    # Through a junction, free connectors would be a short cut for all trips. Such a zone gets a node of its own.
    moved = np.unique(zone[zones.through[zone]])
    node, through = zones.node.copy(), zones.through.copy()
    node[moved], through[moved] = size + np.arange(len(moved)), False
    names = _extended(nodes.ids.values(), len(moved))
    log.info(
        f"Trips may start and end at any node of their zone: built {count(len(member), 'free connector')}, "
        f"and {count(len(moved), 'centroid')} for zones that lay at a junction."
    )
    if not len(member):
        return links.roads, zones

    added = pd.DataFrame(
        {
            "link_id": _extended(links.ids.values(), len(member))[len(links.ids) :],
            "from_node": names[node[zone]],
            "to_node": names[member],
            "direction": "both",
            "length_m": 0.0,
            "time_min": 0.0,
        }
    )
    if isinstance(links.roads, gpd.GeoDataFrame):
        lines = Lines.straight(nodes.xy[zones.node[zone]], nodes.xy[member])
        added = gpd.GeoDataFrame(added, geometry=line_shapes(lines, links.crs, log))
    whole = [name for name, column in links.roads.items() if column.dtype.kind == "i" and name not in added]
    roads = pd.concat([links.roads.astype(dict.fromkeys(whole, "Int64")), added], ignore_index=True)
    frame = zones.frame.assign(through=through)
    frame.loc[moved, "node_id"] = names[node[moved]]
    return roads, zones._replace(frame=frame, node=node, through=through, access=np.stack([node[zone], member]))


def _extended(ids: NDArray, more: int) -> NDArray:
    """Ids, followed by unused ones."""
    if ids.dtype.kind == "i":
        return np.append(ids, ids.max() + 1 + np.arange(more))
    prefix = "access "
    while any(id_key(name).startswith(prefix) for name in ids):
        prefix = f"_{prefix}"
    return np.append(ids, np.array([f"{prefix}{number + 1}" for number in range(more)], object))
