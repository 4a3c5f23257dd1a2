"""Noding: cutting the streets where they cross, into links that meet at shared end points."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..common.arrays import FloatArray, IntArray
from .geometry import OVERSHOOT_M, chainage, cross, norm
from .layout import ROAD_CLASSES, Street

_MIN_LINK_M = 32.0


class Link(NamedTuple):
    """A piece of a street between two nodes, which may be two-way."""

    street: Street
    tail: int
    head: int
    path: FloatArray  # from tail to head

    @property
    def rank(self) -> int:
        """0 for the most important class of road."""
        return ROAD_CLASSES.index(self.street.road_class)

    @property
    def is_local(self) -> bool:
        return self.street.road_class == "local"

    @property
    def length(self) -> float:
        return float(chainage(self.path)[-1])

    def path_from(self, node: int) -> FloatArray:
        """The path, starting at one of its two nodes."""
        return self.path if node == self.tail else self.path[::-1]


class _Crossings(NamedTuple):
    """By crossing."""

    paths: IntArray  # the two that cross
    positions: FloatArray  # on each of the two, as a fractional vertex number
    xy: FloatArray


class _Cut(NamedTuple):
    position: float  # on its street, as a fractional vertex number
    node: int
    xy: FloatArray


def incident_links(links: list[Link]) -> dict[int, list[int]]:
    """By node, the indices of the links that start or end there."""
    incident = defaultdict(list)
    for index, link in enumerate(links):
        incident[link.tail].append(index)
        incident[link.head].append(index)
    return incident


def node_streets(streets: list[Street]) -> list[Link]:
    """A planar network, without very short links."""
    links = _cut_at_crossings(streets)
    links = _merge_close_junctions(links)
    return _without_crossings(links)


def _find_crossings(paths: list[FloatArray]) -> _Crossings:
    # These four are by segment.
    path_index = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    vertex = np.concatenate([np.arange(len(path) - 1) for path in paths])
    start = np.vstack([path[:-1] for path in paths])
    vector = np.vstack([path[1:] for path in paths]) - start

    # Segments can only cross if their midpoints are no further apart than the longest is long.
    pairs = cKDTree(start + vector / 2).query_pairs(norm(vector).max(), output_type="ndarray")
    pairs = pairs[path_index[pairs[:, 0]] != path_index[pairs[:, 1]]]
    pairs = pairs[np.lexsort(pairs.T)]
    a, b = pairs.T
    a_to_b = start[b] - start[a]
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel segments
        shares = np.column_stack([cross(a_to_b, vector[b]), cross(a_to_b, vector[a])])
        shares /= cross(vector[a], vector[b])[:, None]
    is_crossing = ((shares > 1e-7) & (shares < 1 - 1e-7)).all(axis=1)
    pairs = pairs[is_crossing]
    shares = shares[is_crossing]
    xy = start[pairs[:, 0]] + shares[:, :1] * vector[pairs[:, 0]]
    return _Crossings(paths=path_index[pairs], positions=vertex[pairs] + shares, xy=xy)


def _cut_at_crossings(streets: list[Street]) -> list[Link]:
    """The crossings are the first nodes. Dead ends get the numbers after those."""
    crossings = _find_crossings([street.path for street in streets])
    crossing_count = len(crossings.xy)
    cuts_by_street = defaultdict(list)
    for node, (street_indices, positions) in enumerate(zip(crossings.paths.tolist(), crossings.positions.tolist())):
        for index, position in zip(street_indices, positions):
            cuts_by_street[index].append(_Cut(position=position, node=node, xy=crossings.xy[node]))

    links = []
    for index, street in enumerate(streets):
        path = street.path
        last_vertex = len(path) - 1
        cuts = sorted(cuts_by_street[index], key=lambda cut: cut.position)
        if (path[0] == path[-1]).all():  # a loop: its last link runs on to its first cut, in a second lap
            cuts.append(cuts[0]._replace(position=cuts[0].position + last_vertex))
            path = np.vstack([path, path[1:]])
        elif street.road_class != "collector":  # a collector ends at its last junction
            dead_end = crossing_count + 2 * index
            cuts.insert(0, _Cut(position=0, node=dead_end, xy=path[0]))
            cuts.append(_Cut(position=last_vertex, node=dead_end + 1, xy=path[-1]))
        for start, end in zip(cuts, cuts[1:]):
            inner_vertices = path[int(start.position) + 1 : int(np.ceil(end.position))]
            link = Link(street, tail=start.node, head=end.node, path=np.vstack([start.xy, inner_vertices, end.xy]))
            is_dead_end = max(link.tail, link.head) >= crossing_count
            if not is_dead_end or link.length > _MIN_LINK_M + OVERSHOOT_M:
                links.append(link)
    return links


def _merge_close_junctions(links: list[Link]) -> list[Link]:
    """Turn staggered junctions into crossroads, keeping the position of the more important one."""
    best_ranks = {}  # by node, of its three most important links
    for node, indices in incident_links(links).items():
        best_ranks[node] = sorted(links[index].rank for index in indices)[:3]
    node_xy = {node: link.path_from(node)[0] for link in links for node in (link.tail, link.head)}
    merged_into: dict[int, int] = {}  # a union-find forest

    def root(node: int) -> int:
        while node in merged_into:
            node = merged_into[node]
        return node

    for link in links:
        major, minor = sorted((root(link.tail), root(link.head)), key=lambda node: (best_ranks[node], node))
        if major != minor and norm(node_xy[major] - node_xy[minor]) < _MIN_LINK_M:
            merged_into[minor] = major

    link_between: dict[frozenset[int], Link] = {}  # of parallel links, the most important stays
    for link in sorted(links, key=lambda link: link.rank):
        tail = root(link.tail)
        head = root(link.head)
        if tail == head:
            continue
        path = link.path
        if (tail, head) != (link.tail, link.head):
            path = _with_ends_moved(path, node_xy[tail], node_xy[head])
        link_between.setdefault(frozenset((tail, head)), Link(link.street, tail=tail, head=head, path=path))
    return list(link_between.values())


def _with_ends_moved(path: FloatArray, start: FloatArray, end: FloatArray) -> FloatArray:
    """Rubber-sheeting: each vertex follows each end the more, the nearer it is to that end."""
    distance = chainage(path)[:, None]
    share = distance / distance[-1]
    moved = path + (1 - share) * (start - path[0]) + share * (end - path[-1])
    moved[0] = start
    moved[-1] = end
    return moved


def _without_crossings(links: list[Link]) -> list[Link]:
    """Moving a junction can drag a link across another. The later one, which is never the more important, goes."""
    crossings = _find_crossings([link.path for link in links])
    dropped = set(crossings.paths.max(axis=1).tolist())
    return [link for index, link in enumerate(links) if index not in dropped]
