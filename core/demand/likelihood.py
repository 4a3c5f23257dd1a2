"""Maximum likelihood by Fisher scoring with step halving, which calibrates the gravity and the logit model."""

from __future__ import annotations

from math import isnan
from typing import Callable, NamedTuple

import numpy as np

from ..common.arrays import FloatArray
from ..common.monitor import Monitor

_MAX_ITERATIONS = 60
_MAX_HALVINGS = 25
_MIN_EIGENVALUE = 1e-8  # of the scaled information; below it the variables are collinear, and rounding decides

# A step's length is its largest effect on a utility.
_CONVERGED_STEP = 1e-7
_MAX_STEP = 5.0  # a longer one could reach shares too small to steer by


class LogLikelihood(NamedTuple):
    """Per trip, at some values of the parameters."""

    value: float
    gradient: FloatArray
    information: FloatArray  # Fisher's: the expected Hessian, negated


class ParameterEstimate(NamedTuple):
    values: FloatArray
    covariance: FloatArray  # for a sample of one trip


def maximise_likelihood(
    evaluate: Callable[[FloatArray], LogLikelihood], start: FloatArray, scales: FloatArray, monitor: Monitor
) -> ParameterEstimate | None:
    """None if the data do not identify the parameters. ``scales`` are typical values of what each one multiplies."""
    scales = np.where(scales > 0, scales, 1.0)
    scale_products = np.outer(scales, scales)
    values = start
    current = evaluate(start)
    for iteration in range(_MAX_ITERATIONS):
        monitor.progress(1 - 0.7**iteration)
        information = current.information / scale_products
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] < _MIN_EIGENVALUE:
            return None
        covariance = np.linalg.inv(information) / scale_products
        step = covariance @ current.gradient
        length = np.abs(step * scales).max()
        if length < _CONVERGED_STEP:
            return ParameterEstimate(values=values + step, covariance=covariance)
        step *= min(1.0, _MAX_STEP / length)
        for _ in range(_MAX_HALVINGS):
            monitor.check()
            trial = evaluate(values + step)
            # Near the top the values differ by less than their rounding, and the gradient is the better guide.
            if trial.value >= current.value - 1e-9:
                break
            step /= 2
        else:
            return None
        values = values + step
        current = trial
    return None


def with_standard_error(value: float, error: float) -> str:
    """A parameter as a report shows it. The error is NaN for one that was not estimated."""
    if isnan(error):
        return f"{value:.4g}"
    return f"{value:.4g} (standard error {error:.2g})"
