"""The reports of a signal timing and of a street design."""

from __future__ import annotations

import pandas as pd

from ...common.monitor import Note
from ...common.reports.charts import line_chart
from ...common.reports.page import column_table, figures, page, table
from ...common.wording import amount

_SIGNAL_ROWS = 12
_MAX_CHANGE_ROWS = 500
_SIGNAL_COLUMNS = {
    "cycle_s": ("Cycle (s)", ".0f"),
    "green_1_s": ("Green 1 (s)", ".0f"),
    "green_2_s": ("Green 2 (s)", ".0f"),
    "flow": ("Flow (veh/h)", ",.0f"),
    "saturation": ("Saturation", ".2f"),
    "delay_s": ("Delay (s)", ",.0f"),
}
_CHANGE_HEADINGS = {
    "street": "Street",
    "name": "Name",
    "link_id": "First link",
    "from_node": "From",
    "to_node": "To",
    "was": "Today",
    "direction": "Designed",
    "saving_min": "Saves (vehicle-hours)",
}


def timing_report(
    *, summary: str, notes: tuple[Note, ...], key_figures: dict[str, float], signals: pd.DataFrame
) -> str:
    totals = figures((name, amount(value)) for name, value in key_figures.items() if "Changeable" not in name)
    return page("Signal timing", summary, notes, {"Totals": totals, **_signal_sections(signals)})


def design_report(
    *,
    summary: str,
    notes: tuple[Note, ...],
    key_figures: pd.DataFrame,
    changes: pd.DataFrame,
    signals: pd.DataFrame,
    history: pd.DataFrame,
    layouts_tried: int,
) -> str:
    sections = {
        "Before and after": _comparison(key_figures["before"], key_figures["after"]),
        "Search": _search_chart(history, layouts_tried),
        "The changes, and what each saves given all the others": _change_table(changes),
        **_signal_sections(signals),
    }
    return page("Street design", summary, notes, sections)


def _comparison(before: pd.Series, after: pd.Series) -> str:
    columns = {
        "": before.index,
        "Today": before.map(amount),
        "Designed": after.map(amount),
        "Change": after / before.where(before > 0) - 1,
    }
    return table(pd.DataFrame(columns), {"Today": "", "Designed": "", "Change": "+.1%"})


def _search_chart(history: pd.DataFrame, layouts_tried: int) -> str:
    layouts = history["layouts"].tolist()
    hours = (history["total_time"] / 60).tolist()
    if hours:  # the line runs on to the end of the search
        layouts.append(max(layouts_tried, 1))
        hours.append(hours[-1])
    return line_chart(layouts, hours, "Layouts tried", "Best total (vehicle-hours)")


def _change_table(changes: pd.DataFrame) -> str:
    shown = changes[:_MAX_CHANGE_ROWS].dropna(axis=1, how="all").assign(saving_min=changes["saving_min"] / 60)
    return table(shown.rename(columns=_CHANGE_HEADINGS), {"Saves (vehicle-hours)": ",.2f"})


def _signal_sections(signals: pd.DataFrame) -> dict[str, str]:
    by_level = signals["los"].value_counts().sort_index()
    levels = pd.DataFrame({"Level": by_level.index, "Signals": by_level.to_numpy()})
    slowest = pd.DataFrame(signals).nlargest(_SIGNAL_ROWS, "delay_s")
    return {
        "Levels of service": table(levels, {"Signals": ","}),
        "The signals with the longest delays": column_table(
            slowest, {"node_id": "Node", **_SIGNAL_COLUMNS, "los": "Level"}
        ),
    }
