"""The style of ranked alternatives that have a geometry."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFillSymbol, QgsRuleBasedRenderer, QgsSymbol, QgsVectorLayer

from .symbols import DARK_GREY, GREY, ORANGE, SKY, geometry_kinds, label, line, marker, rule

if TYPE_CHECKING:
    import pandas as pd

_CLASSES = (
    ("First", '"rank" = 1', ORANGE),
    ("Second and third", '"rank" IN (2, 3)', SKY),
    ("Others", '"rank" > 3', GREY),
)


def _symbol(kinds: set[str], colour: str) -> QgsSymbol:
    if "Polygon" in kinds:
        return QgsFillSymbol.createSimple({"color": colour, "outline_color": DARK_GREY, "outline_width": "0.2"})
    return line(colour, 1.0) if "LineString" in kinds else marker(colour, 3.6)


def ranks(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if kinds := geometry_kinds(frame):
        rules = [rule(name, condition, _symbol(kinds, colour)) for name, condition, colour in _CLASSES]
        layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))
        label(layer, "rank")
