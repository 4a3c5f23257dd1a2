"""What ``assign_transit`` returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ...common.monitor import Note
from .report import report


@dataclass(frozen=True, eq=False)
class TransitAssignment:
    """Costs are weighted minutes, without the penalty for crowding. Passengers are counted in ``trips``."""

    legs: pd.DataFrame  # each trip, from stop to stop
    links: pd.DataFrame  # each ordered pair of consecutive stops
    stops: pd.DataFrame
    journeys: pd.DataFrame
    rides: pd.DataFrame  # the parts of the journeys, which ``retime`` takes
    unassigned: pd.DataFrame
    method: str
    tolerance: float  # the largest excess of a journey in use over its group's best, as a share of that
    assigned_trips: float
    unassigned_trips: float
    total_cost: float
    relative_gap: float  # NaN but for the equilibrium
    solve_seconds: float
    engine: str
    notes: tuple[Note, ...]

    def report(self) -> str:
        """One self-contained HTML page."""
        return report(self)
