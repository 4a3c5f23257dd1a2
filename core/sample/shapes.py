"""Plane geometry for the town, in metres from its centre. A path is an array of x and y by vertex."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import RandomState
from shapely.geometry import LineString, Polygon

from ..common.arrays import FloatArray

# A street runs this far past the road it ends on, so that the two cross whatever the rounding.
OVERSHOOT_M = 2.0


def waves(rng: RandomState, wavelength: float) -> Callable[[FloatArray], FloatArray]:
    """A smooth random field over the plane, mostly between -1 and 1."""
    angles = rng.uniform(0, np.pi) + np.arange(5) * np.pi / 5
    vectors = heading(angles) * (2 * np.pi / wavelength * rng.uniform(0.7, 1.4, (5, 1)))
    phases = rng.uniform(0, 2 * np.pi, 5)
    return lambda points: np.sin(points @ vectors.T + phases).sum(axis=-1) / 3


def warp(rng: RandomState, wavelength: float, metres: float) -> Callable[[FloatArray], FloatArray]:
    """A smooth random distortion of the plane."""
    east, north = waves(rng, wavelength), waves(rng, wavelength)
    return lambda points: points + metres * np.stack([east(points), north(points)], axis=-1)


def heading(angles: Any) -> FloatArray:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)


def norm(vectors: FloatArray) -> FloatArray:
    return np.hypot(vectors[..., 0], vectors[..., 1])


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def chainage(path: FloatArray) -> FloatArray:
    """The distance along the path, by vertex."""
    return np.concatenate([[0.0], np.cumsum(norm(path[1:] - path[:-1]))])


def along(path: FloatArray, distances: Any) -> FloatArray:
    reach = chainage(path)
    return np.stack([np.interp(distances, reach, path[:, 0]), np.interp(distances, reach, path[:, 1])], -1)


def beside(path: FloatArray, metres: Any) -> FloatArray:
    """The parallel path on the left."""
    tangent = np.gradient(path, axis=0)
    return path + tangent[:, ::-1] * (-1, 1) * (metres / norm(tangent))[:, None]


def overshot(path: FloatArray) -> FloatArray:
    result = path.copy()
    for end, inner in ((0, 1), (-1, -2)):
        step = path[end] - path[inner]
        result[end] += step * OVERSHOOT_M / norm(step)
    return result


def parts(geometry: Any, kind: str) -> list[Any]:
    return [p for p in getattr(geometry, "geoms", [geometry]) if p.geom_type == kind and not p.is_empty]


def clipped(path: FloatArray, area: Any) -> list[FloatArray]:
    """The pieces of a path inside an area, in the path's own order and direction."""
    line = LineString(path)
    pieces = [np.array(piece.coords) for piece in parts(line.intersection(area), "LineString")]

    def place(point: FloatArray) -> float:
        return float((point - path[0]) @ (path[-1] - path[0]))

    pieces = [piece if place(piece[0]) < place(piece[-1]) else piece[::-1] for piece in pieces]
    return [overshot(piece) for piece in sorted(pieces, key=lambda piece: place(piece[0]))]


def centre(polygon: Polygon) -> FloatArray:
    return np.array(polygon.centroid.coords[0])


def in_order(polygons: Iterable[Polygon]) -> list[Polygon]:
    """North to south. The order in which GEOS returns shapes varies with its version."""
    return sorted(polygons, key=lambda polygon: -centre(polygon)[1])
