"""Styles for capacity tolls."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFeatureRequest, QgsRuleBasedRenderer, QgsVectorLayer

from .flows import flow_band
from .symbols import BLUE, GREY, ORANGE, WINE, label, line, rule

if TYPE_CHECKING:
    import pandas as pd

_NOTABLE = '1 + 0.05 * "flow_before"'
_CHANGES = [
    ("New toll", '"new_toll" > 0', WINE),
    ("More traffic (by over 5%)", f'"new_toll" = 0 AND "flow" - "flow_before" > {_NOTABLE}', ORANGE),
    ("Less traffic (by over 5%)", f'"new_toll" = 0 AND "flow_before" - "flow" > {_NOTABLE}', BLUE),
    ("About the same", f'"new_toll" = 0 AND abs("flow" - "flow_before") <= {_NOTABLE}', GREY),
]


def tolled_flows(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    """Width by flow, and colour by what the tolls do to it, each direction on its own side of the road."""
    largest = float(links.loc[links["connector"] == 0, "flow"].max())
    band, widths = flow_band("flow", largest, drive_on_left)
    bold, _ = flow_band("flow", largest, drive_on_left, 0.6)  # a toll may leave its link empty
    rules = [
        rule(name, f'"connector" = 0 AND {test}', line(colour, 1.4, dashed=False, **(bold if colour == WINE else band)))
        for name, test, colour in _CHANGES
    ]
    rules.append(rule("Flow (vehicles per hour)", "FALSE", children=widths))
    renderer = QgsRuleBasedRenderer(rule("", children=rules))
    order = ['"new_toll"', 'abs("flow" - "flow_before")']
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(one) for one in order]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def limits(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """Thin, so that the flows show beneath, and with each toll written along its links."""
    rules = [
        rule("Held by a toll (label: money)", '"toll" > 0', line(WINE, 0.5)),
        rule("Needs no toll", '"toll" = 0', line("#000000", 0.5, dashed=True)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))
    label(layer, "toll", 12)
    labels = layer.labeling().settings()
    labels.fieldName, labels.isExpression = 'if("toll" > 0, format_number("toll", 2), NULL)', True
    labels.placement = labels.Placement.Horizontal
    layer.labeling().setSettings(labels)
