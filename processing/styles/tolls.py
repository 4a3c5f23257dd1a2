"""Styles for capacity tolls."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer

from .renderers import set_labels, set_rules
from .scales import Bandwidths
from .symbols import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    WINE,
    line,
    rule,
)

if TYPE_CHECKING:
    import pandas as pd

_NOTABLE = '1 + 0.05 * "flow_before"'  # a smaller change in flow counts as none
_UNTOLLED_CLASSES = [
    ("More traffic (by over 5%)", f'"new_toll" = 0 AND "flow" - "flow_before" > {_NOTABLE}', ORANGE),
    ("Less traffic (by over 5%)", f'"new_toll" = 0 AND "flow_before" - "flow" > {_NOTABLE}', BLUE),
    ("About the same", f'"new_toll" = 0 AND abs("flow" - "flow_before") <= {_NOTABLE}', GREY),
]


def tolled_flows(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    """Width by flow, and colour by what the tolls do to it, each direction on its side of the road."""
    largest = float(links.loc[links["connector"] == 0, "flow"].max())
    bands = Bandwidths('"flow"', largest, drive_on_left=drive_on_left)
    # A toll may leave its link empty, and must still show.
    tolled_bands = Bandwidths('"flow"', largest, drive_on_left=drive_on_left, thinnest_mm=0.6)
    rules = [rule("New toll", '"connector" = 0 AND "new_toll" > 0', tolled_bands.line(WINE))]
    for label, condition, colour in _UNTOLLED_CLASSES:
        rules.append(rule(label, f'"connector" = 0 AND {condition}', bands.line(colour)))
    rules.append(bands.legend("Flow (vehicles per hour)"))
    set_rules(layer, rules, order_by=['"new_toll"', 'abs("flow" - "flow_before")'])


def limits(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """Thin, so that the flows show beneath, and with each toll written along its links."""
    rules = [
        rule("Held by a toll (label: money)", '"toll" > 0', line(WINE, 0.5)),
        rule("Needs no toll", '"toll" = 0', line(BLACK, 0.5, dashed=True)),
    ]
    set_rules(layer, rules)
    toll = 'if("toll" > 0, format_number("toll", 2), NULL)'
    set_labels(layer, toll, size_pt=12, is_expression=True, horizontal=True)
