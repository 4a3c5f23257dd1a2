"""Quiet styles for imported and sample layers, which lie under the results."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.PyQt.QtGui import QPainter

from .symbols import BLUE, DARK_GREY, line

if TYPE_CHECKING:
    import pandas as pd


def roads(layer: QgsVectorLayer, links: pd.DataFrame) -> None:
    """Width by capacity. Models give connectors a huge one, so the scale stops at a high quantile."""
    top = float(links["capacity"].clip(upper=10_000).quantile(0.95))
    width = f'0.15 + 0.6 * min(coalesce("capacity", 0) / {top if top > 0 else 1.0!r}, 1)'
    layer.setRenderer(QgsSingleSymbolRenderer(line(DARK_GREY, 0.4, StrokeWidth=width)))


def zones(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if frame.geom_type.str.endswith("Polygon").any():
        symbol = QgsFillSymbol.createSimple({"color": "#f9f7f1", "outline_color": "#d9d2c0", "outline_width": "0.3"})
        # So that the layers show through, in whichever order QGIS loads them.
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    else:
        symbol = QgsMarkerSymbol.createSimple({"color": BLUE, "outline_color": "#ffffff", "size": "2"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def water(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"color": "#d6e8ee", "outline_style": "no"})))
