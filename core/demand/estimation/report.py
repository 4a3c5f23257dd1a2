"""The report of a matrix estimation."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...appraisal.comparison.fit import Fit
from ...appraisal.comparison.options import GOOD_GEH
from ...appraisal.comparison.report import scatter_plot, worst_counts_table
from ...common.monitor import Note
from ...common.reports.charts import histogram
from ...common.reports.page import figures, page, table
from ...common.wording import amount

_ROWS = 12
_FIT_COLUMNS = {  # in the order of a fit's fields
    "Counts": ",",
    "RMSE": ",.1f",
    "RMSE (% of mean)": ".1f",
    f"GEH under {GOOD_GEH}": ".0%",
    "R²": ".3f",
    "Slope": ".3f",
}


def estimation_report(
    *, summary: str, notes: tuple[Note, ...], fits: dict[str, Fit | None], counts: pd.DataFrame, matrix: pd.DataFrame
) -> str:
    has_prior = "prior" in matrix
    fit_rows = pd.DataFrame([(name, *fit) for name, fit in fits.items() if fit], columns=["", *_FIT_COLUMNS])
    used = pd.DataFrame(counts).dropna(subset=["geh"])
    sections = {"Fit": table(fit_rows, _FIT_COLUMNS)}
    if has_prior:
        sections["Before"] = scatter_plot(used.assign(modelled=used["prior_flow"], geh=used["prior_geh"]))
    sections["After"] = scatter_plot(used)
    sections["Worst counts"] = worst_counts_table(used)
    if has_prior:
        largest = matrix.loc[matrix["change"].abs().nlargest(_ROWS).index].rename(columns=str.capitalize)
        sections["How far the matrix moved"] = _matrix_change(matrix)
        sections["Largest changes"] = table(largest, {"Trips": ",.1f", "Prior": ",.1f", "Change": "+,.1f"})
    return page("Matrix estimation", summary, notes, sections)


def _matrix_change(matrix: pd.DataFrame) -> str:
    prior = matrix["prior"].to_numpy()
    change = matrix["change"].to_numpy()
    totals = [
        ("Trips before", amount(prior.sum())),
        ("Trips after", amount(matrix["trips"].sum())),
        ("Trips added or removed, pair by pair", f"{np.abs(change).sum() / prior.sum():.1%}"),
        ("Root mean square change, of the mean cell", f"{np.sqrt(np.mean(change**2)) / prior.mean():.1%}"),
    ]
    percent = 100 * change / prior
    unit = "%; 200 stands for more too" if percent.max() > 200 else "%"
    return figures(totals) + histogram(np.minimum(percent, 200), prior, f"Change of a pair ({unit})", "Prior trips")
