"""From QGIS layers to (Geo)DataFrames."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Sequence
from contextlib import closing
from typing import Any, Callable

import numpy as np
import pandas as pd
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..core.common.geometry.shapes import from_wkb, with_geometry
from ..core.common.monitor import Monitor
from .compat import field_kind, without_nulls
from .locations import layer_location, table_file

FileReader = Callable[..., pd.DataFrame]  # called like ``read_table``

_CHECK_EVERY = 5_000  # features
_FROM_QT = {
    "date": lambda value: value.toPyDate(),
    "time": lambda value: value.toPyTime(),
    "datetime": lambda value: value.toPyDateTime(),
    "bytes": bytes,
    "other": lambda value: value if isinstance(value, str) else json.dumps(value, default=str),
}


def crs_text(crs: QgsCoordinateReferenceSystem) -> str | None:
    if not crs.isValid():
        return None
    if crs.authid().startswith("EPSG:"):
        return crs.authid()
    return crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def read_features(source: QgsProcessingFeatureSource, label: str, monitor: Monitor) -> pd.DataFrame:
    """Rows are labelled by feature id. Curves become lines, and Z and M values are dropped."""
    has_shapes = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    ids: list[int] = []
    rows, blobs = [], []
    # The core copes with invalid polygons, so QGIS need not stop at them.
    for feature in source.getFeatures(
        QgsFeatureRequest(), QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    ):
        if len(ids) % _CHECK_EVERY == 0:
            monitor.check()
        ids.append(feature.id())
        rows.append(feature.attributes())
        if has_shapes:
            blobs.append(_flat_wkb(feature.geometry()))
    frame = _frame(source.fields(), rows, monitor).set_axis(pd.Index(ids, name="feature"), axis=0)
    if not has_shapes:
        return frame
    shapes = from_wkb(blobs, crs_text(source.sourceCrs()), monitor)
    if broken := int(shapes.isna().sum()) - blobs.count(None):
        monitor.warn(f"{label}: {broken:,} geometries are too broken to read, and count as missing.")
    return with_geometry(frame, shapes)


def read_directly(layer: QgsVectorLayer, read: FileReader, monitor: Monitor) -> pd.DataFrame | None:
    """A table that is just what its file holds, which is many times quicker than going feature by feature."""
    fields, location = layer.fields(), layer_location(layer)
    altered = layer.subsetString() or layer.isEditable() or len(fields) != len(layer.dataProvider().fields())
    if altered or layer.isSpatial() or layer.providerType() != "ogr" or location is None:
        return None
    if file := table_file(layer.source()):
        return read(file.path, sheet=file.layer, monitor=monitor)
    if location.path.suffix.lower() != ".gpkg" or not {field_kind(f) for f in fields} <= {"integer", "real", "text"}:
        return None
    try:
        with closing(sqlite3.connect(f"{location.path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            tables = [row[0] for row in database.execute("SELECT table_name FROM gpkg_contents")]
            names = [
                name for name in tables if name == location.layer or (not location.layer and name != "layer_styles")
            ]
            if len(names) != 1:
                return None
            quoted = names[0].replace('"', '""')
            cursor, rows = database.execute(f'SELECT * FROM "{quoted}"'), []  # noqa: S608 # nosec B608
            if [column[0] for column in cursor.description] != fields.names():
                return None
            while chunk := cursor.fetchmany(10 * _CHECK_EVERY):
                monitor.check()
                rows += chunk
    except sqlite3.Error:  # locked or unusual: QGIS may still manage
        return None
    return _frame(fields, rows, monitor)


def _flat_wkb(geometry: QgsGeometry) -> bytes | None:
    if geometry.isEmpty():
        return None
    kind = geometry.wkbType()
    if QgsWkbTypes.isCurvedType(kind):
        geometry.convertToStraightSegment()
    if QgsWkbTypes.hasZ(kind) or QgsWkbTypes.hasM(kind):
        geometry.get().dropZValue()
        geometry.get().dropMValue()
    return bytes(geometry.asWkb())


def _frame(fields: QgsFields, rows: Sequence[Sequence[Any]], monitor: Monitor) -> pd.DataFrame:
    columns = {}
    for at, field in enumerate(fields):
        monitor.check()
        columns[field.name()] = _column(field, [row[at] for row in rows])
    return pd.DataFrame(columns, index=pd.RangeIndex(len(rows)))


def _column(field: QgsField, values: list[Any]) -> pd.Series:
    kind, types = field_kind(field), set(map(type, values))
    if kind in ("integer", "real") and types <= ({int} if kind == "integer" else {int, float}):
        return pd.Series(np.array(values, np.int64 if kind == "integer" else float))
    values = without_nulls(values)
    if kind in _FROM_QT:
        is_null = lambda value: value is None or (hasattr(value, "isNull") and value.isNull())  # noqa: E731
        values = [None if is_null(value) else _FROM_QT[kind](value) for value in values]
    try:
        return pd.Series(values, dtype={"integer": "Int64", "real": float, "boolean": "boolean"}.get(kind, object))
    except (TypeError, ValueError):  # SQLite lets any value into any column
        return pd.Series(values, dtype=object)
