"""What ``tariff_zones`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class Tariff:
    """Fare zones and their prices. Without demand, revenue counts one rider for each pair of stops.

    Attributes:
        stops: the stops with their ``zone``.
        zones: an area for each zone.
        prices: a ``price`` for each number of ``borders``, or under the pairs tariff for each pair of zones.
        changes: each pair of stops, with today's ``fare``, the new ``price`` and the ``change``.
        curve: the ``objective`` for several greatest numbers of ``zones``, if that was asked for.
        moves: how many the annealing tried, or the rounds of ZP-ILS.
    """

    stops: pd.DataFrame = field(repr=False)
    zones: pd.DataFrame = field(repr=False)
    prices: pd.DataFrame = field(repr=False)
    changes: pd.DataFrame = field(repr=False)
    curve: pd.DataFrame = field(repr=False)
    objective: float
    revenue_before: float
    revenue: float
    tariff: str
    norm: str
    weights: str
    method: str
    engine: str
    moves: int
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import tariff_report

        return tariff_report(self)
