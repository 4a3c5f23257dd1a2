"""Styles for vehicle blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer

from .renderers import geometry_kinds, set_categories, set_rules
from .symbols import (
    BLACK,
    BLUE,
    ORANGE,
    SKY,
    line,
    rule,
    with_arrows,
)

if TYPE_CHECKING:
    import pandas as pd

_DEADHEAD_KINDS = {
    "link": (ORANGE, "Between terminals"),
    "pull-out": (BLACK, "From the depot"),
    "pull-in": ("#8a8a8a", "To the depot"),
}


def trips(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """Blocks share streets and would hide each other, so only the first is ticked in the legend."""
    if "LineString" not in geometry_kinds(frame):
        return
    rules = [rule("All trips", "", line(SKY, 1.6))]
    for index, block in enumerate(frame["block_id"].unique().tolist()):
        symbol = line(BLUE, 0.8)
        symbol.symbolLayer(0).setRenderingPass(1)  # above all trips
        block_rule = rule(f"Block {block}", f'"block_id" = {block}', symbol)
        block_rule.setActive(index == 0)
        rules.append(block_rule)
    set_rules(layer, rules)


def deadheads(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "LineString" not in geometry_kinds(frame):
        return
    categories = []
    for kind, (colour, label) in _DEADHEAD_KINDS.items():
        if (frame["kind"] == kind).any():
            symbol = with_arrows(line(colour, 0.4, dashed=kind != "link"))
            categories.append((kind, symbol, label))
    set_categories(layer, "kind", categories)
