"""What ``signal_timing`` and ``design_network`` return."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from ...common.wording import count
from .report import design_report, timing_report


@dataclass(frozen=True, eq=False)
class SignalTiming:
    """Flows and signal timings that fit each other.

    Attributes:
        flows: a row for each open directed link, with ``link_id``, ``from_node``, ``to_node``, ``flow`` (vehicles per
            hour), ``loaded_min``, ``cost`` (minutes), ``vc``, the signal's ``delay_s``, its ``phase`` (1 or 2), and the
            roads' attributes.
        signals: a point for each, with ``node_id``, ``cycle_s``, the effective greens ``green_1_s`` and ``green_2_s``,
            the phases' bearings ``axis_1`` and ``axis_2`` (degrees from north), the arriving ``flow``, the highest
            degree of ``saturation``, the mean ``delay_s``, and the level of service ``los`` (A to F).
        figures: totals and means, by a label that has their unit.
        total_time: vehicle-minutes.
        relative_gap: the share of all flow that would move if it were loaded again at the costs that it causes.
        converged: whether the target gap was reached.
        engine: ``"stock"`` or ``"compiled"``, whichever ran.
        solve_seconds: the solver's time, without reading, start-up or compiling.
        notes: the messages and warnings of the run.
    """

    flows: pd.DataFrame = field(repr=False)
    signals: pd.DataFrame = field(repr=False)
    figures: dict[str, float] = field(repr=False)
    total_time: float
    relative_gap: float
    converged: bool
    engine: str
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page with the totals and the signals with the longest delays."""
        summary = (
            f"{count(len(self.signals), 'signal')}. {'Converged' if self.converged else 'Not converged'}: "
            f"relative gap {self.relative_gap:.2g} after {self.solve_seconds:.2f} s ({self.engine} engine)."
        )
        return timing_report(summary=summary, notes=self.notes, key_figures=self.figures, signals=self.signals)


@dataclass(frozen=True, eq=False)
class Design:
    """A layout of one-way and two-way streets. Both totals are from cold starts at a tight tolerance.

    Attributes:
        roads: a valid table of roads, with their new ``direction``, what it ``was``, ``changed`` (1 or 0), the number
            of their ``street``, its ``saving_min``, and the ``capacity`` of a direction.
        flows: the equilibrium on the designed layout: a row for each open directed link, with ``flow`` (vehicles per
            hour), ``loaded_min``, ``cost`` and ``vc``; under signals also ``delay_s`` and ``phase``.
        signals: a point for each, with the columns that ``SignalTiming`` describes. Under the BPR cost model there are
            none.
        changes: a row for each changed ``street``, with its ``name``, first ``link_id``, ``from_node``, ``to_node``,
            what it ``was``, its ``direction``, and ``saving_min``: the vehicle-minutes by which the total would rise
            without that change alone. That is NaN where it is infeasible, or there was no time to find out.
        figures: totals and means ``before`` and ``after``, in rows whose labels have their unit.
        history: a row for each improvement, with the ``layouts`` tried, the ``seconds`` and the best ``total_time``.
        total_time_before: vehicle-minutes on today's layout.
        total_time: vehicle-minutes on the designed layout.
        layouts_tried: by all searches together.
        cost_model: ``"signals"`` or ``"bpr"``.
        method: the method that was used.
        engine: ``"stock"`` or ``"compiled"``, whichever ran.
        solve_seconds: the solver's time, without reading, start-up or compiling.
        notes: the messages and warnings of the run.
    """

    roads: pd.DataFrame = field(repr=False)
    flows: pd.DataFrame = field(repr=False)
    signals: pd.DataFrame = field(repr=False)
    changes: pd.DataFrame = field(repr=False)
    figures: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)
    total_time_before: float
    total_time: float
    layouts_tried: int
    cost_model: str
    method: str
    engine: str
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page with the figures before and after, the search's course and the changes."""
        saved = 1 - self.total_time / (self.total_time_before or 1)
        summary = (
            f"Changing {count(len(self.changes), 'street')} saves {saved:.1%} of the travel time. "
            f"{count(self.layouts_tried, 'layout was', 'layouts were')} tried in {self.solve_seconds:.0f} s "
            f"({self.method}, cost model {self.cost_model}, {self.engine} engine)."
        )
        return design_report(
            summary=summary,
            notes=self.notes,
            key_figures=self.figures,
            changes=self.changes,
            signals=self.signals,
            history=self.history,
            layouts_tried=self.layouts_tried,
        )
