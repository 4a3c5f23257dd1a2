"""The conservative model (the paper's eq. 4.1), in whole seconds.

Its constraints bound differences of shifts, so the matrix is totally unimodular: with whole limits the simplex
method gives whole answers, and steps need no branching.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse import csr_matrix, hstack

from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.errors import ViarioError
from ...common.monitor import Monitor

_BINDING = 1e-9  # a dual above this, with costs of at most 1


class Rules(NamedTuple):
    """The trip ``before`` may be put later than the trip ``after`` by at most ``slack``, which is never negative."""

    before: IntArray
    after: IntArray
    slack: IntArray

    @classmethod
    def merged(cls, parts: Sequence[Rules]) -> Rules:
        """The tightest for each pair of different trips."""
        before, after, slack = map(np.concatenate, zip(*parts))
        order = np.lexsort((slack, after, before))
        order = order[(run_starts(before[order]) | run_starts(after[order])) & (before != after)[order]]
        return cls(before[order], after[order], slack[order])


def in_steps(cost: FloatArray, low: IntArray, high: IntArray, rules: Rules, step: int, monitor: Monitor) -> IntArray:
    """The best multiples of a step."""
    return step * _solve(cost, -(-low // step), high // step, rules._replace(slack=rules.slack // step), monitor)


def from_choices(
    cost: FloatArray, low: IntArray, high: IntArray, rules: Rules, choices: IntArray, monitor: Monitor
) -> IntArray:
    """The best of some rising values that include 0.

    A variable for each trip and each gap between values says whether the shift is beyond that gap. A rule then only
    says that one such variable is at least another, which is the same model again.
    """
    gaps, trips = len(choices) - 1, np.arange(len(cost))[:, None]
    gap, is_early = np.arange(gaps), choices[1:] <= 0
    needed = np.searchsorted(choices, choices[1:] - rules.slack[:, None]) - 1
    rule, own = np.nonzero(needed >= 0)
    before = np.r_[rules.before[rule] * gaps + own, (trips * gaps + gap[1:]).ravel()]
    after = np.r_[rules.after[rule] * gaps + needed[rule, own], (trips * gaps + gap[:-1]).ravel()]
    # Each variable is counted from its value at a shift of 0.
    today = np.tile(is_early, len(cost)).astype(np.int64)
    least, most = (choices[:-1] < low[:, None]).ravel() - today, (choices[1:] <= high[:, None]).ravel() - today
    links = Rules(before, after, today[after] - today[before])
    widths = np.diff(choices)
    return _solve(np.outer(cost, widths).ravel(), least, most, links, monitor).reshape(-1, gaps) @ widths


def _solve(cost: FloatArray, low: IntArray, high: IntArray, rules: Rules, monitor: Monitor) -> IntArray:
    """Of all optimal shifts, those that change the timetable least."""
    rules = Rules(*(part[rules.slack < high[rules.before] - low[rules.after]] for part in rules))
    size, rows = len(rules.slack), np.arange(len(rules.slack))
    entries = np.repeat([1.0, -1.0], size), (np.r_[rows, rows], np.r_[rules.before, rules.after])
    matrix = csr_matrix(entries, shape=(size, len(cost)))
    best = _optimum(cost / (np.abs(cost).max() or 1), low, high, A_ub=matrix, b_ub=rules.slack)
    monitor.progress(0.5)
    # The optimal shifts are those that keep tight whatever has a dual.
    shifts = np.round(best.x)
    is_held, is_tight = best.lower.marginals - best.upper.marginals > _BINDING, best.ineqlin.marginals < -_BINDING
    low, high = np.where(is_held, shifts, low), np.where(is_held, shifts, high)
    both = hstack([matrix, -matrix], "csr")  # delays, then advances
    least = _optimum(
        np.ones(2 * len(cost)),
        np.maximum(np.r_[low, -high], 0),
        np.maximum(np.r_[high, -low], 0),
        **{"A_ub": both[~is_tight], "b_ub": rules.slack[~is_tight]},
        **{"A_eq": both[is_tight], "b_eq": rules.slack[is_tight]},
    )
    return np.round(least.x[: len(cost)] - least.x[len(cost) :]).astype(np.int64)


def _optimum(cost: FloatArray, low: IntArray, high: IntArray, **rows: object) -> OptimizeResult:
    found = linprog(cost, bounds=np.column_stack([low, high]), method="highs-ds", **rows)
    if found.status:
        raise ViarioError(f"The shifts could not be found ({found.message}). Try a smaller greatest shift.")
    return found
