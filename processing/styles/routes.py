"""Styles for vehicles' routes and their stops."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsMarkerLineSymbolLayer, QgsMarkerSymbol, QgsSymbol, QgsVectorLayer

from .symbols import WINE, categorise, geometry_kinds, label, line, marker

if TYPE_CHECKING:
    import pandas as pd

# Paul Tol's muted scheme and two of his vibrant colours, which colour-blind readers can tell apart.
_COLOURS = (
    "#332288",
    "#cc6677",
    "#117733",
    "#ee7733",
    "#0077bb",
    "#882255",
    "#999933",
    "#44aa99",
    "#aa4499",
    "#555555",
)


def _colour(route: int) -> str:
    return _COLOURS[(route - 1) % len(_COLOURS)]


def _way(route: int) -> QgsSymbol:
    """Set a little to the right, each route by another amount, so that those on one street all show."""
    symbol, offset = line(_colour(route), 0.55), 0.35 + 0.45 * ((route - 1) % 3)
    head = {"name": "filled_arrowhead", "color": _colour(route), "outline_style": "no", "size": "2.8"}
    arrows = QgsMarkerLineSymbolLayer.create(
        {"interval": "18", "offset_along_line": "8", "offset": str(offset), "rotate": "1"}
    )
    arrows.setSubSymbol(QgsMarkerSymbol.createSimple(head))
    symbol.symbolLayer(0).setOffset(offset)
    symbol.appendSymbolLayer(arrows)
    return symbol


def routes(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "LineString" in geometry_kinds(frame):
        names = zip(frame["route"].tolist(), frame["vehicle_type"])
        categorise(layer, "route", [(route, _way(route), f"Route {route}: {vehicle}") for route, vehicle in names])


def visits(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "Point" in geometry_kinds(frame):
        numbers = frame["route"].unique().tolist()
        categorise(
            layer, "route", [(route, marker(_colour(route), 2.4, "#ffffff"), f"Route {route}") for route in numbers]
        )
        label(layer, "sequence", 8)


def unserved(layer: QgsVectorLayer, frame: pd.DataFrame) -> None:
    if "Point" in geometry_kinds(frame):
        shapes = zip(frame["reason"].unique(), ("cross_fill", "triangle", "diamond", "square", "star"))
        categorise(layer, "reason", [(reason, marker(WINE, 3.6, "#ffffff", shape), reason) for reason, shape in shapes])
