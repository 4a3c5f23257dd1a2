"""Subdued styles for imported and sample layers, which lie under the results."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtGui import QPainter

from .renderers import set_rules, set_symbol
from .symbols import (
    BLUE,
    DARK_GREY,
    HAIRLINE,
    ORANGE,
    WHITE,
    WINE,
    YELLOW,
    fill,
    line,
    marker,
    rule,
)

if TYPE_CHECKING:
    import pandas as pd


def roads(layer: QgsVectorLayer, links: pd.DataFrame) -> None:
    """Width by capacity. Models give connectors a huge one, so the scale stops at a high quantile."""
    top = float(links["capacity"].clip(upper=10_000).quantile(0.95))
    scale = top if top > 0 else 1.0
    width = f'0.15 + 0.6 * min(coalesce("capacity", 0) / {scale!r}, 1)'
    set_symbol(layer, line(DARK_GREY, 0.4, width_expression=width))


def town_roads(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """Pale, since every result is drawn over them."""
    rules = [
        rule("Main road", "\"road_class\" != 'local'", line("#bdb7a8", 0.5)),
        rule("Local street", "ELSE", line("#d2cdc0", 0.22)),
    ]
    set_rules(layer, rules)


def limits(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, line(WINE, 1.2))


def zones(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if frame.geom_type.str.endswith("Polygon").any():
        symbol = fill("#f9f7f1", outline="#d9d2c0")
        # So that other layers show through, in whichever order QGIS loads them.
        layer.setBlendMode(QPainter.CompositionMode.CompositionMode_Multiply)
    else:
        symbol = marker(BLUE, 2.0, outline=WHITE, outline_mm=HAIRLINE)
    set_symbol(layer, symbol)


def water(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, fill("#d6e8ee", outline=None))


def bus_lines(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("One bus route", "\"routes\" NOT LIKE '%,%'", line(BLUE, 0.9)),
        rule("Several bus routes", "ELSE", line(BLUE, 1.5)),
    ]
    set_rules(layer, rules)


def bus_stops(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, marker(WHITE, 2.4, outline=BLUE, outline_mm=0.5))


def counts(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, marker(DARK_GREY, 2.0, shape="diamond", outline=WHITE))


def signals(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, marker(YELLOW, 1.6))


def customers(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("Delivery", '"delivery" > 0', marker(ORANGE, 3.0, shape="diamond", outline_mm=0.2)),
        rule("Pickup only", "ELSE", marker(YELLOW, 3.0, shape="triangle", outline_mm=0.2)),
    ]
    set_rules(layer, rules)


def depots(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, marker(WINE, 4.0, shape="square", outline=WHITE, outline_mm=0.4))
