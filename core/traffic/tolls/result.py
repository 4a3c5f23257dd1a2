"""What ``capacity_tolls`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from ..assignment.result import Assignment


@dataclass(frozen=True, eq=False)
class Tolls:
    """Tolls that keep flows within limits, and the equilibrium under them.

    Attributes:
        assignment: the equilibrium under the tolls.
        limits: a row for each ``limit``, with ``before``, ``after``, and its ``toll`` and ``toll_min`` per unit.
        errors: by round, the largest share by which a limit is exceeded, or missed although it has a toll.
        converged: whether the flows are an equilibrium, and the last error is within ``tolerance``.
        revenue: of the new tolls, in money per hour.
        trips_priced_off: those that elastic demand no longer makes.
        total_time_before: vehicle-minutes without the new tolls.
    """

    assignment: Assignment = field(repr=False)
    limits: pd.DataFrame = field(repr=False)
    errors: list[float] = field(repr=False)
    tolerance: float
    converged: bool
    revenue: float
    trips_priced_off: float
    total_time_before: float
    value_of_time: float
    notes: tuple[Note, ...] = field(repr=False)

    @property
    def links(self) -> pd.DataFrame:
        """The flows, with ``flow_before``, ``new_toll``, ``toll_min``, and in ``toll`` the old and the new together."""
        return self.assignment.links

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import toll_report

        return toll_report(self)
