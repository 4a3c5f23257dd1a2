"""Styles for what is imported from OpenStreetMap."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import (
    QgsFeatureRequest,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from .symbols import BLUE, DARK_GREY, GREY, ORANGE, SKY, WINE, YELLOW, line, rule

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
    left, rules = set(links["highway"]), []
    ranks: list[str] = []
    for label, classes, colour, width in _GROUPS:
        if left & set(classes):
            test = '"highway" IN ({})'.format(", ".join(f"'{name}'" for name in classes))
            rules.append(rule(label, test, line(colour, width)))
            ranks.append(f"WHEN {test} THEN {len(_GROUPS) - len(ranks)}")
            left -= set(classes)
    rules.append(rule("Service and other", "ELSE", line(GREY, 0.15)))
    renderer = QgsRuleBasedRenderer(rule("", children=rules))
    if ranks:
        order = QgsFeatureRequest.OrderByClause(f"CASE {' '.join(ranks)} ELSE 0 END")
        renderer.setOrderBy(QgsFeatureRequest.OrderBy([order]))
        renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def turns(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    """An arrow into the road that may not be entered."""
    symbol, head = line("#000000", 0.4), QgsMarkerLineSymbolLayer()
    head.setPlacement(QgsMarkerLineSymbolLayer.Placement.LastVertex)
    head.setSubSymbol(
        QgsMarkerSymbol.createSimple(
            {"name": "filled_arrowhead", "color": "#000000", "outline_style": "no", "size": "3"}
        )
    )
    symbol.appendSymbolLayer(head)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def signals(layer: QgsVectorLayer, _: pd.DataFrame) -> None:
    def dot(colour: str, size_mm: float) -> QgsMarkerSymbol:
        return QgsMarkerSymbol.createSimple({"color": colour, "outline_color": DARK_GREY, "size": str(size_mm)})

    rules = [
        rule("Traffic signals", "\"kind\" = 'signals'", dot(YELLOW, 1.6)),
        rule("Crossing with signals", "ELSE", dot("#ffffff", 1.1)),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))
