"""Styles for districts, their zones, and the links between zones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsSimpleLineSymbolLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from .renderers import geometry_kinds, set_labels, set_rules, set_symbol
from .symbols import (
    BLUE,
    DARK_GREY,
    FILLS,
    ORANGE,
    WHITE,
    WINE,
    fill,
    line,
    rule,
    set_expression,
)

if TYPE_CHECKING:
    import pandas as pd

# FILLS, halfway to white, so that lines drawn over the districts show.
_TINTS = ("#bbd4ee", "#f6eec4", "#a2ddcc", "#f6c4b2", "#cceeff", "#ffd4dd", "#dde699", "#eeeeee")


def _colour_expression(palette: tuple[str, ...]) -> str:
    """The field "colour" counts from 1. It means only that neighbours differ, so the legend has one entry."""
    colours = ", ".join(map(repr, palette))
    return f'array_get(array({colours}), ("colour" - 1) % {len(palette)})'


def zones(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "Polygon" in geometry_kinds(frame):
        symbol = fill(FILLS[0], outline=WHITE, outline_mm=0.1)
        set_expression(symbol, "FillColor", _colour_expression(FILLS))
        set_symbol(layer, symbol)


def districts(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """The fill is drawn over the border, to hide the slivers between zones that do not quite meet."""
    if "Polygon" in geometry_kinds(frame):
        symbol = fill(_TINTS[0], outline=_TINTS[0], outline_mm=0.1)
        set_expression(symbol, "FillColor", _colour_expression(_TINTS))
        set_expression(symbol, "StrokeColor", _colour_expression(_TINTS))
        symbol.insertSymbolLayer(0, QgsSimpleLineSymbolLayer(QColor(DARK_GREY), 0.8))
        set_symbol(layer, symbol)
    set_labels(layer, "district")


def outlines(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    set_symbol(layer, fill(None, outline="#b5a67c", outline_mm=0.6))
    set_labels(layer, "district")


def links(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("Neighbours", 'coalesce("usable", 1) = 1 AND "kind" IS NOT \'island\'', line(BLUE, 0.25)),
        rule("Island link", '"usable" = 1 AND "kind" = \'island\'', line(ORANGE, 0.7)),
        rule("Cut", '"usable" = 0', line(WINE, 0.35, dashed=True)),
    ]
    set_rules(layer, rules)
