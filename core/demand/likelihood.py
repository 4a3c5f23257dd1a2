"""Maximum likelihood by Fisher's scoring, which both demand models use."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..common.arrays import FloatArray
from ..common.monitor import Monitor

_MOST_STEPS, _MOST_HALVINGS = 60, 25
_SETTLED = 1e-7  # a step's largest effect on a utility
_LONGEST_STEP = 5.0  # likewise; a longer one could reach shares too small to steer by
_COLLINEAR = 1e-8  # of the scaled information; below it, rounding decides the estimate


class Slope(NamedTuple):
    """The log-likelihood per trip at some parameters, with its gradient and expected information."""

    value: float
    gradient: FloatArray
    information: FloatArray


class Estimate(NamedTuple):
    values: FloatArray
    covariance: FloatArray  # for a sample of one trip


def maximise(
    slope_at: Callable[[FloatArray], Slope], start: FloatArray, sizes: FloatArray, monitor: Monitor
) -> Estimate | None:
    """None if the data do not settle the parameters. ``sizes`` are typical values of what each one multiplies."""
    values, here, sizes = start, slope_at(start), np.where(sizes > 0, sizes, 1.0)
    for done in range(_MOST_STEPS):
        monitor.progress(1 - 0.7**done)
        scaled = here.information / np.outer(sizes, sizes)
        if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] < _COLLINEAR:
            return None
        covariance = np.linalg.inv(scaled) / np.outer(sizes, sizes)
        step = covariance @ here.gradient
        if (length := np.abs(step * sizes).max()) < _SETTLED:
            return Estimate(values + step, covariance)
        step *= min(1.0, _LONGEST_STEP / length)
        for _ in range(_MOST_HALVINGS):
            monitor.check()
            # Near the top the values differ by less than their rounding, and the gradient is the better guide.
            if (there := slope_at(values + step)).value >= here.value - 1e-9:
                break
            step /= 2
        else:
            return None
        values, here = values + step, there
    return None
