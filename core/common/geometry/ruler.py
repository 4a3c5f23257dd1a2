"""Metres from coordinates in any CRS. Everything is measured on the ellipsoid, so the CRS makes no difference."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyproj

from ..arrays import FloatArray
from ..errors import InputError
from ..monitor import Monitor
from .shapes import Lines

_EARTH = pyproj.Geod(ellps="WGS84")
_SET_CRS = "Set the layer's true CRS (in QGIS: Layer Properties, Source)."


def is_defined(crs: Any) -> bool:
    """A GeoPackage has no way to say "none" but a CRS whose name says so."""
    return crs is not None and not pyproj.CRS(crs).name.lower().startswith("undefined")


class Ruler:
    """Measures one layer's coordinates. Raises ``InputError`` if its CRS is missing or cannot be theirs."""

    def __init__(self, crs: Any, xy: FloatArray, layer: str) -> None:
        if not is_defined(crs):
            raise InputError(f"{layer}: the layer has no CRS, so it cannot be measured in metres. {_SET_CRS}")
        self.crs = pyproj.CRS(crs)
        self._to_degrees = None
        if self.crs.geodetic_crs is not None:
            self._to_degrees = _transformer(self.crs, 4326, layer)
        xy = xy[~np.isnan(xy).any(axis=1)]
        if not len(xy):
            return
        corners = np.array([xy.min(axis=0), xy.max(axis=0)])
        extremes = xy[np.concatenate([xy.argmin(axis=0), xy.argmax(axis=0)])]
        where = f"the coordinates, such as ({extremes[2, 0]:.10g}, {extremes[2, 1]:.10g}),"
        if self._to_degrees is not None and not (np.abs(self._degrees(extremes)) <= (360, 90)).all():
            raise InputError(f"{layer}: {where} cannot be in the layer's CRS, {self.crs.name}. {_SET_CRS}")
        extent = np.ptp(corners, axis=0).max()
        if self.crs.is_projected and (np.abs(corners) <= (180, 90)).all() and 0 < extent < 2:
            raise InputError(f"{layer}: {where} look like degrees, but the CRS is {self.crs.name}. {_SET_CRS}")

    def _degrees(self, xy: FloatArray) -> FloatArray:
        return _apply(self._to_degrees, xy)

    def in_space(self, xy: FloatArray) -> FloatArray:
        """Points in metres from the earth's centre, where near points are as far apart as on the ground."""
        if self._to_degrees is None:  # a local grid
            return np.column_stack([xy * self.crs.axis_info[0].unit_conversion_factor, np.zeros(len(xy))])
        longitude, latitude = np.radians(self._degrees(xy)).T
        radius = _EARTH.a / np.sqrt(1 - _EARTH.es * np.sin(latitude) ** 2)
        ring = radius * np.cos(latitude)
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), radius * (1 - _EARTH.es) * np.sin(latitude)]
        )

    def distances(self, start: FloatArray, end: FloatArray) -> FloatArray:
        return self.arcs(self.in_space(start), self.in_space(end))

    def all_km(self, xy: FloatArray, monitor: Monitor) -> FloatArray:
        """By two points; NaN where one of them is."""
        is_known, points, km = ~np.isnan(xy[:, 0]), np.full((len(xy), 3), np.nan), np.empty((len(xy), len(xy)))
        points[is_known] = self.in_space(xy[is_known])
        for row, point in enumerate(points):
            monitor.check()
            km[row] = self.arcs(point[None], points) / 1000
        return km

    @staticmethod
    def arcs(start: FloatArray, end: FloatArray) -> FloatArray:
        """Between points in space, on the ground: within a millimetre of the geodesic up to 20 km."""
        diameter = 2 * 6_371_000.0
        return diameter * np.arcsin(np.minimum(np.linalg.norm(end - start, axis=1) / diameter, 1))

    def lengths(self, lines: Lines) -> FloatArray:
        """By line; NaN for an empty one."""
        points, at = self.in_space(lines.xy), lines.segments()
        total = np.bincount(lines.owners()[at], self.arcs(points[at], points[at + 1]), len(lines.sizes))
        return np.where(lines.sizes > 0, total, np.nan)


def reprojected(xy: FloatArray, source: Any, target: Any, layer: str) -> FloatArray:
    """A layer's points in another CRS, after checking that they can be in their own."""
    if source != target:
        Ruler(source, xy, layer)
        return _apply(_transformer(source, target, layer), xy)
    return xy


def _transformer(source: Any, target: Any, layer: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        names = f"{pyproj.CRS(source).name} to {pyproj.CRS(target).name}"
        raise InputError(f"{layer}: coordinates cannot be converted from {names}. {_SET_CRS}") from None


def _apply(transformer: Any, xy: FloatArray) -> FloatArray:
    if len(xy) == 1:  # pyproj would take the arrays for scalars, which NumPy deprecates
        return np.array([transformer.transform(*xy[0].tolist())])
    return np.column_stack(transformer.transform(xy[:, 0].copy(), xy[:, 1].copy()))
