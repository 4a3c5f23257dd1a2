"""Shortest paths between places that are snapped to links: their times, their lengths and their lines."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common.arrays import FloatArray, IntArray, matching_pairs
from ..common.geometry.cutting import concatenate_lines, substrings
from ..common.geometry.shapes import Lines
from ..common.monitor import Monitor
from .contraction_hierarchy import on_zero_cost_cycles
from .dijkstra import DijkstraSearch, Trees
from .graph import Graph, through_graph
from .network import Network
from .snapping import SnappedPlaces

_MAX_PATHS_PER_BATCH = 5_000  # when they are drawn


class Skims(NamedTuple):
    minutes: FloatArray  # by origin and destination; NaN where there is no route
    metres: FloatArray  # likewise
    lines: Lines  # if asked for: one for each pair with a route, origin by origin


class _Edges(NamedTuple):
    """A graph's edges, each with the part of a link that it runs along. A turn is an empty part of any link."""

    tail: IntArray
    head: IntArray
    link: IntArray
    from_share: FloatArray  # of the link's length
    to_share: FloatArray

    def prorated(self, by_link: FloatArray) -> FloatArray:
        """By edge, its share of its link's value. An empty part has zero, even if that value is not finite."""
        whole = np.where(self.to_share > self.from_share, by_link[self.link], 0.0)
        return whole * (self.to_share - self.from_share)


