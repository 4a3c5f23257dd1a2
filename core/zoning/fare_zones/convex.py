"""The prices with the least summed or squared deviation: a separable convex problem.

Rising prices make it an isotonic regression, and a revenue floor is met by Lagrangian relaxation. With a price step
as well as a floor it becomes a mixed-integer linear programme. Prices are by ticket and in ticks throughout.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.monitor import Monitor
from .problem import Rules
from .tickets import AbsoluteDeviation, SquaredDeviation, Tickets

_MAX_MULTIPLIER_UPDATES = 200
_MAX_MILP_ROUNDS = 12  # a cancel is noticed between two
_MILP_ROUND_SECONDS = 1.5
_MILP_COST = 1e4  # the first prices' cost is scaled to this, well clear of the solver's tolerances


class PriceProblem(NamedTuple):
    tickets: Tickets
    deviation: SquaredDeviation | AbsoluteDeviation
    lower: FloatArray  # bounds on the prices
    upper: FloatArray
    rules: Rules

    def cost(self, prices: FloatArray) -> float:
        return float(self.deviation.cost(prices).sum())

    def shortfall(self, prices: FloatArray) -> float:
        """By how much money the revenue lies under the floor."""
        return float(self.rules.required_revenue - self.tickets.riders @ prices * self.tickets.fares.tick)


def independent_prices(problem: PriceProblem, reward: FloatArray) -> FloatArray:
    """Each ticket's best price alone, if each unit of money in it takes the ticket's ``reward`` off the cost."""
    continuous = problem.deviation.price_at_slope(reward) / problem.tickets.fares.tick
    rounded_down = np.floor(np.minimum(continuous, problem.upper))
    is_next_better = problem.deviation.slope(rounded_down) < reward
    return np.clip(rounded_down + is_next_better, problem.lower, problem.upper)


def _isotonic_prices(problem: PriceProblem, reward: FloatArray) -> FloatArray:
    """The best prices for these rewards that rise with the borders, if the rules ask for that.

    Between each level and the next lies a threshold, and a ticket's price is its independent one, clipped to the two
    around it. The cost is then a sum of one convex function for each threshold, and the thresholds must rise. All are
    found by one bisection.
    """
    tickets = problem.tickets
    independent = independent_prices(problem, reward)
    if not problem.rules.rising_prices or (tickets.rising_lower_bounds(independent) <= independent).all():
        return independent
    level = tickets.level
    first = tickets.level_first
    # By threshold: the bounds that its two levels set, and the interval that it is known to lie in.
    lower = np.maximum.reduceat(problem.lower, first)[:-1]
    upper = np.minimum.reduceat(problem.upper, first)[1:]
    low = np.full(len(lower), independent.min())
    high = np.full(len(lower), independent.max())
    while (low < high).any():
        middle = np.floor((low + high) / 2)
        padded = np.concatenate([[0.0], middle, [0.0]])
        below = padded[level]  # by ticket: the thresholds around it
        above = padded[level + 1]
        slope_if_clipped_down = (problem.deviation.slope(above) - reward) * (above < independent)
        slope_if_clipped_up = (problem.deviation.slope(below) - reward) * (below >= independent)
        slope = np.add.reduceat(slope_if_clipped_down, first)[:-1] + np.add.reduceat(slope_if_clipped_up, first)[1:]
        goes_up = _in_upper_half(low, np.where(middle < upper, slope, np.inf), must_go_up=middle < lower)
        low = np.where(goes_up, np.minimum(middle + 1, high), low)
        high = np.where(goes_up, high, middle)
    return np.clip(independent, np.append(0.0, low)[level], np.append(low, np.inf)[level])


def _in_upper_half(low: FloatArray, slope: FloatArray, must_go_up: BoolArray) -> BoolArray:
    """By threshold, whether it lies above the middle of its interval, where the cost has this slope.

    Thresholds with the same ``low`` share an interval. Those that go up are the suffix with the least total slope.
    """
    interval = low.tolist()
    slopes = slope.tolist()
    is_forced = must_go_up.tolist()
    goes_up = np.zeros(len(low), bool)
    end = len(low)
    total = best_total = 0.0
    for threshold in reversed(range(len(low))):
        if interval[threshold] != interval[end - 1]:
            end = threshold + 1
            total = best_total = 0.0
        total += slopes[threshold]
        if is_forced[threshold] or total < best_total:
            goes_up[threshold:end] = True
            best_total = total
    return goes_up


def best_prices(problem: PriceProblem) -> tuple[FloatArray, bool]:
    """The prices, and whether they are proved optimal, which only a step together with a floor leaves open.

    The floor gets a Lagrange multiplier: the slope of the chord between prices under the floor and over it.
    """
    under = _isotonic_prices(problem, np.zeros(len(problem.tickets)))
    if not problem.rules.min_revenue or problem.shortfall(under) <= 0:
        return under, True
    over = problem.upper
    for _ in range(_MAX_MULTIPLIER_UPDATES):
        revenue_gap = problem.shortfall(under) - problem.shortfall(over)
        multiplier = (problem.cost(over) - problem.cost(under)) / revenue_gap
        trial = _isotonic_prices(problem, multiplier * problem.tickets.riders)
        dual_bound = problem.cost(trial) + multiplier * problem.shortfall(trial)
        on_chord = problem.cost(under) + multiplier * problem.shortfall(under)
        if dual_bound >= on_chord - 1e-11 * abs(on_chord):
            break
        if problem.shortfall(trial) > 0:
            under = trial
        else:
            over = trial
    share = problem.shortfall(under) / (problem.shortfall(under) - problem.shortfall(over))
    return np.ceil(under + share * (over - under)), not problem.rules.price_step


def integer_prices(problem: PriceProblem, prices: FloatArray, monitor: Monitor) -> tuple[FloatArray, bool]:
    """Improve prices with a step and a floor, a kind of knapsack problem, and say whether they are proved optimal.

    The method is outer approximation: each ticket's convex cost is bounded from below by chords, which are added as
    cutting planes around each solution until it needs no more.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    tickets = problem.tickets
    rules = problem.rules
    tick = tickets.fares.tick
    scale = _MILP_COST / (problem.cost(prices) or 1.0)
    # The variables are each ticket's price, then each one's cost, then the thresholds around the levels.
    size = len(prices)
    price_variable = np.arange(size)
    cost_variable = size + price_variable
    threshold_below = 2 * size + tickets.level
    variable_count = int(threshold_below[-1]) + 2
    is_price = np.isin(np.arange(variable_count), price_variable)
    is_cost = np.isin(np.arange(variable_count), cost_variable)

    def for_all_variables(by_price: FloatArray, other: float) -> FloatArray:
        return np.append(by_price, np.full(variable_count - size, other))

    def rows(price_coefficient: FloatArray, variable: IntArray) -> sparse.csr_matrix:
        """A row for each ticket: its price times a coefficient, plus another variable."""
        coefficients = np.append(price_coefficient, np.ones(size))
        positions = (np.tile(np.arange(size), 2), np.append(price_variable, variable))
        return sparse.csr_matrix((coefficients, positions), shape=(size, variable_count))

    bounds = Bounds(for_all_variables(problem.lower, 0.0), for_all_variables(problem.upper, np.inf))
    constraints = [LinearConstraint(for_all_variables(tickets.riders, 0.0), rules.required_revenue / tick, np.inf)]
    if rules.rising_prices:
        constraints.append(LinearConstraint(rows(-np.ones(size), threshold_below), -np.inf, 0))
        constraints.append(LinearConstraint(rows(-np.ones(size), threshold_below + 1), 0, np.inf))
    trial = prices
    for _ in range(_MAX_MILP_ROUNDS):
        monitor.check()
        for shift in range(-3, 3):
            near = trial + shift
            slope = problem.deviation.slope(near) * tick * scale
            intercept = problem.deviation.cost(near) * scale - slope * near
            constraints.append(LinearConstraint(rows(-slope, cost_variable), intercept))
        options = {"time_limit": _MILP_ROUND_SECONDS, "mip_rel_gap": 1e-9}
        solution = milp(is_cost * 1.0, integrality=is_price, bounds=bounds, constraints=constraints, options=options)
        if solution.x is None:
            break
        trial = np.round(solution.x[:size])
        if problem.shortfall(trial) <= 1e-10 * rules.min_revenue and problem.cost(trial) < problem.cost(prices):
            prices = trial
        if not solution.success or problem.cost(prices) * scale <= solution.fun * (1 + 1e-7):
            return prices, solution.success
    return prices, False
