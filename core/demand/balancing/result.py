"""What ``balance_matrix`` and ``disaggregate_matrix`` return."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Note
from ...common.wording import amount, count
from .report import fit_report


@dataclass(frozen=True, eq=False)
class FittedMatrix:
    """What the two results have in common. Each describes the fields."""

    matrix: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    trip_ends: pd.DataFrame = field(repr=False)
    method: str
    total: float
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    @property
    def max_share_change(self) -> float:
        """The largest change in any cell's share of its class's trips."""
        return float(self.summary["max_share_change"].max())

    def _report(self, title: str) -> str:
        lead = (
            f"{amount(self.total)} trips in {count(len(self.matrix), 'pair')} of zones, "
            f"fitted by {self.method} in {self.solve_seconds:.1f} s."
        )
        return fit_report(title, lead, summary=self.summary, trip_ends=self.trip_ends, notes=self.notes)


@dataclass(frozen=True, eq=False)
class BalancedMatrix(FittedMatrix):
    """An OD matrix fitted to row and column totals, as ``balance_matrix`` returns it.

    Attributes:
        matrix: ``origin``, ``destination`` and a column of trips for each class, with a row for each pair with trips.
        summary: a row for each ``class`` of trips, with its trips ``before`` (in the seed) and ``after``, the
            ``max_share_change`` of any cell, the share of the trips that ``moved`` to another cell (0 to 1), and the
            numbers of cells ``filled`` and ``emptied``.
        trip_ends: a row for each ``zone_id`` and ``class``, with the trips ``sent_before``, ``sent``,
            ``received_before`` and ``received``.
        method: the one that was used: ``furness``, ``ssd`` or ``minimax``.
        total: the trips of all classes.
        solve_seconds: the solver's time, without reading and writing tables.
        notes: the run's log.
        max_share_change: the largest change in any cell's share of its class's trips, from 0 to 1.
    """

    def report(self) -> str:
        """A self-contained HTML page with the change in each class, and the zones that changed most."""
        return self._report("Balanced matrix")


@dataclass(frozen=True, eq=False)
class DisaggregatedMatrix(FittedMatrix):
    """An OD matrix split from districts to zones, as ``disaggregate_matrix`` returns it.

    Attributes:
        matrix: ``origin``, ``destination`` and a column of trips for each class and each mode, with a row for each
            pair of zones with trips.
        summary: a row for each ``class`` of trips, with its trips ``before`` (in the pattern) and ``after``, the
            ``max_share_change`` of any cell, the share of the trips that ``moved`` to another cell (0 to 1), and the
            numbers of cells ``filled`` and ``emptied``.
        trip_ends: a row for each ``zone_id`` and ``class``, with the trips ``sent_before``, ``sent``,
            ``received_before`` and ``received``.
        method: the one that was used: ``furness``, ``ssd`` or ``minimax``.
        total: the trips of the main column.
        solve_seconds: the solver's time, without reading and writing tables.
        notes: the run's log.
        max_share_change: the largest change in any cell's share of its class's trips, from 0 to 1.
    """

    def report(self) -> str:
        """A self-contained HTML page with the change from the pattern, and the zones that changed most."""
        return self._report("Disaggregated matrix")


def summary_table(seeds: dict[str, FloatArray], fitted: dict[str, FloatArray]) -> pd.DataFrame:
    """A result's ``summary``. Both arguments are by class and cell."""
    rows = []
    for name, before in seeds.items():
        after = fitted[name]
        share_change = np.abs(after / after.sum() - before / before.sum())
        row = {
            "class": name,
            "before": before.sum(),
            "after": after.sum(),
            "max_share_change": share_change.max(),
            "moved": share_change.sum() / 2,
            "filled": int(((after > 0) & (before == 0)).sum()),
            "emptied": int(((before > 0) & (after == 0)).sum()),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def trip_ends_table(
    ids: np.ndarray, cells: IntArray, seeds: dict[str, FloatArray], fitted: dict[str, FloatArray]
) -> pd.DataFrame:
    """A result's ``trip_ends``."""
    origin, destination = np.divmod(cells, len(ids))
    frames = []
    for name, before in seeds.items():
        columns = {
            "zone_id": ids,
            "class": name,
            "sent_before": np.bincount(origin, before, len(ids)),
            "sent": np.bincount(origin, fitted[name], len(ids)),
            "received_before": np.bincount(destination, before, len(ids)),
            "received": np.bincount(destination, fitted[name], len(ids)),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)
