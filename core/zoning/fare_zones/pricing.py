"""The best prices for a zoning, and its objective at those prices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from .convex import PriceProblem, best_prices, independent_prices, integer_prices
from .minimax import minimax_prices
from .problem import UNREACHABLE, Problem, Rules, count_borders
from .tickets import AbsoluteDeviation, FareIndex, SquaredDeviation, Tickets, ticket_table


class Score(NamedTuple):
    """Lower is better, and scores compare as tuples do."""

    objective: float
    tie_break: float  # under the largest deviation the summed one, else 0; infinite if the objective is a lower bound

    @property
    def is_lower_bound(self) -> bool:
        return self.tie_break == math.inf


PERFECT_SCORE = Score(0.0, 0.0)
WORST_SCORE = Score(math.inf, math.inf)


class Pricing(NamedTuple):
    score: Score
    ticket: IntArray  # by two zones
    borders: IntArray  # by ticket
    price: FloatArray  # by ticket, in money; NaN for one without journeys
    critical_pair: tuple[int, int]  # as in ``Minimax``
    is_optimal: bool  # proved to be


class Pricer:
    """Evaluates the zonings of one problem."""

    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem = problem
        self.monitor = monitor
        self._fares = FareIndex(problem.journeys, problem.rules.price_step)

    def price(
        self, zoning: IntArray, borders: IntArray | None = None, *, cutoff: float = math.inf, exact: bool = False
    ) -> Pricing:
        """Once the objective is known to lie above ``cutoff``, the score is a lower bound and there are no prices.

        ``exact`` runs the integer programme that a step together with a floor needs. Else such prices are only good.
        """
        self.monitor.check()
        journeys = self.problem.journeys
        rules = self.problem.rules
        if borders is None:
            borders = count_borders(self.problem.links, zoning)
        ticket, ticket_borders = ticket_table(rules.tariff, borders)
        journey_ticket = ticket.ravel()[(zoning * len(ticket))[journeys.a] + zoning[journeys.b]]
        tickets = Tickets(self._fares, journey_ticket, ticket_borders)
        lower = np.zeros(len(tickets))
        upper = np.full(len(tickets), self._fares.max_ticks)
        critical_pair = (0, 0)

        def pricing(score: Score, price: FloatArray, is_optimal: bool = False) -> Pricing:
            return Pricing(
                score=score,
                ticket=ticket,
                borders=ticket_borders,
                price=price,
                critical_pair=critical_pair,
                is_optimal=is_optimal,
            )

        # The largest deviation leaves each price a range, within which the summed deviation is minimised.
        if rules.norm == "max":
            largest, lower, upper, critical_pair = minimax_prices(tickets, rules)
            largest = _to_ten_digits(largest)
            if largest > cutoff:
                return pricing(Score(largest, math.inf), np.zeros(0))
        convex = PriceProblem(
            tickets=tickets, deviation=_deviation(tickets, rules), lower=lower, upper=upper, rules=rules
        )
        if rules.norm != "max" and cutoff < math.inf:
            bound = _to_ten_digits(convex.cost(independent_prices(convex, np.zeros(len(tickets)))))
            if bound > cutoff:
                return pricing(Score(bound, math.inf), np.zeros(0))

        ticks, is_optimal = best_prices(convex)
        if exact and not is_optimal:
            ticks, is_optimal = integer_prices(convex, ticks, self.monitor)
        price = np.full(len(ticket_borders), np.nan)
        price[tickets.table_number] = _without_rounding_error(ticks * self._fares.tick)
        total = _to_ten_digits(max(convex.cost(ticks), 0.0))
        score = Score(largest, total) if rules.norm == "max" else Score(total, 0.0)
        return pricing(score, price, is_optimal)

    def deviations(self, zoning: IntArray, pricing: Pricing) -> FloatArray:
        """By journey, its new price less its fare."""
        journeys = self.problem.journeys
        return pricing.price[pricing.ticket][zoning[journeys.a], zoning[journeys.b]] - journeys.fare


def _deviation(tickets: Tickets, rules: Rules) -> SquaredDeviation | AbsoluteDeviation:
    if rules.norm == "squares":
        return SquaredDeviation(tickets)
    return AbsoluteDeviation(tickets, has_price_step=bool(rules.price_step))


def _to_ten_digits(number: float) -> float:
    """So that equal scores compare equal."""
    return float(f"{number:.9e}")


def _without_rounding_error(prices: FloatArray) -> FloatArray:
    """So that 3 * 0.1 is 0.3."""
    dearest = np.nanmax(prices, initial=0.0) or 1.0
    return np.round(prices, 13 - math.floor(math.log10(dearest)))


def completed_prices(pricing: Pricing, rules: Rules, guess: FloatArray | None = None) -> FloatArray:
    """By ticket, with prices that fit the rules also for those without journeys; NaN between unreachable zones.

    Such a price is near the ticket's ``guess``, or else interpolated from the prices for other numbers of borders.
    """
    price = pricing.price.copy()
    borders = pricing.borders
    is_known = ~np.isnan(price)
    known_borders, level = np.unique(borders[is_known], return_inverse=True)
    mean_price = np.bincount(level, price[is_known]) / np.bincount(level)
    target = np.interp(borders, known_borders, mean_price)
    if guess is not None:
        target = np.where(np.isnan(guess), target, guess)
    if rules.price_step:
        target = _without_rounding_error(np.round(target / rules.price_step) * rules.price_step)

    is_reachable = borders < min(len(pricing.ticket), UNREACHABLE)
    for crossed in np.unique(borders[~is_known & is_reachable]):
        lower = 0.0
        upper = np.inf
        if rules.rising_prices:
            lower = price[borders < crossed].max(initial=0.0)
            upper = price[is_known & (borders > crossed)].min(initial=np.inf)
        is_missing = ~is_known & (borders == crossed)
        price[is_missing] = np.clip(target[is_missing], lower, upper)
    return price
