"""The report on capacity tolls."""

from __future__ import annotations

import pandas as pd

from ...common.monitor import Note
from ...common.reports.charts import convergence_chart
from ...common.reports.page import LINK_HEADINGS, column_table, figures, headings_for, page
from ...common.wording import amount

_LIMIT_ROWS = 50
_LINK_ROWS = 12
_LIMIT_COLUMNS = {
    "limit": ("Limit", ",.0f"),
    "before": ("Before", ",.0f"),
    "after": ("After", ",.0f"),
    "toll": ("Toll (money per unit)", ",.2f"),
    "toll_min": ("In minutes", ",.2f"),
}
_LINK_COLUMNS = {
    "flow_before": ("Before (veh/h)", ",.0f"),
    "flow": ("After (veh/h)", ",.0f"),
    "vc": ("v/c after", ".2f"),
}


def toll_report(
    *,
    summary: str,
    notes: tuple[Note, ...],
    totals: dict[str, float],
    limits: pd.DataFrame,
    links: pd.DataFrame,
    errors: list[float],
    tolerance: float,
) -> str:
    limits_heading = "Limits" if len(limits) <= _LIMIT_ROWS else f"The {_LIMIT_ROWS} limits with the highest tolls"
    highest = pd.DataFrame(limits).sort_values("toll", ascending=False, kind="stable")[:_LIMIT_ROWS]
    roads = pd.DataFrame(links).query("connector == 0")
    gain = roads["flow"] - roads["flow_before"]
    gaining = roads.loc[gain[gain >= 0.5].nlargest(_LINK_ROWS).index]
    sections = {
        "Totals": figures((label, amount(value)) for label, value in totals.items()),
        limits_heading: column_table(highest, {"name": "Where", **_LIMIT_COLUMNS}),
        "Links that gain most traffic": column_table(
            gaining, {**headings_for(gaining, LINK_HEADINGS), **_LINK_COLUMNS}
        ),
        "Convergence": convergence_chart(errors, tolerance, "Largest miss of a limit"),
    }
    return page("Capacity tolls", summary, notes, sections)
