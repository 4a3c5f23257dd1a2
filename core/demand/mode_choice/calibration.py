"""Calibrating the logit model: its constants to overall shares, or by maximum likelihood on trips by mode and pair.

The first mode that anybody chooses is the reference, with a constant of zero. The other chosen modes are *free*.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import amount, listed, shown
from ..likelihood import LogLikelihood, maximise_likelihood
from .level_of_service import LevelOfService
from .logit import UtilityCoefficients, choice_probabilities
from .modes import Modes

UNCHOSEN_CONSTANT = -30.0  # of a mode that nobody chooses
_ROUNDING = 1e-9  # of a share


class _Fit(NamedTuple):
    constants: FloatArray  # by mode
    cost_coefficients: FloatArray  # by cost: the utility that a unit of it takes away
    covariance: FloatArray  # of those coefficients


def calibrate_to_shares(
    modes: Modes,
    service: LevelOfService,
    trips: FloatArray,
    target_shares: FloatArray,
    coefficients: UtilityCoefficients,
    monitor: Monitor,
) -> UtilityCoefficients:
    """With the constants that give each mode its target share of all trips. Every pair must have a mode."""
    pair_weights = trips / trips.sum()
    choosing = pair_weights * service.choosing_share()  # by pair, its choosers as a share of all trips
    captive_shares = service.captive @ pair_weights
    _check_attainable(modes, service, target_shares, captive_shares, choosing)
    monitor.check()
    choice_targets = target_shares - captive_shares
    is_chosen = choice_targets > _ROUNDING
    free = np.flatnonzero(is_chosen)[1:]
    disutility = coefficients.disutility(service)
    constants = np.where(is_chosen, 0.0, UNCHOSEN_CONSTANT)

    def log_likelihood(values: FloatArray) -> LogLikelihood:
        monitor.check()
        constants[free] = values
        probabilities, logsum = choice_probabilities(constants[:, None] - disutility, service.is_available)
        choosers = probabilities[free] * choosing  # by free mode and pair
        choice_shares = choosers.sum(axis=1)
        return LogLikelihood(
            value=choice_targets[free] @ values - choosing @ logsum,
            gradient=choice_targets[free] - choice_shares,
            information=np.diag(choice_shares) - choosers @ probabilities[free].T,
        )

    if len(free):
        start = _starting_constants(disutility, service.is_available, pair_weights, is_chosen)
        estimate = maximise_likelihood(log_likelihood, start, np.ones(len(free)), monitor)
        if estimate is None:
            raise _no_constants_error(modes)
        constants[free] = estimate.values
    return coefficients._replace(constants=constants)


def _check_attainable(
    modes: Modes, service: LevelOfService, target_shares: FloatArray, captive_shares: FloatArray, choosing: FloatArray
) -> None:
    is_only_mode = service.is_available & (service.is_available.sum(axis=0) == 1)
    min_shares = captive_shares + is_only_mode @ choosing
    max_shares = captive_shares + service.is_available @ choosing
    for name, share, low, high in zip(modes.names, target_shares, min_shares, max_shares):
        if not low - _ROUNDING <= share <= high + _ROUNDING:
            modes.table.fail(
                f"the mode {shown(name)} cannot have {share:.1%} of the trips. Its captives and the pairs on which "
                f"it is available allow {low:.1%} to {high:.1%}. Correct the share, or those."
            )


def _starting_constants(
    disutility: FloatArray, is_available: BoolArray, pair_weights: FloatArray, is_chosen: BoolArray
) -> FloatArray:
    """By free mode, a constant that makes up for its mean disutility, so that no share is vanishingly small."""
    means = disutility @ pair_weights / np.maximum(is_available @ pair_weights, 1e-300)
    chosen_means = means[is_chosen]
    return chosen_means[1:] - chosen_means[:1]


def calibrate_to_trips(
    modes: Modes,
    service: LevelOfService,
    observed: FloatArray,
    coefficients: UtilityCoefficients,
    calibration: str,
    monitor: Monitor,
) -> UtilityCoefficients:
    """``observed`` is by mode and pair. A coefficient that it does not identify keeps its value, with a warning."""
    if (observed.sum(axis=1) > 0).sum() < 2:
        raise InputError("Matrix: fewer than two modes have observed trips, so there is no choice to calibrate on.")
    if calibration == "all":
        fit = _fit(service, observed, monitor, costs=[service.minutes, service.fare])
        obstacle = _why_no_value_of_time(service, fit)
        if fit is not None and not obstacle:
            return _from_time_and_fare(fit)
        monitor.warn(
            f"The value of time cannot be identified: {obstacle}. It stays at {amount(coefficients.value_of_time)}."
        )
    if calibration != "constants":
        fit = _fit(service, observed, monitor, costs=[coefficients.generalised_minutes(service)])
        if fit is not None and fit.cost_coefficients[0] > 0:
            return coefficients._replace(
                constants=fit.constants,
                sensitivity=float(fit.cost_coefficients[0]),
                sensitivity_error=float(fit.covariance[0, 0] ** 0.5),
            )
        monitor.warn(
            "The sensitivity cannot be identified: the observed shares do not fall steadily as a mode's cost rises "
            f"from pair to pair. It stays at {amount(coefficients.sensitivity)}."
        )
    fit = _fit(service, observed, monitor, fixed_disutility=coefficients.disutility(service))
    if fit is None:
        raise _no_constants_error(modes)
    return coefficients._replace(constants=fit.constants)


def _from_time_and_fare(fit: _Fit) -> UtilityCoefficients:
    """The value of time is the ratio of the two coefficients, and its standard error is by the delta method."""
    per_minute, per_money = fit.cost_coefficients
    gradient = np.array([60 / per_money, -60 * per_minute / per_money**2])
    return UtilityCoefficients(
        constants=fit.constants,
        sensitivity=float(per_minute),
        value_of_time=float(60 * per_minute / per_money),
        sensitivity_error=float(np.sqrt(fit.covariance[0, 0])),
        value_of_time_error=float(np.sqrt(gradient @ fit.covariance @ gradient)),
    )


def _why_no_value_of_time(service: LevelOfService, fit: _Fit | None) -> str:
    """Empty if a fit of time and fare identifies it."""
    if not service.fare.any():
        return "no mode has a fare"
    if fit is None:
        return "the differences in fare between the modes do not vary from pair to pair, or only in step with the times"
    for name, value, variance in zip(("time", "fare"), fit.cost_coefficients, np.diag(fit.covariance)):
        if value <= 0:
            return f"in the observed trips, a mode's share does not fall as its {name} rises"
        if value < 2 * np.sqrt(variance):
            return f"the effect of the {name} is less than twice its standard error"
    return ""


def _fit(
    service: LevelOfService,
    observed_trips: FloatArray,
    monitor: Monitor,
    *,
    costs: Sequence[FloatArray] = (),
    fixed_disutility: FloatArray | float = 0.0,
) -> _Fit | None:
    """The most likely constants, and a coefficient for each of the costs. None if they are not identified."""
    is_chosen = observed_trips.sum(axis=1) > 0
    free = np.flatnonzero(is_chosen)[1:]
    sample_size = observed_trips.sum()
    observed = observed_trips / sample_size
    pair_weights = observed.sum(axis=0)
    choosing = service.choosing_share()
    is_available = service.is_available & is_chosen[:, None]
    # By parameter, what it multiplies in the utilities: a dummy for each free mode, and then the costs.
    dummies = np.eye(len(is_chosen))[free, :, None]
    covariates = [*dummies, *(-cost for cost in costs)]

    def log_likelihood(values: FloatArray) -> LogLikelihood:
        utility = np.zeros(is_available.shape) - fixed_disutility
        for value, covariate in zip(values, covariates):
            monitor.check()
            utility += value * covariate
        probabilities, _ = choice_probabilities(utility, is_available)
        shares = np.maximum(service.captive + choosing * probabilities, 1e-300)
        means = [(probabilities * covariate).sum(axis=0) for covariate in covariates]
        gradient = np.zeros(len(covariates))
        information = np.zeros((len(covariates), len(covariates)))
        for mode in np.flatnonzero(is_chosen):
            monitor.check()
            by_choice = choosing * probabilities[mode] / shares[mode]  # the part of the mode's trips not captive
            # By parameter and pair, the derivative of the log of the mode's share.
            scores = np.array([by_choice * (covariate[mode] - mean) for covariate, mean in zip(covariates, means)])
            gradient += scores @ observed[mode]
            information += (scores * (pair_weights * shares[mode])) @ scores.T
        return LogLikelihood(value=float((observed * np.log(shares)).sum()), gradient=gradient, information=information)

    cost_scales = [np.sqrt((observed * cost**2).sum()) for cost in costs]
    scales = np.append(np.ones(len(free)), cost_scales)
    start_constants = _starting_constants(fixed_disutility * is_available, is_available, pair_weights, is_chosen)
    estimate = maximise_likelihood(log_likelihood, np.append(start_constants, np.zeros(len(costs))), scales, monitor)
    if estimate is None:
        return None
    first_cost = len(free)
    constants = np.where(is_chosen, 0.0, UNCHOSEN_CONSTANT)
    constants[free] = estimate.values[:first_cost]
    return _Fit(
        constants=constants,
        cost_coefficients=estimate.values[first_cost:],
        covariance=estimate.covariance[first_cost:, first_cost:] / sample_size,
    )


def _no_constants_error(modes: Modes) -> InputError:
    return InputError(
        f"No constants give the observed shares of {listed(map(shown, modes.names))}. Check that the modes compete on "
        "some pairs, that each is available where it is used, and that no captive share is above the observed one."
    )
