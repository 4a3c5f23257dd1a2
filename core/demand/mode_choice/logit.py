"""The multinomial logit model with captive shares, and its calibration."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import amount, listed, shown
from ..likelihood import Estimate, Slope, maximise
from .modes import Modes, Service

NEVER = -30.0  # the constant of a mode that nobody chooses
_ROUNDING = 1e-9  # of a share


class Tastes(NamedTuple):
    """A mode's utility is its constant, less ``sensitivity`` times its time and its fare in minutes."""

    constants: FloatArray
    sensitivity: float  # per minute
    value_of_time: float  # money per hour
    sensitivity_error: float = np.nan  # standard errors, of what was estimated
    value_of_time_error: float = np.nan

    def minutes(self, service: Service) -> FloatArray:
        return service.minutes + 60 / self.value_of_time * service.fare


def shares(service: Service, tastes: Tastes) -> FloatArray:
    """By mode and pair; all zero on a pair without a mode."""
    chosen, _ = _choices(tastes.constants[:, None] - tastes.sensitivity * tastes.minutes(service), service.available)
    return service.captive + _free(service) * chosen


def _free(service: Service) -> FloatArray:
    return np.maximum(1 - service.captive.sum(axis=0), 0)


def _choices(utility: FloatArray, available: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The shares of those who choose, and by pair the log of the sum of the exponentials."""
    utility = np.where(available, utility, -np.inf)
    best = np.where(available.any(axis=0), utility.max(axis=0), 0)
    weights = np.exp(utility - best)
    total = np.maximum(weights.sum(axis=0), 1)
    return weights / total, best + np.log(total)


def fit_shares(
    modes: Modes, service: Service, trips: FloatArray, wanted: FloatArray, tastes: Tastes, monitor: Monitor
) -> Tastes:
    """The constants that give each mode its wanted share of all trips. Every pair must have a mode."""
    weight = trips / trips.sum()
    choosing, least = weight * _free(service), service.captive @ weight
    most = least + service.available @ choosing
    least = least + (service.available & (service.available.sum(axis=0) == 1)) @ choosing
    for name, share, low, high in zip(modes.names, wanted, least, most):
        if not low - _ROUNDING <= share <= high + _ROUNDING:
            modes.table.fail(
                f"the mode {shown(name)} cannot have {share:.1%} of the trips. Its captives and the pairs on which "
                f"it is available allow {low:.1%} to {high:.1%}. Correct the share, or those."
            )
    monitor.check()
    goal = wanted - service.captive @ weight
    used = goal > _ROUNDING
    constants, free = np.where(used, 0.0, NEVER), np.flatnonzero(used)[1:]
    cost = tastes.sensitivity * tastes.minutes(service)
    constants[free] = _level(cost, service.available, weight, used)

    def slope_at(values: FloatArray) -> Slope:
        monitor.check()
        constants[free] = values
        chosen, logsum = _choices(constants[:, None] - cost, service.available)
        taking = chosen[free] * choosing
        information = np.diag(taking.sum(axis=1)) - taking @ chosen[free].T
        return Slope(goal[free] @ values - choosing @ logsum, goal[free] - taking.sum(axis=1), information)

    if len(free):
        if (found := maximise(slope_at, constants[free], np.ones(len(free)), monitor)) is None:
            raise _no_constants(modes)
        constants[free] = found.values
    return tastes._replace(constants=constants)


def _level(cost: FloatArray, available: BoolArray, weight: FloatArray, used: BoolArray) -> FloatArray:
    """Constants that make up for the modes' mean costs: a start at which no share is vanishingly small."""
    mean = (cost @ weight / np.maximum(available @ weight, 1e-300))[used]
    return mean[1:] - mean[:1]


def fit_pairs(
    modes: Modes, service: Service, observed: FloatArray, tastes: Tastes, calibrate: str, monitor: Monitor
) -> Tastes:
    """Maximum likelihood on trips by mode and pair. What the data cannot tell keeps its value, with a warning."""
    used, sample = observed.sum(axis=1) > 0, observed.sum()
    if used.sum() < 2:
        raise InputError("Matrix: fewer than two modes have observed trips, so there is no choice to calibrate on.")

    def fit(fixed: FloatArray | float, *costs: FloatArray) -> tuple[Tastes, Estimate] | None:
        if (found := _estimate(service, observed / sample, used, fixed, costs, monitor)) is None:
            return None
        constants, first = np.where(used, 0.0, NEVER), int(used.sum()) - 1
        constants[np.flatnonzero(used)[1:]] = found.values[:first]
        rest = Estimate(found.values[first:], found.covariance[first:, first:] / sample)
        return tastes._replace(constants=constants), rest

    if calibrate == "all":
        result = fit(0.0, service.minutes, service.fare)
        if not (why := _no_value_of_time(service, None if result is None else result[1])) and result is not None:
            (time, money), covariance = result[1]
            gradient = np.array([60 / money, -60 * time / money**2])
            errors = np.sqrt([covariance[0, 0], gradient @ covariance @ gradient]).tolist()
            return Tastes(result[0].constants, float(time), float(60 * time / money), *errors)
        monitor.warn(f"The value of time cannot be identified: {why}. It stays at {amount(tastes.value_of_time)}.")
    if calibrate != "constants":
        if (result := fit(0.0, tastes.minutes(service))) is not None and result[1].values[0] > 0:
            values, covariance = result[1]
            return result[0]._replace(sensitivity=float(values[0]), sensitivity_error=float(covariance[0, 0] ** 0.5))
        monitor.warn(
            "The sensitivity cannot be identified: the observed shares do not fall steadily as a mode's cost rises "
            f"from pair to pair. It stays at {amount(tastes.sensitivity)}."
        )
    if (result := fit(tastes.sensitivity * tastes.minutes(service))) is None:
        raise _no_constants(modes)
    return result[0]


def _no_value_of_time(service: Service, found: Estimate | None) -> str:
    if not service.fare.any():
        return "no mode has a fare"
    if found is None:
        return "the differences in fare between the modes do not vary from pair to pair, or only in step with the times"
    for name, value, variance in zip(("time", "fare"), found.values, np.diag(found.covariance)):
        if value <= 0:
            return f"in the observed trips, a mode's share does not fall as its {name} rises"
        if value < 2 * np.sqrt(variance):
            return f"the effect of the {name} is less than twice its standard error"
    return ""


def _estimate(
    service: Service,
    observed: FloatArray,
    used: BoolArray,
    fixed: FloatArray | float,
    costs: tuple[FloatArray, ...],
    monitor: Monitor,
) -> Estimate | None:
    """The constants of the used modes but the first, and then a weight for each cost. ``observed`` sums to 1."""
    free, weight, choosing = np.flatnonzero(used)[1:], observed.sum(axis=0), _free(service)
    available = service.available & used[:, None]
    terms = [*((np.arange(len(used)) == mode).astype(float)[:, None] for mode in free), *(-cost for cost in costs)]
    sizes = np.array([*np.ones(len(free)), *(np.sqrt((observed * cost**2).sum()) for cost in costs)])
    start = np.append(_level(fixed * available, available, weight, used), np.zeros(len(costs)))

    def slope_at(values: FloatArray) -> Slope:
        utility = np.zeros(available.shape) - fixed
        for value, term in zip(values, terms):
            monitor.check()
            utility += value * term
        chosen, _ = _choices(utility, available)
        share = np.maximum(service.captive + choosing * chosen, 1e-300)
        gradient, information = np.zeros(len(terms)), np.zeros((len(terms), len(terms)))
        means = [(chosen * term).sum(axis=0) for term in terms]
        for mode in np.flatnonzero(used):
            monitor.check()
            by_choice = choosing * chosen[mode] / share[mode]
            scores = np.array([by_choice * (term[mode] - mean) for term, mean in zip(terms, means)])
            gradient += scores @ observed[mode]
            information += (scores * (weight * share[mode])) @ scores.T
        return Slope(float((observed * np.log(share)).sum()), gradient, information)

    return maximise(slope_at, start, sizes, monitor)


def _no_constants(modes: Modes) -> InputError:
    return InputError(
        f"No constants give the observed shares of {listed(map(shown, modes.names))}. Check that the modes compete on "
        "some pairs, that each is available where it is used, and that no captive share is above the observed one."
    )
