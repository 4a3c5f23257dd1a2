"""Styles for what is imported from OpenStreetMap."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsVectorLayer,
)

from .renderers import set_rules, set_symbol
from .symbols import (
    BLACK,
    BLUE,
    DARK_GREY,
    GREY,
    HAIRLINE,
    ORANGE,
    SKY,
    WHITE,
    WINE,
    YELLOW,
    line,
    marker,
    rule,
    with_arrows,
)

if TYPE_CHECKING:
    import pandas as pd

# A label, the classes, a colour and a width in millimetres. Earlier ones are drawn on top.
_GROUPS = [
    ("Motorway and trunk", ("motorway", "motorway_link", "trunk", "trunk_link"), WINE, 0.7),
    ("Primary", ("primary", "primary_link"), ORANGE, 0.6),
    ("Secondary", ("secondary", "secondary_link"), YELLOW, 0.55),
    ("Tertiary", ("tertiary", "tertiary_link"), BLUE, 0.4),
    ("Local street", ("unclassified", "residential", "living_street", "road"), DARK_GREY, 0.2),
    ("Cycleway", ("cycleway",), "#1b7f5c", 0.3),
    ("Footway, path and track", ("footway", "pedestrian", "path", "steps", "track", "bridleway"), SKY, 0.15),
]


def roads(layer: QgsVectorLayer, links: pd.DataFrame) -> None:
    """Colour and width by class. The legend lists only the groups that occur."""
    present = set(links["highway"])
    rules = []
    rank_cases: list[str] = []
    for label, classes, colour, width_mm in _GROUPS:
        if present.intersection(classes):
            names = ", ".join(f"'{name}'" for name in classes)
            condition = f'"highway" IN ({names})'
            rules.append(rule(label, condition, line(colour, width_mm)))
            rank_cases.append(f"WHEN {condition} THEN {len(_GROUPS) - len(rank_cases)}")
    rules.append(rule("Service and other", "ELSE", line(GREY, 0.15)))
    order_by = [f"CASE {' '.join(rank_cases)} ELSE 0 END"] if rank_cases else []
    set_rules(layer, rules, order_by=order_by)


def turns(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """An arrow into the road that may not be entered."""
    set_symbol(layer, with_arrows(line(BLACK, 0.4), 3.0))


def signals(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    rules = [
        rule("Traffic signals", "\"kind\" = 'signals'", marker(YELLOW, 1.6, outline_mm=HAIRLINE)),
        rule("Crossing with signals", "ELSE", marker(WHITE, 1.1, outline_mm=HAIRLINE)),
    ]
    set_rules(layer, rules)
