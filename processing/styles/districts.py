"""Styles for districts, their zones, and the links between zones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsFillSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..compat import symbol_property
from .symbols import BLUE, DARK_GREY, FILLS, ORANGE, WINE, label, line, rule

if TYPE_CHECKING:
    import pandas as pd

_FILL = f'array_get(array({", ".join(map(repr, FILLS))}), ("colour" - 1) % {len(FILLS)})'


def _filled(layer: QgsVectorLayer, frame: pd.DataFrame, outline: str, width_mm: str) -> None:
    """A colour means nothing but that neighbours differ, so the legend has one entry."""
    if frame.geom_type.str.endswith("Polygon").any():
        symbol = QgsFillSymbol.createSimple({"color": FILLS[0], "outline_color": outline, "outline_width": width_mm})
        symbol.symbolLayer(0).setDataDefinedProperty(symbol_property("FillColor"), QgsProperty.fromExpression(_FILL))
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def zones(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    _filled(layer, frame, "#ffffff", "0.1")


def districts(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    _filled(layer, frame, DARK_GREY, "0.25")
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
