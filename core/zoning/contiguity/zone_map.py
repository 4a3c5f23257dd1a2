"""A zone layer's polygons, repaired and ready for finding their borders."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from ...common.geometry.ruler import Ruler, is_crs_defined
from ...common.geometry.shapes import centres, geometry_of, geometry_types, polygonal
from ...common.tables.table import Table
from ...common.units import METRES_PER_DEGREE

_MOST_TOLERANCE_M, _TOLERANCE_SHARE = 5.0, 0.005  # by default: of a typical zone's width, but no more than this


class Map(NamedTuple):
    """The zones' geometry."""

    shapes: list[Any]  # valid
    inner: FloatArray  # by zone: a point inside it
    crs: Any
    tolerance: float  # in the CRS's units


def read_map(table: Table, tolerance: float | None, has_links: bool) -> tuple[Map, FloatArray]:
    """The geometry, and the centroids as points in space. A projected layer is measured in its own plane."""
    shapes = geometry_of(table.frame)
    if shapes is None:
        table.fail("the layer has no geometry. Choose a polygon layer.")
    kind = geometry_types(shapes)
    are_points = has_links and (kind == "Point").all()
    fixed = list(np.asarray(shapes.values))
    if not are_points:
        broken = np.zeros(len(table), bool)
        for row, shape in enumerate(fixed):
            table.monitor.check()
            fixed[row] = polygonal(shape)
            broken[row] = fixed[row] is not shape
        missing = np.array([shape is None for shape in fixed])
        table.reject(missing, "no polygon", "Draw or remove them. Points work only together with a table of links.")
        table.inform(broken, "an invalid polygon", "A repaired copy is used.")
    xy = np.array([shape.centroid.coords[0][:2] for shape in fixed])
    crs: Any = shapes.crs if is_crs_defined(shapes.crs) else None
    if crs is None:
        width = np.median([shape.area**0.5 for shape in fixed])
        in_degrees = bool((np.abs(xy) <= (180, 90)).all() and width < 1 and not are_points)
        guess = "longitude and latitude" if in_degrees else "metres"
        table.monitor.warn(f"{table.name}: the layer has no CRS, so its coordinates are taken as {guess}.")
        crs = "EPSG:4326" if in_degrees else None
    ruler = None if crs is None else Ruler(crs, xy, table.name)
    if ruler is not None and ruler.crs.is_geographic:
        xyz, unit = ruler.geocentric(xy), METRES_PER_DEGREE
    else:
        xyz, unit = (
            np.column_stack([xy, np.zeros(len(xy))]),
            ruler.crs.axis_info[0].unit_conversion_factor if ruler else 1.0,
        )
    if tolerance is None:
        tolerance = min(_TOLERANCE_SHARE * unit * np.median([shape.area**0.5 for shape in fixed]), _MOST_TOLERANCE_M)
    if not are_points:
        table.monitor.info(f"{table.name}: outlines within {tolerance:.2g} m of each other count as a border.")
    reach = 0.0 if are_points else max(tolerance, 1e-4) / unit
    return Map(fixed, centres(fixed), crs, reach), xyz - xyz.mean(axis=0)
