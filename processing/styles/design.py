"""Styles for designed streets and their signals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsVectorLayer,
)

from .symbols import BLUE, DARK_GREY, GREY, ORANGE, SKY, WINE, YELLOW, categorise, line, marker, rule

if TYPE_CHECKING:
    import pandas as pd

_PURPLE = "#7b0f8e"  # the changes lie over the flows, so they need colours that those do not use
_LEVELS = {
    "A": ("up to 10 s", BLUE, 1.8),
    "B": ("10 to 20 s", SKY, 2.0),
    "C": ("20 to 35 s", "#f7f7f7", 2.3),
    "D": ("35 to 55 s", YELLOW, 2.7),
    "E": ("55 to 80 s", ORANGE, 3.1),
    "F": ("over 80 s", WINE, 3.6),
}


def _one_way(colour: str, width_mm: float, arrow_mm: float) -> QgsSymbol:
    """With an arrow at its middle, which points against the line where the direction is backward."""
    symbol, arrows = (
        line(colour, width_mm),
        QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", "rotate": "1"}),
    )
    head = QgsMarkerSymbol.createSimple(
        {"name": "filled_arrowhead", "color": colour, "outline_style": "no", "size": str(arrow_mm)}
    )
    head.setDataDefinedAngle(QgsProperty.fromExpression("if(\"direction\" = 'backward', 180, 0)"))
    arrows.setSubSymbol(head)
    symbol.appendSymbolLayer(arrows)
    return symbol


def roads(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    one_way, two_way = "\"direction\" IN ('forward', 'backward')", "\"direction\" = 'both'"
    rules = [
        rule("Two-way, as today", f'"changed" = 0 AND {two_way}', line(GREY, 0.3)),
        rule("One-way, as today", f'"changed" = 0 AND {one_way}', _one_way(DARK_GREY, 0.3, 1.8)),
        rule("Made two-way", f'"changed" = 1 AND {two_way}', line("#000000", 0.9)),
        rule("Made one-way or reversed", f'"changed" = 1 AND {one_way}', _one_way(_PURPLE, 0.9, 3.6)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def signals(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    classes = [
        (level, marker(colour, size), f"{level}: delay {delay}") for level, (delay, colour, size) in _LEVELS.items()
    ]
    categorise(layer, "los", classes)
