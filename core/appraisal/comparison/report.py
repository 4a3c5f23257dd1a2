"""The reports of the two comparisons."""

from __future__ import annotations

import pandas as pd

from ...common import roles
from ...common.reports.fit import fit_chart
from ...common.reports.page import LINK_HEADINGS, Columns, column_table, figures, headings_for, page, table
from ...common.wording import amount, count
from .result import CountFit, FlowChanges
from .settings import GOOD_GEH, LEAST_CHANGE, POOR_GEH

_ROWS = 12
_CHANGES = {
    "base_flow": ("Base (veh/h)", ",.0f"),
    "flow": ("Scenario (veh/h)", ",.0f"),
    "change": ("Change", "+,.0f"),
    "change_pct": ("%", "+,.0f"),
    "change_h": ("Vehicle-hours", "+,.1f"),
}
_MISFITS = {
    "count": ("Counted", ",.0f"),
    "modelled": ("Modelled", ",.0f"),
    "difference": ("Difference", "+,.0f"),
    "geh": ("GEH", ".1f"),
}
_COUNT_NAMES = (*roles.COUNT_ID.names, "name", "from_node", "to_node", "direction")


def changes_report(result: FlowChanges) -> str:
    totals = pd.DataFrame(
        {
            "": ["Vehicle-hours", "Vehicle-km"],
            "Base": [result.base_vehicle_hours, result.base_vehicle_km],
            "Scenario": [result.vehicle_hours, result.vehicle_km],
            "Change": [result.change_vehicle_hours, result.change_vehicle_km],
        }
    )
    totals["%"] = 100 * totals["Change"] / totals["Base"].where(totals["Base"] > 0)
    roads = pd.DataFrame(result.links)[result.links["connector"] == 0]
    gains, losses = roads[roads["change"] >= LEAST_CHANGE], roads[roads["change"] <= -LEAST_CHANGE]
    lead = (
        f"Of {count(len(roads), 'directed link')}, {len(gains):,} gain traffic and {len(losses):,} lose some. "
        f"Added: {result.added_links:,}. Closed or removed: {result.removed_links:,}."
    )
    if result.removed_links:
        lead += " Those keep the base's node numbers, which the scenario may use for other junctions."
    columns: Columns = {**headings_for(roads, LINK_HEADINGS), **_CHANGES}
    lists = {
        "Largest gains": gains.nlargest(_ROWS, "change"),
        "Largest losses": losses.nsmallest(_ROWS, "change"),
        "Busiest added links": roads[roads["status"] == "added"].nlargest(_ROWS, "flow"),
        "Busiest closed or removed links": roads[roads["status"] == "removed"].nlargest(_ROWS, "base_flow"),
    }
    sections = {"Totals": table(totals, {"Base": ",.1f", "Scenario": ",.1f", "Change": "+,.1f", "%": "+.2f"})}
    sections |= {heading: column_table(links, columns) for heading, links in lists.items()}
    return page("Scenario against base", lead, result.notes, sections)


def counts_report(result: CountFit) -> str:
    used = pd.DataFrame(result.counts).dropna(subset=["geh"])
    totals = [
        ("Counts compared", f"{result.used:,} of {len(result.counts):,}"),
        ("Sum of the counts", amount(used["count"].sum())),
        ("Sum of the modelled flows", amount(used["modelled"].sum())),
        (f"GEH under {GOOD_GEH}", f"{result.geh_under_5:.1%}"),
        (f"GEH under {POOR_GEH}", f"{(used['geh'] < POOR_GEH).mean():.1%}"),
        ("RMSE", amount(result.rmse)),
        ("RMSE (% of the mean count)", amount(result.rmse_pct)),
        ("R²", amount(result.r_squared)),
        ("Slope through the origin", amount(result.slope)),
    ]
    lead = f"The GEH is under {GOOD_GEH} for {result.geh_under_5:.1%} of {count(result.used, 'count')}."
    sections = {
        "Fit": figures(totals),
        "Modelled against counted": scatter_plot(used),
        "Worst counts": worst_counts(used),
    }
    return page("Flows against counts", lead, result.notes, sections)


def scatter_plot(counts: pd.DataFrame) -> str:
    is_poor = (counts["geh"] >= GOOD_GEH).tolist()
    return fit_chart(counts["count"].tolist(), counts["modelled"].tolist(), is_poor, f"GEH of {GOOD_GEH} or more")


def worst_counts(counts: pd.DataFrame) -> str:
    names = {name: name.replace("_", " ").capitalize() for name in _COUNT_NAMES} | {"on_link": "Link"}
    return column_table(counts.nlargest(_ROWS, "geh"), {**headings_for(counts, names), **_MISFITS})
