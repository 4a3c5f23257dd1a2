"""Styles for vehicle blocks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer

from .symbols import BLUE, DARK_GREY, FILLS, ORANGE, arrowed, categorise, geometry_kinds, line

if TYPE_CHECKING:
    import pandas as pd

_KINDS = {
    "link": (ORANGE, "Between terminals"),
    "pull-out": (BLUE, "From the depot"),
    "pull-in": (DARK_GREY, "To the depot"),
}


def trips(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    """Blocks share streets, so each has a class of its own, which the legend can show alone."""
    if "LineString" in geometry_kinds(frame):
        colours, blocks = FILLS[:-1], frame["block_id"].unique().tolist()  # the last is too pale for a line
        categorise(layer, "block_id", [(b, line(colours[(b - 1) % len(colours)], 0.8), f"Block {b}") for b in blocks])


def deadheads(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "LineString" in geometry_kinds(frame):
        classes = [
            (kind, arrowed(line(colour, 0.4, dashed=kind != "link"), colour), name)
            for kind, (colour, name) in _KINDS.items()
            if (frame["kind"] == kind).any()
        ]
        categorise(layer, "kind", classes)
