"""Fitting the surrogate objective to a zoning, for one stage of the cooling schedule."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, offsets
from ...engines.kernels import COMPILED, kernel_array
from .pricing import Pricer, Pricing, completed_prices
from .problem import Journeys, Problem
from .surrogate import MAX, SQUARES, SUM, Surrogate, Terms

_NORM_CODES = {"max": MAX, "sum": SUM, "squares": SQUARES}
_MAX_JOURNEYS = 400_000 if COMPILED else 10_000  # in the sums; of more, each stage takes a sample
_MAX_GRID_PRICES = 24  # under the summed deviation
# These keep sums and ratios of exponentials within the range of a float.
_MAX_EXPONENT = 400
_MIN_EXPONENT = -500


class StageObjective(NamedTuple):
    terms: Terms
    surrogate: Surrogate
    exponent: float  # the surrogate behaves like the true objective to this power


class SurrogateBuilder:
    """Turns journeys into the terms that the annealing adds up. Fares are measured from the middle of their range."""

    def __init__(self, pricer: Pricer, rng: np.random.Generator) -> None:
        problem = pricer.problem
        fares = problem.journeys.fare
        self._pricer = pricer
        self._rng = rng
        self._norm = _NORM_CODES[problem.rules.norm]
        self._middle_fare = (fares[0] + fares[-1]) / 2
        self._fare_range = float(fares[-1] - fares[0]) or 1.0
        self._price_grid = np.zeros(2)
        if self._norm == SUM:
            self._price_grid = _price_grid(problem.journeys, problem.rules.price_step) - self._middle_fare
        self.width = len(self._price_grid)
        if len(fares) <= _MAX_JOURNEYS:
            self._list_by_stop(problem.journeys)

    def _list_by_stop(self, journeys: Journeys) -> None:
        """Make the entries of ``Terms``."""
        stop = np.append(journeys.b, journeys.a)
        other = np.append(journeys.a, journeys.b)
        order = np.argsort(stop.astype(np.int16), kind="stable")  # short numbers sort fastest
        self._entries = journeys.take(order % len(journeys.a))
        self._other = other[order]
        self._kernel_first = kernel_array(offsets(np.bincount(stop, minlength=self._pricer.problem.stop_count)))
        self._kernel_other = kernel_array(self._other)

    def _sample(self, deviation: FloatArray) -> Journeys:
        """Random journeys. Under the largest deviation, half of the sample are those that deviate most."""
        journeys = self._pricer.problem.journeys
        probability = _MAX_JOURNEYS / len(deviation) / (2 if self._norm == MAX else 1)
        is_taken = self._rng.random(len(deviation)) < probability
        if self._norm == MAX:
            half = _MAX_JOURNEYS // 2
            worst = np.argpartition(-np.abs(deviation) * journeys.max_weight, half)[:half]
            is_taken[worst] = True
        return journeys.take(np.flatnonzero(is_taken))

    def build(self, zoning: IntArray, pricing: Pricing, *, target: float, sharpness: float) -> StageObjective:
        """For a stage that starts at a zoning. The largest deviation aims for ``target``, with a relative sharpness."""
        problem = self._pricer.problem
        deviation = self._pricer.deviations(zoning, pricing)
        if len(deviation) > _MAX_JOURNEYS:
            self._list_by_stop(self._sample(deviation))
        fare = self._entries.fare - self._middle_fare
        weight = 2 * self._entries.weight / self._entries.weight.sum()  # each journey has two entries
        thresholds = _thresholds(problem, pricing) - self._middle_fare
        slot = np.zeros(len(fare), np.int8)

        if self._norm == MAX:
            spread = 3 * math.sqrt(deviation @ deviation / len(deviation))
            sharpness_per_money = sharpness / max(spread, sharpness * self._fare_range / _MAX_EXPONENT)
            allowed_change = target / self._entries.max_weight
            first_term = np.exp(np.maximum(sharpness_per_money * (fare - allowed_change), _MIN_EXPONENT))
            second_term = np.exp(np.maximum(sharpness_per_money * (-fare - allowed_change), _MIN_EXPONENT))
            thresholds = np.exp(np.clip(sharpness_per_money * thresholds, -_MAX_EXPONENT, _MAX_EXPONENT))
            constant = 1e-100
            exponent = sharpness
        elif self._norm == SQUARES:
            first_term = weight
            second_term = weight * fare
            constant = float(weight @ fare**2) / 2 + 1e-9 * self._fare_range**2
            exponent = 2.0
        else:
            grid_position = np.interp(fare, self._price_grid, np.arange(self.width))
            slot = np.minimum(grid_position, self.width - 2).astype(np.int8)
            first_term = weight * (slot + 1 - grid_position)
            second_term = weight * (grid_position - slot)
            constant = 1e-9 * self._fare_range
            exponent = 1.0

        terms = Terms(
            first=self._kernel_first,
            other=self._kernel_other,
            slot=kernel_array(slot),
            offset=kernel_array(self._other * self.width + slot),
            first_term=kernel_array(first_term),
            second_term=kernel_array(second_term),
        )
        surrogate = Surrogate(
            norm=self._norm,
            is_counting=problem.rules.tariff == "counting",
            rising_prices=problem.rules.rising_prices,
            zone_count=problem.max_zones,
            width=self.width,
            constant=constant,
            price_grid=kernel_array(self._price_grid),
            thresholds=kernel_array(thresholds),
        )
        return StageObjective(terms=terms, surrogate=surrogate, exponent=exponent)


def _price_grid(journeys: Journeys, price_step: float) -> FloatArray:
    """Today's fares, or the steps beside them. Of too many, some that are spread by both weight and amount."""
    prices = np.unique(journeys.fare)
    if price_step:
        steps = prices / price_step
        prices = np.union1d(np.floor(steps + 1e-9), np.ceil(steps - 1e-9)) * price_step
    if len(prices) > _MAX_GRID_PRICES:
        cumulative_weight = np.interp(prices, journeys.fare, np.cumsum(journeys.weight))
        position = 2 * cumulative_weight / cumulative_weight[-1] + prices / prices[-1]
        evenly_spaced = np.linspace(position[0], position[-1], _MAX_GRID_PRICES)
        prices = np.unique(prices[np.searchsorted(position, evenly_spaced)])
    return prices if len(prices) > 1 else np.append(prices, prices + 1)


def _thresholds(problem: Problem, pricing: Pricing) -> FloatArray:
    """Midway between the prices of each level and the next. Prices by pairs are sure to rise if they keep to these."""
    price = completed_prices(pricing, problem.rules)
    max_borders = int(pricing.borders[~np.isnan(price)].max())
    thresholds = np.append(-np.inf, np.full(problem.max_zones, np.inf))
    for borders in range(1, max_borders + 1):
        dearest_below = price[pricing.borders == borders - 1].max()
        cheapest_above = price[pricing.borders == borders].min()
        thresholds[borders] = (dearest_below + cheapest_above) / 2
    thresholds[max_borders + 1 : -1] = max(problem.journeys.fare[-1], np.nanmax(price))
    return thresholds
