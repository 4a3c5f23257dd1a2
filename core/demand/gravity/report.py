"""The report of a gravity model."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from ...common.monitor import Note
from ...common.reports.bars import band_chart
from ...common.reports.page import figures, page, table
from ...common.wording import amount


def gravity_report(
    lead: str, *, key_figures: Sequence[tuple[str, str]], lengths: pd.DataFrame, cost_name: str, notes: Sequence[Note]
) -> str:
    percentages = {"Modelled": (100 * lengths["modelled"]).tolist()}
    if lengths["observed"].notna().any():
        percentages["Observed"] = (100 * lengths["observed"]).tolist()
    band_width = lengths["high"][0]
    chart = band_chart(band_width, percentages, cost_name, "Trips (%)")
    bands = [f"{amount(low)} to {amount(high)}" for low, high in zip(lengths["low"], lengths["high"])]
    columns = {f"{name} (%)": values for name, values in percentages.items()}
    band_table = table(pd.DataFrame({"Cost": bands, **columns}), dict.fromkeys(columns, ".1f"))
    return page("Gravity model", lead, notes, {"Summary": figures(key_figures), "Trip lengths": chart + band_table})
