"""The report of a mode split."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...common.monitor import Note
from ...common.reports.page import Columns, column_table, figures, page

_MODES: Columns = {
    "mode": "Mode",
    "trips": ("Trips", ",.0f"),
    "model_share": ("Modelled share", ".1%"),
    "share": ("Observed share", ".1%"),
    "constant": ("Constant", ".3f"),
    "mean_min": ("Mean time (min)", ".1f"),
    "mean_fare": ("Mean fare", ",.2f"),
}


def mode_split_report(
    lead: str, *, modes: pd.DataFrame, key_figures: Sequence[tuple[str, str]], notes: Sequence[Note]
) -> str:
    filled_columns = modes[list(_MODES)].dropna(axis=1, how="all")
    sections = {"Modes": column_table(filled_columns, _MODES), "Summary": figures(key_figures)}
    return page("Mode split", lead, notes, sections)
