"""Styles for the results of an assignment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer

from .renderers import set_rules, set_symbol
from .scales import THINNEST_MM, WIDEST_MM, Bandwidths, width_expression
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
    rule,
    with_arrows,
)

if TYPE_CHECKING:
    import pandas as pd

_LEGEND_TITLE = "Flow (vehicles per hour)"
_VC_CLASSES = [
    ("under 0.5", 'coalesce("vc", 0) < 0.5', SKY),
    ("0.5 to 0.8", '"vc" >= 0.5 AND "vc" < 0.8', BLUE),
    ("0.8 to 1", '"vc" >= 0.8 AND "vc" < 1', YELLOW),
    ("1 to 1.2", '"vc" >= 1 AND "vc" < 1.2', ORANGE),
    ("1.2 and over", '"vc" >= 1.2', WINE),
]


def flows(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    """Width by flow and colour by volume over capacity, each direction on its side of the road."""
    roads = links[links["connector"] == 0]
    bands = Bandwidths('"flow"', float(roads["flow"].max()), drive_on_left=drive_on_left)
    classes = [rule(label, condition, bands.line(colour)) for label, condition, colour in _VC_CLASSES]
    rules = [
        rule("Volume / capacity", '"connector" = 0 AND "flow" > 0', children=classes),
        bands.legend(_LEGEND_TITLE),
        rule("No flow", '"connector" = 0 AND "flow" = 0 AND "cost" IS NOT NULL', line(GREY, 0.15)),
    ]
    if links["cost"].isna().any():
        rules.append(rule("Closed", '"cost" IS NULL', line(BLACK, 0.4, dashed=True)))
    if links["connector"].any():
        rules.append(rule("Zone connector", '"connector" = 1', line(GREY, 0.15, dashed=True)))
    set_rules(layer, rules, order_by=['coalesce("vc", 0)'])


def selected(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    bands = Bandwidths('"sel_flow"', float(links["sel_flow"].max()), drive_on_left=drive_on_left)
    rules = [
        rule("Selected link", '"selected" = 1', bands.line(ORANGE)),
        rule("The ways of its trips", '"selected" = 0', bands.line(BLUE)),
        bands.legend(_LEGEND_TITLE),
    ]
    set_rules(layer, rules)


def paths(layer: QgsVectorLayer, used: pd.DataFrame) -> None:
    width = width_expression('"flow"', _scale(used["flow"]), widest_mm=WIDEST_MM / 2, thinnest_mm=THINNEST_MM / 2)
    set_symbol(layer, line(BLUE, 0.5, opacity=0.4, width_expression=width))


def turns(layer: QgsVectorLayer, movements: pd.DataFrame) -> None:
    largest = max(float(movements["flow"].max()), 1.0) if len(movements) else 1.0
    bands = Bandwidths('"flow"', largest)
    rules = [
        rule("Turning flow", '"flow" > 0', with_arrows(line(DARK_GREY, 1.0, width_expression=bands.width))),
        rule("Banned turn", '"banned" = 1', with_arrows(line(WINE, 0.4, dashed=True))),
        bands.legend(_LEGEND_TITLE),
    ]
    set_rules(layer, rules)


def unassigned(layer: QgsVectorLayer, pairs: pd.DataFrame) -> None:
    width = width_expression('"trips"', _scale(pairs["trips"]), widest_mm=WIDEST_MM / 2)
    set_symbol(layer, line(WINE, 0.5, dashed=True, width_expression=width))


def _scale(values: pd.Series) -> float:
    """The value that gets the widest line: the largest, or 1 if none is above zero."""
    largest = float(values.max())
    return largest if largest > 0 else 1.0
