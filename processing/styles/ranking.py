"""The style of ranked alternatives that have a geometry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsSymbol, QgsVectorLayer

from .renderers import geometry_kinds, set_labels, set_rules
from .symbols import (
    DARK_GREY,
    GREY,
    ORANGE,
    SKY,
    fill,
    line,
    marker,
    rule,
)

if TYPE_CHECKING:
    import pandas as pd

_CLASSES = (
    ("First", '"rank" = 1', ORANGE),
    ("Second and third", '"rank" IN (2, 3)', SKY),
    ("Others", '"rank" > 3', GREY),
)


def _symbol(geometries: set[str], colour: str) -> QgsSymbol:
    if "Polygon" in geometries:
        return fill(colour, outline=DARK_GREY, outline_mm=0.2)
    if "LineString" in geometries:
        return line(colour, 1.0)
    return marker(colour, 3.6)


def ranks(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    geometries = geometry_kinds(frame)
    if geometries:
        rules = [rule(label, condition, _symbol(geometries, colour)) for label, condition, colour in _CLASSES]
        set_rules(layer, rules)
        set_labels(layer, "rank")
