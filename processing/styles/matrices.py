"""The style of desire lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsExpression, QgsFeatureRequest, QgsRuleBasedRenderer, QgsVectorLayer

from .symbols import line, round_below, rule

if TYPE_CHECKING:
    import pandas as pd

# From the smallest class up: opacity, colour and width in mm. Many small lines must not hide the few large ones.
_CLASSES = [
    (0.5, "#9ebcda", 0.14),
    (0.7, "#6f9fcc", 0.3),
    (0.85, "#3f74b5", 0.65),
    (1.0, "#5b3a99", 1.2),
    (1.0, "#4d004b", 2.0),
]
_MOST_LINES = (12, 40, 120, 400)  # in the largest class, the two largest, and so on; more would merge into a blot
_FEW_LINES = 100
_FALL = "#e8702a"  # for the negative values of a difference


def desire_lines(layer: QgsVectorLayer, lines: pd.DataFrame, *, value: str) -> None:
    """Classes of width and colour between round numbers, the largest on top."""
    field = QgsExpression.quotedColumnRef(value)
    size = f"abs({field})"
    bounds = _bounds(lines[value].abs())
    lowers, uppers = [None, *bounds], [*bounds, None]
    groups = []
    for is_negative in [False, True] if (lines[value] < 0).any() else [False]:
        classes = []
        for lower, upper, (opacity, colour, width) in zip(lowers, uppers, _looks(len(lowers), len(lines))):
            symbol = line(_FALL if is_negative else colour, width)
            symbol.setOpacity(opacity)
            tests = [f"{size} {sign} {bound!r}" for sign, bound in [(">=", lower), ("<", upper)] if bound is not None]
            classes.append(rule(_label(lower, upper), " AND ".join(tests), symbol))
        title = f"{value}, below zero" if is_negative else value
        groups.append(rule(title, f"{field} {'<' if is_negative else '>='} 0", children=classes[::-1]))
    renderer = QgsRuleBasedRenderer(rule("", children=groups))
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(size)]))
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)


def _bounds(sizes: pd.Series) -> list[float]:
    """Steps of 1, 2 and 5 down from the largest value, or even steps where the values lie close together.

    Where that puts too many lines in the largest classes, the bounds follow the lines' ranks.
    """
    least, most = float(sizes.min()), float(sizes.max())
    if not most > least:
        return []
    if sizes.median() > most / 5:
        step = round_below((most - least) / 2)
        bounds = [float(f"{(most // step - at) * step:.12g}") for at in range(len(_CLASSES))]
    else:
        bounds = [round_below(most * 0.75)]
        while len(bounds) < len(_CLASSES):
            bounds.append(round_below(bounds[-1] * 0.51))
    bounds = [bound for bound in bounds if least < bound <= most][: len(_CLASSES) - 1]
    if any((sizes >= bound).sum() > 2 * lines for bound, lines in zip(bounds, _MOST_LINES)):
        largest = sizes.nlargest(_MOST_LINES[-1]).tolist()
        bounds = [float(f"{largest[lines - 1]:.2g}") for lines in _MOST_LINES if lines <= len(largest)]
    return sorted({bound for bound in bounds if least < bound <= most})


def _looks(classes: int, lines: int) -> list[tuple[float, str, float]]:
    """Among few lines, the small ones need not be faint."""
    looks = [_CLASSES[2]] if classes == 1 else _CLASSES[-classes:]
    return looks if lines > _FEW_LINES else [(1.0, colour, width + 0.2) for _, colour, width in looks]


def _label(lower: float | None, upper: float | None) -> str:
    if lower is None:
        return "all" if upper is None else f"under {upper:,.12g}"
    return f"{lower:,.12g} and over" if upper is None else f"{lower:,.12g} to {upper:,.12g}"
