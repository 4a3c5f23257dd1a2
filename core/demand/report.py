"""The reports of the demand models."""

from __future__ import annotations

from math import isnan

import pandas as pd

from ..common.reports.bars import band_chart
from ..common.reports.page import column_table, figures, page, table
from ..common.wording import amount, count
from .result import Gravity, ModeSplit


def _estimate(value: float, error: float) -> str:
    return f"{value:.4g}" + ("" if isnan(error) else f" (standard error {error:.2g})")


def gravity_report(model: Gravity) -> str:
    rows = [
        ("Trips", amount(model.total)),
        ("Trips without a route", amount(model.undistributed_trips)),
        ("Alpha, the power of the cost", _estimate(model.alpha, model.alpha_error)),
        ("Beta, per unit of cost", _estimate(model.beta, model.beta_error)),
        ("Trips within a zone", f"{model.intrazonal_share:.1%}"),
        (f"Mean cost: {model.cost_name}", amount(model.mean_cost)),
    ]
    lengths, series = model.lengths, {"Modelled": 100 * model.lengths["modelled"]}
    if not isnan(model.coincidence):
        series["Observed"] = 100 * lengths["observed"]
        rows += [
            ("Observed mean cost", amount(model.observed_mean_cost)),
            ("Coincidence of the trip lengths (1 is best)", f"{model.coincidence:.3f}"),
            ("Observed trips that the model has on the same pair", f"{model.common_part:.1%}"),
        ]
    bands = [f"{amount(low)} to {amount(high)}" for low, high in zip(lengths["low"], lengths["high"])]
    columns = {f"{name} (%)": values for name, values in series.items()}
    width = lengths["high"][0]
    chart = band_chart(width, {name: values.tolist() for name, values in series.items()}, model.cost_name, "Trips (%)")
    shares = table(pd.DataFrame({"Cost": bands, **columns}), dict.fromkeys(columns, ".1f"))
    lead = f"{amount(model.total)} trips on {count(len(model.matrix), 'pair')} of zones."
    return page("Gravity model", lead, model.notes, {"Summary": figures(rows), "Trip lengths": chart + shares})


def split_report(split: ModeSplit) -> str:
    rows = [
        ("Trips", amount(split.total)),
        ("Trips without an available mode", amount(split.unsplit_trips)),
        ("Sensitivity (per minute)", _estimate(split.sensitivity, split.sensitivity_error)),
        ("Value of time (money per hour)", _estimate(split.value_of_time, split.value_of_time_error)),
    ]
    columns = {
        "trips": ("Trips", ",.0f"),
        "model_share": ("Modelled share", ".1%"),
        "share": ("Observed share", ".1%"),
        "constant": ("Constant", ".3f"),
        "mean_min": ("Mean time (min)", ".1f"),
        "mean_fare": ("Mean fare", ",.2f"),
    }
    modes = split.modes[["mode", *columns]].dropna(axis=1, how="all")
    lead = f"{amount(split.total)} trips, shared between {count(len(modes), 'mode')}."
    sections = {"Modes": column_table(modes, {"mode": "Mode", **columns}), "Summary": figures(rows)}
    return page("Mode split", lead, split.notes, sections)
