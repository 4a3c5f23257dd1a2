"""The multinomial logit model with captive shares.

    utility = constant - sensitivity * (minutes + 60 * fare / value_of_time)

Each available mode first gets its captives. The other trips are shared in proportion to ``exp(utility)``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray
from .level_of_service import LevelOfService


class UtilityCoefficients(NamedTuple):
    constants: FloatArray  # by mode: the alternative-specific constants
    sensitivity: float  # per minute
    value_of_time: float  # money per hour
    sensitivity_error: float = np.nan  # standard errors; NaN for what was not estimated
    value_of_time_error: float = np.nan

    def generalised_minutes(self, service: LevelOfService) -> FloatArray:
        """By mode and pair."""
        return service.minutes + 60 / self.value_of_time * service.fare

    def disutility(self, service: LevelOfService) -> FloatArray:
        """By mode and pair, without the constants."""
        return self.sensitivity * self.generalised_minutes(service)


def mode_shares(service: LevelOfService, coefficients: UtilityCoefficients) -> FloatArray:
    """By mode and pair; all zero on a pair without a mode."""
    utility = coefficients.constants[:, None] - coefficients.disutility(service)
    probabilities, _ = choice_probabilities(utility, service.is_available)
    return service.captive + service.choosing_share() * probabilities


def choice_probabilities(utility: FloatArray, is_available: BoolArray) -> tuple[FloatArray, FloatArray]:
    """By mode and pair the probabilities among those who choose, and by pair the logsum."""
    utility = np.where(is_available, utility, -np.inf)
    best = np.where(is_available.any(axis=0), utility.max(axis=0), 0)  # taken out so that exp cannot overflow
    weights = np.exp(utility - best)
    total = np.maximum(weights.sum(axis=0), 1)  # it is below 1 only on a pair without a mode
    return weights / total, best + np.log(total)
