"""Styles for a built network, its problems, and paths on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsGeometryGeneratorSymbolLayer,
    QgsMarkerSymbol,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ...core.common.options import PROBLEMS
from .symbols import BLUE, DARK_GREY, GREY, ORANGE, SKY, WINE, YELLOW, line, rule

if TYPE_CHECKING:
    import pandas as pd

# A shape as well as a colour for each kind of problem.
_MARKS = [
    (WINE, "circle"),
    (ORANGE, "triangle"),
    (BLUE, "diamond"),
    (YELLOW, "square"),
    (SKY, "pentagon"),
    ("#000000", "star"),
    ("#cc79a7", "hexagon"),
]


def links(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """Each direction on its own side, so that a one-way street shows as a single line."""
    road = '"connector" = 0 AND "direction" = \'forward\''
    rules = [
        rule("Link", f'{road} AND "main" = 1', line(DARK_GREY, 0.2, Offset="0.18")),
        rule("Link outside the main part", f'{road} AND "main" = 0', line(SKY, 0.3, Offset="0.18")),
        rule("Closed", "\"direction\" = 'closed'", line("#000000", 0.3, dashed=True)),
        rule("Zone connector", '"connector" = 1', line(GREY, 0.2, dashed=True)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def nodes(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    symbol = QgsMarkerSymbol.createSimple({"color": DARK_GREY, "outline_style": "no", "size": "0.9"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def problems(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """With one marker each, since a near miss is far too short to see as a line."""
    rules, counts = [], frame["problem"].value_counts()
    for kind, (colour, shape) in zip(PROBLEMS, _MARKS):
        if kind in counts:
            marker = QgsGeometryGeneratorSymbolLayer.create(
                {"geometryModifier": "start_point($geometry)", "SymbolType": "Marker"}
            )
            marker.setSubSymbol(
                QgsMarkerSymbol.createSimple({"name": shape, "color": colour, "outline_color": "#ffffff", "size": "3"})
            )
            symbol = line(colour, 0.7)
            symbol.appendSymbolLayer(marker)
            rules.append(rule(f"{kind.capitalize()} ({counts[kind]:,})", f"\"problem\" = '{kind}'", symbol))
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def paths(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """Translucent, so that a street darkens with the number of paths along it."""
    symbol = line(BLUE, 0.7)
    symbol.setOpacity(0.3)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
