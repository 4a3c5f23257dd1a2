"""Styles for fare zones and their stops."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable

from qgis.core import QgsFillSymbol, QgsSymbol, QgsVectorLayer

from .symbols import FILLS, categorise, geometry_kinds, label, marker

if TYPE_CHECKING:
    import pandas as pd


def _by_colour(layer: QgsVectorLayer, frame: pd.DataFrame, symbol: Callable[[str], QgsSymbol]) -> None:
    zones = frame[["zone", "colour"]].drop_duplicates().sort_values("zone")
    pairs = zip(zones["zone"].tolist(), zones["colour"].tolist())
    categorise(layer, "zone", [(zone, symbol(FILLS[(at - 1) % len(FILLS)]), f"Zone {zone}") for zone, at in pairs])


def _area(colour: str, width_mm: str = "0.15", opacity: float = 1.0) -> QgsSymbol:
    symbol = QgsFillSymbol.createSimple({"color": colour, "outline_color": "#ffffff", "outline_width": width_mm})
    symbol.setOpacity(opacity)  # a layer's own opacity is not saved with its symbology
    return symbol


def by_zone(layer: QgsVectorLayer, stops: pd.DataFrame) -> None:
    if (kinds := geometry_kinds(stops)) & {"Point", "Polygon"}:
        _by_colour(layer, stops, _area if "Polygon" in kinds else lambda colour: marker(colour, 2.2))


def fare_map(layer: QgsVectorLayer, zones: pd.DataFrame) -> None:
    if "Polygon" in geometry_kinds(zones):
        _by_colour(layer, zones, lambda colour: _area(colour, "0.7", 0.55))
        label(layer, "zone", 16)
