"""What ``rank_alternatives`` returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ...common.monitor import Note
from .report import ranking_report


@dataclass(frozen=True, eq=False)
class Ranking:
    """Alternatives by their score, from ``rank_alternatives``.

    A score is a weighted mean of utilities, and lies between 0 and 1.

    Attributes:
        alternatives: best first, with ``rank`` (which ties share), the name ``alternative``, ``score``, and their
            attributes and geometry.
        contributions: a row for each ``alternative`` and ``criterion``, in that order, with the ``value``, its
            ``utility`` and its ``contribution``. An alternative's contributions add up to its score.
        sensitivity: a row for each ``criterion``, with ``best``, ``weight`` and its ``share`` of all weights. If that
            weight alone falls below ``low_limit``, ``low_winner`` wins; above ``high_limit``, ``high_winner`` does.
            They are blank if there is no such weight.
        winner: the name of the first alternative.
        score: the winner's score.
        margin: the winner's score less the second's.
        notes: the run's log, with its warnings.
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
        return ranking_report(
            alternatives=self.alternatives,
            contributions=self.contributions,
            sensitivity=self.sensitivity,
            winner=self.winner,
            margin=self.margin,
            notes=self.notes,
        )
