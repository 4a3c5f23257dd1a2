"""What ``assign`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ..monitor import Note


@dataclass(frozen=True, eq=False)
class Assignment:
    """Equilibrium flows, and how good they are.

    Attributes:
        links: a row for each directed link, with ``flow``, ``loaded_min``, ``cost`` and ``vc``.
        skims: a row for each pair that was assigned, with ``trips`` and its least ``cost``.
        unassigned: a row for each pair that has no route, with ``trips`` and the ``reason``.
        turns: a row for each movement at the junctions whose turns are modelled, with its ``flow``.
        history: ``relative_gap`` and ``seconds`` by ``iteration``.
        relative_gap: the share of the total cost that travellers could save by changing route.
        objective: Beckmann's, over the generalised cost.
        total_time: vehicle-minutes, with turn penalties and without weighted distance and toll.
        total_distance: vehicle-kilometres, or NaN if a used link has no length.
        solve_seconds: the solver alone, without reading, start-up or compiling.
    """

    links: pd.DataFrame = field(repr=False)
    skims: pd.DataFrame = field(repr=False)
    unassigned: pd.DataFrame = field(repr=False)
    turns: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)
    converged: bool
    relative_gap: float
    target_gap: float
    objective: float
    total_time: float
    total_distance: float
    assigned_trips: float
    intrazonal_trips: float
    unassigned_trips: float
    method: str
    engine: str
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import assignment_report

        return assignment_report(self)
