"""The reports of a signal timing and of a street design."""

from __future__ import annotations

import pandas as pd

from ...common.reports.charts import line_chart
from ...common.reports.page import column_table, figures, page, table
from ...common.wording import amount, count
from .result import Design, SignalTiming

_ROWS, _MOST_CHANGES = 12, 500
_SIGNALS = {
    "cycle_s": ("Cycle (s)", ".0f"),
    "green_1_s": ("Green 1 (s)", ".0f"),
    "green_2_s": ("Green 2 (s)", ".0f"),
    "flow": ("Flow (veh/h)", ",.0f"),
    "saturation": ("Saturation", ".2f"),
    "delay_s": ("Delay (s)", ",.0f"),
}


def _signal_sections(signals: pd.DataFrame) -> dict[str, str]:
    levels = signals["los"].value_counts().sort_index()
    slowest = pd.DataFrame(signals).nlargest(_ROWS, "delay_s")
    return {
        "Levels of service": table(
            pd.DataFrame({"Level": levels.index, "Signals": levels.to_numpy()}), {"Signals": ","}
        ),
        "The signals with the longest delays": column_table(slowest, {"node_id": "Node", **_SIGNALS, "los": "Level"}),
    }


def timing_report(result: SignalTiming) -> str:
    lead = (
        f"{count(len(result.signals), 'signal')}. {'Converged' if result.converged else 'Not converged'}: relative gap "
        f"{result.relative_gap:.2g} after {result.solve_seconds:.2f} s ({result.engine} engine)."
    )
    totals = figures((name, amount(value)) for name, value in result.figures.items() if "Changeable" not in name)
    return page("Signal timing", lead, result.notes, {"Totals": totals, **_signal_sections(result.signals)})


def design_report(result: Design) -> str:
    saved = 1 - result.total_time / (result.total_time_before or 1)
    lead = (
        f"Changing {count(len(result.changes), 'street')} saves {saved:.1%} of the travel time. "
        f"{count(result.layouts_tried, 'layout was', 'layouts were')} tried in {result.solve_seconds:.0f} s "
        f"({result.method}, cost model {result.cost_model}, {result.engine} engine)."
    )
    before, after = result.figures["before"], result.figures["after"]
    totals = {
        "": before.index,
        "Today": before.map(amount),
        "Designed": after.map(amount),
        "Change": after / before.where(before > 0) - 1,
    }
    changes = (
        result.changes[:_MOST_CHANGES].dropna(axis=1, how="all").assign(saving_min=result.changes["saving_min"] / 60)
    )
    headings = {"street": "Street", "name": "Name", "link_id": "First link", "from_node": "From", "to_node": "To"}
    changes = changes.rename(
        columns=headings | {"was": "Today", "direction": "Designed", "saving_min": "Saves (vehicle-hours)"}
    )
    layouts = [*result.history["layouts"], max(result.layouts_tried, 1)]
    hours = [*(result.history["total_time"] / 60), *(result.history["total_time"][-1:] / 60)]
    sections = {
        "Before and after": table(pd.DataFrame(totals), {"Today": "", "Designed": "", "Change": "+.1%"}),
        "Search": line_chart(layouts[: len(hours)], hours, "Layouts tried", "Best total (vehicle-hours)"),
        "The changes, and what each saves given all the others": table(changes, {"Saves (vehicle-hours)": ",.2f"}),
    }
    return page("Street design", lead, result.notes, sections | _signal_sections(result.signals))
