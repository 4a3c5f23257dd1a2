"""Finding the places on lines that are near to points."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray, IntArray, run_starts, spans
from ..monitor import Monitor
from .ruler import Ruler
from .shapes import Lines

_STRETCH_M = 100.0  # a stretch this short is straight in any CRS
_CHUNK = 50_000  # stretches between checks for a cancel
_MOST_STRETCHES = 2_000  # of one segment, so that a stray vertex cannot fill the memory


class Hits(NamedTuple):
    """Places on segments, each near one point."""

    point: IntArray
    segment: IntArray  # the vertex that starts it
    share: FloatArray  # how far along it, from 0 to 1
    distance: FloatArray  # metres

    def where(self, which: np.ndarray) -> Hits:
        return Hits(*(column[which] for column in self))

    def nearest(self) -> Hits:
        """Each point's nearest hit. Within a millimetre the first line wins, whatever the CRS's rounding."""
        order = np.lexsort((self.segment, np.round(self.distance, 3), self.point))
        return self.where(order[run_starts(self.point[order])])


class SegmentIndex:
    """Cuts segments into short stretches, and indexes the middles of those."""

    def __init__(self, lines: Lines, ruler: Ruler) -> None:
        at = lines.segments()
        start, step = lines.xy[at], lines.xy[at + 1] - lines.xy[at]
        lengths = ruler.distances(start, start + step)
        stretch = np.clip(2 * np.median(lengths), 10.0, _STRETCH_M) if len(at) else _STRETCH_M
        counts = np.clip(np.ceil(lengths / stretch), 1, _MOST_STRETCHES).astype(np.int64)
        owner = np.repeat(np.arange(len(at)), counts)
        self._segment, self._width = at[owner], 1 / counts[owner]
        self._offset = spans(np.zeros(len(at), np.int64), counts) * self._width
        self._start, end = (
            ruler.in_space(start[owner] + share[:, None] * step[owner])
            for share in (self._offset, self._offset + self._width)
        )
        self._step = end - self._start
        self._reach = 0.5 * np.linalg.norm(self._step, axis=1).max(initial=0)
        self._tree = cKDTree(self._start + 0.5 * self._step, balanced_tree=False)

    def within(self, points: FloatArray, radius: float | FloatArray) -> Hits:
        """Every stretch's nearest place within a radius in metres of points from ``Ruler.in_space``."""
        radii = np.broadcast_to(radius, len(points))
        near = self._tree.query_ball_point(points, radii + self._reach) if len(points) else []
        point = np.repeat(np.arange(len(points)), np.array([len(found) for found in near], np.int64))
        stretch = np.fromiter(chain.from_iterable(near), np.int64, len(point))
        away, step = points[point] - self._start[stretch], self._step[stretch]
        along = np.clip((away * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-30), 0, 1)
        distance = np.linalg.norm(away - along[:, None] * step, axis=1)
        hits = Hits(point, self._segment[stretch], self._offset[stretch] + along * self._width[stretch], distance)
        return hits.where(distance <= radii[point])

    def neighbours(self, monitor: Monitor) -> tuple[IntArray, IntArray]:
        """Each pair of segments that are near enough to cross, once."""
        size, codes = self._segment.max(initial=0) + 1, [np.zeros(0, np.int64)]
        half = 0.5 * np.linalg.norm(self._step, axis=1) + 1e-3
        for start in range(0, len(half), _CHUNK):
            monitor.check()
            part = cKDTree(self._tree.data[start : start + _CHUNK])
            near = part.sparse_distance_matrix(self._tree, 2 * self._reach + 2e-3, output_type="ndarray")
            i, j = near["i"] + start, near["j"]
            a, b = self._segment[i], self._segment[j]
            codes.append((a * size + b)[(a < b) & (near["v"] <= half[i] + half[j])])
        first, second = np.divmod(np.unique(np.concatenate(codes)), size)
        return first, second

    def nearest(self, points: FloatArray) -> Hits:
        """One hit for each point, in their order."""
        return self.within(points, self._tree.query(points)[0] + 1e-3).nearest()
