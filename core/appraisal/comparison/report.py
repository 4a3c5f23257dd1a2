"""The reports of the two comparisons."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...common import roles
from ...common.monitor import Note
from ...common.reports.fit import fit_chart
from ...common.reports.page import LINK_HEADINGS, Columns, column_table, figures, headings_for, page, table
from ...common.wording import amount, count
from .fit import Fit
from .options import GOOD_GEH, MIN_CHANGE, POOR_GEH

_MAX_LISTED = 12
_CHANGE_COLUMNS = {
    "base_flow": ("Base (veh/h)", ",.0f"),
    "flow": ("Scenario (veh/h)", ",.0f"),
    "change": ("Change", "+,.0f"),
    "change_pct": ("%", "+,.0f"),
    "change_h": ("Vehicle-hours", "+,.1f"),
}
_FIT_COLUMNS = {
    "count": ("Counted", ",.0f"),
    "modelled": ("Modelled", ",.0f"),
    "difference": ("Difference", "+,.0f"),
    "geh": ("GEH", ".1f"),
}
_COUNT_ID_COLUMNS = (*roles.COUNT_ID.names, "name", "from_node", "to_node", "direction")


def changes_report(
    links: pd.DataFrame,
    *,
    vehicle_hours: float,
    base_vehicle_hours: float,
    vehicle_km: float,
    base_vehicle_km: float,
    added_links: int,
    removed_links: int,
    notes: Sequence[Note],
) -> str:
    """The arguments are the fields of ``FlowChanges``."""
    totals = pd.DataFrame(
        {
            "": ["Vehicle-hours", "Vehicle-km"],
            "Base": [base_vehicle_hours, base_vehicle_km],
            "Scenario": [vehicle_hours, vehicle_km],
        }
    )
    totals["Change"] = totals["Scenario"] - totals["Base"]
    totals["%"] = 100 * totals["Change"] / totals["Base"].where(totals["Base"] > 0)
    roads = pd.DataFrame(links)[links["connector"] == 0]
    gains = roads[roads["change"] >= MIN_CHANGE]
    losses = roads[roads["change"] <= -MIN_CHANGE]
    lead = (
        f"Of {count(len(roads), 'directed link')}, {len(gains):,} gain traffic and {len(losses):,} lose some. "
        f"Added: {added_links:,}. Closed or removed: {removed_links:,}."
    )
    if removed_links:
        lead += " Those keep the base's node numbers, which the scenario may use for other junctions."
    columns: Columns = {**headings_for(roads, LINK_HEADINGS), **_CHANGE_COLUMNS}
    lists = {
        "Largest gains": gains.nlargest(_MAX_LISTED, "change"),
        "Largest losses": losses.nsmallest(_MAX_LISTED, "change"),
        "Busiest added links": roads[roads["status"] == "added"].nlargest(_MAX_LISTED, "flow"),
        "Busiest closed or removed links": roads[roads["status"] == "removed"].nlargest(_MAX_LISTED, "base_flow"),
    }
    sections = {"Totals": table(totals, {"Base": ",.1f", "Scenario": ",.1f", "Change": "+,.1f", "%": "+.2f"})}
    sections |= {heading: column_table(rows, columns) for heading, rows in lists.items()}
    return page("Scenario against base", lead, notes, sections)


def counts_report(counts: pd.DataFrame, fit: Fit, notes: Sequence[Note]) -> str:
    used = pd.DataFrame(counts).dropna(subset=["geh"])
    totals = [
        ("Counts compared", f"{fit.used:,} of {len(counts):,}"),
        ("Sum of the counts", amount(used["count"].sum())),
        ("Sum of the modelled flows", amount(used["modelled"].sum())),
        (f"GEH under {GOOD_GEH}", f"{fit.geh_under_5:.1%}"),
        (f"GEH under {POOR_GEH}", f"{(used['geh'] < POOR_GEH).mean():.1%}"),
        ("RMSE", amount(fit.rmse)),
        ("RMSE (% of the mean count)", amount(fit.rmse_pct)),
        ("R²", amount(fit.r_squared)),
        ("Slope through the origin", amount(fit.slope)),
    ]
    lead = f"The GEH is under {GOOD_GEH} for {fit.geh_under_5:.1%} of {count(fit.used, 'count')}."
    sections = {
        "Fit": figures(totals),
        "Modelled against counted": scatter_plot(used),
        "Worst counts": worst_counts_table(used),
    }
    return page("Flows against counts", lead, notes, sections)


def scatter_plot(counts: pd.DataFrame) -> str:
    """Modelled against counted flows, from rows of ``count_layer``."""
    is_poor = (counts["geh"] >= GOOD_GEH).tolist()
    return fit_chart(counts["count"].tolist(), counts["modelled"].tolist(), is_poor, f"GEH of {GOOD_GEH} or more")


def worst_counts_table(counts: pd.DataFrame) -> str:
    """A table of the rows of ``count_layer`` that have the highest GEH."""
    headings = {name: name.replace("_", " ").capitalize() for name in _COUNT_ID_COLUMNS}
    headings["on_link"] = "Link"
    return column_table(counts.nlargest(_MAX_LISTED, "geh"), {**headings_for(counts, headings), **_FIT_COLUMNS})
