"""The best prices for a zoning, and its objective at those prices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.monitor import Monitor
from .convex import Choice, best_prices, free_prices, whole_prices
from .largest import least_largest
from .problem import APART, Problem, Rules, count_borders
from .tickets import Fares, Squares, Sums, Tickets, ticket_table

Score = tuple[float, float]  # the objective; and under the largest deviation the summed one, which breaks ties
WORST: Score = (math.inf, math.inf)


class Priced(NamedTuple):
    score: Score
    ticket: IntArray  # by two zones
    borders: IntArray  # by ticket
    price: FloatArray  # by ticket; NaN for one without journeys
    clash: tuple[int, int]  # as in ``Largest``
    is_proved: bool


def rounded(number: float) -> float:
    """To ten digits, so that equal scores compare equal."""
    return float(f"{number:.9e}")


class Pricer:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        self.problem, self.monitor = problem, monitor
        self._fares = Fares(problem.journeys, problem.rules.step)

    def price(
        self, zoning: IntArray, borders: IntArray | None = None, *, beyond: float = math.inf, prove: bool = False
    ) -> Priced:
        """Once the objective is known to lie above ``beyond``, the score is a lower bound and there are no prices.

        ``prove`` runs the integer program that a step together with a floor needs. Else such prices are only good.
        """
        self.monitor.check()
        journeys, rules, fares = self.problem.journeys, self.problem.rules, self._fares
        borders = count_borders(self.problem.links, zoning) if borders is None else borders
        ticket, levels = ticket_table(rules.tariff, borders)
        tickets = Tickets(fares, ticket.ravel()[(zoning * len(ticket))[journeys.a] + zoning[journeys.b]], levels)
        least, most, clash = np.zeros(len(tickets)), np.full(len(tickets), fares.top), (0, 0)
        if rules.norm == "max":
            objective, least, most, clash = least_largest(tickets, rules)
            if rounded(objective) > beyond:
                return Priced((rounded(objective), math.inf), ticket, levels, least[:0], clash, False)
        deviation = Squares(tickets) if rules.norm == "squares" else Sums(tickets, bool(rules.step))
        choice = Choice(tickets, deviation, least, most, rules)
        if rules.norm != "max" and beyond < math.inf:
            bound = rounded(choice.cost(free_prices(choice, least)))
            if bound > beyond:
                return Priced((bound, math.inf), ticket, levels, least[:0], clash, False)
        ticks, is_proved = best_prices(choice)
        if prove and not is_proved:
            ticks, is_proved = whole_prices(choice, ticks, self.monitor)
        price, total = np.full(len(levels), np.nan), rounded(max(choice.cost(ticks), 0.0))
        price[tickets.numbers] = _tidy(ticks * fares.tick)
        score = (rounded(objective), total) if rules.norm == "max" else (total, 0.0)
        return Priced(score, ticket, levels, price, clash, is_proved)

    def changes(self, zoning: IntArray, priced: Priced) -> FloatArray:
        """By journey, its new price less its fare."""
        journeys = self.problem.journeys
        return priced.price[priced.ticket][zoning[journeys.a], zoning[journeys.b]] - journeys.fare


def _tidy(prices: FloatArray) -> FloatArray:
    """3 * 0.1 is 0.3."""
    return np.round(prices, 13 - math.floor(math.log10(np.nanmax(prices, initial=0.0) or 1.0)))


def all_prices(priced: Priced, rules: Rules, guess: FloatArray | None = None) -> FloatArray:
    """By ticket, with prices that fit the rules also for those without journeys; NaN between zones that are apart.

    Such a price is near the ticket's ``guess``, or else in line with the prices for other numbers of borders.
    """
    price, borders, known = priced.price.copy(), priced.borders, ~np.isnan(priced.price)
    levels, level = np.unique(borders[known], return_inverse=True)
    wanted = np.interp(borders, levels, np.bincount(level, price[known]) / np.bincount(level))
    wanted = wanted if guess is None else np.where(np.isnan(guess), wanted, guess)
    wanted = _tidy(np.round(wanted / rules.step) * rules.step) if rules.step else wanted
    is_served = borders <= min(len(priced.ticket), APART) - 1
    for number in np.unique(borders[~known & is_served]):
        own = ~known & (borders == number)
        least = price[borders < number].max(initial=0.0) if rules.rising else 0.0
        most = price[known & (borders > number)].min(initial=np.inf) if rules.rising else np.inf
        price[own] = np.clip(wanted[own], least, most)
    return price
