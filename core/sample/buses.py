"""The bus routes and their stops. Buses keep to two-way roads, so that one line serves both directions."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ..common.arrays import FloatArray
from .geometry import chainage
from .junctions import Link
from .layout import remoteness

# The streets that each route follows, from one end to the other.
_ROUTES = {
    "1": ("Westgate Road", "Rampart Boulevard", "Eastgate Road"),
    "2": ("Northgate Road", "Rampart Boulevard", "Southgate Road"),
    "3": ("Upland Road", "Rampart Boulevard", "Old Bridge Road"),
    "4": ("College Road", "Park Avenue", "Station Road"),
    "5": (
        "Westgate Road",
        "Ring Road",
        "Old Bridge Road",
        "Meadow Avenue",
        "Southgate Road",
        "Ring Road",
        "Eastgate Road",
    ),
}
_TERMINUS_REMOTENESS = 0.93
_STOP_SPACING_M = 480.0
_OFF_ROUTE_FACTOR = 5.0  # on length: other streets serve only where the named ones have a gap


class Segment(NamedTuple):
    """The way between two consecutive stops, which are given by their numbers."""

    from_stop: int
    to_stop: int
    routes: list[str]
    path: FloatArray


class BusNetwork(NamedTuple):
    stops: FloatArray  # x and y, in the order in which the routes reach them
    segments: list[Segment]


def plan_buses(links: list[Link]) -> BusNetwork:
    roads = _TwoWayRoads(links)
    routes = {name: roads.follow(streets) for name, streets in _ROUTES.items()}
    stop_nodes = _stop_nodes(roads, list(routes.values()))
    stop_of_node: dict[int, int] = {}
    segments: dict[frozenset[int], Segment] = {}  # by their two stops
    for name, route in routes.items():
        for nodes in _split(route, stop_nodes):
            from_stop = stop_of_node.setdefault(nodes[0], len(stop_of_node))
            to_stop = stop_of_node.setdefault(nodes[-1], len(stop_of_node))
            stops = frozenset((from_stop, to_stop))
            if stops not in segments:
                segments[stops] = Segment(from_stop=from_stop, to_stop=to_stop, routes=[], path=roads.path(nodes))
            segments[stops].routes.append(name)
    return BusNetwork(stops=roads.points(list(stop_of_node)), segments=list(segments.values()))


class _TwoWayRoads:
    """The undirected graph that buses may use."""

    def __init__(self, links: list[Link]) -> None:
        two_way = [link for link in links if link.street.direction == "both"]
        two_way.sort(key=lambda link: -link.length)  # so that the shortest of parallel links is kept
        self._link_between = {frozenset((link.tail, link.head)): link for link in two_way}
        kept = list(self._link_between.values())
        self._lengths = np.array([link.length for link in kept])
        self._names = np.array([link.street.name for link in kept])
        self._ends = np.array([(link.tail, link.head) for link in kept], dtype=np.int32)
        self._node_xy = np.zeros((self._ends.max() + 1, 2))
        self._node_xy[self._ends] = [(link.path[0], link.path[-1]) for link in kept]

    def points(self, nodes: list[int]) -> FloatArray:
        return self._node_xy[nodes]

    def path(self, nodes: list[int]) -> FloatArray:
        """The polyline along the links between consecutive nodes."""
        pieces = [self._node_xy[nodes[0]]]
        for node, next_node in zip(nodes, nodes[1:]):
            link = self._link_between[frozenset((node, next_node))]
            pieces.append(link.path_from(node)[1:])
        return np.vstack(pieces)

    def follow(self, streets: tuple[str, ...]) -> list[int]:
        """The nodes of a route that takes these streets in turn, by shortest paths between their junctions."""
        junctions = [self._junction(street, next_street) for street, next_street in zip(streets, streets[1:])]
        waypoints = [*junctions, self._terminus(streets[-1])]
        costs = self._lengths * np.where(np.isin(self._names, streets), 1.0, _OFF_ROUTE_FACTOR)
        node_count = len(self._node_xy)
        graph = csr_matrix((costs, tuple(self._ends.T)), shape=(node_count, node_count))
        # In the tree from a waypoint, a node's predecessor is its next step towards that waypoint.
        _, trees = dijkstra(graph, directed=False, indices=waypoints, return_predecessors=True)
        route = [self._terminus(streets[0])]
        for waypoint, predecessor in zip(waypoints, trees):
            while route[-1] != waypoint:
                node = int(predecessor[route[-1]])
                if node in route:  # a bus does not double back to touch a waypoint
                    del route[route.index(node) :]
                route.append(node)
        return route

    def _nodes_of(self, street: str) -> list[int]:
        return np.unique(self._ends[self._names == street]).tolist()

    def _terminus(self, street: str) -> int:
        nodes = self._nodes_of(street)
        return nodes[np.abs(remoteness(self.points(nodes)) - _TERMINUS_REMOTENESS).argmin()]

    def _junction(self, street: str, other: str) -> int:
        """The node of a street that is nearest to another."""
        nodes = self._nodes_of(street)
        distances = cdist(self.points(nodes), self.points(self._nodes_of(other)))
        return nodes[distances.min(axis=1).argmin()]


def _stop_nodes(roads: _TwoWayRoads, routes: list[list[int]]) -> set[int]:
    """Wherever routes end, meet or part, and at the junctions that best divide the way between."""
    neighbours = defaultdict(set)
    for route in routes:
        for node, next_node in zip(route, route[1:]):
            neighbours[node].add(next_node)
            neighbours[next_node].add(node)
    stop_nodes = {node for node, others in neighbours.items() if len(others) != 2}
    for route in routes:
        stop_nodes |= {route[0], route[-1]}

    # Each section between those stops counts once, though routes may share it in opposite directions.
    sections = {frozenset(nodes): nodes for route in routes for nodes in _split(route, stop_nodes)}
    for nodes in sections.values():
        distance = chainage(roads.points(nodes))
        ideal_distance = np.linspace(0, distance[-1], round(distance[-1] / _STOP_SPACING_M) + 1)
        nearest = np.abs(distance - ideal_distance[:, None]).argmin(axis=1)
        stop_nodes |= {nodes[index] for index in nearest}
    return stop_nodes


def _split(route: list[int], stop_nodes: set[int]) -> list[list[int]]:
    """The route's nodes from each stop to the next, both included."""
    cuts = [index for index, node in enumerate(route) if node in stop_nodes]
    return [route[start : end + 1] for start, end in zip(cuts, cuts[1:])]
