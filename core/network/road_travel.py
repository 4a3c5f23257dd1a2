"""Times, distances and lines between all stops and depots, along the roads."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..common.arrays import BoolArray, run_starts
from ..common.geometry.cutting import substrings
from ..common.monitor import Monitor, Silent
from ..common.tables.ids import BLANK
from ..common.tables.table import Fields, Table
from .costs import time_fields
from .graph import main_links, routing_graph
from .network import Network
from .places import Places, locate
from .reach import PlaceSearch
from .roads import read_network
from .settings import NetworkSettings
from .travel import Travel
from .zones import barred_nodes, own_nodes, zone_centres

_DETOUR_M = 100.0  # how much further a stop is moved to lie on a street that can be both reached and left
_CORNER_M = 2.0  # a stop is kept so far from a junction, through which it would otherwise join any two streets


class Streets(NamedTuple):
    roads: pd.DataFrame
    turns: pd.DataFrame | None
    times: str
    side: str
    settings: NetworkSettings
    fields: Fields


def road_travel(tables: list[Table], streets: Streets, minimize: str, monitor: Monitor) -> Travel:
    fields = time_fields(streets.roads, streets.fields, streets.times, monitor)
    net = read_network(streets.roads, streets.turns, streets.settings, fields, monitor, "unused")
    monitor.progress(0.1)
    nowhere = np.zeros(0, np.int64)
    barred = barred_nodes(net, nowhere, nowhere > 0)
    main, parts, offset = main_links(net, barred), [], 0
    for table in tables:
        own = _placed(net, table, main, streets)
        parts.append(own._replace(row=own.row + offset))
        offset += len(table)
    places = Places(*map(np.concatenate, zip(*parts)))
    search = PlaceSearch(net, routing_graph(net, barred, nowhere), places, places, minimize, monitor)
    minutes, metres, _ = search.matrices(False, monitor.stage(0.2, 1))
    metres /= 1000
    has_km = not np.isnan(net.column("length_m")[net.is_open]).any()
    return Travel(metres if has_km else None, minutes, net.crs, search.lines if len(net.lines.xy) else None)


def _placed(net: Network, table: Table, main: BoolArray, streets: Streets) -> Places:
    node = own_nodes(net, table, replace(streets.settings, through_zones=True))[0]
    usable = net.is_open & ~net.column("connector")
    usable = usable & net.column("stopping") if (usable & net.column("stopping")).any() else usable
    places = locate(net, table, node, usable, streets.settings)
    is_stranded = (np.bincount(places.row, main[places.link], len(table)) == 0) & (node == BLANK)
    if is_stranded.any() and (usable & main).any():
        quiet = Table(table.frame, table.name, table.noun, table.fields, Silent())
        other = locate(net, quiet, node, usable & main, streets.settings)
        moves = is_stranded & (other.gap_m <= places.gap_m + _DETOUR_M)
        table.inform(moves, "a nearest road that cannot be both reached and left", "They are put on a road nearby.")
        spots = (np.append(a[~moves[places.row]], b[moves[other.row]]) for a, b in zip(places[1:], other[1:]))
        places = Places(np.where(moves, other.gap_m, places.gap_m), *spots)
    if (node != BLANK).all():
        return places

    # Of the links that meet at a place, it keeps one street's, and of those the one on its side.
    order = np.lexsort((places.link, ~main[places.link], places.row))
    row, link, share = places.row[order], places.link[order], places.share[order]
    ends = np.sort([net.column("tail")[link], net.column("head")[link]], axis=0)
    is_first, at_node = run_starts(row), node[row] != BLANK
    kept = (ends == ends[:, np.flatnonzero(is_first)[np.cumsum(is_first) - 1]]).all(axis=0) | at_node
    margin = np.where(at_node, 0, np.fmin(_CORNER_M / np.maximum(net.column("length_m")[link], 1e-9), 0.25))
    share = np.clip(share, margin, 1 - margin)
    if streets.side != "either":
        beside = substrings(
            net.lines.take(link[~at_node]), (share - margin / 2)[~at_node], (share + margin / 2)[~at_node], net.ruler
        )
        start, end, left = beside.xy[beside.first[:-1]], beside.xy[beside.first[1:] - 1], np.zeros(len(row))
        ahead, aside = end - start, zone_centres(table, net.crs)[row[~at_node]] - start
        left[~at_node] = ahead[:, 0] * aside[:, 1] - ahead[:, 1] * aside[:, 0]
        best = np.lexsort((left if streets.side == "right" else -left, ~main[link], ~kept, row))
        kept = at_node | np.isin(np.arange(len(row)), best[run_starts(row[best])])
    return Places(places.gap_m, row[kept], link[kept], share[kept])
