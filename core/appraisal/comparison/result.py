"""What ``compare_flows`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class FlowChanges:
    """A scenario against its base.

    Attributes:
        links: a row for each directed link that is open in either, cut where only one of them has a junction.
        vehicle_hours, vehicle_km: on links and connectors, without turn penalties; NaN if a link lacks a value.
        added_links, removed_links: the rows of roads that are open only in the scenario, or only in the base.
    """

    links: pd.DataFrame = field(repr=False)
    vehicle_hours: float
    base_vehicle_hours: float
    vehicle_km: float
    base_vehicle_km: float
    added_links: int
    removed_links: int
    notes: tuple[Note, ...] = field(repr=False)

    @property
    def change_vehicle_hours(self) -> float:
        return self.vehicle_hours - self.base_vehicle_hours

    @property
    def change_vehicle_km(self) -> float:
        return self.vehicle_km - self.base_vehicle_km

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import changes_report

        return changes_report(self)


@dataclass(frozen=True, eq=False)
class CountFit:
    """Flows against counts. Every count weighs the same, and a figure that is not defined is NaN.

    Attributes:
        counts: every row of the counts, with ``modelled`` and ``geh``, which are NaN if it was left out.
        used: how many were compared.
        rmse_pct: the root mean square error as a percentage of the mean count.
        geh_under_5: a share, from 0 to 1.
        r_squared: the squared correlation.
        slope: of the least-squares line of modelled on counted, through the origin.
    """

    counts: pd.DataFrame = field(repr=False)
    used: int
    rmse: float
    rmse_pct: float
    geh_under_5: float
    r_squared: float
    slope: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import counts_report

        return counts_report(self)
