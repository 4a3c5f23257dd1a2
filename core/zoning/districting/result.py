"""What ``district`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class Districting:
    """A plan and its indices, each of which is 0 at best. An index that lacks its input is NaN.

    Attributes:
        zones: the zones with their ``district``.
        districts: the dissolved districts, with their population and their own indices.
        links: the links between zones, to inspect, edit and give back.
        plans: the non-dominated plans of a trade-off run, with their weights and indices; else without rows.
        history: the best ``objective`` by the ``share`` of the search that was done.
        weights: of inertia, non-compactness and inequality; they add up to 1.
        before: the three indices of the plan that the search started from.
        moves: how many were tried in all.
    """

    zones: pd.DataFrame = field(repr=False)
    districts: pd.DataFrame = field(repr=False)
    links: pd.DataFrame = field(repr=False)
    plans: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)
    inertia: float
    noncompactness: float
    inequality: float
    objective: float
    weights: tuple[float, ...]
    before: tuple[float, ...]
    method: str
    engine: str
    moves: int
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import districting_report

        return districting_report(self)
