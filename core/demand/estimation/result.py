"""What ``estimate_matrix`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...appraisal.comparison.fit import Fit
from ...appraisal.comparison.options import GOOD_GEH
from ...common.monitor import Note
from ...common.wording import count
from .report import estimation_report


@dataclass(frozen=True, eq=False)
class Estimate:
    """A corrected matrix, and how its flows fit the counts.

    Attributes:
        matrix: the corrected OD matrix, with ``origin``, ``destination`` and ``trips`` (vehicles per hour). With a
            prior, it also has the ``prior`` trips and the ``change``.
        counts: each row of the counts, with its ``count``, the ``modelled`` flow, their ``difference`` and ``geh``,
            ``on_link``, ``snap_m``, the prior's ``prior_flow`` and ``prior_geh``, and ``held_out`` (1 or 0).
        history: a row for each ``assignment``, with the best ``objective`` so far.
        fit: of the counts that were fitted: their number ``used``, ``rmse`` (vehicles), ``rmse_pct``, the share
            ``geh_under_5``, ``r_squared`` and ``slope``.
        fit_before: the same under the prior; None without one.
        test: the same for the counts that were held out; None if none were.
        test_before: the same for those counts under the prior, or None.
        method: the method that was used.
        engine: ``"stock"`` or ``"compiled"``, whichever ran.
        assignments: how many were run; for the path flow estimator, its rounds.
        solve_seconds: the search's time, without reading, start-up or compiling.
        notes: the messages and warnings of the run.
        count_rmse: the root mean square error of the fitted counts, in vehicles.
    """

    matrix: pd.DataFrame = field(repr=False)
    counts: pd.DataFrame = field(repr=False)
    history: pd.DataFrame = field(repr=False)
    fit: Fit
    fit_before: Fit | None
    test: Fit | None
    test_before: Fit | None
    method: str
    engine: str
    assignments: int
    solve_seconds: float
    notes: tuple[Note, ...] = field(repr=False)

    @property
    def count_rmse(self) -> float:
        """The root mean square error of the fitted counts, in vehicles."""
        return self.fit.rmse

    def report(self) -> str:
        """A self-contained HTML page with the fit before and after, and how far the matrix moved."""
        summary = (
            f"The GEH is under {GOOD_GEH} for {self.fit.geh_under_5:.0%} of {count(self.fit.used, 'fitted count')}, "
            f"after {self.solve_seconds:.1f} s ({self.method}, {self.engine})."
        )
        if self.test and self.test_before:
            summary += (
                f" On {count(self.test.used, 'held-out count')}, the RMSE went from {self.test_before.rmse:,.1f} "
                f"to {self.test.rmse:,.1f}."
            )
        fits = {
            "Fitted counts, before": self.fit_before,
            "Fitted counts, after": self.fit,
            "Held-out counts, before": self.test_before,
            "Held-out counts, after": self.test,
        }
        return estimation_report(summary=summary, notes=self.notes, fits=fits, counts=self.counts, matrix=self.matrix)
