"""Styles for districts, their zones, and the links between zones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsFillSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..compat import symbol_property
from .symbols import BLUE, DARK_GREY, FILLS, ORANGE, WINE, geometry_kinds, label, line, rule

if TYPE_CHECKING:
    import pandas as pd

# FILLS, halfway to white, so that lines drawn over the districts show.
_TINTS = ("#bbd4ee", "#f6eec4", "#a2ddcc", "#f6c4b2", "#cceeff", "#ffd4dd", "#dde699", "#eeeeee")


def _filled(colours: tuple[str, ...], outline: str, *properties: str) -> QgsFillSymbol:
    """A colour means nothing but that neighbours differ, so the legend has one entry."""
    fill = f'array_get(array({", ".join(map(repr, colours))}), ("colour" - 1) % {len(colours)})'
    symbol = QgsFillSymbol.createSimple({"color": colours[0], "outline_color": outline, "outline_width": "0.1"})
    for name in properties:
        symbol.symbolLayer(0).setDataDefinedProperty(symbol_property(name), QgsProperty.fromExpression(fill))
    return symbol


def zones(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "Polygon" in geometry_kinds(frame):
        layer.setRenderer(QgsSingleSymbolRenderer(_filled(FILLS, "#ffffff", "FillColor")))


def districts(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """The border lies under the fill, which so hides the cracks between zones that do not quite meet."""
    if "Polygon" in geometry_kinds(frame):
        symbol = _filled(_TINTS, _TINTS[0], "FillColor", "StrokeColor")
        symbol.insertSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(DARK_GREY), 0.8))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    label(layer, "district")


def outlines(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#b5a67c", "outline_width": "0.6"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    label(layer, "district")


def links(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("Neighbours", 'coalesce("usable", 1) = 1 AND "kind" IS NOT \'island\'', line(BLUE, 0.25)),
        rule("Island link", '"usable" = 1 AND "kind" = \'island\'', line(ORANGE, 0.7)),
        rule("Cut", '"usable" = 0', line(WINE, 0.35, dashed=True)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))
