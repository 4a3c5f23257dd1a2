"""What ``gravity`` and ``mode_split`` return."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ..common.monitor import Note


@dataclass(frozen=True, eq=False)
class Gravity:
    """Trips distributed by ``cost ** -alpha * exp(-beta * cost)``. A figure that does not apply is NaN.

    Attributes:
        matrix: ``origin``, ``destination`` and ``trips``.
        lengths: bands of cost (``low``, ``high``), with the ``modelled`` and the ``observed`` share of the trips.
        cost_name: what the costs are, with their unit.
        alpha_error, beta_error: standard errors, if each observed trip was sampled on its own.
        undistributed_trips: trip ends that have no route to any trip end of the other kind.
        coincidence: the overlap of the two distributions in ``lengths`` over their union, from 0 to 1.
        common_part: the share of the observed trips that the model, at the same total, has on the same pair.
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
        """A self-contained HTML page."""
        from .report import gravity_report

        return gravity_report(self)


@dataclass(frozen=True, eq=False)
class ModeSplit:
    """Trips by mode.

    Attributes:
        matrix: ``origin``, ``destination``, all ``trips``, and a column such as ``car_trips`` for each mode.
        modes: the table of modes with the parameters and the shares. It can be the ``modes`` of a forecast.
        unsplit_trips: on pairs where no mode is available.
        sensitivity_error, value_of_time_error: standard errors; NaN for what was not estimated.
    """

    matrix: pd.DataFrame = field(repr=False)
    modes: pd.DataFrame = field(repr=False)
    total: float
    unsplit_trips: float
    sensitivity: float
    value_of_time: float
    sensitivity_error: float
    value_of_time_error: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import split_report

        return split_report(self)
