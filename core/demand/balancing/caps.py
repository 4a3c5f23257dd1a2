"""The multiplier of each cap, given all others: a continuous knapsack problem, solved by breakpoint search.

Caps share no variables, so each is solved exactly and by itself.
"""

from __future__ import annotations

import numpy as np

from ...common.arrays import FloatArray, ratio_or_zero

_TINY = 1e-150  # in place of a zero that would be divided by, or whose log would be taken


def cap_multipliers(
    unbounded: FloatArray, lower: FloatArray, upper: FloatArray, caps: FloatArray, *, is_entropy: bool
) -> FloatArray:
    """By cap, the multiplier at which its variables add up to it; infinite if they never reach it.

    The first three are by class and cap: the values before bounds and caps apply, and their finite bounds. Each value
    is ``clip(intercept + slope * t)``, where t is the multiplier (least squares) or its exponential (entropy). So a
    cap's sum is piecewise linear in t, and is interpolated between the breakpoints on either side of the cap.
    """
    intercept = 0.0 if is_entropy else unbounded
    slope = np.maximum(unbounded, _TINY) if is_entropy else 1.0
    breakpoints = np.concatenate([(lower - intercept) / slope, (upper - intercept) / slope])  # by breakpoint and cap
    sums = np.array([np.clip(intercept + slope * t, lower, upper).sum(axis=0) for t in breakpoints])
    fits = sums <= caps
    last_fitting = np.where(fits, breakpoints, -np.inf).argmax(axis=0)
    below = np.where(fits.any(axis=0), last_fitting, breakpoints.argmin(axis=0))
    above = np.where(fits, np.inf, breakpoints).argmin(axis=0)

    cap = np.arange(len(caps))
    low = breakpoints[below, cap]
    high = breakpoints[above, cap]
    fraction = ratio_or_zero(caps - sums[below, cap], sums[above, cap] - sums[below, cap])
    t = np.where(fits.all(axis=0), np.inf, low + fraction * (high - low))
    return np.log(np.maximum(t, _TINY)) if is_entropy else t
