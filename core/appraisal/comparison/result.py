"""What ``compare_flows`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from .fit import Fit
from .report import changes_report, counts_report


@dataclass(frozen=True, eq=False)
class FlowChanges:
    """A scenario against its base, from ``compare_flows``.

    The totals are over links and connectors, without turn penalties. They are NaN if a link with a flow lacks its time
    or its length.

    Attributes:
        links: a row for each directed link that is open in either, cut where only one of them has a junction. The
            columns are ``link_id``, ``from_node``, ``to_node``, the base's id ``base_link``, ``status`` ("both",
            "added" or "removed"), ``flow``, ``base_flow``, their ``change`` in vehicles and ``change_pct`` in per cent,
            ``change_h`` in vehicle-hours, ``change_km`` in vehicle-km, ``connector``, and the scenario's other columns.
        vehicle_hours: the scenario's total travel time.
        base_vehicle_hours: the base's total travel time.
        vehicle_km: the scenario's total distance.
        base_vehicle_km: the base's total distance.
        added_links: the number of rows of roads that are open only in the scenario.
        removed_links: the number of rows of roads that are open only in the base.
        notes: the run's log, with its warnings.
        change_vehicle_hours: the scenario's vehicle-hours less the base's.
        change_vehicle_km: the scenario's vehicle-km less the base's.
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
        return changes_report(
            self.links,
            vehicle_hours=self.vehicle_hours,
            base_vehicle_hours=self.base_vehicle_hours,
            vehicle_km=self.vehicle_km,
            base_vehicle_km=self.base_vehicle_km,
            added_links=self.added_links,
            removed_links=self.removed_links,
            notes=self.notes,
        )


@dataclass(frozen=True, eq=False)
class CountFit:
    """Flows against counts, from ``compare_flows``.

    Every count weighs the same, and a figure that is not defined is NaN.

    Attributes:
        counts: every row of the counts, as a point if the flows have lines. Beside its attributes it has ``count``,
            ``modelled``, their ``difference`` (modelled less counted), ``geh``, the road's id ``on_link``, and the
            metres ``snap_m`` to that road. ``modelled`` and ``geh`` are NaN if it was left out.
        used: how many counts were compared.
        rmse: the root mean square error, in vehicles.
        rmse_pct: the root mean square error as a percentage of the mean count.
        geh_under_5: the share of the counts with a GEH under 5, from 0 to 1.
        r_squared: the squared correlation of modelled and counted flows.
        slope: of the least-squares line of modelled on counted, through the origin.
        notes: the run's log, with its warnings.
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
        fit = Fit(
            used=self.used,
            rmse=self.rmse,
            rmse_pct=self.rmse_pct,
            geh_under_5=self.geh_under_5,
            r_squared=self.r_squared,
            slope=self.slope,
        )
        return counts_report(self.counts, fit, self.notes)
