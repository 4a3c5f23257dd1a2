"""Thinning the full grids to a likely street pattern: T-junctions, dead ends and a ragged edge."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from numpy.random import RandomState
from scipy.spatial import cKDTree

from ..common.arrays import IntArray
from ..common.connectivity import strong_components
from .geometry import chainage, interpolate, norm, random_field
from .junctions import Link, incident_links
from .layout import remoteness

_MIN_CORNER_DEGREES = 38
_MIN_DEAD_END_M = 55.0


def thin(links: list[Link], rng: RandomState) -> list[Link]:
    """Remove local streets at random. What is left is strongly connected."""
    links = _without_sharp_corners(links)
    links = _with_gaps(links, rng)
    links = _strongly_connected(links)
    links = _without_short_dead_ends(links)
    return _without_pseudo_nodes(links)


def _without_sharp_corners(links: list[Link]) -> list[Link]:
    """Drop local streets that leave a junction almost alongside another road."""
    max_cosine = np.cos(np.radians(_MIN_CORNER_DEGREES))
    dropped: set[int] = set()
    for node, indices in incident_links(links).items():
        paths = [links[index].path_from(node) for index in indices]
        directions = np.array([path[-1] - path[0] for path in paths])
        directions /= norm(directions)[:, None]
        is_sharp = directions @ directions.T > max_cosine
        for a, b in combinations(range(len(indices)), 2):
            if is_sharp[a, b] and links[indices[b]].is_local and indices[a] not in dropped:
                dropped.add(indices[b])
    return [link for index, link in enumerate(links) if index not in dropped]


def _with_gaps(links: list[Link], rng: RandomState) -> list[Link]:
    """Remove two-way local streets in the countryside, at the ring road, and at random. Some leave a dead end."""
    middles = np.array([(link.path[0] + link.path[-1]) / 2 for link in links])
    remote = remoteness(middles)
    arterial_vertices = np.vstack([link.path for link in links if link.street.road_class == "arterial"])
    arterial_distance, _ = cKDTree(arterial_vertices).query(middles)
    ribbon_development = np.exp(-((arterial_distance / 380) ** 2))
    noise = random_field(rng, wavelength=800)(middles)
    is_rural = remote - 0.14 * ribbon_development + 0.11 * noise > 0.9
    may_be_gap = rng.uniform(size=len(links)) < 0.07 + 0.13 * remote
    leaves_dead_end = rng.uniform(size=len(links)) < 0.45

    degree = {node: len(indices) for node, indices in incident_links(links).items()}
    ring_nodes = {node for link in links if link.street.road_class == "ring" for node in (link.tail, link.head)}
    first_new_node = max(degree) + 1
    kept = []
    for index, link in enumerate(links):
        ends = {link.tail, link.head}
        ends_off_ring = ends - ring_nodes
        meets_ring = ends_off_ring != ends
        is_gap = may_be_gap[index] and min(degree[node] for node in ends) > 2
        is_removable = link.is_local and link.street.direction == "both"
        if not (is_removable and (is_rural[index] or is_gap or meets_ring)):
            kept.append(link)
            continue
        for node in ends:
            degree[node] -= 1
        if ends_off_ring and not is_rural[index] and (leaves_dead_end[index] or meets_ring):
            kept.append(_dead_end(link, start=min(ends_off_ring), end=first_new_node + index))
    return kept


def _dead_end(link: Link, *, start: int, end: int) -> Link:
    """The part of a link that is nearer to its node ``start``, up to the new node ``end``."""
    path = link.path_from(start)
    distance = chainage(path)
    length = 0.6 * distance[-1]
    return Link(link.street, tail=start, head=end, path=np.vstack([path[distance < length], interpolate(path, length)]))


def _components(links: list[Link]) -> IntArray:
    """By node, its strongly connected component."""
    arcs = [(link.tail, link.head) for link in links if link.street.direction != "backward"]
    arcs += [(link.head, link.tail) for link in links if link.street.direction != "forward"]
    tail, head = np.array(arcs).T
    return strong_components(tail, head, max(tail.max(), head.max()) + 1)


def _strongly_connected(links: list[Link]) -> list[Link]:
    """Open one-way traps in both directions, and drop the streets that the gaps have cut off."""
    component = _components(links)
    links = [link if component[link.tail] == component[link.head] else _two_way(link) for link in links]
    component = _components(links)
    largest = np.bincount(component).argmax()
    return [link for link in links if component[link.tail] == largest]


def _two_way(link: Link) -> Link:
    return link._replace(street=link.street._replace(direction="both"))


def _without_short_dead_ends(links: list[Link]) -> list[Link]:
    dead_ends = {node for node, indices in incident_links(links).items() if len(indices) == 1}
    return [link for link in links if not {link.tail, link.head} & dead_ends or link.length > _MIN_DEAD_END_M]


def _without_pseudo_nodes(links: list[Link]) -> list[Link]:
    """Rejoin a street at the nodes of degree two, where the side streets that cut it are gone."""
    kept = dict(enumerate(links))
    incident = incident_links(links)
    for node, indices in incident.items():
        if len(indices) != 2:
            continue
        first_index, second_index = indices if kept[indices[0]].head == node else indices[::-1]
        first = kept[first_index]
        second = kept[second_index]
        if first.street is second.street and first.head == second.tail and first.tail != second.head:
            kept[first_index] = first._replace(head=second.head, path=np.vstack([first.path, second.path[1:]]))
            del kept[second_index]
            at_far_end = incident[second.head]
            at_far_end[at_far_end.index(second_index)] = first_index
    return list(kept.values())
