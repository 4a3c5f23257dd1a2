"""What ``gravity`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import isnan

import pandas as pd

from ...common.monitor import Note
from ...common.wording import amount, count
from ..likelihood import with_standard_error
from .report import gravity_report


@dataclass(frozen=True, eq=False)
class Gravity:
    """Trips distributed by a gravity model, as ``gravity`` returns them. A figure that does not apply is NaN.

    Attributes:
        matrix: the OD matrix: ``origin``, ``destination`` and ``trips``, with a row for each pair with trips.
        lengths: the trip-length distribution: a row for each band of cost from ``low`` to ``high``, with the
            ``modelled`` and the ``observed`` share of the trips, from 0 to 1.
        cost_name: what the costs are, with their unit.
        alpha: the power of the cost in the deterrence function ``cost ** -alpha * exp(-beta * cost)``.
        beta: the rate in that function, per unit of cost.
        alpha_error: the standard error of an ``alpha`` calibrated on observed trips, if each was sampled on its own.
        beta_error: the same for ``beta``.
        total: the trips in the matrix.
        undistributed_trips: the productions with no route to any attractions, or the reverse if only the
            destinations are constrained.
        mean_cost: of the modelled trips, in the costs' unit.
        intrazonal_share: the share of the trips that stay within a zone, from 0 to 1.
        observed_mean_cost: of the observed trips, in the costs' unit.
        coincidence: the coincidence ratio: the overlap of the two distributions in ``lengths`` over their union, from
            0 to 1.
        common_part: the share of the observed trips that the model, at the same total, has on the same pair.
        notes: the run's log.
    """

    matrix: pd.DataFrame = field(repr=False)
    lengths: pd.DataFrame = field(repr=False)
    cost_name: str
    alpha: float
    beta: float
    alpha_error: float
    beta_error: float
    total: float
    undistributed_trips: float
    mean_cost: float
    intrazonal_share: float
    observed_mean_cost: float
    coincidence: float
    common_part: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page with the parameters and the trip-length distributions."""
        key_figures = [
            ("Trips", amount(self.total)),
            ("Trips without a route", amount(self.undistributed_trips)),
            ("Alpha, the power of the cost", with_standard_error(self.alpha, self.alpha_error)),
            ("Beta, per unit of cost", with_standard_error(self.beta, self.beta_error)),
            ("Trips within a zone", f"{self.intrazonal_share:.1%}"),
            (f"Mean cost: {self.cost_name}", amount(self.mean_cost)),
        ]
        if not isnan(self.coincidence):
            key_figures += [
                ("Observed mean cost", amount(self.observed_mean_cost)),
                ("Coincidence of the trip lengths (1 is best)", f"{self.coincidence:.3f}"),
                ("Observed trips that the model has on the same pair", f"{self.common_part:.1%}"),
            ]
        lead = f"{amount(self.total)} trips on {count(len(self.matrix), 'pair')} of zones."
        return gravity_report(
            lead, key_figures=key_figures, lengths=self.lengths, cost_name=self.cost_name, notes=self.notes
        )
