"""The price of each cap, given all other prices. Caps share no values, so each is found exactly and by itself."""

from __future__ import annotations

import numpy as np

from ...common.arrays import FloatArray

_TINY = 1e-150


def cap_prices(free: FloatArray, lower: FloatArray, upper: FloatArray, caps: FloatArray, entropy: bool) -> FloatArray:
    """By cap, the price at which its values add up to it; infinite if they never reach it.

    The first three are by class and cap: the values before bounds and caps, and their finite bounds. A sum is
    piecewise linear in the price (squares) or its exponential (entropy), so the corners on both sides are sought.
    """
    start, rate = (0.0, np.maximum(free, _TINY)) if entropy else (free, 1.0)
    corners = np.concatenate([(lower - start) / rate, (upper - start) / rate])
    sums = np.array([np.clip(start + rate * corner, lower, upper).sum(axis=0) for corner in corners])
    fits, each = sums <= caps, np.arange(len(caps))
    below = np.where(fits.any(axis=0), np.where(fits, corners, -np.inf).argmax(axis=0), corners.argmin(axis=0))
    above = np.where(fits, np.inf, corners).argmin(axis=0)
    low, high, rise = corners[below, each], corners[above, each], sums[above, each] - sums[below, each]
    share = np.divide(caps - sums[below, each], rise, out=np.zeros(len(caps)), where=rise > 0)
    found = np.where(fits.all(axis=0), np.inf, low + share * (high - low))
    return np.log(np.maximum(found, _TINY)) if entropy else found
