"""What ``signal_timing`` and ``design_network`` return."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class SignalTiming:
    """Flows and signal timings that fit each other.

    Attributes:
        flows: a row for each open directed link, with ``flow``, ``loaded_min``, ``delay_s`` and ``phase``.
        signals: a point for each, with its cycle, greens, mean ``delay_s`` and level of service, ``los``.
        total_time: vehicle-minutes.
        relative_gap: the share of all flow that would move if it were loaded again at its own costs.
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
        """A self-contained HTML page."""
        from .report import timing_report

        return timing_report(self)


@dataclass(frozen=True, eq=False)
class Design:
    """A layout of one-way and two-way streets. Both totals are from cold starts at a tight tolerance.

    Attributes:
        roads: the roads with their new ``direction``; a valid road table.
        flows, signals: as for ``SignalTiming``; under the BPR model there are no signals.
        changes: each changed street, with ``saving_min``: what the total would rise by without that change alone.
        figures: the paper's Table 1, ``before`` and ``after``.
        history: the best ``total_time`` by the ``layouts`` tried and the ``seconds``.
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
        """A self-contained HTML page."""
        from .report import design_report

        return design_report(self)
