"""The report of a ranking."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.monitor import Note
from ...common.reports.charts import svg
from ...common.reports.page import page, table
from ...common.wording import amount, count, shown

_MAX_CHARTED = 30  # alternatives
_MAX_COMPARED = 8  # alternatives in the table of contributions
# Paul Tol's light scheme, which colour-blind readers can tell apart. The grey is for all further criteria.
_COLOURS = ("#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#aaaa00", "#dddddd")
_MAX_LABEL_LENGTH = 28  # characters

# In pixels.
_WIDTH = 900
_BARS_LEFT = 200
_FULL_BAR_LENGTH = 420  # of a score of 1
_LEGEND_LEFT = _BARS_LEFT + _FULL_BAR_LENGTH + 60
_ROW_HEIGHT = 24


def ranking_report(
    *,
    alternatives: pd.DataFrame,
    contributions: pd.DataFrame,
    sensitivity: pd.DataFrame,
    winner: str,
    margin: float,
    notes: Sequence[Note],
) -> str:
    """The arguments are fields of ``Ranking``."""
    charted = alternatives[:_MAX_CHARTED]
    criteria = sensitivity["criterion"]
    names = [str(name) for name in charted["alternative"]]
    lead = (
        f"{shown(winner)} ranks first of {len(alternatives):,} on {count(len(criteria), 'criterion', 'criteria')}, "
        f"{margin:.3f} ahead of {shown(names[1])}. {_nearest_change(sensitivity)}"
    )
    labels = [f"{rank}. {name}" for rank, name in zip(charted["rank"], names)]
    parts = contributions["contribution"].to_numpy().reshape(-1, len(criteria))[:_MAX_CHARTED]
    parts_by_label = dict(zip(labels[:_MAX_COMPARED], parts))
    compared = pd.DataFrame({"Criterion": criteria, "At most": sensitivity["share"], **parts_by_label})
    chart_heading = "Scores" if len(charted) == len(alternatives) else f"The best {_MAX_CHARTED} scores"
    sections = {
        chart_heading: _stacked_bars(labels, list(criteria), parts),
        "Contributions to the score": table(compared, dict.fromkeys(compared.columns[1:], ".3f")),
        "Weights that change the winner, one at a time": _sensitivity_table(sensitivity),
    }
    return page("Ranking of alternatives", lead, notes, sections)


def _sensitivity_table(sensitivity: pd.DataFrame) -> str:
    # The space keeps the last heading apart from its namesake.
    headings = ["Criterion", "Best", "Weight", "Share", "Below", "the winner is", "Above", "the winner is "]
    rows = sensitivity.set_axis(headings, axis=1)
    limits = {side: rows[side].map(amount, na_action="ignore") for side in ("Below", "Above")}
    return table(rows.assign(**limits), {"Weight": ",.6g", "Share": ".1%", "Below": "", "Above": ""})


def _nearest_change(sensitivity: pd.DataFrame) -> str:
    """A sentence on the smallest change of one weight that puts another alternative first."""
    limits = sensitivity[["low_limit", "high_limit"]].to_numpy()
    if np.isnan(limits).all():
        return "No change to one weight puts another first."
    distance = np.abs(limits - sensitivity[["weight"]].to_numpy())
    at, is_high = np.unravel_index(np.nanargmin(distance), limits.shape)
    row = sensitivity.iloc[at]
    rival = row["high_winner" if is_high else "low_winner"]
    side = "above" if is_high else "below"
    return (
        f"{shown(rival)} would win if the weight of {shown(row['criterion'])} "
        f"went from {amount(row['weight'])} to {side} {amount(limits[at, is_high])}."
    )


def _stacked_bars(labels: list[str], criteria: list[str], parts: FloatArray) -> str:
    """A bar for each alternative, whose ``parts`` are by alternative and criterion.

    Of many criteria, those in which the alternatives differ most get a colour.
    """
    if len(criteria) > len(_COLOURS):
        by_spread = np.argsort(-np.ptp(parts, axis=0), kind="stable")
        coloured, rest = np.split(by_spread, [len(_COLOURS) - 1])
        criteria = [*(criteria[at] for at in coloured), f"{len(rest)} others"]
        parts = np.column_stack([parts[:, coloured], parts[:, rest].sum(axis=1)])
    marks = []
    for row, (label, widths) in enumerate(zip(labels, _FULL_BAR_LENGTH * parts)):
        marks.append(_text(_BARS_LEFT - 8, row, label, "end"))
        lefts = _BARS_LEFT + np.cumsum(widths) - widths
        marks += [_box(left, row, width, colour) for left, width, colour in zip(lefts, widths, _COLOURS)]
        marks.append(_text(_BARS_LEFT + widths.sum() + 6, row, f"{parts[row].sum():.3f}"))
    for row, (criterion, colour) in enumerate(zip(criteria, _COLOURS)):
        marks.append(_box(_LEGEND_LEFT, row, 14, colour))
        marks.append(_text(_LEGEND_LEFT + 20, row, str(criterion)))
    return svg(_WIDTH, _ROW_HEIGHT * max(len(labels), len(criteria)), "Scores by criterion", marks)


def _box(left: float, row: int, width: float, colour: str) -> str:
    top = _ROW_HEIGHT * row + 3
    return f'<rect x="{left:.1f}" y="{top}" width="{width:.1f}" height="18" fill="{colour}" stroke="#fff"/>'


def _text(x: float, row: int, text: str, anchor: str = "start") -> str:
    if len(text) > _MAX_LABEL_LENGTH:
        text = text[: _MAX_LABEL_LENGTH - 3] + "..."
    return f'<text x="{x:.1f}" y="{_ROW_HEIGHT * row + 16}" text-anchor="{anchor}">{escape(text)}</text>'
