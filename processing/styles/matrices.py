"""The style of desire lines."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from qgis.core import QgsExpression, QgsRuleBasedRenderer, QgsVectorLayer

from .renderers import set_rules
from .scales import round_below
from .symbols import ORANGE, line, rule

if TYPE_CHECKING:
    import pandas as pd


class _ClassStyle(NamedTuple):
    colour: str
    width_mm: float
    opacity: float = 1.0


# From the smallest class up. Many small lines must not hide the few large ones.
_CLASSES = [
    _ClassStyle("#9ebcda", 0.14, opacity=0.5),
    _ClassStyle("#6f9fcc", 0.3, opacity=0.7),
    _ClassStyle("#3f74b5", 0.65, opacity=0.85),
    _ClassStyle("#5b3a99", 1.2),
    _ClassStyle("#4d004b", 2.0),
]
# In the largest class, the two largest, and so on. More would merge into a blot.
_MAX_LINES = (12, 40, 120, 400)
_FEW_LINES = 100


def desire_lines(layer: QgsVectorLayer, lines: pd.DataFrame, *, value: str) -> None:
    """Classes of width and colour between round numbers, the largest on top."""
    field = QgsExpression.quotedColumnRef(value)
    size = f"abs({field})"
    breaks = _class_breaks(lines[value].abs())
    styles = _class_styles(len(breaks) + 1, len(lines))
    groups = [rule(value, f"{field} >= 0", children=_class_rules(size, breaks, styles))]
    if (lines[value] < 0).any():  # as in a difference of two matrices
        negative_styles = [style._replace(colour=ORANGE) for style in styles]
        negative_rules = _class_rules(size, breaks, negative_styles)
        groups.append(rule(f"{value}, below zero", f"{field} < 0", children=negative_rules))
    set_rules(layer, groups, order_by=[size])


def _class_rules(size: str, breaks: list[float], styles: list[_ClassStyle]) -> list[QgsRuleBasedRenderer.Rule]:
    """A rule for each class of the expression ``size``, the largest first."""
    rules = []
    for lower, upper, style in zip([None, *breaks], [*breaks, None], styles):
        conditions = []
        if lower is not None:
            conditions.append(f"{size} >= {lower!r}")
        if upper is not None:
            conditions.append(f"{size} < {upper!r}")
        symbol = line(style.colour, style.width_mm, opacity=style.opacity)
        rules.append(rule(_label(lower, upper), " AND ".join(conditions), symbol))
    return rules[::-1]


def _class_breaks(sizes: pd.Series) -> list[float]:
    """Steps of 1, 2 and 5 down from the largest value, or even steps where the values lie close together.

    Where that puts too many lines in the largest classes, the breaks follow the lines' ranks.
    """
    smallest = float(sizes.min())
    largest = float(sizes.max())
    if not largest > smallest:  # all equal, or NaN for an empty layer
        return []
    if sizes.median() > largest / 5:
        step = round_below((largest - smallest) / 2)
        multiples = [largest // step - index for index in range(len(_CLASSES))]
        breaks = [float(f"{multiple * step:.12g}") for multiple in multiples]  # without rounding errors, for labels
    else:
        breaks = [round_below(largest * 0.75)]
        while len(breaks) < len(_CLASSES):
            breaks.append(round_below(breaks[-1] * 0.51))  # the next round number down
    breaks = [bound for bound in breaks if smallest < bound <= largest][: len(_CLASSES) - 1]
    if any((sizes >= bound).sum() > 2 * count for bound, count in zip(breaks, _MAX_LINES)):
        ranked = sizes.nlargest(_MAX_LINES[-1]).tolist()
        breaks = [float(f"{ranked[rank - 1]:.2g}") for rank in _MAX_LINES if rank <= len(ranked)]
    return sorted({bound for bound in breaks if smallest < bound <= largest})


def _class_styles(class_count: int, line_count: int) -> list[_ClassStyle]:
    styles = [_CLASSES[2]] if class_count == 1 else _CLASSES[-class_count:]
    if line_count > _FEW_LINES:
        return styles
    # Among few lines, the small ones need not be faint.
    return [_ClassStyle(style.colour, style.width_mm + 0.2) for style in styles]


def _label(lower: float | None, upper: float | None) -> str:
    if lower is None:
        return "all" if upper is None else f"under {upper:,.12g}"
    return f"{lower:,.12g} and over" if upper is None else f"{lower:,.12g} to {upper:,.12g}"
