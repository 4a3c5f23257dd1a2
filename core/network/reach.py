"""The best routes between places on the links: their times, their lengths and their lines."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..common.arrays import FloatArray, IntArray
from ..common.geometry.cutting import concatenate_lines, substrings
from ..common.geometry.shapes import Lines
from ..common.monitor import Monitor
from .graph import Graph
from .hierarchy import on_free_cycles
from .network import Network
from .places import Places, with_places
from .trees import Trees, TreeSearch


class PlaceSearch:
    """``minimize`` is "time" or "distance"."""

    def __init__(
        self, net: Network, graph: Graph, origins: Places, destinations: Places, minimize: str, monitor: Monitor
    ) -> None:
        self._net, self._monitor, self._by_time = net, monitor, minimize == "time"
        graph, self._legs = with_places(graph, origins, destinations)
        minutes, metres = (self._legs.part_of(net.column(name)) for name in ("time_min", "length_m"))
        if not self._by_time:
            no_length = net.rows_of(net.is_open & np.isnan(net.column("length_m")))
            remedy = 'Fill a field "length_m", or choose the length field and its unit.'
            net.roads.reject(no_length, "no length", remedy)
        cost, self._other = (minutes + graph.penalty, metres)[:: 1 if self._by_time else -1]
        keep = on_free_cycles(graph.tail, graph.head, cost == 0, graph.size)
        keep[graph.start] = keep[graph.end] = True
        self._search = TreeSearch(graph.tail, graph.head, keep, monitor)
        self._search.price(cost)
        self._starts, self._ends = self._search.node[graph.start], self._search.node[graph.end]

    def matrices(self, with_lines: bool, monitor: Monitor) -> tuple[FloatArray, FloatArray, Lines]:
        """Minutes and metres by origin and destination, NaN where there is no route; and the routes that there are."""
        search, ends, routes = self._search, self._ends, [Lines.none()]
        least, along = (np.empty((len(self._starts), len(ends))) for _ in range(2))
        step = max(min(search.batch, 5_000 // len(ends)), 1) if with_lines else search.batch
        for at in range(0, len(self._starts), step):
            monitor.progress(at / len(self._starts))
            rows = slice(at, at + step)
            trees = search.trees(self._starts[rows])
            least[rows], along[rows] = trees.distance[:, ends], search.sums(trees, self._other)[:, ends]
            if with_lines:
                routes.append(self._drawn(trees, *np.nonzero(np.isfinite(least[rows]))))
        lost = np.isinf(least)
        least[lost] = along[lost] = np.nan
        minutes, metres = (least, along) if self._by_time else (along, least)
        return minutes, metres, Lines.concatenate(routes)

    def lines(self, origins: IntArray, destinations: IntArray) -> Lines:
        """The route from each origin to its own destination, which it must be able to reach."""
        routes, step = [Lines.none()], self._search.batch
        for at in range(0, len(origins), step):
            self._monitor.check()
            distinct, tree = np.unique(origins[at : at + step], return_inverse=True)
            routes.append(self._drawn(self._search.trees(self._starts[distinct]), tree, destinations[at : at + step]))
        return Lines.concatenate(routes)

    @cached_property
    def _pieces(self) -> Lines:
        return substrings(self._net.lines.take(self._legs.link), self._legs.start, self._legs.end, self._net.ruler)

    def _drawn(self, trees: Trees, tree: IntArray, destination: IntArray) -> Lines:
        paths = self._search.paths(trees, tree, self._ends[destination])
        moves = (self._legs.end > self._legs.start)[paths.indices]
        return concatenate_lines(
            self._pieces.take(paths.indices[moves]), np.diff(np.append(0, np.cumsum(moves))[paths.indptr])
        )
