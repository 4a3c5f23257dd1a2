"""The report of an assignment."""

from __future__ import annotations

from typing import NamedTuple

import pandas as pd

from ...common.monitor import Note
from ...common.reports.charts import convergence_chart
from ...common.reports.page import LINK_HEADINGS, column_table, figures, headings_for, page, table
from ...common.wording import amount

_ROWS = 12
_LINK_COLUMNS = {
    "flow": ("Flow (veh/h)", ",.0f"),
    "capacity": ("Capacity (veh/h)", ",.0f"),
    "vc": ("v/c", ".2f"),
    "time_min": ("Free flow (min)", ".2f"),
    "loaded_min": ("Loaded (min)", ".2f"),
}


class Totals(NamedTuple):
    """As in ``Assignment``."""

    assigned_trips: float
    intrazonal_trips: float
    unassigned_trips: float
    suppressed_trips: float
    total_time: float
    total_distance: float
    objective: float


def assignment_report(
    *,
    summary: str,
    notes: tuple[Note, ...],
    totals: Totals,
    links: pd.DataFrame,
    skims: pd.DataFrame,
    unassigned: pd.DataFrame,
    gaps: list[float],
    target_gap: float,
) -> str:
    roads = links[links["connector"] == 0]
    used = roads[roads["flow"] > 0]
    congestible = used[(used["alpha"] > 0) & (used["time_min"] > 0)]
    delay = (used["flow"] * (used["loaded_min"] - used["time_min"])).sum()
    rows = [
        ("Trips assigned", amount(totals.assigned_trips)),
        ("Intrazonal trips, which use no road", amount(totals.intrazonal_trips)),
        ("Trips without a route", amount(totals.unassigned_trips)),
    ]
    if totals.suppressed_trips:
        rows.append(("Trips that elastic demand does not make", amount(totals.suppressed_trips)))
    rows += [
        ("Travel time (vehicle-hours)", amount(totals.total_time / 60)),
        ("Of which delay (vehicle-hours)", amount(delay / 60)),
        ("Distance (vehicle-km)", amount(totals.total_distance)),
        ("Mean trip time (min)", amount(totals.total_time / (totals.assigned_trips or float("nan")))),
        ("Links over capacity", f"{(congestible['vc'] > 1).sum():,} of {len(roads):,}"),
        ("Beckmann objective", f"{totals.objective:,.4f}"),
    ]
    largest = pd.DataFrame(unassigned).nlargest(_ROWS, "trips")[["origin", "destination", "trips", "reason"]]
    sections = {
        "Totals": figures(rows),
        "Classes": _class_table(skims),
        "Convergence": convergence_chart(gaps, target_gap, "Relative gap"),
        "Busiest links": _link_table(used.nlargest(_ROWS, "flow")),
        "Most congested links": _link_table(congestible.nlargest(_ROWS, "vc")),
        "Largest demand without a route": table(largest.rename(columns=str.title), {"Trips": ",.1f"}),
    }
    return page("Traffic assignment", summary, notes, sections)


def _class_table(skims: pd.DataFrame) -> str:
    if "class" not in skims:
        return ""
    per_trip = pd.DataFrame(
        {
            "Trips": 1,
            "Vehicle-hours": skims["time_min"] / 60,
            "Vehicle-km": skims["length_m"] / 1000,
            "Tolls paid": skims["toll"],
        }
    )
    by_pair = per_trip.mul(skims["trips"], axis=0)
    by_class = by_pair.groupby(skims["class"].rename("Class"), sort=False).sum(min_count=1)
    return table(by_class.reset_index(), dict.fromkeys(per_trip.columns, ",.0f"))


def _link_table(links: pd.DataFrame) -> str:
    return column_table(pd.DataFrame(links), {**headings_for(links, LINK_HEADINGS), **_LINK_COLUMNS})
