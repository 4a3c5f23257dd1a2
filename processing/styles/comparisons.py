"""Styles for comparisons of flows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsVectorLayer

from ...core.appraisal.comparison.options import GOOD_GEH, MIN_CHANGE, POOR_GEH
from .renderers import set_rules
from .scales import Bandwidths
from .symbols import (
    BLACK,
    BLUE,
    GREY,
    WHITE,
    WINE,
    YELLOW,
    line,
    marker,
    rule,
)

if TYPE_CHECKING:
    import pandas as pd

# To colour-blind readers, a green with less blue in it looks like the grey of the unchanged roads.
_GREEN = "#14b0b0"
_RED = "#b2182b"


def changes(layer: QgsVectorLayer, links: pd.DataFrame, *, drive_on_left: bool = False) -> None:
    """Red for more traffic and green for less, as wide as the change, each direction on its side of the road."""
    roads = links[links["connector"] == 0]
    largest = max(float(roads["change"].abs().max()), 1.0)
    bands = Bandwidths('abs("change")', largest, drive_on_left=drive_on_left, thinnest_mm=0.15)
    rules = [
        rule("More traffic", f'"connector" = 0 AND "change" >= {MIN_CHANGE}', bands.line(_RED)),
        rule("Less traffic", f'"connector" = 0 AND "change" <= -{MIN_CHANGE}', bands.line(_GREEN)),
        rule("No change", f'"connector" = 0 AND abs("change") < {MIN_CHANGE}', line(GREY, 0.15)),
        bands.legend("Change (vehicles per hour)"),
    ]
    for status, label in (("added", "Added"), ("removed", "Closed or removed")):
        if (roads["status"] == status).any():
            symbol = line(BLACK, 0.35, dashed=status == "removed")
            rules.append(rule(label, f'"connector" = 0 AND "status" = \'{status}\'', symbol))
    set_rules(layer, rules, order_by=['abs("change")'])


def counts(layer: QgsVectorLayer, points: pd.DataFrame) -> None:
    """The worse the GEH, the larger the point, and the worst on top."""
    between = f'"geh" >= {GOOD_GEH} AND "geh" < {POOR_GEH}'
    rules = [
        rule(f"GEH under {GOOD_GEH}", f'"geh" < {GOOD_GEH}', marker(BLUE, 2.0, outline=WHITE)),
        rule(f"GEH {GOOD_GEH} to {POOR_GEH}", between, marker(YELLOW, 2.8)),
        rule(f"GEH {POOR_GEH} and over", f'"geh" >= {POOR_GEH}', marker(WINE, 3.6, outline=WHITE)),
    ]
    if points["geh"].isna().any():
        rules.append(rule("Left out", '"geh" IS NULL', marker(GREY, 2.0)))
    set_rules(layer, rules, order_by=['coalesce("geh", 0)'])
