"""Cuts crossing streets into links that meet at shared end points."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..common.arrays import FloatArray, IntArray
from .layout import CLASSES, Street
from .shapes import OVERSHOOT_M, chainage, cross, norm

_SHORTEST_LINK_M = 32.0


class Link(NamedTuple):
    """A piece of a street between two nodes."""

    street: Street
    tail: int
    head: int
    path: FloatArray

    @property
    def rank(self) -> int:
        return CLASSES.index(self.street.road_class)

    @property
    def length(self) -> float:
        return float(chainage(self.path)[-1])

    def leaving(self, node: int) -> FloatArray:
        """The path as seen from one of its ends."""
        return self.path if node == self.tail else self.path[::-1]


def links_at(links: list[Link]) -> dict[int, list[int]]:
    """The positions of the links that end at each node."""
    result = defaultdict(list)
    for index, link in enumerate(links):
        result[link.tail].append(index)
        result[link.head].append(index)
    return result


def crossings(paths: list[FloatArray]) -> tuple[IntArray, FloatArray, FloatArray]:
    """By crossing: the two paths, the place on each as a fractional vertex number, and the point."""
    owner = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    vertex = np.concatenate([np.arange(len(path) - 1) for path in paths])
    start = np.vstack([path[:-1] for path in paths])
    step = np.vstack([path[1:] for path in paths]) - start
    pairs = cKDTree(start + step / 2).query_pairs(norm(step).max(), output_type="ndarray")
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    pairs = pairs[np.lexsort(pairs.T)]
    a, b = pairs.T
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.column_stack([cross(start[b] - start[a], step[b]), cross(start[b] - start[a], step[a])])
        shares /= cross(step[a], step[b])[:, None]
    hit = ((shares > 1e-7) & (shares < 1 - 1e-7)).all(axis=1)
    pairs, shares = pairs[hit], shares[hit]
    return owner[pairs], vertex[pairs] + shares, start[pairs[:, 0]] + shares[:, :1] * step[pairs[:, 0]]


def join(streets: list[Street]) -> list[Link]:
    return _without_crossings(_merge_close_junctions(_cut(streets)))


def _cut(streets: list[Street]) -> list[Link]:
    owners, places, points = crossings([street.path for street in streets])
    cuts = defaultdict(list)
    for node, (pair, place) in enumerate(zip(owners.tolist(), places.tolist())):
        for side in (0, 1):
            cuts[pair[side]].append((place[side], node, points[node]))
    links = []
    for index, street in enumerate(streets):
        path, stops = street.path, sorted(cuts[index], key=lambda cut: cut[0])
        last = len(path) - 1
        if (path[0] == path[-1]).all():
            stops.append((stops[0][0] + last, *stops[0][1:]))
            path = np.vstack([path, path[1:]])
        elif street.road_class != "collector":
            loose = len(points) + 2 * index
            stops = [(0, loose, path[0]), *stops, (last, loose + 1, path[-1])]
        for (begin, tail, first), (end, head, final) in zip(stops, stops[1:]):
            link = Link(street, tail, head, np.vstack([first, path[int(begin) + 1 : int(np.ceil(end))], final]))
            if max(tail, head) < len(points) or link.length > _SHORTEST_LINK_M + OVERSHOOT_M:
                links.append(link)
    return links


def _merge_close_junctions(links: list[Link]) -> list[Link]:
    """Turn staggered junctions into crossroads, keeping the position of the more important one."""
    importance = {node: sorted(links[i].rank for i in at)[:3] for node, at in links_at(links).items()}
    position = {node: link.leaving(node)[0] for link in links for node in (link.tail, link.head)}
    merged: dict[int, int] = {}

    def kept(node: int) -> int:
        while node in merged:
            node = merged[node]
        return node

    for link in links:
        stays, goes = sorted((kept(link.tail), kept(link.head)), key=lambda node: (importance[node], node))
        if stays != goes and norm(position[stays] - position[goes]) < _SHORTEST_LINK_M:
            merged[goes] = stays

    result: dict[tuple[int, int], Link] = {}
    for link in sorted(links, key=lambda link: link.rank):
        tail, head = kept(link.tail), kept(link.head)
        path = link.path
        if tail != head and (tail, head) != (link.tail, link.head):
            reach = chainage(path)[:, None]
            share = reach / reach[-1]
            path = path + (1 - share) * (position[tail] - path[0]) + share * (position[head] - path[-1])
            path[0], path[-1] = position[tail], position[head]
        if tail != head:
            result.setdefault((min(tail, head), max(tail, head)), Link(link.street, tail, head, path))
    return list(result.values())


def _without_crossings(links: list[Link]) -> list[Link]:
    """Moving a junction can drag a link across another; the later one, never the more important, goes."""
    dragged = set(crossings([link.path for link in links])[0].max(axis=1).tolist())
    return [link for index, link in enumerate(links) if index not in dragged]
