"""Putting points on the nearest link, and not only at nodes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import BoolArray, FloatArray, IntArray, matching_pairs, run_starts
from ..common.geometry.cutting import vertex_shares
from ..common.geometry.segment_index import SegmentIndex
from ..common.tables.ids import BLANK
from ..common.tables.table import Table
from .connectors import check_nearness
from .graph import Graph
from .network import Network
from .settings import NetworkSettings
from .topology import SAME_PLACE_M
from .zones import zone_centres


class Places(NamedTuple):
    """Where a table's rows are on the network. A row has a *spot* on each link there: two on a two-way street."""

    gap_m: FloatArray  # by row: from it to the network; NaN if it is nowhere
    row: IntArray  # by spot
    link: IntArray  # by spot
    share: FloatArray  # by spot: of the link's length


class Legs(NamedTuple):
    """A graph's edges as parts of links."""

    link: IntArray  # by edge; a turn is an empty part of any link
    start: FloatArray  # by edge: a share of the link
    end: FloatArray

    def part_of(self, by_link: FloatArray) -> FloatArray:
        return np.where(self.end > self.start, by_link[self.link], 0.0) * (self.end - self.start)


def locate(network: Network, table: Table, node: IntArray, usable: BoolArray, settings: NetworkSettings) -> Places:
    """Rows are at their ``node``, or if that is BLANK on the nearest of the ``usable`` links."""
    gap, spots = np.where(node == BLANK, np.nan, 0.0), []
    links, rows = np.flatnonzero(network.is_open), np.flatnonzero(node != BLANK)
    for share, end in enumerate(("tail", "head")):
        row, link = matching_pairs(node[rows], network.column(end)[links])
        spots.append((rows[row], links[link], np.full(len(row), float(share))))
    if (node == BLANK).any():
        if network.ruler is None:
            table.reject(
                node == BLANK, "no node", f'Fill a field "node_id", as they cannot be snapped. {network.no_ruler}'
            )
        xy = zone_centres(table, network.crs)
        nowhere = (node == BLANK) & np.isnan(xy[:, 0])
        if nowhere.all():
            table.fail('there is no geometry, and no field "node_id". Choose a point or polygon layer.')
        table.warn(nowhere, "neither a node nor a geometry", "Their costs are NULL.")
        rows = np.flatnonzero((node == BLANK) & ~nowhere)
        gap[rows], row, link, along = _snap(network, xy[rows], usable)
        spots.append((rows[row], link, along))
        check_nearness(table, gap[~nowhere])
        table.warn(gap > settings.far, f"no road within {settings.far:,.0f} m", "They are snapped all the same.")
        table.monitor.info(f"{table.name}: snapped to the roads by up to {np.nanmax(gap):,.0f} m.")
    return Places(gap, *map(np.concatenate, zip(*spots)))


def _snap(network: Network, xy: FloatArray, usable: BoolArray) -> tuple[FloatArray, IntArray, IntArray, FloatArray]:
    """Each point's distance; and by spot, the point, the link and the share."""
    links, ruler = np.flatnonzero(usable & (network.lines.sizes > 0)), network.measuring()
    if not len(links):
        network.roads.fail("no open road has a geometry that points could be snapped to.")
    lines = network.lines.take(links)
    index = SegmentIndex(lines, ruler)
    network.roads.monitor.check()
    nearest = index.nearest(ruler.geocentric(xy))
    hits = index.within(ruler.geocentric(lines.points(nearest.segment, nearest.share)), SAME_PLACE_M)
    line = lines.line_of_vertex()[hits.segment]
    order = np.lexsort((hits.distance, line, hits.point))
    best = order[run_starts(hits.point[order]) | run_starts(line[order])]
    hits, line, at = hits.where(best), line[best], vertex_shares(lines, ruler)
    share = at[hits.segment] + hits.share * (at[hits.segment + 1] - at[hits.segment])
    metres = ruler.lengths(lines)[line]
    at_end = np.minimum(share, 1 - share) * metres <= SAME_PLACE_M
    return nearest.distance, hits.point, links[line], np.where(at_end, np.round(share), share)


def with_places(graph: Graph, origins: Places, destinations: Places) -> tuple[Graph, Legs]:
    """A graph with a vertex for each origin and each destination; its ``start`` and ``end`` are by their rows."""
    start = graph.size + np.arange(len(origins.gap_m))
    end = graph.size + len(start) + np.arange(len(destinations.gap_m))
    leaves, arrives = (np.searchsorted(graph.links, places.link) for places in (origins, destinations))
    i, j = matching_pairs(origins.link, destinations.link)
    ahead = origins.share[i] <= destinations.share[j]
    i, j = i[ahead], j[ahead]
    is_link = (np.arange(len(graph.tail)) < len(graph.links)).astype(float)
    edges = [
        (graph.tail, graph.head, np.pad(graph.links, (0, len(graph.tail) - len(graph.links))), 0 * is_link, is_link),
        (start[origins.row], graph.head[leaves], origins.link, origins.share, np.ones(len(leaves))),
        (graph.tail[arrives], end[destinations.row], destinations.link, np.zeros(len(arrives)), destinations.share),
        (start[origins.row[i]], end[destinations.row[j]], origins.link[i], origins.share[i], destinations.share[j]),
    ]
    tail, head, link, low, high = map(np.concatenate, zip(*edges))
    penalty = np.append(graph.penalty, np.zeros(len(tail) - len(graph.tail)))
    larger = graph._replace(
        size=graph.size + len(start) + len(end), tail=tail, head=head, penalty=penalty, start=start, end=end
    )
    return larger, Legs(link, low, high)
