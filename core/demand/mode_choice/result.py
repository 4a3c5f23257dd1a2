"""What ``mode_split`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from ...common.wording import amount, count
from ..likelihood import with_standard_error
from .report import mode_split_report


@dataclass(frozen=True, eq=False)
class ModeSplit:
    """Trips by mode, as ``mode_split`` returns them.

    Attributes:
        matrix: ``origin``, ``destination``, all ``trips``, and a column such as ``car_trips`` for each mode.
        modes: the given table of modes with each one's ``constant``, the ``sensitivity`` and the ``value_of_time``,
            its observed ``share`` and its ``model_share`` (0 to 1), its ``trips``, and their ``mean_min`` and
            ``mean_fare``. It can be the ``modes`` of a forecast.
        total: all trips, the unsplit ones included.
        unsplit_trips: those on pairs where no mode is available.
        sensitivity: the utility that a minute costs, as given or estimated.
        value_of_time: money per hour, as given or estimated.
        sensitivity_error: the standard error of ``sensitivity``; NaN if that was not estimated.
        value_of_time_error: the standard error of ``value_of_time``; NaN if that was not estimated.
        notes: the run's log.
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
        """A self-contained HTML page with the modes' shares and the parameters."""
        key_figures = [
            ("Trips", amount(self.total)),
            ("Trips without an available mode", amount(self.unsplit_trips)),
            ("Sensitivity (per minute)", with_standard_error(self.sensitivity, self.sensitivity_error)),
            ("Value of time (money per hour)", with_standard_error(self.value_of_time, self.value_of_time_error)),
        ]
        lead = f"{amount(self.total)} trips, shared between {count(len(self.modes), 'mode')}."
        return mode_split_report(lead, modes=self.modes, key_figures=key_figures, notes=self.notes)
