"""Plane geometry for the town, in metres from its centre. A *path* is a polyline: an array of x and y by vertex."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import RandomState
from shapely.geometry import LineString, Polygon

from ..common.arrays import FloatArray

# A street runs this far past the road it ends on, so that the two cross whatever the rounding.
OVERSHOOT_M = 2.0
_WAVE_COUNT = 5


def random_field(rng: RandomState, wavelength: float) -> Callable[[FloatArray], FloatArray]:
    """Smooth noise over the plane, mostly between -1 and 1: a sum of sine waves in evenly spread directions."""
    angles = rng.uniform(0, np.pi) + np.arange(_WAVE_COUNT) * np.pi / _WAVE_COUNT
    wavenumbers = 2 * np.pi / wavelength * rng.uniform(0.7, 1.4, (_WAVE_COUNT, 1))
    wave_vectors = unit_vector(angles) * wavenumbers
    phases = rng.uniform(0, 2 * np.pi, _WAVE_COUNT)
    return lambda points: np.sin(points @ wave_vectors.T + phases).sum(axis=-1) / 3


def random_warp(rng: RandomState, wavelength: float, metres: float) -> Callable[[FloatArray], FloatArray]:
    """A smooth distortion of the plane, which moves points by up to about so many metres."""
    east = random_field(rng, wavelength)
    north = random_field(rng, wavelength)
    return lambda points: points + metres * np.stack([east(points), north(points)], axis=-1)


def unit_vector(angles: Any) -> FloatArray:
    """For angles in radians, anticlockwise from east."""
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def norm(vectors: FloatArray) -> FloatArray:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def chainage(path: FloatArray) -> FloatArray:
    """The distance along the path, by vertex."""
    return np.concatenate([[0.0], np.cumsum(norm(path[1:] - path[:-1]))])


def interpolate(path: FloatArray, distances: Any) -> FloatArray:
    """The points at some distances along the path."""
    vertex_distances = chainage(path)
    x = np.interp(distances, vertex_distances, path[:, 0])
    y = np.interp(distances, vertex_distances, path[:, 1])
    return np.stack([x, y], -1)


def offset_curve(path: FloatArray, metres: Any) -> FloatArray:
    """The parallel path on the left, or for negative metres on the right."""
    tangent = np.gradient(path, axis=0)
    left_normal = tangent[:, ::-1] * (-1, 1)
    return path + left_normal * (metres / norm(tangent))[:, None]


def clip(path: FloatArray, area: Any) -> list[FloatArray]:
    """The pieces of a path inside an area, in the path's order and direction, each with an overshoot at both ends."""

    def progress(point: FloatArray) -> float:
        return float((point - path[0]) @ (path[-1] - path[0]))

    inside = LineString(path).intersection(area)
    pieces = []
    for part in getattr(inside, "geoms", [inside]):
        if part.geom_type == "LineString" and not part.is_empty:
            piece = np.array(part.coords)
            pieces.append(piece if progress(piece[0]) < progress(piece[-1]) else piece[::-1])
    pieces.sort(key=lambda piece: progress(piece[0]))
    return [_with_overshoot(piece) for piece in pieces]


def _with_overshoot(path: FloatArray) -> FloatArray:
    extended = path.copy()
    for end, inner in ((0, 1), (-1, -2)):
        outward = path[end] - path[inner]
        extended[end] += outward * OVERSHOOT_M / norm(outward)
    return extended


def centroid(polygon: Polygon) -> FloatArray:
    return np.array(polygon.centroid.coords[0])


def north_to_south(polygons: Iterable[Polygon]) -> list[Polygon]:
    """A fixed order, as the one in which GEOS returns shapes varies with its version."""
    return sorted(polygons, key=lambda polygon: -centroid(polygon)[1])
