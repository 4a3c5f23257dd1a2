"""Every difference between QGIS 3.22 and 4.x that Viario meets."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsField, QgsProcessingAlgorithm, QgsProcessingContext, QgsSymbolLayer
from qgis.PyQt.QtCore import QMetaType, QVariant

# A kind of field: its name in QVariant (before QGIS 3.38) and in QMetaType.
_FIELD_TYPES = {
    "integer": ("LongLong", "LongLong"),
    "real": ("Double", "Double"),
    "boolean": ("Bool", "Bool"),
    "text": ("String", "QString"),
    "date": ("Date", "QDate"),
    "time": ("Time", "QTime"),
    "datetime": ("DateTime", "QDateTime"),
    "bytes": ("ByteArray", "QByteArray"),
}


def new_field(name: str, kind: str, length: int = 0) -> QgsField:
    old, new = _FIELD_TYPES[kind]
    of_type = getattr(QMetaType.Type, new) if Qgis.QGIS_VERSION_INT >= 33800 else getattr(QVariant, old)
    return QgsField(name, of_type, len=length)


def field_kind(field: QgsField) -> str:
    """One of the kinds of ``new_field``, or "other"."""
    for kind in _FIELD_TYPES:
        if field.type() == new_field("", kind).type():
            return kind
    return "integer" if field.isNumeric() else "other"


def without_nulls(values: Any) -> list[Any]:
    """NULL is a QVariant on Qt 5 and None on Qt 6; here it is None."""
    return [None if isinstance(value, QVariant) else value for value in values]


def parameter_as_strings(
    algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], name: str, context: QgsProcessingContext
) -> list[str]:
    """The names that a parameter for several fields holds."""
    read = algorithm.parameterAsStrings if Qgis.QGIS_VERSION_INT >= 33200 else algorithm.parameterAsFields
    return read(parameters, name, context)


def symbol_property(name: str) -> Any:
    """A data-defined property of a symbol layer, such as ``"StrokeWidth"``."""
    return getattr(QgsSymbolLayer.Property, name if Qgis.QGIS_VERSION_INT >= 33600 else f"Property{name}")


def algorithm_dialog_class() -> Any:
    """QGIS 4.2 renamed the base class of algorithms' dialogs, and lets them dock."""
    from qgis import gui

    return getattr(gui, "QgsProcessingAlgorithmWidgetBase", None) or gui.QgsProcessingAlgorithmDialogBase