class PlaceSearch:
    """Paths that ``minimize`` "time" or "distance", and pass through none of the ``barred`` nodes."""

    def __init__(
        self,
        network: Network,
        barred: IntArray,
        origins: SnappedPlaces,
        destinations: SnappedPlaces,
        *,
        minimize: str,
        monitor: Monitor,
    ) -> None:
        self._network = network
        self._monitor = monitor
        self._minimizes_time = minimize == "time"

        # Each origin and each destination becomes a new vertex.
        graph = through_graph(network, barred)
        origin_vertex = graph.vertex_count + np.arange(len(origins.snap_m))
        destination_vertex = graph.vertex_count + len(origin_vertex) + np.arange(len(destinations.snap_m))
        vertex_count = graph.vertex_count + len(origin_vertex) + len(destination_vertex)
        edges = _edges_with_places(graph, origins, destinations, origin_vertex, destination_vertex)
        self._edges = edges

        penalty = np.pad(graph.penalty, (0, len(edges.tail) - len(graph.tail)))
        minutes = edges.prorated(network.column("time_min")) + penalty
        metres = edges.prorated(network.column("length_m"))
        if self._minimizes_time:
            cost = minutes
            self._skimmed = metres
        else:
            has_no_length = network.roads_of(network.is_open & np.isnan(network.column("length_m")))
            remedy = 'Fill a field "length_m", or choose the length field and its unit.'
            network.roads.reject(has_no_length, "no length", remedy)
            cost = metres
            self._skimmed = minutes

        keep = on_zero_cost_cycles(edges.tail, edges.head, cost == 0, vertex_count)
        keep[origin_vertex] = True
        keep[destination_vertex] = True
        self._search = DijkstraSearch(edges.tail, edges.head, keep, monitor)
        self._search.customize(cost)
        self._origin_node = self._search.node_number[origin_vertex]
        self._destination_node = self._search.node_number[destination_vertex]

    def skims(self, monitor: Monitor, *, with_lines: bool = False) -> Skims:
        """The time and the length of the shortest path from every origin to every destination."""
        search = self._search
        origin_count = len(self._origin_node)
        destinations = self._destination_node
        batch_size = search.batch_size
        if with_lines:
            batch_size = max(min(batch_size, _MAX_PATHS_PER_BATCH // len(destinations)), 1)

        cost = np.empty((origin_count, len(destinations)))
        skimmed = np.empty_like(cost)  # the other measure, along the same paths
        line_sets = [Lines.none()]
        for first in range(0, origin_count, batch_size):
            monitor.progress(first / origin_count)
            batch = slice(first, first + batch_size)
            trees = search.trees(self._origin_node[batch])
            cost[batch] = trees.distance[:, destinations]
            skimmed[batch] = search.skim(trees, self._skimmed)[:, destinations]
            if with_lines:
                tree, destination = np.nonzero(np.isfinite(cost[batch]))
                line_sets.append(self._path_lines(trees, tree, destination))
        is_unreachable = np.isinf(cost)
        cost[is_unreachable] = np.nan
        skimmed[is_unreachable] = np.nan
        lines = Lines.concatenate(line_sets)
        if self._minimizes_time:
            return Skims(minutes=cost, metres=skimmed, lines=lines)
        return Skims(minutes=skimmed, metres=cost, lines=lines)

    def lines(self, origins: IntArray, destinations: IntArray) -> Lines:
        """The path from ``origins[i]`` to ``destinations[i]``, for pairs that have one."""
        batch_size = self._search.batch_size
        line_sets = [Lines.none()]
        for first in range(0, len(origins), batch_size):
            self._monitor.check()
            batch = slice(first, first + batch_size)
            distinct_origins, tree = np.unique(origins[batch], return_inverse=True)
            trees = self._search.trees(self._origin_node[distinct_origins])
            line_sets.append(self._path_lines(trees, tree, destinations[batch]))
        return Lines.concatenate(line_sets)

    @cached_property
    def _edge_lines(self) -> Lines:
        edges = self._edges
        return substrings(self._network.lines.take(edges.link), edges.from_share, edges.to_share, self._network.ruler)

    def _path_lines(self, trees: Trees, tree: IntArray, destination: IntArray) -> Lines:
        paths = self._search.paths(trees, tree, self._destination_node[destination])
        path_edges = paths.indices
        is_drawn = (self._edges.to_share > self._edges.from_share)[path_edges]
        drawn_before = np.append(0, np.cumsum(is_drawn))
        drawn_per_path = np.diff(drawn_before[paths.indptr])
        return concatenate_lines(self._edge_lines.take(path_edges[is_drawn]), drawn_per_path)


def _edges_with_places(
    graph: Graph,
    origins: SnappedPlaces,
    destinations: SnappedPlaces,
    origin_vertex: IntArray,
    destination_vertex: IntArray,
) -> _Edges:
    """The graph's edges, followed by edges along parts of links that join the places' vertices to it."""
    is_link = np.arange(len(graph.tail)) < len(graph.links)
    existing = _Edges(
        tail=graph.tail,
        head=graph.head,
        link=np.pad(graph.links, (0, len(graph.tail) - len(graph.links))),
        from_share=np.zeros(len(is_link)),
        to_share=is_link.astype(float),
    )
    starts = origins.positions
    access = _Edges(
        tail=origin_vertex[starts.place],
        head=graph.head[np.searchsorted(graph.links, starts.link)],
        link=starts.link,
        from_share=starts.share,
        to_share=np.ones(len(starts.link)),
    )
    ends = destinations.positions
    egress = _Edges(
        tail=graph.tail[np.searchsorted(graph.links, ends.link)],
        head=destination_vertex[ends.place],
        link=ends.link,
        from_share=np.zeros(len(ends.link)),
        to_share=ends.share,
    )

    # A destination further along the origin's link is reached without passing a node.
    start_index, end_index = matching_pairs(starts.link, ends.link)
    is_ahead = starts.share[start_index] <= ends.share[end_index]
    starts = starts.where(start_index[is_ahead])
    ends = ends.where(end_index[is_ahead])
    direct = _Edges(
        tail=origin_vertex[starts.place],
        head=destination_vertex[ends.place],
        link=starts.link,
        from_share=starts.share,
        to_share=ends.share,
    )
    return _Edges(*map(np.concatenate, zip(existing, access, egress, direct)))
