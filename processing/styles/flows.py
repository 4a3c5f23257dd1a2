"""Styles for the results of an assignment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFeatureRequest, QgsRuleBasedRenderer, QgsSingleSymbolRenderer, QgsVectorLayer

from .symbols import BLUE, DARK_GREY, GREY, ORANGE, SKY, WINE, YELLOW, arrowed, line, round_below, rule

if TYPE_CHECKING:
    import pandas as pd

_WIDEST_MM, _THINNEST_MM, _MEDIAN_MM = 2.6, 0.2, 0.2  # the last is the gap between the two directions
_LOADS = [
    ("under 0.5", 'coalesce("vc", 0) < 0.5', SKY),
    ("0.5 to 0.8", '"vc" >= 0.5 AND "vc" < 0.8', BLUE),
    ("0.8 to 1", '"vc" >= 0.8 AND "vc" < 1', YELLOW),
    ("1 to 1.2", '"vc" >= 1 AND "vc" < 1.2', ORANGE),
    ("1.2 and over", '"vc" >= 1.2', WINE),
]


def flow_band(
    field: str, largest: float, drive_on_left: bool, thinnest_mm: float = _THINNEST_MM
) -> tuple[dict[str, str], list[QgsRuleBasedRenderer.Rule]]:
    """A line's width by a field and its offset to its side of the road; and the legend of the widths."""
    largest = largest if largest > 0 else 1.0
    width = f'max("{field}" * {_WIDEST_MM / largest!r}, {thinnest_mm})'
    offset = f"{-0.5 if drive_on_left else 0.5} * ({width} + {_MEDIAN_MM})"
    # QGIS has no legend for line widths, so rules that match nothing stand in for one.
    top = round_below(largest)
    steps = [top, round_below(top * 0.51), round_below(top * 0.21)]
    widths = [rule(f"{step:,g}", "FALSE", line(DARK_GREY, step * _WIDEST_MM / largest)) for step in steps]
    return {"StrokeWidth": width, "Offset": offset}, widths


def flows(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    """Width by flow and colour by volume over capacity, each direction on its own side of the road."""
    band, widths = flow_band("flow", float(links.loc[links["connector"] == 0, "flow"].max()), drive_on_left)
    loads = [rule(label, test, line(colour, 1.4, dashed=False, **band)) for label, test, colour in _LOADS]
    rules = [
        rule("Volume / capacity", '"connector" = 0 AND "flow" > 0', children=loads),
        rule("Flow (vehicles per hour)", "FALSE", children=widths),
        rule("No flow", '"connector" = 0 AND "flow" = 0 AND "cost" IS NOT NULL', line(GREY, 0.15)),
    ]
    if links["cost"].isna().any():
        rules.append(rule("Closed", '"cost" IS NULL', line("#000000", 0.4, dashed=True)))
    if links["connector"].any():
        rules.append(rule("Zone connector", '"connector" = 1', line(GREY, 0.15, dashed=True)))
    renderer = QgsRuleBasedRenderer(rule("", children=rules))
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause('coalesce("vc", 0)')]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def selected(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    band, widths = flow_band("sel_flow", float(links["sel_flow"].max()), drive_on_left)
    rules = [
        rule("Selected link", '"selected" = 1', line(ORANGE, 1.4, dashed=False, **band)),
        rule("The ways of its trips", '"selected" = 0', line(BLUE, 1.4, dashed=False, **band)),
        rule("Flow (vehicles per hour)", "FALSE", children=widths),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def paths(layer: QgsVectorLayer, used: pd.DataFrame) -> None:
    largest = float(used["flow"].max()) if len(used) else 1.0
    symbol = line(BLUE, 0.5, StrokeWidth=f'max("flow" * {_WIDEST_MM / 2 / largest!r}, {_THINNEST_MM / 2})')
    symbol.setOpacity(0.4)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def turns(layer: QgsVectorLayer, movements: pd.DataFrame) -> None:
    largest = max(float(movements["flow"].max()), 1.0) if len(movements) else 1.0
    band, widths = flow_band("flow", largest, False)
    rules = [
        rule("Turning flow", '"flow" > 0', arrowed(line(DARK_GREY, 1.0, StrokeWidth=band["StrokeWidth"]), DARK_GREY)),
        rule("Banned turn", '"banned" = 1', arrowed(line(WINE, 0.4, dashed=True), WINE)),
        rule("Flow (vehicles per hour)", "FALSE", children=widths),
    ]
    layer.setRenderer(QgsRuleBasedRenderer(rule("", children=rules)))


def unassigned(layer: QgsVectorLayer, pairs: pd.DataFrame) -> None:
    largest = float(pairs["trips"].max()) if len(pairs) else 1.0
    width = f'max("trips" * {_WIDEST_MM / 2 / largest!r}, {_THINNEST_MM})'
    layer.setRenderer(QgsSingleSymbolRenderer(line(WINE, 0.5, dashed=True, StrokeWidth=width)))
