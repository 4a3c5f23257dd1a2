"""Styles for fare zones and their stops."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable

from qgis.core import QgsSymbol, QgsVectorLayer

from .renderers import geometry_kinds, set_categories, set_labels
from .symbols import (
    FILLS,
    WHITE,
    fill,
    marker,
)

if TYPE_CHECKING:
    import pandas as pd


def _set_zone_colours(layer: QgsVectorLayer, frame: pd.DataFrame, symbol_of: Callable[[str], QgsSymbol]) -> None:
    zones = frame[["zone", "colour"]].drop_duplicates().sort_values("zone")
    categories = []
    for zone, colour_number in zip(zones["zone"].tolist(), zones["colour"].tolist()):
        colour = FILLS[(colour_number - 1) % len(FILLS)]
        categories.append((zone, symbol_of(colour), f"Zone {zone}"))
    set_categories(layer, "zone", categories)


def by_zone(layer: QgsVectorLayer, stops: pd.DataFrame) -> None:
    kinds = geometry_kinds(stops)
    if "Polygon" in kinds:
        _set_zone_colours(layer, stops, lambda colour: fill(colour, outline=WHITE, outline_mm=0.15))
    elif "Point" in kinds:
        _set_zone_colours(layer, stops, lambda colour: marker(colour, 2.2))


def fare_map(layer: QgsVectorLayer, zones: pd.DataFrame) -> None:
    if "Polygon" in geometry_kinds(zones):
        _set_zone_colours(layer, zones, lambda colour: fill(colour, outline=WHITE, outline_mm=0.7, opacity=0.55))
        set_labels(layer, "zone", size_pt=16)
