"""The report of a tariff."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.reports.charts import histogram, line_chart
from ...common.reports.page import Columns, column_table, figures, page, table
from ...common.wording import amount, count
from .result import Tariff

_WORST, _MOST_ROWS = 10, 300
_NORMS = {"max": "largest deviation", "sum": "summed deviation", "squares": "summed squared deviation"}
_UNCHANGED = 0.005  # half a cent
_JOURNEYS: Columns = {
    "origin": "From",
    "destination": "To",
    "borders": ("Borders", ""),
    "fare": ("Today", ",.2f"),
    "price": ("New", ",.2f"),
    "change": ("Change", "+,.2f"),
    "change_pct": ("Change (%)", "+.0f"),
    "trips": ("Trips", ",.0f"),
}


def tariff_report(result: Tariff) -> str:
    changes, has_trips = result.changes, "trips" in result.changes
    change, who = changes["change"].to_numpy(), "Trips" if has_trips else "Pairs of stops"
    riders = changes["trips"].to_numpy() if has_trips else np.ones(len(change))
    how = (
        "priced as given"
        if result.method == "none"
        else f"found in {result.solve_seconds:.1f} s ({result.method}, {result.engine})"
    )
    lead = (
        f"{count(len(result.stops), 'stop')} in {count(len(result.zones), 'zone')}, {how}. With the {result.tariff} "
        f"tariff and {result.weights} weights, the {_NORMS[result.norm]} is {amount(result.objective)}."
    )
    revenue = [
        ("Today", amount(result.revenue_before)),
        ("With the zones", amount(result.revenue)),
        ("Change", f"{result.revenue / result.revenue_before - 1:+.1%}" if result.revenue_before else ""),
    ]
    prices = result.prices.rename(columns=lambda column: column.replace("_", " ").capitalize())
    sections = {
        "Prices" if len(prices) <= _MOST_ROWS else f"The first {_MOST_ROWS} prices": table(
            prices[:_MOST_ROWS], {"Borders": "", "Price": ",.2f", "Pairs": ",", "Trips": ",.0f"}
        ),
        "Revenue" if has_trips else "Revenue from one ticket for each pair of stops": figures(revenue),
        "Winners and losers": _sides(change, riders, who),
        "Changes": histogram(change, riders, "New price less today's fare", who),
        "The worst-hit journeys": _worst(result, riders),
        "The objective by the number of zones": line_chart(
            result.curve["zones"],
            result.curve["objective"],
            "Zones at most",
            _NORMS[result.norm].capitalize(),
            whole=True,
        ),
    }
    return page("Tariff zones", lead, result.notes, sections)


def _sides(change: np.ndarray, riders: np.ndarray, who: str) -> str:
    sides = {
        "Pay less": change <= -_UNCHANGED,
        "Pay the same": np.abs(change) < _UNCHANGED,
        "Pay more": change >= _UNCHANGED,
    }
    rows = []
    for name, own in sides.items():
        own, total = own & (riders > 0), riders[own].sum()
        mean, most = (
            (riders[own] @ change[own] / total, change[own][np.abs(change[own]).argmax()]) if total else (np.nan,) * 2
        )
        rows.append((name, total, total / (riders.sum() or 1), mean, most))
    frame = pd.DataFrame(rows, columns=["", who, "Share", "Mean change", "Largest change"])
    return table(frame, {who: ",.0f", "Share": ".1%", "Mean change": "+,.2f", "Largest change": "+,.2f"})


def _worst(result: Tariff, riders: np.ndarray) -> str:
    rises = result.changes["change"][(riders > 0) & (result.changes["change"] >= _UNCHANGED)]
    rows = rises.nlargest(_WORST, keep="all").index.to_numpy()
    worst = result.changes.loc[rows[np.lexsort((-riders[rows], -rises[rows].to_numpy()))[:_WORST]]]
    named = [column for column in result.stops.columns if str(column).casefold() in ("stop_name", "name")]
    if named:
        names = result.stops.set_index("stop_id")[named[0]]
        worst = worst.assign(**{end: worst[end].map(names).fillna(worst[end]) for end in ("origin", "destination")})
    return column_table(worst, _JOURNEYS)
