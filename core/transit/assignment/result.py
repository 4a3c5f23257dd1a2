"""What ``assign_transit`` returns."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ...common.monitor import Note
from .report import ReportData, assignment_report


@dataclass(frozen=True, eq=False)
class TransitAssignment:
    """What ``assign_transit`` returns: the loads, and who takes which journey.

    Costs are generalised costs in weighted minutes, without the penalty for crowding. A column ``trips`` counts
    passengers. *The group* stands for the columns ``group_id``, ``origin``, ``destination``, ``depart_after`` and
    ``arrive_by``; *the trip* for ``trip_id``, ``route_id`` and ``route_name``. Times of day are minutes after midnight.

    Attributes:
        legs: a row for each trip from one stop to the next: the trip, ``sequence``, ``from_stop``, ``to_stop``,
            ``departure_time`` (HH:MM), ``departure_min``, ``arrival_min``, ``boardings`` (at its start),
            ``alightings`` (at its end), ``load``, ``capacity`` and ``load_factor``.
        links: a row for each ordered pair of consecutive stops, with a line if the stops have shapes: ``from_stop``,
            ``to_stop``; over all trips ``vehicles``, ``load`` and ``capacity``; and of single trips ``max_load``,
            ``max_factor`` (the highest load factor) and ``full_legs`` (how many are full).
        stops: a row for each stop: ``stop_id``, ``boardings``, ``alightings``, ``transfers`` (among the boardings),
            and the input's columns.
        journeys: a row for each journey in use: ``journey_id``, the group, ``trips``, ``departure_min``,
            ``arrival_min``, ``ride_min``, ``wait_min``, ``walk_min``, ``late_min``, ``early_min``, ``transfers``,
            ``cost``, ``best_cost`` (its group's least) and ``excess`` (its cost above that, as a share of it).
        rides: a row for each part of a journey on one trip, as ``retime`` takes them: ``journey_id``, ``ride`` (from
            1), the group, ``trips``, the trip, ``from_stop``, ``to_stop``, ``from_seq``, ``to_seq``,
            ``departure_min``, ``arrival_min``, ``lead_min`` (the walk or transfer time needed before it) and
            ``egress_min`` (the walk after a journey's last ride).
        unassigned: a row for each group that cannot all travel: the group, ``trips`` and ``reason``.
        method: the method that ran, which is never ``"auto"``.
        tolerance: the largest ``excess`` of a journey in use.
        assigned_trips: the passengers who travel.
        unassigned_trips: the passengers who cannot. The two add up to the demand.
        total_cost: the sum of all passengers' costs.
        relative_gap: how far the equilibrium is from exact; NaN for the other methods.
        solve_seconds: the solver's time, without reading the inputs and making the tables.
        engine: the engine that ran, ``"stock"`` or ``"compiled"``.
        notes: the run's log.
    """

    legs: pd.DataFrame
    links: pd.DataFrame
    stops: pd.DataFrame
    journeys: pd.DataFrame
    rides: pd.DataFrame
    unassigned: pd.DataFrame
    method: str
    tolerance: float
    assigned_trips: float
    unassigned_trips: float
    total_cost: float
    relative_gap: float
    solve_seconds: float
    engine: str
    notes: tuple[Note, ...]

    def report(self) -> str:
        """One self-contained HTML page, with the totals, the fullest trips and their load profiles."""
        data = ReportData(
            legs=self.legs,
            stops=self.stops,
            journeys=self.journeys,
            unassigned=self.unassigned,
            method=self.method,
            tolerance=self.tolerance,
            assigned_trips=self.assigned_trips,
            unassigned_trips=self.unassigned_trips,
            notes=self.notes,
        )
        return assignment_report(data)
