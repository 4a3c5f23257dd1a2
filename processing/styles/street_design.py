"""Styles for designed streets and their signals."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsSymbol,
    QgsVectorLayer,
)

from .renderers import set_categories, set_rules
from .symbols import (
    BLACK,
    BLUE,
    DARK_GREY,
    GREY,
    ORANGE,
    SKY,
    WINE,
    YELLOW,
    line,
    marker,
    rule,
    with_arrows,
)

if TYPE_CHECKING:
    import pandas as pd

_PURPLE = "#7b0f8e"  # the changes lie over the flows, so they need colours that those do not use
# By level of service: its delay, a colour, and a size in millimetres.
_LEVELS = {
    "A": ("up to 10 s", BLUE, 1.8),
    "B": ("10 to 20 s", SKY, 2.0),
    "C": ("20 to 35 s", "#f7f7f7", 2.3),
    "D": ("35 to 55 s", YELLOW, 2.7),
    "E": ("55 to 80 s", ORANGE, 3.1),
    "F": ("over 80 s", WINE, 3.6),
}


def _one_way(colour: str, *, width_mm: float, arrow_mm: float) -> QgsSymbol:
    """With an arrow at its middle, which points against the line where the direction is backward."""
    angle = "if(\"direction\" = 'backward', 180, 0)"
    return with_arrows(
        line(colour, width_mm), arrow_mm, placement={"placement": "centralpoint"}, angle_expression=angle
    )


def roads(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    one_way = "\"direction\" IN ('forward', 'backward')"
    two_way = "\"direction\" = 'both'"
    rules = [
        rule("Two-way, as today", f'"changed" = 0 AND {two_way}', line(GREY, 0.3)),
        rule("One-way, as today", f'"changed" = 0 AND {one_way}', _one_way(DARK_GREY, width_mm=0.3, arrow_mm=1.8)),
        rule("Made two-way", f'"changed" = 1 AND {two_way}', line(BLACK, 0.9)),
        rule("Made one-way or reversed", f'"changed" = 1 AND {one_way}', _one_way(_PURPLE, width_mm=0.9, arrow_mm=3.6)),
    ]
    set_rules(layer, rules)


def signals(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    categories = []
    for level, (delay, colour, size_mm) in _LEVELS.items():
        categories.append((level, marker(colour, size_mm), f"{level}: delay {delay}"))
    set_categories(layer, "los", categories)
