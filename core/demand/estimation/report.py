"""The report of a matrix estimation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...appraisal.comparison.report import scatter_plot, worst_counts
from ...appraisal.comparison.settings import GOOD_GEH
from ...common.reports.charts import histogram
from ...common.reports.page import figures, page, table
from ...common.wording import amount, count
from .result import Estimate

_ROWS = 12


def estimate_report(result: Estimate) -> str:
    fits = {
        "Fitted counts, before": result.fit_before,
        "Fitted counts, after": result.fit,
        "Held-out counts, before": result.test_before,
        "Held-out counts, after": result.test,
    }
    formats = {
        "Counts": ",",
        "RMSE": ",.1f",
        "RMSE (% of mean)": ".1f",
        f"GEH under {GOOD_GEH}": ".0%",
        "R²": ".3f",
        "Slope": ".3f",
    }
    rows = pd.DataFrame([(name, *fit) for name, fit in fits.items() if fit], columns=["", *formats])
    lead = (
        f"The GEH is under {GOOD_GEH} for {result.fit.geh_under_5:.0%} of {count(result.fit.used, 'fitted count')}, "
        f"after {result.solve_seconds:.1f} s ({result.method}, {result.engine})."
    )
    if result.test and result.test_before:
        lead += (
            f" On {count(result.test.used, 'held-out count')}, the RMSE went from {result.test_before.rmse:,.1f} "
            f"to {result.test.rmse:,.1f}."
        )
    used, matrix = pd.DataFrame(result.counts).dropna(subset=["geh"]), result.matrix
    sections = {"Fit": table(rows, formats)}
    if result.fit_before:
        sections["Before"] = scatter_plot(used.assign(modelled=used["prior_flow"], geh=used["prior_geh"]))
    sections |= {"After": scatter_plot(used), "Worst counts": worst_counts(used)}
    if result.fit_before:
        prior, change = matrix["prior"].to_numpy(), matrix["change"].to_numpy()
        moved = [
            ("Trips before", amount(prior.sum())),
            ("Trips after", amount(matrix["trips"].sum())),
            ("Trips added or removed, pair by pair", f"{np.abs(change).sum() / prior.sum():.1%}"),
            ("Root mean square change, of the mean cell", f"{np.sqrt(np.mean(change**2)) / prior.mean():.1%}"),
        ]
        percent = 100 * change / prior
        unit = "%; 200 stands for more too" if percent.max() > 200 else "%"
        chart = histogram(np.minimum(percent, 200), prior, f"Change of a pair ({unit})", "Prior trips")
        largest = matrix.loc[matrix["change"].abs().nlargest(_ROWS).index].rename(columns=str.capitalize)
        sections["How far the matrix moved"] = figures(moved) + chart
        sections["Largest changes"] = table(largest, {"Trips": ",.1f", "Prior": ",.1f", "Change": "+,.1f"})
    return page("Matrix estimation", lead, result.notes, sections)
