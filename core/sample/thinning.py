"""Wears the full grids down to a likely street pattern: T-junctions, dead ends and a ragged edge."""

from __future__ import annotations

from itertools import combinations

import numpy as np
from numpy.random import RandomState
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..common.arrays import IntArray
from .junctions import Link, links_at
from .layout import remoteness
from .shapes import along, chainage, norm, waves

_SHARPEST_CORNER = np.cos(np.radians(38))
_SHORTEST_DEAD_END_M = 55.0


def thin(links: list[Link], rng: RandomState) -> list[Link]:
    links = _connected(_with_gaps(_without_slivers(links), rng))
    at = links_at(links)
    links = [
        link for link in links if min(len(at[link.tail]), len(at[link.head])) > 1 or link.length > _SHORTEST_DEAD_END_M
    ]
    return _without_needless_nodes(links)


def _is_local(link: Link) -> bool:
    return link.street.road_class == "local"


def _without_slivers(links: list[Link]) -> list[Link]:
    """Drop local streets that leave a junction almost alongside another road."""
    dropped: set[int] = set()
    for node, at in links_at(links).items():
        steps = np.array([links[index].leaving(node)[-1] - links[index].leaving(node)[0] for index in at])
        steps /= norm(steps)[:, None]
        alike = steps @ steps.T > _SHARPEST_CORNER
        for a, b in combinations(range(len(at)), 2):
            if alike[a, b] and _is_local(links[at[b]]) and at[a] not in dropped:
                dropped.add(at[b])
    return [link for index, link in enumerate(links) if index not in dropped]


def _with_gaps(links: list[Link], rng: RandomState) -> list[Link]:
    middles = np.array([(link.path[0] + link.path[-1]) / 2 for link in links])
    remote = remoteness(middles)
    arterials = np.vstack([link.path for link in links if link.street.road_class == "arterial"])
    ribbon = np.exp(-((cKDTree(arterials).query(middles)[0] / 380) ** 2))
    fields = remote - 0.14 * ribbon + 0.11 * waves(rng, 800)(middles) > 0.9
    gaps = rng.uniform(size=len(links)) < 0.07 + 0.13 * remote
    dead_ends = rng.uniform(size=len(links)) < 0.45
    at = links_at(links)
    degree = {node: len(indices) for node, indices in at.items()}
    on_ring = {n for link in links if link.street.road_class == "ring" for n in (link.tail, link.head)}
    spare = max(at) + 1
    result = []
    for index, link in enumerate(links):
        ends = {link.tail, link.head}
        is_gap = gaps[index] and min(degree[node] for node in ends) > 2
        is_minor = _is_local(link) and link.street.direction == "both"
        if not (is_minor and (fields[index] or is_gap or ends & on_ring)):
            result.append(link)
        else:
            for node in ends:
                degree[node] -= 1
            if ends - on_ring and not fields[index] and (dead_ends[index] or ends & on_ring):
                result.append(_dead_end(link, min(ends - on_ring), spare + index))
    return result


def _dead_end(link: Link, start: int, end: int) -> Link:
    path = link.leaving(start)
    reach = chainage(path)
    length = 0.6 * reach[-1]
    return Link(link.street, start, end, np.vstack([path[reach < length], along(path, length)]))


def _components(links: list[Link]) -> IntArray:
    """The strongly connected component of each node."""
    arcs = [(link.tail, link.head) for link in links if link.street.direction != "backward"]
    arcs += [(link.head, link.tail) for link in links if link.street.direction != "forward"]
    tails, heads = np.array(arcs).T
    size = max(tails.max(), heads.max()) + 1
    graph = coo_matrix((np.ones(len(arcs)), (tails, heads)), shape=(size, size))
    return connected_components(graph, connection="strong")[1]


def _connected(links: list[Link]) -> list[Link]:
    """Open one-way traps in both directions, and drop the streets that the gaps have cut off."""
    part = _components(links)
    links = [
        link._replace(street=link.street._replace(direction="both")) if part[link.tail] != part[link.head] else link
        for link in links
    ]
    part = _components(links)
    main = np.bincount(part).argmax()
    return [link for link in links if part[link.tail] == main]


def _without_needless_nodes(links: list[Link]) -> list[Link]:
    """Rejoin a street where the side streets that cut it are gone."""
    result = dict(enumerate(links))
    at = links_at(links)
    for node, indices in at.items():
        if len(indices) != 2:
            continue
        before, after = indices if result[indices[0]].head == node else indices[::-1]
        first, second = result[before], result[after]
        if first.street is second.street and first.head == second.tail and first.tail != second.head:
            result[before] = first._replace(head=second.head, path=np.vstack([first.path, second.path[1:]]))
            del result[after]
            at[second.head][at[second.head].index(after)] = before
    return list(result.values())
