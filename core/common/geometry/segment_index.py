"""A spatial index of line segments, for snapping points to lines and for finding crossings."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray, IntArray, concatenated_ranges, run_starts
from ..monitor import Monitor
from .ruler import Ruler
from .shapes import Lines

_MIN_PIECE_M = 10.0
_MAX_PIECE_M = 100.0  # a piece this short is straight in any CRS
_MAX_PIECES = 2_000  # of one segment, so that a stray vertex cannot fill the memory
_MARGIN_M = 1e-3  # added to search radii, so that rounding loses nothing
_CHUNK = 50_000  # pieces between checks for a cancel


class Projections(NamedTuple):
    """Points projected onto segments. A point may have several entries."""

    point: IntArray
    segment: IntArray  # the vertex that starts it
    share: FloatArray  # how far along it, from 0 to 1
    distance: FloatArray  # metres

    def where(self, which: np.ndarray) -> Projections:
        """The entries that a mask or a list of positions selects."""
        return Projections(*(column[which] for column in self))

    def nearest(self) -> Projections:
        """Each point's nearest entry. Within a millimetre the first line wins, whatever the CRS's rounding."""
        order = np.lexsort((self.segment, np.round(self.distance, 3), self.point))
        return self.where(order[run_starts(self.point[order])])


class SegmentIndex:
    """Cuts segments into short pieces, and keeps the pieces' midpoints in a k-d tree.

    All its points are geocentric, as ``Ruler.geocentric`` gives them, and all distances are in metres.
    """

    def __init__(self, lines: Lines, ruler: Ruler) -> None:
        segments = lines.segments()
        start = lines.xy[segments]
        vector = lines.xy[segments + 1] - start
        lengths = ruler.distances(start, start + vector)
        piece_m = np.clip(2 * np.median(lengths), _MIN_PIECE_M, _MAX_PIECE_M) if len(segments) else _MAX_PIECE_M
        piece_counts = np.clip(np.ceil(lengths / piece_m), 1, _MAX_PIECES).astype(np.int64)

        # From here on, arrays are by piece.
        parent = np.repeat(np.arange(len(segments)), piece_counts)
        position = concatenated_ranges(np.zeros(len(segments), np.int64), piece_counts)
        self._segment = segments[parent]
        self._share = 1 / piece_counts[parent]  # of its segment
        self._start_share = position * self._share
        end_share = self._start_share + self._share
        self._start = ruler.geocentric(start[parent] + self._start_share[:, None] * vector[parent])
        self._vector = ruler.geocentric(start[parent] + end_share[:, None] * vector[parent]) - self._start
        self._max_half_length = 0.5 * np.linalg.norm(self._vector, axis=1).max(initial=0)
        self._tree = cKDTree(self._start + 0.5 * self._vector, balanced_tree=False)

    def within(self, points: FloatArray, radius: float | FloatArray) -> Projections:
        """Each point's projection onto every piece within a radius of it."""
        radii = np.broadcast_to(radius, len(points))
        candidates = self._tree.query_ball_point(points, radii + self._max_half_length) if len(points) else []
        point = np.repeat(np.arange(len(points)), np.array([len(pieces) for pieces in candidates], np.int64))
        piece = np.fromiter(chain.from_iterable(candidates), np.int64, len(point))

        to_point = points[point] - self._start[piece]
        vector = self._vector[piece]
        squared_length = np.maximum((vector * vector).sum(axis=1), 1e-30)
        along = np.clip((to_point * vector).sum(axis=1) / squared_length, 0, 1)
        distance = np.linalg.norm(to_point - along[:, None] * vector, axis=1)
        share = self._start_share[piece] + along * self._share[piece]
        return Projections(point, self._segment[piece], share, distance).where(distance <= radii[point])

    def nearest(self, points: FloatArray) -> Projections:
        """Each point's projection onto the nearest segment, in the points' order."""
        to_nearest_midpoint, _ = self._tree.query(points)
        return self.within(points, to_nearest_midpoint + _MARGIN_M).nearest()

    def neighbours(self, monitor: Monitor) -> tuple[IntArray, IntArray]:
        """Each pair of segments that are near enough to cross, once."""
        size = self._segment.max(initial=0) + 1
        half_length = 0.5 * np.linalg.norm(self._vector, axis=1) + _MARGIN_M
        radius = 2 * self._max_half_length + 2 * _MARGIN_M
        pair_codes = [np.zeros(0, np.int64)]
        for start in range(0, len(half_length), _CHUNK):
            monitor.check()
            chunk = cKDTree(self._tree.data[start : start + _CHUNK])
            near = chunk.sparse_distance_matrix(self._tree, radius, output_type="ndarray")
            piece = near["i"] + start
            other_piece = near["j"]
            can_cross = near["v"] <= half_length[piece] + half_length[other_piece]
            segment = self._segment[piece]
            other_segment = self._segment[other_piece]
            pair_codes.append((segment * size + other_segment)[can_cross & (segment < other_segment)])
        first, second = np.divmod(np.unique(np.concatenate(pair_codes)), size)
        return first, second
