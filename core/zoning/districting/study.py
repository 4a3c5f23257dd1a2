"""From a zone layer to the checked arrays of a districting problem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.geometry.ruler import Ruler, is_defined
from ...common.geometry.shapes import centres, geometry_of, kinds, polygonal
from ...common.tables.ids import BLANK, ID_NAMES, Ids
from ...common.tables.table import Table
from ...common.wording import count, listed, shown
from ...engines.messages import Payload
from .indices import Indices, score
from .links import Map

NO_DISTRICT = BLANK
_DEGREE_M = 111_320.0
_MOST_TOLERANCE_M, _TOLERANCE_SHARE = 5.0, 0.005  # by default: of a typical zone's width, but no more than this


@dataclass(frozen=True)
class Study:
    """Arrays are by zone."""

    table: Table
    values: FloatArray  # also by variable; centred
    people: FloatArray  # one each, if no population is given
    has_people: bool
    xyz: FloatArray  # centroids, between which distances are Euclidean
    usable: IntArray  # pairs of zones
    touching: IntArray  # pairs of zones
    outside: BoolArray
    part: IntArray  # no district spans two parts
    start: IntArray  # a district, or NO_DISTRICT
    locked: BoolArray
    bounds: tuple[float, float]  # on a district's people
    allow_enclaves: bool

    def rated(self, district: IntArray) -> Indices:
        indices = score(district, self.values, self.people, self.xyz, self.table.monitor)
        return indices if self.has_people else indices._replace(inequality=indices.inequality * np.nan)

    def packed(self) -> Payload:
        names = ("values", "people", "xyz", "usable", "touching", "outside", "part", "locked", "bounds")
        return {name: getattr(self, name) for name in names} | {"enclaves": bool(self.allow_enclaves)}


def read_ids(table: Table) -> Ids:
    return table.ids_or_rows(table.find("zone_id", *ID_NAMES))


def read_people(table: Table) -> FloatArray | None:
    if "population" not in table.fields:
        return None
    column = table.require("population")
    people = table.numbers(column)
    table.reject(np.isnan(people), f'no value in the field "{column}"', "Fill it; 0 is fine for no inhabitants.")
    if not people.any():
        table.fail(f'the field "{column}" is zero everywhere. Choose another population field, or none.')
    return people


def read_values(table: Table, variables: Sequence[str], standardise: bool) -> FloatArray:
    columns = []
    for name in dict.fromkeys(variables):
        column = table.named(name)
        values = table.numbers(column, negative=True)
        table.reject(np.isnan(values), f'no value in the field "{column}"', "Fill it, or leave that variable out.")
        if values.min() == values.max():
            table.fail(f'the variable "{column}" is {shown(float(values[0]))} in every zone. Leave it out.')
        columns.append((values - values.mean()) / (values.std() if standardise else 1))
    if columns:
        how = "standardised" if standardise else "as they are"
        table.monitor.info(
            f"{table.name}: {count(len(columns), 'variable')}, {how}: {listed(map(shown, variables), 30)}."
        )
    return np.column_stack(columns) if columns else np.zeros((len(table), 0))


def read_map(table: Table, tolerance: float | None, has_links: bool) -> tuple[Map, FloatArray]:
    """The geometry, and the centroids as points in space. A projected layer is measured in its own plane."""
    shapes = geometry_of(table.frame)
    if shapes is None:
        table.fail("the layer has no geometry. Choose a polygon layer.")
    kind = kinds(shapes)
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
        table.tell(broken, "an invalid polygon", "A repaired copy is used.")
    xy = np.array([shape.centroid.coords[0][:2] for shape in fixed])
    crs: Any = shapes.crs if is_defined(shapes.crs) else None
    if crs is None:
        width = np.median([shape.area**0.5 for shape in fixed])
        in_degrees = bool((np.abs(xy) <= (180, 90)).all() and width < 1 and not are_points)
        guess = "longitude and latitude" if in_degrees else "metres"
        table.monitor.warn(f"{table.name}: the layer has no CRS, so its coordinates are taken as {guess}.")
        crs = "EPSG:4326" if in_degrees else None
    ruler = None if crs is None else Ruler(crs, xy, table.name)
    if ruler is not None and ruler.crs.is_geographic:
        xyz, unit = ruler.in_space(xy), _DEGREE_M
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


def read_labels(table: Table, role: str) -> Ids | None:
    """The values of a field that the user chose, numbered."""
    return Ids(table.frame[table.require(role)]) if role in table.fields else None
