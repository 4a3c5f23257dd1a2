"""Styles for comparisons of flows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsFeatureRequest, QgsRuleBasedRenderer, QgsVectorLayer

from ...core.appraisal.comparison.settings import GOOD_GEH, LEAST_CHANGE, POOR_GEH
from .symbols import BLUE, DARK_GREY, GREY, WINE, YELLOW, line, marker, round_below, rule

if TYPE_CHECKING:
    import pandas as pd

# To colour-blind readers, a green with less blue in it looks like the grey of the unchanged roads.
_RED, _GREEN = "#b2182b", "#14b0b0"
_WIDEST_MM, _THINNEST_MM, _MEDIAN_MM = 2.6, 0.15, 0.2  # the last is the gap between the two directions


def changes(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    """Red for more traffic and green for less, as wide as the change, each direction on its own side."""
    roads = links[links["connector"] == 0]
    largest = max(float(roads["change"].abs().max()), 1.0)
    width = f'max(abs("change") * {_WIDEST_MM / largest!r}, {_THINNEST_MM})'
    offset = f"{-0.5 if drive_on_left else 0.5} * ({width} + {_MEDIAN_MM})"
    red, green = (line(colour, 1.4, StrokeWidth=width, Offset=offset) for colour in (_RED, _GREEN))
    # QGIS has no legend for line widths, so rules that match nothing stand in for one.
    top = round_below(largest)
    steps = [top, round_below(top * 0.51), round_below(top * 0.21)]
    widths = [rule(f"{step:,g}", "FALSE", line(DARK_GREY, step * _WIDEST_MM / largest)) for step in steps]
    rules = [
        rule("More traffic", f'"connector" = 0 AND "change" >= {LEAST_CHANGE}', red),
        rule("Less traffic", f'"connector" = 0 AND "change" <= -{LEAST_CHANGE}', green),
        rule("No change", f'"connector" = 0 AND abs("change") < {LEAST_CHANGE}', line(GREY, 0.15)),
        rule("Change (vehicles per hour)", "FALSE", children=widths),
    ]
    for status, label, symbol in (
        ("added", "Added", line("#000000", 0.35)),
        ("removed", "Closed or removed", line("#000000", 0.35, dashed=True)),
    ):
        if (roads["status"] == status).any():
            rules.append(rule(label, f'"connector" = 0 AND "status" = \'{status}\'', symbol))
    _render(layer, rules, 'abs("change")')


def counts(layer: QgsVectorLayer, points: pd.DataFrame) -> None:
    """The worse the GEH, the larger the point, and the worst on top."""
    middling = f'"geh" >= {GOOD_GEH} AND "geh" < {POOR_GEH}'
    rules = [
        rule(f"GEH under {GOOD_GEH}", f'"geh" < {GOOD_GEH}', marker(BLUE, 2.0, "#ffffff")),
        rule(f"GEH {GOOD_GEH} to {POOR_GEH}", middling, marker(YELLOW, 2.8)),
        rule(f"GEH {POOR_GEH} and over", f'"geh" >= {POOR_GEH}', marker(WINE, 3.6, "#ffffff")),
    ]
    if points["geh"].isna().any():
        rules.append(rule("Left out", '"geh" IS NULL', marker(GREY, 2.0)))
    _render(layer, rules, 'coalesce("geh", 0)')


def _render(layer: QgsVectorLayer, rules: list[QgsRuleBasedRenderer.Rule], order: str) -> None:
    renderer = QgsRuleBasedRenderer(rule("", children=rules))
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(order)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
