"""Styles for vehicle blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsRuleBasedRenderer, QgsVectorLayer

from .symbols import BLUE, ORANGE, SKY, arrowed, categorise, geometry_kinds, line, rule

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {
    "link": (ORANGE, "Between terminals"),
    "pull-out": ("#000000", "From the depot"),
    "pull-in": ("#8a8a8a", "To the depot"),
}


def trips(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """Blocks share streets and would hide each other, so only the first is ticked in the legend."""
    if "LineString" in geometry_kinds(frame):
        rules = [rule("All trips", "", line(SKY, 1.6))]
        for at, block in enumerate(frame["block_id"].unique().tolist()):
            symbol = line(BLUE, 0.8)
            symbol.symbolLayer(0).setRenderingPass(1)
            rules.append(rule(f"Block {block}", f'"block_id" = {block}', symbol))
            rules[-1].setActive(at == 0)
        layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def deadheads(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "LineString" in geometry_kinds(frame):
        classes = [
            (kind, arrowed(line(colour, 0.4, dashed=kind != "link"), colour), name)
            for kind, (colour, name) in _KINDS.items()
            if (frame["kind"] == kind).any()
        ]
        categorise(layer, "kind", classes)
