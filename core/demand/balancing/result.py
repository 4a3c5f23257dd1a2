"""What balancing and disaggregating give back."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray
from ...common.monitor import Note
from ...common.reports.page import Columns, column_table, page
from ...common.wording import amount, count

_MOST_ROWS = 50
_SUMMARY: Columns = {
    "class": "Class",
    "before": ("Trips before", ",.1f"),
    "after": ("Trips after", ",.1f"),
    "max_share_change": ("Largest change of a share", ".3g"),
    "moved": ("Trips moved", ".1%"),
    "filled": ("Cells filled", ","),
    "emptied": ("Cells emptied", ","),
}
_ENDS: Columns = {
    "zone_id": "Zone",
    "class": "Class",
    "sent_before": ("Sent before", ",.1f"),
    "sent": ("Sent", ",.1f"),
    "received_before": ("Received before", ",.1f"),
    "received": ("Received", ",.1f"),
}


@dataclass(frozen=True, eq=False)
class FittedMatrix:
    """``matrix`` is long, with a row for each pair that has trips. ``summary`` compares each class with its seed or
    pattern, and ``trip_ends`` each zone and class."""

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
        ends = self.trip_ends
        change = (ends["sent"] - ends["sent_before"]).abs() + (ends["received"] - ends["received_before"]).abs()
        lead = (
            f"{amount(self.total)} trips in {count(len(self.matrix), 'pair')} of zones, "
            f"fitted by {self.method} in {self.solve_seconds:.1f} s."
        )
        sections = {
            "Change from the starting matrix": column_table(self.summary, _SUMMARY),
            "The zones that changed most": column_table(ends.loc[change.nlargest(_MOST_ROWS).index], _ENDS),
        }
        return page(title, lead, self.notes, sections)


@dataclass(frozen=True, eq=False)
class BalancedMatrix(FittedMatrix):
    """A matrix fitted to row and column totals. ``total`` is over all classes."""

    def report(self) -> str:
        """One self-contained HTML page."""
        return self._report("Balanced matrix")


@dataclass(frozen=True, eq=False)
class DisaggregatedMatrix(FittedMatrix):
    """A matrix split from districts to zones. ``total`` is that of its main column."""

    def report(self) -> str:
        """One self-contained HTML page."""
        return self._report("Disaggregated matrix")


def compared(
    ids: np.ndarray, cells: np.ndarray, seeds: dict[str, FloatArray], fitted: dict[str, FloatArray]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A result's ``summary`` and ``trip_ends``."""
    rows, ends, sides = [], [], np.divmod(cells, len(ids))
    for name, before in seeds.items():
        after = fitted[name]
        change = np.abs(after / after.sum() - before / before.sum())
        filled, emptied = (int(((a > 0) & (b == 0)).sum()) for a, b in ((after, before), (before, after)))
        rows.append((name, before.sum(), after.sum(), change.max(), change.sum() / 2, filled, emptied))
        sums = [np.bincount(side, values, len(ids)) for side in sides for values in (before, after)]
        ends.append(pd.DataFrame(dict(zip(_ENDS, [ids, name, *sums]))))
    return pd.DataFrame(rows, columns=list(_SUMMARY)), pd.concat(ends, ignore_index=True)
