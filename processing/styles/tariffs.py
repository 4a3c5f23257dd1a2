"""Styles for fare zones and their stops."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
    QgsSymbol,
    QgsVectorLayer,
)

from .symbols import DARK_GREY, FILLS, label

if TYPE_CHECKING:
    import pandas as pd


def _categorised(layer: QgsVectorLayer, frame: pd.DataFrame, symbol: Callable[[str], QgsSymbol]) -> None:
    zones = frame[["zone", "colour"]].drop_duplicates().sort_values("zone")
    categories = [
        QgsRendererCategory(zone, symbol(FILLS[(colour - 1) % len(FILLS)]), f"Zone {zone}")
        for zone, colour in zip(zones["zone"].tolist(), zones["colour"].tolist())
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("zone", categories))


def _area(colour: str, width_mm: str = "0.15") -> QgsSymbol:
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": "#ffffff", "outline_width": width_mm})


def _dot(colour: str) -> QgsSymbol:
    return QgsMarkerSymbol.createSimple(
        {"color": colour, "outline_color": DARK_GREY, "outline_width": "0.3", "size": "2.2"}
    )


def by_zone(layer: QgsVectorLayer, stops: pd.DataFrame) -> None:
    kinds = {str(kind).removeprefix("Multi") for kind in getattr(stops, "geom_type", [])}
    if kinds & {"Point", "Polygon"}:
        _categorised(layer, stops, _area if "Polygon" in kinds else _dot)


def fare_map(layer: QgsVectorLayer, zones: pd.DataFrame) -> None:
    _categorised(layer, zones, lambda colour: _area(colour, "0.7"))
    layer.setOpacity(0.7)
    label(layer, "zone", 16)
