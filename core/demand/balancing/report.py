"""The report of a balanced or disaggregated matrix."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...common.monitor import Note
from ...common.reports.page import Columns, column_table, page

_MAX_ZONE_ROWS = 50
_SUMMARY: Columns = {
    "class": "Class",
    "before": ("Trips before", ",.1f"),
    "after": ("Trips after", ",.1f"),
    "max_share_change": ("Largest change of a share", ".3g"),
    "moved": ("Trips moved", ".1%"),
    "filled": ("Cells filled", ","),
    "emptied": ("Cells emptied", ","),
}
_TRIP_ENDS: Columns = {
    "zone_id": "Zone",
    "class": "Class",
    "sent_before": ("Sent before", ",.1f"),
    "sent": ("Sent", ",.1f"),
    "received_before": ("Received before", ",.1f"),
    "received": ("Received", ",.1f"),
}


def fit_report(title: str, lead: str, *, summary: pd.DataFrame, trip_ends: pd.DataFrame, notes: Sequence[Note]) -> str:
    sent_change = (trip_ends["sent"] - trip_ends["sent_before"]).abs()
    received_change = (trip_ends["received"] - trip_ends["received_before"]).abs()
    most_changed = (sent_change + received_change).nlargest(_MAX_ZONE_ROWS).index
    sections = {
        "Change from the starting matrix": column_table(summary, _SUMMARY),
        "The zones that changed most": column_table(trip_ends.loc[most_changed], _TRIP_ENDS),
    }
    return page(title, lead, notes, sections)
