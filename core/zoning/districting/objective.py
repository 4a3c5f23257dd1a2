"""What the search is asked to minimise: the weights, the ceiling on inequality, and trade-offs between indices."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.options import check_range
from ...common.wording import listed
from .indices import Indices

# Ricca's Table 2.
WEIGHT_SETS = (
    *((0, 0, 1), (0, 1, 0), (1, 0, 0), (0.34, 0.33, 0.33), (0.8, 0.1, 0.1), (0.8, 0.2, 0)),
    *((0.7, 0.2, 0.1), (0.7, 0.3, 0), (0.6, 0.3, 0.1), (0.6, 0.4, 0), (0.5, 0.25, 0.25), (0.5, 0.4, 0.1)),
)
NO_CEILING = 2.0  # no inequality reaches this
_MANY_DISTRICTS = 10


def weight_shares(weights: Sequence[float], available: np.ndarray, monitor: Monitor) -> FloatArray:
    if len(weights) != 3:
        raise InputError("Give three weights: of inertia, non-compactness and inequality.")
    for weight in weights:
        check_range("weight", weight)
    shares = np.array(weights, float) * available
    if not shares.any():
        raise InputError("No criterion has a weight. Inertia needs variables, and population equality a population.")
    shares /= shares.sum()
    if (np.array(weights) * ~available).any():
        lacking = listed(name for name, there in zip(("variables", "", "population"), available) if not there)
        monitor.info(f"With no {lacking.replace(', ', ' or ')}, the weights are {listed(f'{s:.3g}' for s in shares)}.")
    return shares


def ceiling(wish: float | None, shares: FloatArray, start: Indices, is_random: bool, monitor: Monitor) -> float:
    """The greatest inequality.

    With many districts, the bare sum is least for a few giants and many single zones, since those have no inertia
    and are perfectly compact. That leaves the people less evenly shared than a random plan does, for next to no
    gain. So where equality has a weight, a plan must by default beat its random start by a tenth.
    """
    inequality = start.totals()[2]
    if wish is not None:
        if np.isnan(inequality):
            raise InputError("A greatest inequality needs a population field. Choose one.")
        return wish
    if not (is_random and 0 < shares[2] < 1 and len(start.inequality) >= _MANY_DISTRICTS):
        return NO_CEILING
    monitor.info(f"The inequality is kept under {0.9 * inequality:.3g}, nine tenths of the random start's.")
    return float(0.9 * inequality)


def all_weight_sets(shares: FloatArray, available: np.ndarray) -> FloatArray:
    """The user's, then those of the paper that differ once the missing criteria are taken out."""
    sets = np.array([shares, *WEIGHT_SETS]) * available
    sets = sets[sets.any(axis=1)]
    sets /= sets.sum(axis=1, keepdims=True)
    return sets[np.sort(np.unique(sets.round(9), axis=0, return_index=True)[1])]


def non_dominated(totals: FloatArray) -> list[int]:
    """The plans that no other matches in every index and beats in one; of equal ones, the first."""
    rounded = np.nan_to_num(totals).round(12)
    firsts = np.unique(rounded, axis=0, return_index=True)[1]
    return [int(at) for at in firsts if (rounded[firsts] <= rounded[at]).all(axis=1).sum() == 1]
