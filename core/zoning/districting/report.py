"""The report of a districting."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.reports.charts import line_chart, scatter_chart
from ...common.reports.page import page, table
from ...common.wording import count
from .result import Districting

_MOST_ROWS = 200
_INDICES = {"inertia": "Inertia", "noncompact": "Non-compactness", "inequality": "Population inequality"}
_FORMATS = dict.fromkeys(_INDICES.values(), ".4f")


def districting_report(result: Districting) -> str:
    before, after = np.array(result.before), np.array([result.inertia, result.noncompactness, result.inequality])
    change = np.divide(after - before, before, out=np.full(3, np.nan), where=before > 0)
    indices = pd.DataFrame(
        {
            "Index (0 is best)": _INDICES.values(),
            "Weight": result.weights,
            "Before": before,
            "After": after,
            "Change": change,
        }
    )[~np.isnan(after)]
    how = f"after {count(result.moves, 'move')} in {result.solve_seconds:.1f} s ({result.method}, {result.engine})"
    lead = (
        f"{count(len(result.zones), 'zone')} in {count(len(result.districts), 'district')}; objective "
        f"{result.objective:.4g}, {'scored as given' if result.method == 'none' else how}."
    )
    history, districts = result.history, pd.DataFrame(result.districts).dropna(axis=1, how="all")
    headings = {"district": "District", "zones": "Zones", "population": "Population", **_INDICES}
    districts = districts[[column for column in headings if column in districts]].rename(columns=headings)
    sections = {
        "Indices": table(indices, {"Weight": ".2f", "Before": ".4f", "After": ".4f", "Change": "+.0%"}),
        "Search": line_chart(100 * history["share"], history["objective"], "Search done (%)", "Best objective"),
        "Trade-offs: the plans that no other beats in every index": _trade_offs(result.plans),
        "Districts" if len(districts) <= _MOST_ROWS else f"The first {_MOST_ROWS} districts": table(
            districts[:_MOST_ROWS], {"Zones": ",", "Population": ",.0f", **_FORMATS}
        ),
    }
    return page("Districting", lead, result.notes, sections)


def _trade_offs(plans: pd.DataFrame) -> str:
    known = [column for column in _INDICES if plans[column].notna().any()]
    numbers = [name.removeprefix("plan_") for name in plans["plan"]]
    charts = [
        scatter_chart(plans[known[0]], plans[other], numbers, _INDICES[known[0]], _INDICES[other])
        for other in known[1:]
    ]
    weights = [
        ", ".join(f"{weight:.2f}" for weight in row) for row in plans[["w_inertia", "w_compact", "w_people"]].to_numpy()
    ]
    rows = plans.assign(Weights=weights)[["plan", "Weights", *known]].rename(columns={"plan": "Field", **_INDICES})
    return "".join(charts) + table(rows, _FORMATS)
