"""What ``assign`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from .saved import SavedPaths


@dataclass(frozen=True, eq=False)
class Assignment:
    """Equilibrium flows, and how good they are.

    Attributes:
        links: a row for each directed link, with ``flow``, ``loaded_min``, ``cost`` and ``vc``.
        skims: a row for each pair that was assigned, with ``trips``, its least ``cost``, and its trips' mean
            ``time_min``, ``length_m`` and ``toll``.
        unassigned: a row for each pair that has no route, with ``trips`` and the ``reason``.
        turns: a row for each movement at the junctions whose turns are modelled, with its ``flow``.
        history: ``relative_gap`` and ``seconds`` by ``iteration``.
        relative_gap: the share of the total cost that travellers could save by changing route.
        objective: Beckmann's, over the generalised cost.
        total_time: vehicle-minutes, with turn penalties and without weighted distance and toll.
        total_distance: vehicle-kilometres, or NaN if a used link has no length.
        solve_seconds: the solver alone, without reading, start-up or compiling.
        suppressed_trips: those that elastic demand does not make; negative if it pivots and makes more.
        selected_trips: the pairs that use the selected links, with their ``trips`` and ``crossings``.
        paths: a line for each used path, if that was asked for.
        saved_paths: a later ``warm_start``, if that was asked for. Its ``write(path)`` makes a file of it.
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
    principle: str = "user"
    suppressed_trips: float = 0.0
    selected_trips: pd.DataFrame | None = field(default=None, repr=False)
    paths: pd.DataFrame | None = field(default=None, repr=False)
    saved_paths: SavedPaths | None = field(default=None, repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import assignment_report

        return assignment_report(self)
