"""What ``assign`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from ...common.wording import count
from .path_file import SavedPaths
from .report import Totals, assignment_report


@dataclass(frozen=True, eq=False)
class Assignment:
    """Equilibrium flows, and how good they are.

    Attributes:
        links: a row for each directed link, which is a valid table of roads. It has ``link_id``, ``from_node``,
            ``to_node``, ``flow`` (vehicles per hour), ``loaded_min``, the generalised ``cost`` (minutes), ``vc``
            (volume over capacity), and the roads' attributes. Classes add ``pce`` and ``flow_<class>``, a preload
            ``pce`` and ``preload``, the system optimum ``mc_toll`` (minutes), and select link ``selected`` and
            ``sel_flow``.
        skims: a row for each OD pair that was assigned, with ``origin``, ``destination``, ``trips``, its least
            ``cost`` (minutes; the logsum under the stochastic principle), and its trips' mean ``time_min``,
            ``length_m`` and ``toll``. Classes add ``class``, and elastic demand ``base_trips``.
        unassigned: a line for each OD pair that has no route, with ``origin``, ``destination``, ``trips`` and the
            ``reason``.
        turns: a row for each movement at the junctions whose turns are modelled, with ``from_link``, ``to_link``,
            ``from_node``, ``via_node``, ``to_node``, ``flow``, ``penalty_min`` and ``banned``.
        history: a row for each ``iteration``, with its ``relative_gap`` and the ``seconds`` so far.
        converged: whether the target gap was reached.
        relative_gap: the share of the total cost that travellers could save by changing route. Under the stochastic
            principle, the share of all flow that would move if it were loaded again.
        target_gap: the relative gap that was asked for.
        objective: Beckmann's objective, over the generalised cost.
        total_time: vehicle-minutes, with turn penalties and without weighted distance and toll.
        total_distance: vehicle-kilometres, or NaN if a used link has no length.
        assigned_trips: the trips that are on the roads.
        intrazonal_trips: the trips that start and end at one node, and use no road.
        unassigned_trips: the trips that have no route.
        method: the method that was used.
        engine: ``"stock"`` or ``"compiled"``, whichever ran.
        solve_seconds: the solver's time, without reading, start-up or compiling.
        notes: the messages and warnings of the run.
        principle: ``"user"``, ``"system"`` or ``"stochastic"``.
        suppressed_trips: the trips that elastic demand does not make; negative if it pivots and makes more.
        selected_trips: with select link, a row for each OD pair that uses the selected links, with ``origin``,
            ``destination``, those ``trips``, and their ``crossings`` of the links; else None.
        paths: if asked for, a line for each used path, with ``origin``, ``destination``, ``flow``, ``time_min``,
            ``length_m`` and ``cost``; else None.
        saved_paths: if asked for, the ``warm_start`` of a later run, whose ``write(path)`` makes a path file; else
            None.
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
        """A self-contained HTML page with the totals, the convergence and the busiest links."""
        summary = (
            f"{'Converged' if self.converged else 'Not converged'}: relative gap {self.relative_gap:.2g} after "
            f"{count(len(self.history), 'iteration')} and {self.solve_seconds:.2f} s "
            f"({self.principle} principle, method {self.method}, {self.engine} engine)."
        )
        return assignment_report(
            summary=summary,
            notes=self.notes,
            totals=Totals(**{name: getattr(self, name) for name in Totals._fields}),
            links=self.links,
            skims=self.skims,
            unassigned=self.unassigned,
            gaps=self.history["relative_gap"].tolist(),
            target_gap=self.target_gap,
        )
