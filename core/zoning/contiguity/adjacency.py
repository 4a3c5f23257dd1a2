"""Which polygons share a border, which lie on the outer edge, and where islands belong.

Most borders are found as segments that two polygons have in common. Only the *loose* segments that remain,
along coasts, slivers and overlaps, need the slower geometric tests.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree
from shapely.geometry import MultiLineString, Polygon
from shapely.ops import unary_union
from shapely.prepared import prep

from ...common.arrays import BoolArray, FloatArray, IntArray, matching_pairs, run_starts
from ...common.connectivity import connected_components
from ...common.geometry.shapes import Lines, polygon_parts, ring_lines
from ...common.monitor import Monitor

# A corner that only touches a polygon has twice the tolerance of its outline near it; a border has more.
_LEAST_BORDER = 4  # tolerances
_SHORTLIST = 24  # zones with the nearest centroids, among which an island's nearest is sought


class Borders(NamedTuple):
    pairs: IntArray  # by border: two zones, the lower first
    outside: BoolArray  # by zone


def find_borders(polygons: Sequence[Any], tolerance: float, monitor: Monitor) -> Borders:
    """``polygons`` are valid, and ``tolerance`` is in their units."""
    rings, zone = ring_lines(polygons, monitor)
    vertex = pd.factorize(rings.xy[:, 0] + 1j * rings.xy[:, 1])[0]
    at = rings.segments()
    at = at[vertex[at] != vertex[at + 1]]
    code = np.minimum(vertex[at], vertex[at + 1]) * len(vertex) + np.maximum(vertex[at], vertex[at + 1])
    owner = zone[rings.line_of_vertex()[at]]
    i, j = matching_pairs(code, code)
    shared = owner[i] < owner[j]
    pairs = set(map(tuple, np.unique(np.column_stack([owner[i], owner[j]])[shared], axis=0).tolist()))
    is_loose = np.bincount(i, minlength=len(at)) == 1
    loose = _loose_outlines(rings, at[is_loose], owner[is_loose])
    monitor.progress(0.2)

    widened = cache(lambda other: polygons[other].buffer(tolerance, 2))
    boxes = np.array([polygon.bounds for polygon in polygons])
    for done, (own, outline) in enumerate(loose.items()):
        monitor.progress(0.2 + 0.5 * done / len(loose))
        west, south, east, north = np.add(outline.bounds, np.array([-1, -1, 1, 1]) * tolerance)
        near = (boxes[:, 0] <= east) & (boxes[:, 2] >= west) & (boxes[:, 1] <= north) & (boxes[:, 3] >= south)
        for other in np.flatnonzero(near).tolist():
            pair = (min(own, other), max(own, other))
            if other == own or pair in pairs or outline.distance(polygons[other]) > tolerance:
                continue
            if outline.intersection(widened(other)).length > _LEAST_BORDER * tolerance:
                pairs.add(pair)
    outside = _on_outer_edge(loose, len(polygons), tolerance, monitor.stage(0.7, 1))
    return Borders(np.array(sorted(pairs), np.int64).reshape(-1, 2), outside)


def _loose_outlines(rings: Lines, at: IntArray, owner: IntArray) -> dict[int, Any]:
    """By zone, the given segments, chained where they follow each other."""
    starts = np.flatnonzero(run_starts(at - np.arange(len(at))))
    runs: dict[int, list[FloatArray]] = {}
    for start, end in zip(starts, [*starts[1:], len(at)]):
        runs.setdefault(int(owner[start]), []).append(rings.xy[at[start] : at[end - 1] + 2])
    return {zone: MultiLineString(lines) for zone, lines in runs.items()}


def _on_outer_edge(loose: dict[int, Any], size: int, tolerance: float, monitor: Monitor) -> BoolArray:
    """Widened, the loose outlines close into bands. The shore of a lake or a gap lies inside another band."""
    bands: dict[int, Any] = {}
    for zone, outline in loose.items():
        monitor.progress(0.5 * len(bands) / len(loose))
        bands[zone] = outline.buffer(tolerance, 1)
    filled = dissolved(
        [Polygon(part.exterior) for part in polygon_parts(dissolved(list(bands.values()), monitor))], monitor
    )
    edge, outside = prep(filled.boundary), np.zeros(size, bool)
    for zone, band in bands.items():
        monitor.check()
        outside[zone] = edge.intersects(band)
    return outside


def dissolved(shapes: list[Any], monitor: Monitor, step: int = 200) -> Any:
    """The union, a few hundred at a time so that a cancel is heard."""
    while len(shapes) > step:
        chunks, shapes = [shapes[at : at + step] for at in range(0, len(shapes), step)], []
        for chunk in chunks:
            monitor.check()
            shapes.append(unary_union(chunk))
        step = 4
    return unary_union(shapes)


def island_links(
    polygons: Sequence[Any], xy: FloatArray, pairs: IntArray, may_join: Callable[[int, int], bool], monitor: Monitor
) -> IntArray:
    """Links that join each detached set of zones, smallest first, to the nearest zone that it may join."""
    part, found = connected_components(pairs[:, 0], pairs[:, 1], len(polygons)), []
    waiting = set(part.tolist())
    while len(waiting) > 1:
        monitor.check()
        sizes = np.bincount(part)
        island = min(waiting, key=lambda label: (sizes[label], label))
        own, others = np.flatnonzero(part == island), np.flatnonzero(part != island)
        distance, near = cKDTree(xy[others]).query(xy[own], range(1, min(_SHORTLIST, len(others)) + 1))
        closest = np.argsort(distance.ravel(), kind="stable")[: 4 * _SHORTLIST]
        shortlist = zip(own[closest // near.shape[1]].tolist(), others[near.ravel()[closest]].tolist())
        options = [(polygons[a].distance(polygons[b]), a, b) for a, b in shortlist if may_join(a, b)]
        waiting.remove(island)
        if options:
            _, a, b = min(options)
            found.append((a, b))
            part[own] = part[b]
    return np.array(found, np.int64).reshape(-1, 2)
