"""What ``route_vehicles`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class Routing:
    """Routes for a fleet. Times are in minutes after midnight.

    Attributes:
        routes: a line for each, with its vehicle, its times and its cost.
        visits: the served stops, by ``route`` and ``sequence``.
        unserved: the other stops, with the ``reason``.
        total_cost: in money, minutes or kilometres, as ``minimize`` says.
        bound: no plan costs less; NaN unless the method is exact and the fleet is large enough.
        iterations: of all searches together.
    """

    routes: pd.DataFrame = field(repr=False)
    visits: pd.DataFrame = field(repr=False)
    unserved: pd.DataFrame = field(repr=False)
    total_cost: float
    bound: float
    minimize: str
    method: str
    engine: str
    iterations: int
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    @property
    def gap(self) -> float:
        """The share of the cost that a better plan could save at most: 0 if this one is proved optimal."""
        return (self.total_cost - self.bound) / (self.total_cost or 1.0)

    def report(self) -> str:
        """A self-contained HTML page, which prints with a sheet for each driver."""
        from .report import routing_report

        return routing_report(self)
