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
    """The arrows are staggered, so that all routes on one street show.

    The line has no offset: QGIS would drop most of a line that crosses or retraces itself.
    """
    symbol = line(_colour(route), 0.6)
    head = {"name": "filled_arrowhead", "color": _colour(route), "outline_style": "no", "size": "3.4"}
    arrows = QgsMarkerLineSymbolLayer.create(
        {"interval": "18", "offset_along_line": str(3 + 7 * route % 18), "rotate": "1"}
    )
    arrows.setSubSymbol(QgsMarkerSymbol.createSimple(head))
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
        shapes = zip(frame["reason"].unique(), ("cross_fill", "triangle", "diamond", "square", "star", "pentagon"))
        categorise(layer, "reason", [(reason, marker(WINE, 3.6, "#ffffff", shape), reason) for reason, shape in shapes])
