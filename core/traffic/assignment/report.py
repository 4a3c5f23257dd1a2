"""The report of an assignment."""

from __future__ import annotations

import pandas as pd

from ...common.reports.charts import convergence_chart
from ...common.reports.page import LINK_HEADINGS, column_table, figures, headings_for, page, table
from ...common.wording import amount, count
from .result import Assignment

_ROWS = 12
_NUMBERS = {
    "flow": ("Flow (veh/h)", ",.0f"),
    "capacity": ("Capacity (veh/h)", ",.0f"),
    "vc": ("v/c", ".2f"),
    "time_min": ("Free flow (min)", ".2f"),
    "loaded_min": ("Loaded (min)", ".2f"),
}


def assignment_report(result: Assignment) -> str:
    roads = result.links[(result.links["connector"] == 0) & (result.links["flow"] > 0)]
    congestible = roads[(roads["alpha"] > 0) & (roads["time_min"] > 0)]
    delay = (roads["flow"] * (roads["loaded_min"] - roads["time_min"])).sum()
    totals = [
        ("Trips assigned", amount(result.assigned_trips)),
        ("Intrazonal trips, which use no road", amount(result.intrazonal_trips)),
        ("Trips without a route", amount(result.unassigned_trips)),
        *[("Trips that elastic demand does not make", amount(result.suppressed_trips))] * bool(result.suppressed_trips),
        ("Travel time (vehicle-hours)", amount(result.total_time / 60)),
        ("Of which delay (vehicle-hours)", amount(delay / 60)),
        ("Distance (vehicle-km)", amount(result.total_distance)),
        ("Mean trip time (min)", amount(result.total_time / (result.assigned_trips or float("nan")))),
        ("Links over capacity", f"{(congestible['vc'] > 1).sum():,} of {(result.links['connector'] == 0).sum():,}"),
        ("Beckmann objective", f"{result.objective:,.4f}"),
    ]
    lead = (
        f"{'Converged' if result.converged else 'Not converged'}: relative gap {result.relative_gap:.2g} after "
        f"{count(len(result.history), 'iteration')} and {result.solve_seconds:.2f} s "
        f"({result.principle} principle, method {result.method}, {result.engine} engine)."
    )
    lost = pd.DataFrame(result.unassigned).nlargest(_ROWS, "trips")[["origin", "destination", "trips", "reason"]]
    sections = {
        "Totals": figures(totals),
        "Classes": _classes(result.skims),
        "Convergence": convergence_chart(result.history["relative_gap"].tolist(), result.target_gap, "Relative gap"),
        "Busiest links": _links(roads.nlargest(_ROWS, "flow")),
        "Most congested links": _links(congestible.nlargest(_ROWS, "vc")),
        "Largest demand without a route": table(lost.rename(columns=str.title), {"Trips": ",.1f"}),
    }
    return page("Traffic assignment", lead, result.notes, sections)


def _classes(skims: pd.DataFrame) -> str:
    if "class" not in skims:
        return ""
    units = {
        "Vehicle-hours": skims["time_min"] / 60,
        "Vehicle-km": skims["length_m"] / 1000,
        "Tolls paid": skims["toll"],
    }
    totals = (
        pd.DataFrame({"Trips": 1, **units})
        .mul(skims["trips"], axis=0)
        .groupby(skims["class"].rename("Class"), sort=False)
    )
    return table(totals.sum(min_count=1).reset_index(), dict.fromkeys(["Trips", *units], ",.0f"))


def _links(links: pd.DataFrame) -> str:
    return column_table(pd.DataFrame(links), {**headings_for(links, LINK_HEADINGS), **_NUMBERS})
