"""Styles for districts, their zones, and the links between zones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsFillSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..compat import symbol_property
from .symbols import BLUE, DARK_GREY, ORANGE, WINE, line, rule

if TYPE_CHECKING:
    import pandas as pd

# Paul Tol's light scheme, which colour-blind readers can tell apart.
_FILLS = ("#77aadd", "#eedd88", "#44bb99", "#ee8866", "#99ddff", "#ffaabb", "#bbcc33", "#dddddd")
_FILL = f'array_get(array({", ".join(map(repr, _FILLS))}), ("colour" - 1) % {len(_FILLS)})'


def _filled(layer: QgsVectorLayer, frame: pd.DataFrame, outline: str, width_mm: str) -> None:
    """A colour means nothing but that neighbours differ, so the legend has one entry."""
    if frame.geom_type.str.endswith("Polygon").any():
        symbol = QgsFillSymbol.createSimple({"color": _FILLS[0], "outline_color": outline, "outline_width": width_mm})
        symbol.symbolLayer(0).setDataDefinedProperty(symbol_property("FillColor"), QgsProperty.fromExpression(_FILL))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def _labelled(layer: QgsVectorLayer) -> None:
    halo, text, labels = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text.setBuffer(halo)
    text.setSize(9)
    labels.setFormat(text)
    labels.fieldName, labels.centroidInside = "district", True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def zones(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    _filled(layer, frame, "#ffffff", "0.1")


def districts(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    _filled(layer, frame, DARK_GREY, "0.25")
    _labelled(layer)


def outlines(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#b5a67c", "outline_width": "0.6"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    _labelled(layer)


def links(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("Neighbours", 'coalesce("usable", 1) = 1 AND "kind" IS NOT \'island\'', line(BLUE, 0.25)),
        rule("Island link", '"usable" = 1 AND "kind" = \'island\'', line(ORANGE, 0.7)),
        rule("Cut", '"usable" = 0', line(WINE, 0.35, dashed=True)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))
