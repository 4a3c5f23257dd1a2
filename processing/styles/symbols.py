"""The pieces that styles are made of."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRendererCategory,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from ..compat import symbol_property

# Distinct in lightness as well as hue, so that colour-blind readers can tell them apart.
GREY, DARK_GREY = "#c4c4c4", "#5c5c5c"
BLUE, SKY, YELLOW, ORANGE, WINE = "#2c7bb6", "#8ec6df", "#f5c842", "#e8702a", "#8e0f2a"
# Paul Tol's light scheme, for areas.
FILLS = ("#77aadd", "#eedd88", "#44bb99", "#ee8866", "#99ddff", "#ffaabb", "#bbcc33", "#dddddd")


def line(colour: str, width_mm: float, *, dashed: bool = False, **expressions: str) -> QgsLineSymbol:
    """``expressions`` sets data-defined properties, such as ``StrokeWidth``."""
    symbol = QgsLineSymbol.createSimple(
        {
            "line_color": colour,
            "line_width": str(width_mm),
            "line_style": "dash" if dashed else "solid",
            "capstyle": "round",
            "joinstyle": "round",
        }
    )
    for name, expression in expressions.items():
        symbol.symbolLayer(0).setDataDefinedProperty(symbol_property(name), QgsProperty.fromExpression(expression))
    return symbol


def arrowed(symbol: QgsLineSymbol, colour: str) -> QgsLineSymbol:
    """With an arrowhead at the line's end."""
    head = {"name": "filled_arrowhead", "color": colour, "outline_style": "no", "size": "2.6"}
    markers = QgsMarkerLineSymbolLayer.create({"placement": "lastvertex", "rotate": "1"})
    markers.setSubSymbol(QgsMarkerSymbol.createSimple(head))
    symbol.appendSymbolLayer(markers)
    return symbol


def rule(
    label: str, condition: str = "", symbol: QgsSymbol | None = None, children: Iterable[QgsRuleBasedRenderer.Rule] = ()
) -> QgsRuleBasedRenderer.Rule:
    result = QgsRuleBasedRenderer.Rule(symbol, filterExp=condition, label=label)
    for child in children:
        result.appendChild(child)
    return result


def marker(colour: str, size_mm: float, outline: str = DARK_GREY, shape: str = "circle") -> QgsMarkerSymbol:
    looks = {"name": shape, "color": colour, "outline_color": outline, "outline_width": "0.3", "size": str(size_mm)}
    return QgsMarkerSymbol.createSimple(looks)


def categorise(layer: QgsVectorLayer, field: str, classes: Iterable[tuple[object, QgsSymbol, str]]) -> None:
    """Each class is a value of the field, its symbol and its label."""
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, [QgsRendererCategory(*one) for one in classes]))


def geometry_kinds(frame: object) -> set[str]:
    """Such as Point, also for multi-points. A plain table has none."""
    return {str(kind).removeprefix("Multi") for kind in getattr(frame, "geom_type", [])}


def label(layer: QgsVectorLayer, field: str, points: float = 9) -> None:
    halo, text, labels = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    halo.setEnabled(True)
    halo.setSize(0.6)
    text.setBuffer(halo)
    text.setSize(points)
    labels.setFormat(text)
    labels.fieldName, labels.centroidInside = field, True
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def round_below(value: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is no more than the value."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= value)
