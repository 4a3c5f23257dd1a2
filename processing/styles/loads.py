"""Styles for the passengers on a timetable."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProperty, QgsRuleBasedRenderer, QgsVectorLayer

from .flows import flow_band
from .symbols import BLUE, GREY, ORANGE, SKY, WINE, YELLOW, line, marker, round_below, rule

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_MM, _SMALLEST_MM = 5.0, 0.8
_FULLEST = [
    ("Under 50% full", '"max_factor" < 0.5', SKY),
    ("50 to 80% full", '"max_factor" >= 0.5 AND "max_factor" < 0.8', BLUE),
    ("80 to 99% full", '"max_factor" >= 0.8 AND "max_factor" < 1', YELLOW),
    ("Full", '"max_factor" = 1', ORANGE),
    ("Over capacity", '"max_factor" > 1', WINE),
]


def links(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """Width by passengers and colour by the fullest trip, each direction on its right."""
    band, widths = flow_band("load", float(frame["load"].max()), False)
    rules = [rule("Passengers", "FALSE", children=widths), rule("No passengers", '"load" = 0', line(GREY, 0.15))]
    if frame["max_factor"].isna().any():
        unlimited = line(BLUE if frame["max_factor"].isna().all() else GREY, 1.4, dashed=False, **band)
        rules.insert(0, rule("No capacity given", '"load" > 0 AND "max_factor" IS NULL', unlimited))
    if frame["max_factor"].notna().any():
        classes = [rule(label, test, line(colour, 1.4, dashed=False, **band)) for label, test, colour in _FULLEST]
        rules.insert(0, rule("Fullest trip", '"load" > 0', children=classes))
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def boardings(layer: QgsVectorLayer, stops: pd.DataFrame) -> None:
    """Area by boardings. Stops at which many change are marked."""
    largest = max(float(stops["boardings"].max()), 1.0)
    size = QgsProperty.fromExpression(f'max(sqrt("boardings" / {largest!r}) * {_LARGEST_MM}, {_SMALLEST_MM})')
    rules = []
    for label, test, colour in (
        ("25% or more transfer", '"transfers" > 0 AND 4 * "transfers" >= "boardings"', "#333333"),
        ("Other stops", "ELSE", "#ffffff"),
    ):
        rules.append(rule(label, test, symbol := marker(colour, 2.5)))
        symbol.setDataDefinedSize(size)
    steps = round_below(largest), round_below(largest / 5)
    sizes = [rule(f"{step:,g}", "FALSE", marker("#ffffff", _LARGEST_MM * (step / largest) ** 0.5)) for step in steps]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=[*rules, rule("Boardings", "FALSE", children=sizes)])))
