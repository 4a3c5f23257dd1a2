"""The report on capacity tolls."""

from __future__ import annotations

import pandas as pd

from ...common.reports.charts import convergence_chart
from ...common.reports.page import LINK_HEADINGS, column_table, figures, headings_for, page
from ...common.wording import amount, count
from .result import Tolls

_LIMIT_ROWS, _LINK_ROWS = 50, 12
_LIMITS = {
    "limit": ("Limit", ",.0f"),
    "before": ("Before", ",.0f"),
    "after": ("After", ",.0f"),
    "toll": ("Toll (money per unit)", ",.2f"),
    "toll_min": ("In minutes", ",.2f"),
}
_LINKS = {"flow_before": ("Before (veh/h)", ",.0f"), "flow": ("After (veh/h)", ",.0f"), "vc": ("v/c after", ".2f")}


def toll_report(result: Tolls) -> str:
    flows, limits = result.assignment, pd.DataFrame(result.limits)
    totals = [
        ("Revenue (money per hour)", amount(result.revenue)),
        ("Value of time (money per hour)", amount(result.value_of_time)),
        ("Trips made", amount(flows.assigned_trips)),
        ("Trips priced off", amount(result.trips_priced_off)),
        ("Trips without a route", amount(flows.unassigned_trips)),
        ("Travel time before (vehicle-hours)", amount(result.total_time_before / 60)),
        ("Travel time after (vehicle-hours)", amount(flows.total_time / 60)),
    ]
    lead = (
        f"{'Converged' if result.converged else 'Not converged'}: tolls on {(limits['toll'] > 0).sum():,} of "
        f"{count(len(limits), 'limit')}, after {count(len(result.errors), 'round')} and {flows.solve_seconds:.2f} s "
        f"(relative gap {flows.relative_gap:.2g}, {flows.engine} engine)."
    )
    heading = "Limits" if len(limits) <= _LIMIT_ROWS else f"The {_LIMIT_ROWS} limits with the highest tolls"
    dearest = limits.sort_values("toll", ascending=False, kind="stable")[:_LIMIT_ROWS]
    roads = pd.DataFrame(result.links).query("connector == 0")
    roads = roads.loc[(roads["flow"] - roads["flow_before"]).loc[lambda gain: gain >= 0.5].nlargest(_LINK_ROWS).index]
    sections = {
        "Totals": figures(totals),
        heading: column_table(dearest, {"name": "Where", **_LIMITS}),
        "Links that gain most traffic": column_table(roads, {**headings_for(roads, LINK_HEADINGS), **_LINKS}),
        "Convergence": convergence_chart(result.errors, result.tolerance, "Largest miss of a limit"),
    }
    return page("Capacity tolls", lead, result.notes, sections)
