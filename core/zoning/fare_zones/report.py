"""The report of a tariff."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.monitor import Note
from ...common.reports.charts import histogram, line_chart
from ...common.reports.page import Columns, column_table, figures, page, table
from ...common.wording import amount

OBJECTIVE_NAMES = {"max": "largest deviation", "sum": "summed deviation", "squares": "summed squared deviation"}

_MAX_PRICE_ROWS = 300
_MAX_JOURNEY_ROWS = 10
_MIN_CHANGE = 0.005  # half a cent; less counts as paying the same
_JOURNEY_COLUMNS: Columns = {
    "origin": "From",
    "destination": "To",
    "borders": ("Borders", ""),
    "fare": ("Today", ",.2f"),
    "price": ("New", ",.2f"),
    "change": ("Change", "+,.2f"),
    "change_pct": ("Change (%)", "+.0f"),
    "trips": ("Trips", ",.0f"),
}


def tariff_report(
    *,
    summary: str,
    notes: Sequence[Note],
    norm: str,
    revenue_before: float,
    revenue: float,
    stops: pd.DataFrame,
    prices: pd.DataFrame,
    changes: pd.DataFrame,
    curve: pd.DataFrame,
) -> str:
    """But for the ``summary``, the arguments are as in ``Tariff``."""
    change = changes["change"].to_numpy()
    if "trips" in changes:
        riders = changes["trips"].to_numpy()
        riders_label = "Trips"
        revenue_title = "Revenue"
    else:
        riders = np.ones(len(change))
        riders_label = "Pairs of stops"
        revenue_title = "Revenue from one ticket for each pair of stops"
    prices_title = "Prices" if len(prices) <= _MAX_PRICE_ROWS else f"The first {_MAX_PRICE_ROWS} prices"
    sections = {
        prices_title: _price_table(prices),
        revenue_title: _revenue_figures(revenue_before, revenue),
        "Winners and losers": _winners_and_losers(change, riders, riders_label),
        "Changes": histogram(change, riders, "New price less today's fare", riders_label),
        "The worst-hit journeys": _worst_hit(changes, riders, stops),
        "The objective by the number of zones": line_chart(
            curve["zones"], curve["objective"], "Zones at most", OBJECTIVE_NAMES[norm].capitalize(), whole=True
        ),
    }
    return page("Tariff zones", summary, notes, sections)


def _price_table(prices: pd.DataFrame) -> str:
    rows = prices[:_MAX_PRICE_ROWS].rename(columns=lambda column: column.replace("_", " ").capitalize())
    return table(rows, {"Borders": "", "Price": ",.2f", "Pairs": ",", "Trips": ",.0f"})


def _revenue_figures(before: float, after: float) -> str:
    change = f"{after / before - 1:+.1%}" if before else ""
    return figures([("Today", amount(before)), ("With the zones", amount(after)), ("Change", change)])


def _winners_and_losers(change: np.ndarray, riders: np.ndarray, riders_label: str) -> str:
    groups = {
        "Pay less": change <= -_MIN_CHANGE,
        "Pay the same": np.abs(change) < _MIN_CHANGE,
        "Pay more": change >= _MIN_CHANGE,
    }
    rows = []
    for name, is_member in groups.items():
        total = riders[is_member].sum()
        mean = largest = np.nan
        if total:
            is_ridden = is_member & (riders > 0)
            group_change = change[is_ridden]
            mean = riders[is_ridden] @ group_change / total
            largest = group_change[np.abs(group_change).argmax()]
        rows.append((name, total, total / (riders.sum() or 1), mean, largest))
    frame = pd.DataFrame(rows, columns=["", riders_label, "Share", "Mean change", "Largest change"])
    return table(frame, {riders_label: ",.0f", "Share": ".1%", "Mean change": "+,.2f", "Largest change": "+,.2f"})


def _worst_hit(changes: pd.DataFrame, riders: np.ndarray, stops: pd.DataFrame) -> str:
    """The journeys with the largest rises; of equal ones, the busiest first."""
    rises = changes["change"][(riders > 0) & (changes["change"] >= _MIN_CHANGE)]
    rows = rises.nlargest(_MAX_JOURNEY_ROWS, keep="all").index.to_numpy()
    order = np.lexsort((-riders[rows], -rises[rows].to_numpy()))
    worst = changes.loc[rows[order[:_MAX_JOURNEY_ROWS]]]
    name_columns = [column for column in stops.columns if str(column).casefold() in ("stop_name", "name")]
    if name_columns:
        names = stops.set_index("stop_id")[name_columns[0]]
        worst = worst.assign(**{end: worst[end].map(names).fillna(worst[end]) for end in ("origin", "destination")})
    return column_table(worst, _JOURNEY_COLUMNS)
