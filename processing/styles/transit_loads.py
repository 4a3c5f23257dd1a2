"""Styles for the passengers on a timetable."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProperty, QgsVectorLayer

from .renderers import set_rules, size_legend
from .scales import Bandwidths, round_below
from .symbols import (
    BLUE,
    GREY,
    ORANGE,
    SKY,
    WHITE,
    WINE,
    YELLOW,
    line,
    marker,
    rule,
)

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_MM = 5.0
_SMALLEST_MM = 0.8
_LOAD_FACTOR_CLASSES = [
    ("Under 50% full", '"max_factor" < 0.5', SKY),
    ("50 to 80% full", '"max_factor" >= 0.5 AND "max_factor" < 0.8', BLUE),
    ("80 to 99% full", '"max_factor" >= 0.8 AND "max_factor" < 1', YELLOW),
    ("Full", '"max_factor" = 1', ORANGE),
    ("Over capacity", '"max_factor" > 1', WINE),
]


def links(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """Width by passengers and colour by the fullest trip, each direction on its right."""
    bands = Bandwidths('"load"', float(frame["load"].max()))
    has_capacity = frame["max_factor"].notna()
    rules = []
    if has_capacity.any():
        classes = [rule(label, condition, bands.line(colour)) for label, condition, colour in _LOAD_FACTOR_CLASSES]
        rules.append(rule("Fullest trip", '"load" > 0', children=classes))
    if not has_capacity.all():
        symbol = bands.line(GREY if has_capacity.any() else BLUE)
        rules.append(rule("No capacity given", '"load" > 0 AND "max_factor" IS NULL', symbol))
    rules.append(bands.legend("Passengers"))
    rules.append(rule("No passengers", '"load" = 0', line(GREY, 0.15)))
    set_rules(layer, rules)


def boardings(layer: QgsVectorLayer, stops: pd.DataFrame) -> None:
    """Area by boardings. Stops at which many transfer are marked."""
    largest = float(stops["boardings"].to_numpy(float).max(initial=1.0))  # also for a layer without stops
    size = QgsProperty.fromExpression(f'max(sqrt("boardings" / {largest!r}) * {_LARGEST_MM}, {_SMALLEST_MM})')
    rules = []
    for label, condition, colour in (
        ("25% or more transfer", '"transfers" > 0 AND 4 * "transfers" >= "boardings"', "#333333"),
        ("Other stops", "ELSE", WHITE),
    ):
        symbol = marker(colour, 2.5)
        symbol.setDataDefinedSize(size)
        rules.append(rule(label, condition, symbol))
    samples = []
    for value in (round_below(largest), round_below(largest / 5)):
        size_mm = _LARGEST_MM * (value / largest) ** 0.5
        samples.append((value, marker(WHITE, size_mm)))
    rules.append(size_legend("Boardings", samples))
    set_rules(layer, rules)
