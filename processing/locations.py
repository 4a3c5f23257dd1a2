"""Where a parameter's value points: a file, a layer in a file, or something that only QGIS understands."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ..core.formats.matrices.options import MATRIX_ONLY_SUFFIXES
from ..core.formats.options import TABLE_SUFFIXES
from .threads import on_qgis_thread


class Location(NamedTuple):
    path: Path
    layer: str | None = None  # None is the whole file

    def overlaps(self, other: Location) -> bool:
        same_layer = not (self.layer and other.layer) or self.layer.casefold() == other.layer.casefold()
        return same_layer and self._file() == other._file()

    def _file(self) -> Path:
        return (self.path.with_suffix(".shp") if self.path.suffix.lower() == ".dbf" else self.path).resolve()


def table_file(value: Any) -> Location | None:
    """The table or matrix file that a value names, as in ``trips.csv`` or ``trips.xlsx|layername=AM``."""
    if not isinstance(value, str):
        return None
    name, _, sheet = value.partition("|layername=")
    path = Path(name)
    is_table = path.suffix.lower() in TABLE_SUFFIXES + MATRIX_ONLY_SUFFIXES and "|" not in sheet and path.is_file()
    return Location(path, sheet or None) if is_table else None


def without_table_files(algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any]) -> dict[str, Any]:
    """The values for QGIS to check. An empty layer stands in for each table file: our reader opens more than QGIS's."""
    stand_in = QgsVectorLayer("None", "table", "memory")
    sources = [definition.name() for definition in algorithm.parameterDefinitions() if definition.type() == "source"]
    return parameters | {name: stand_in for name in sources if table_file(parameters.get(name))}


def layer_location(layer: QgsVectorLayer) -> Location | None:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Location(Path(parts["path"]), parts.get("layerName") or None) if parts.get("path") else None


@on_qgis_thread
def sink_text(value: Any, context: QgsProcessingContext) -> str:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    if isinstance(value, QgsProperty):
        value = value.valueAsString(context.expressionContext())[0]
    return value if isinstance(value, str) else ""


def is_plain_file(text: str) -> bool:
    """False for temporary layers and for providers' addresses, such as ``memory:`` and ``ogr:dbname=``."""
    return text != QgsProcessing.TEMPORARY_OUTPUT and not re.match(r"[a-z0-9]{2,}:", text)


def package_table(text: str) -> Location | None:
    """The layer that ``ogr:dbname='town.gpkg' table="flows" (geom)`` names."""
    uri = QgsDataSourceUri(text.removeprefix("ogr:")) if text.startswith("ogr:") else None
    return Location(Path(uri.database()), uri.table() or None) if uri and uri.database() else None
