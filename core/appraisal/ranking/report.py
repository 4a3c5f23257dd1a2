"""The report of a ranking."""

from __future__ import annotations

from html import escape

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.reports.charts import svg
from ...common.reports.page import page, table
from ...common.wording import amount, count, shown
from .result import Ranking

_MOST_LISTED, _MOST_COMPARED = 30, 8
# Paul Tol's light scheme, which colour-blind readers can tell apart. The grey is for all further criteria.
_COLOURS = ("#77aadd", "#ee8866", "#eedd88", "#44bb99", "#ffaabb", "#99ddff", "#aaaa00", "#dddddd")
_LEFT, _LENGTH, _ROW, _LETTERS = 200, 420, 24, 28


def ranking_report(result: Ranking) -> str:
    ranked, criteria = result.alternatives[:_MOST_LISTED], result.sensitivity
    names = [str(name) for name in ranked["alternative"]]
    parts = result.contributions["contribution"].to_numpy().reshape(-1, len(criteria))[:_MOST_LISTED]
    lead = (
        f"{shown(result.winner)} ranks first of {len(result.alternatives):,} on "
        f"{count(len(criteria), 'criterion', 'criteria')}, {result.margin:.3f} ahead of {shown(names[1])}. "
        + _nearest_change(criteria)
    )
    labels = [f"{rank}. {name}" for rank, name in zip(ranked["rank"], names)]
    compared = dict(zip(labels[:_MOST_COMPARED], parts))
    shares = pd.DataFrame({"Criterion": criteria["criterion"], "At most": criteria["share"], **compared})
    headings = ["Criterion", "Best", "Weight", "Share", "Below", "the winner is", "Above", "the winner is "]
    is_whole = len(ranked) == len(result.alternatives)
    sections = {
        "Scores" if is_whole else f"The best {_MOST_LISTED} scores": _chart(labels, list(criteria["criterion"]), parts),
        "Contributions to the score": table(shares, dict.fromkeys(shares.columns[1:], ".3f")),
        "Weights that change the winner, one at a time": table(
            criteria.set_axis(headings, axis=1), {"Weight": ",.6g", "Share": ".1%", "Below": ",.6g", "Above": ",.6g"}
        ),
    }
    return page("Ranking of alternatives", lead, result.notes, sections)


def _nearest_change(criteria: pd.DataFrame) -> str:
    limits = criteria[["low_limit", "high_limit"]].to_numpy()
    if np.isnan(limits).all():
        return "No change to one weight puts another first."
    at, side = np.unravel_index(np.nanargmin(np.abs(limits - criteria[["weight"]].to_numpy())), limits.shape)
    row = criteria.iloc[at]
    return (
        f"{shown(row[('low_winner', 'high_winner')[side]])} would win if the weight of {shown(row['criterion'])} "
        f"went from {amount(row['weight'])} to {('below', 'above')[side]} {amount(limits[at, side])}."
    )


def _chart(names: list[str], criteria: list[str], parts: FloatArray) -> str:
    """A bar for each alternative. Of many criteria, those in which the alternatives differ most get a colour."""
    if len(criteria) > len(_COLOURS):
        own, rest = np.split(np.argsort(-np.ptp(parts, axis=0), kind="stable"), [len(_COLOURS) - 1])
        criteria = [*(criteria[at] for at in own), f"{len(rest)} others"]
        parts = np.column_stack([parts[:, own], parts[:, rest].sum(axis=1)])
    marks, legend = [], _LEFT + _LENGTH + 60
    for row, (name, widths) in enumerate(zip(names, _LENGTH * parts)):
        marks.append(_text(_LEFT - 8, row, name, "end"))
        marks += map(_box, _LEFT + np.cumsum(widths) - widths, [row] * len(widths), widths, _COLOURS)
        marks.append(_text(_LEFT + widths.sum() + 6, row, f"{parts[row].sum():.3f}"))
    for row, (criterion, colour) in enumerate(zip(criteria, _COLOURS)):
        marks += [_box(legend, row, 14, colour), _text(legend + 20, row, str(criterion))]
    return svg(900, _ROW * max(len(names), len(criteria)), "Scores by criterion", marks)


def _box(left: float, row: int, width: float, colour: str) -> str:
    return f'<rect x="{left:.1f}" y="{_ROW * row + 3}" width="{width:.1f}" height="18" fill="{colour}" stroke="#fff"/>'


def _text(x: float, row: int, text: str, anchor: str = "start") -> str:
    short = text if len(text) <= _LETTERS else text[: _LETTERS - 3] + "..."
    return f'<text x="{x:.1f}" y="{_ROW * row + 16}" text-anchor="{anchor}">{escape(short)}</text>'
