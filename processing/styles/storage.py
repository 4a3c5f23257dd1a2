"""A style as XML, and storing that with its layer's file."""

from __future__ import annotations

from typing import Any

from osgeo import ogr
from qgis.core import (
    QgsMapLayer,
    QgsMemoryProviderUtils,
    QgsReadWriteContext,
)
from qgis.PyQt.QtXml import QDomDocument

from ...core.formats.gdal_errors import without_gdal_exceptions
from ..locations import Location
from ..results import Style
from ..writing import Features

_TEXT_COLUMNS = (
    *("f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column"),
    *("styleName", "styleQML", "styleSLD", "description", "owner", "ui"),
)
_WITHOUT_GEOMETRY = (".csv", ".xlsx", ".ods")


def style_xml(features: Features, style: Style | None) -> str | None:
    layer = QgsMemoryProviderUtils.createMemoryLayer("style", features.fields, features.wkb_type, features.crs)
    if style is None or layer.renderer() is None:
        return None
    style(layer, features.frame)
    document = QDomDocument()
    categories = QgsMapLayer.StyleCategory.Symbology | QgsMapLayer.StyleCategory.Labeling
    layer.exportNamedStyle(document, QgsReadWriteContext(), categories)
    return document.toString()


@without_gdal_exceptions()
def store_style(xml: str | None, location: Location) -> None:
    """In a GeoPackage as the layer's default style, and for other formats in a .qml file beside them."""
    suffix = location.path.suffix.lower()
    if xml is None or suffix in _WITHOUT_GEOMETRY:
        return
    if suffix != ".gpkg":
        location.path.with_suffix(".qml").write_text(xml, encoding="utf-8")
        return
    # Not saveStyleToDatabase, which in some versions opens a message box, and from this thread would crash.
    package = ogr.Open(str(location.path), update=1)
    layer = package.GetLayerByName(location.layer or location.path.stem)
    styles = package.GetLayerByName("layer_styles") or _styles_table(package)
    for old in [row for row in styles if row["f_table_name"] == layer.GetName()]:
        if old["styleName"] == "viario":
            styles.DeleteFeature(old.GetFID())
        else:
            old["useAsDefault"] = 0
            styles.SetFeature(old)
    row = ogr.Feature(styles.GetLayerDefn())
    values = ("", "", layer.GetName(), layer.GetGeometryColumn(), "viario", xml)
    for column, value in (*zip(_TEXT_COLUMNS, values), ("useAsDefault", 1)):
        row[column] = value
    styles.CreateFeature(row)


def _styles_table(package: Any) -> Any:
    table = package.CreateLayer("layer_styles", geom_type=ogr.wkbNone, options=["FID=id"])
    for column in _TEXT_COLUMNS:
        table.CreateField(ogr.FieldDefn(column, ogr.OFTString))
    flag = ogr.FieldDefn("useAsDefault", ogr.OFTInteger)
    flag.SetSubType(ogr.OFSTBoolean)
    table.CreateField(flag)
    table.CreateField(ogr.FieldDefn("update_time", ogr.OFTDateTime))
    return table
