"""Quiet styles for imported and sample layers, which lie under the results."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFillSymbol, QgsMarkerSymbol, QgsRuleBasedRenderer, QgsSingleSymbolRenderer, QgsVectorLayer
from qgis.PyQt.QtGui import QPainter

from .symbols import BLUE, DARK_GREY, ORANGE, WINE, YELLOW, line, marker, rule

if TYPE_CHECKING:
    import pandas as pd


def roads(layer: QgsVectorLayer, links: pd.DataFrame) -> None:
    """Width by capacity. Models give connectors a huge one, so the scale stops at a high quantile."""
    top = float(links["capacity"].clip(upper=10_000).quantile(0.95))
    width = f'0.15 + 0.6 * min(coalesce("capacity", 0) / {top if top > 0 else 1.0!r}, 1)'
    layer.setRenderer(QgsSingleSymbolRenderer(line(DARK_GREY, 0.4, StrokeWidth=width)))


def town_roads(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """Pale, since every result is drawn over them."""
    rules = [
        rule("Main road", "\"road_class\" != 'local'", line("#bdb7a8", 0.5)),
        rule("Local street", "ELSE", line("#d2cdc0", 0.22)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def limits(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(line(WINE, 1.2)))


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


def bus_lines(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("One bus route", "\"routes\" NOT LIKE '%,%'", line(BLUE, 0.9)),
        rule("Several bus routes", "ELSE", line(BLUE, 1.5)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def bus_stops(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("circle", "#ffffff", 2.4, BLUE, 0.5)))


def counts(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker(DARK_GREY, 2.0, "#ffffff", "diamond")))


def signals(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(marker(YELLOW, 1.6)))


def customers(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("Delivery", '"delivery" > 0', _marker("diamond", ORANGE, 3.0)),
        rule("Pickup only", "ELSE", _marker("triangle", YELLOW, 3.0)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def depots(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(_marker("square", WINE, 4.0, "#ffffff", 0.4)))


def _marker(
    shape: str, fill: str, size_mm: float, outline: str = DARK_GREY, outline_mm: float = 0.2
) -> QgsMarkerSymbol:
    return QgsMarkerSymbol.createSimple(
        {"name": shape, "color": fill, "size": str(size_mm), "outline_color": outline, "outline_width": str(outline_mm)}
    )
