"""The bus routes and their stops. Buses keep to two-way roads, so that one line serves both directions."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from ..common.arrays import FloatArray
from .junctions import Link
from .layout import remoteness
from .shapes import chainage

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
_OFF_ROUTE_PENALTY = 5.0  # other streets serve only where the named ones have a gap


class Hop(NamedTuple):
    """The way between two consecutive stops, which are given by their positions."""

    first: int
    second: int
    routes: list[str]
    path: FloatArray


class Buses(NamedTuple):
    stops: FloatArray  # x and y, in the order in which the routes reach them
    hops: list[Hop]


def plan_buses(links: list[Link]) -> Buses:
    roads = _Roads(links)
    routes = {name: roads.follow(streets) for name, streets in _ROUTES.items()}
    served = _stop_nodes(roads, list(routes.values()))
    number: dict[int, int] = {}
    hops: dict[frozenset[int], Hop] = {}
    for name, nodes in routes.items():
        for leg in _split(nodes, served):
            first, second = (number.setdefault(node, len(number)) for node in (leg[0], leg[-1]))
            hops.setdefault(frozenset((first, second)), Hop(first, second, [], roads.path(leg))).routes.append(name)
    return Buses(roads.points(list(number)), list(hops.values()))


class _Roads:
    def __init__(self, links: list[Link]) -> None:
        # Longest first, so that the shortest of parallel links is kept.
        two_way = sorted(
            ((link.length, link) for link in links if link.street.direction == "both"), key=lambda x: -x[0]
        )
        kept = {frozenset((link.tail, link.head)): (length, link) for length, link in two_way}
        self._links = {ends: link for ends, (_, link) in kept.items()}
        self._lengths = np.array([length for length, _ in kept.values()])
        self._names = np.array([link.street.name for link in self._links.values()])
        self._ends = np.array([(link.tail, link.head) for link in self._links.values()], dtype=np.int32)
        self._points = np.zeros((self._ends.max() + 1, 2))
        self._points[self._ends] = [(link.path[0], link.path[-1]) for link in self._links.values()]

    def points(self, nodes: list[int]) -> FloatArray:
        return self._points[nodes]

    def path(self, nodes: list[int]) -> FloatArray:
        pieces = [self._links[frozenset(pair)].leaving(pair[0])[1:] for pair in zip(nodes, nodes[1:])]
        return np.vstack([self._points[nodes[0]], *pieces])

    def follow(self, streets: tuple[str, ...]) -> list[int]:
        """The nodes of a route that takes these streets in turn."""
        turns = [self._junction(*pair) for pair in zip(streets, streets[1:])]
        waypoints = [self._terminus(streets[0]), *turns, self._terminus(streets[-1])]
        costs = self._lengths * np.where(np.isin(self._names, streets), 1.0, _OFF_ROUTE_PENALTY)
        graph = csr_matrix((costs, tuple(self._ends.T)), shape=(len(self._points),) * 2)
        trees = dijkstra(graph, directed=False, indices=waypoints[1:], return_predecessors=True)[1]
        nodes = waypoints[:1]
        for goal, towards in zip(waypoints[1:], trees):
            while nodes[-1] != goal:
                step = int(towards[nodes[-1]])
                # A bus does not double back to touch a waypoint.
                nodes = nodes[: nodes.index(step) + 1] if step in nodes else [*nodes, step]
        return nodes

    def _nodes(self, street: str) -> list[int]:
        return np.unique(self._ends[self._names == street]).tolist()

    def _terminus(self, street: str) -> int:
        nodes = self._nodes(street)
        return nodes[np.abs(remoteness(self.points(nodes)) - _TERMINUS_REMOTENESS).argmin()]

    def _junction(self, street: str, other: str) -> int:
        nodes = self._nodes(street)
        return nodes[cdist(self.points(nodes), self.points(self._nodes(other))).min(axis=1).argmin()]


def _stop_nodes(roads: _Roads, routes: list[list[int]]) -> set[int]:
    """Wherever routes end, meet or part, and at the junctions that best divide the way between."""
    neighbours = defaultdict(set)
    for nodes in routes:
        for node, after in zip(nodes, nodes[1:]):
            neighbours[node].add(after)
            neighbours[after].add(node)
    served = {node for node, others in neighbours.items() if len(others) != 2}
    served |= {nodes[end] for nodes in routes for end in (0, -1)}
    # Each stretch once, though routes may share it in opposite directions.
    stretches = {frozenset(leg): leg for nodes in routes for leg in _split(nodes, served)}
    for leg in stretches.values():
        reach = chainage(roads.points(leg))
        ideal = np.linspace(0, reach[-1], round(reach[-1] / _STOP_SPACING_M) + 1)
        served |= {leg[at] for at in np.abs(reach - ideal[:, None]).argmin(axis=1)}
    return served


def _split(nodes: list[int], cuts: set[int]) -> list[list[int]]:
    places = [at for at, node in enumerate(nodes) if node in cuts]
    return [nodes[start : end + 1] for start, end in zip(places, places[1:])]
