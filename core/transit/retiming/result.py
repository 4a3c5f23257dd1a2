"""What ``retime`` returns, and its report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.files import FilePath
from ...common.monitor import Monitor, Note, recording_monitor
from ...common.reports import page
from ...common.reports.charts import histogram
from ...common.wording import amount, count
from .feed import write_feed

_ROWS = 15
_TRANSFERS: page.Columns = {
    "from_trip": "From trip",
    "to_trip": "To trip",
    "to_stop": "At",
    "trips": ("Passengers", ",.1f"),
    "old_gap_min": ("Before (min)", ",.1f"),
    "gap_min": ("After (min)", ",.1f"),
}


@dataclass(frozen=True, eq=False)
class Retiming:
    """Costs are the weighted passenger-minutes that shifts can change."""

    shifts: pd.DataFrame  # by trip
    timetable: pd.DataFrame  # as it was given, with the new times
    transfers: pd.DataFrame  # the protected ones
    minutes: pd.DataFrame  # unweighted: each ``part`` of the cost, ``before`` and ``after``
    cost_before: float
    cost: float
    solve_seconds: float
    notes: tuple[Note, ...]

    @property
    def shifted_trips(self) -> int:
        return int((self.shifts["shift_min"] != 0).sum())

    def write_feed(self, feed: FilePath, path: FilePath, monitor: Monitor | None = None) -> None:
        """Write a zip that is the timetable's GTFS feed with the new times."""
        write_feed(feed, path, self.shifts, recording_monitor(monitor))

    def report(self) -> str:
        """One self-contained HTML page."""
        shift, transfers = self.shifts["shift_min"].to_numpy(), self.transfers
        totals = self.minutes.rename(columns=str.capitalize)
        totals.loc[len(totals)] = "Weighted sum", self.cost_before, self.cost
        gains = (transfers["old_gap_min"] - transfers["gap_min"]) * transfers["trips"]
        best = transfers.loc[gains[gains > 0].nlargest(_ROWS).index]
        sections = {
            "Passenger-minutes": page.table(totals, dict.fromkeys(("Before", "After"), ",.0f")),
            "Shifts": histogram(shift, np.ones(len(shift)), "Shift (min)", "Trips"),
            "Transfers that gain most": page.column_table(best, _TRANSFERS),
        }
        lead = (
            f"Shifting {self.shifted_trips:,} of {count(len(shift), 'trip')} saves the same passengers, on the same "
            f"trips, {amount(self.cost_before - self.cost)} weighted minutes. "
            f"It keeps {count(len(transfers), 'transfer')} and every target time."
        )
        return page.page("Retimed trips", lead, self.notes, sections)
