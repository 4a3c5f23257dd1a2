"""Styles for stations and the links between them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer

from .renderers import set_rules
from .scales import round_below
from .symbols import (
    BLUE,
    GREY,
    HAIRLINE,
    ORANGE,
    WHITE,
    line,
    marker,
    rule,
)

if TYPE_CHECKING:
    import pandas as pd

_MANY_STATIONS = 300  # from here on, symbols of full size hide each other


def stops(layer: QgsVectorLayer, stations: pd.DataFrame) -> None:
    size_mm = 2.2 if len(stations) < _MANY_STATIONS else 0.9
    rules = [
        rule("Station", '"departures" > 0', marker(WHITE, size_mm, outline_mm=HAIRLINE)),
        rule("No departure on the day", "ELSE", marker(GREY, size_mm, outline_mm=HAIRLINE)),
    ]
    set_rules(layer, rules)


def links(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """Width by the day's trips. Express links are dashed."""
    high = round_below(max(frame["trips"].max() / 2, 10)) if len(frame) else 10
    low = round_below(high / 3)
    scale = 1.0 if len(frame) < _MANY_STATIONS else 0.6
    # A Shapefile holds the flag as a number, and a CSV file as text.
    express = "lower(to_string(\"express\")) IN ('true', '1')"
    classes = [
        (f"{high:,.0f} trips or more", f'"trips" >= {high}', BLUE, 1.5),
        (f"{low:,.0f} to {high - 1:,.0f} trips", f'"trips" >= {low} AND "trips" < {high}', BLUE, 0.8),
        (f"Under {low:,.0f} trips", f'"trips" > 0 AND "trips" < {low}', BLUE, 0.35),
        ("No trip on the day", '"trips" = 0', GREY, 0.35),
    ]
    rules = [
        rule(label, f"NOT ({express}) AND {condition}", line(colour, width_mm * scale))
        for label, condition, colour, width_mm in classes
    ]
    rules.append(rule("Express", express, line(ORANGE, 0.25, dashed=True)))
    set_rules(layer, rules)
