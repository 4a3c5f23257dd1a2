"""A gravity model's parameters from observed trips, or from their mean cost."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from ...common.arrays import FloatArray, ratio_or_zero
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import amount
from ..balancing.totals import TripEnds
from ..likelihood import Slope, maximise
from .distribution import Model, summed
from .study import Observed

_SWEEPS, _SETTLED = 2_000, 1e-10
_DOUBLINGS = 7  # beyond these, nearly every trip is as short as it can be


def fit_trips(
    costs: FloatArray,
    ends: TripEnds,
    constraint: str,
    observed: Observed,
    parameters: FloatArray,
    ids: NDArray[Any],
    monitor: Monitor,
) -> tuple[FloatArray, FloatArray]:
    """The most likely values of the parameters that are NaN, and their standard errors.

    The model is balanced to the observed trip ends, so a survey needs no expansion. With districts it still runs on
    zones, and its sums are fitted: a model on the districts' mean costs would give other parameters than the zones'.
    """
    free, group = np.flatnonzero(np.isnan(parameters)).tolist(), observed.group
    weights = [
        np.ones(len(side)) if group is None and constraint in ("both", name) else side
        for side, name in zip(ends, ("origins", "destinations"))
    ]
    is_open = ~np.isnan(costs) & (weights[0] > 0)[:, None] & (weights[1] > 0)
    seen = observed.trips * (summed(is_open, group) > 0)
    if not seen.any():
        raise InputError("Observed: no trip is on a pair that has a cost. Check the costs and the intrazonal rule.")
    if (lost := observed.trips.sum() - seen.sum()) > 0:
        monitor.warn(
            f"Observed: {amount(lost)} trips are on pairs that have no cost or no trip ends. "
            "The calibration leaves them out."
        )
    sample = seen.sum()
    seen, member = seen / sample, np.arange(len(ids)) if group is None else group
    for side, (axis, name) in enumerate(((1, "origins"), (0, "destinations"))):
        if constraint in ("both", name):
            own = weights[side] * is_open.any(axis=axis)
            weights[side] = own * ratio_or_zero(seen.sum(axis=axis), np.bincount(member, own))[member]
    model, trial = Model(costs, TripEnds(*weights), constraint, "productions", ids, monitor), parameters.copy()

    def slope_at(values: FloatArray) -> Slope:
        trial[free] = values
        try:
            trips = model.trips(trial)
        except InputError:  # too steep to balance, unless no parameters would do
            if not values.any():
                raise
            return Slope(-np.inf, values, values)
        sums = summed(trips, group)
        scores = [ratio_or_zero(summed(trips * _effect(model, trips, at), group), sums) for at in free]
        gradient = np.array([((seen - sums) * score).sum() for score in scores])
        information = np.array([[np.einsum("ij,ij,ij", sums, a, b) for a in scores] for b in scores])
        return Slope(float(seen[seen > 0] @ np.log(np.maximum(sums[seen > 0], 1e-300))), gradient, information)

    sizes = np.array([model.term(at)[model.open].std() for at in free])
    if (found := maximise(slope_at, np.zeros(len(free)), sizes, monitor)) is None:
        raise InputError(
            "Observed: the trips do not settle the parameters. There may be too few zones or districts, costs that "
            "do not vary, or trips on the cheapest pairs only. Give more of them, or give the parameters."
        )
    errors = np.full(2, np.nan)
    trial[free], errors[free] = found.values, np.sqrt(np.diag(found.covariance) / sample)
    return trial, errors


def _effect(model: Model, trips: FloatArray, parameter: int) -> FloatArray:
    """The derivative of the log of the trips: the parameter's term, less what the balancing factors take back."""
    term = model.term(parameter)
    sent, received = trips.sum(axis=1), trips.sum(axis=0)
    by_row, by_column = np.einsum("ij,ij->i", trips, term), np.einsum("ij,ij->j", trips, term)
    if model.constraint == "origins":
        return term - ratio_or_zero(by_row, sent)[:, None]
    columns = ratio_or_zero(by_column, received)
    if model.constraint == "destinations":
        return term - columns
    for _ in range(_SWEEPS):
        model.monitor.check()
        rows = ratio_or_zero(by_row - trips @ columns, sent)
        before, columns = columns, ratio_or_zero(by_column - rows @ trips, received)
        if np.abs(columns - before).max() <= _SETTLED * np.abs(columns).max():
            break
    return term - rows[:, None] - columns


def fit_mean(model: Model, target: float, parameters: FloatArray, monitor: Monitor) -> FloatArray:
    """The value of the one parameter that is NaN at which the trips have the mean cost."""
    free, trial = int(np.isnan(parameters).argmax()), parameters.copy()

    def excess(value: float) -> float:
        trial[free] = value
        return model.mean_cost(model.trips(trial)) - target

    if (gap := excess(0)) < 0:
        raise InputError(
            f"The mean cost is {amount(target)}, but trips average only {amount(target + gap)} even when "
            f"{('alpha', 'beta')[free]} is zero. Give a lower one, in the unit of the costs."
        )
    low, high = 0.0, 1 / (target + gap or 1) if free else 1.0
    for done in range(_DOUBLINGS + 1):
        monitor.progress(done / (2 * _DOUBLINGS))
        try:
            gap = excess(high)
        except InputError:  # too steep to balance
            break
        if gap <= 0:
            trial[free] = brentq(excess, low, high, xtol=1e-9 * high)
            return trial
        low, high = high, 2 * high
    raise InputError(
        f"The mean cost is {amount(target)}, but the least that these trip ends allow is about "
        f"{amount(target + gap)}. Give a higher one, in the unit of the costs."
    )
