"""What ``rank_alternatives`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note


@dataclass(frozen=True, eq=False)
class Ranking:
    """Alternatives by their weighted utility, which lies between 0 and 1.

    Attributes:
        alternatives: best first, with ``rank``, ``score`` and their own attributes.
        contributions: a row for each alternative and criterion, in that order. An alternative's add up to its score.
        sensitivity: by criterion, the weights below and above which another alternative wins.
        margin: the winner's score less the second's.
    """

    alternatives: pd.DataFrame = field(repr=False)
    contributions: pd.DataFrame = field(repr=False)
    sensitivity: pd.DataFrame = field(repr=False)
    winner: str
    score: float
    margin: float
    notes: tuple[Note, ...] = field(repr=False)

    def report(self) -> str:
        """A self-contained HTML page."""
        from .report import ranking_report

        return ranking_report(self)
