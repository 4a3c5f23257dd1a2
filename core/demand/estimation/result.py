"""What ``estimate_matrix`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...appraisal.comparison.fit import Fit
from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class Estimate:
    """A corrected matrix, and how its flows fit the counts.

    Attributes:
        matrix: ``origin``, ``destination`` and ``trips``, with the ``prior`` trips and the ``change``.
        counts: each count with its ``modelled`` flow and ``geh``, the same for the prior, and whether it was held out.
        history: the best ``objective`` by ``assignment``.
        fit, fit_before: of the counts that were fitted; the second is None without a prior.
        test, test_before: the same for the counts that were held out, if any were.
        assignments: how many were run; for the path flow estimator, its rounds.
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
        return self.fit.rmse

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import estimate_report

        return estimate_report(self)
