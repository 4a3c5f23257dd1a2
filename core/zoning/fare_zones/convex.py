"""The prices with the least summed or squared deviation, within bounds, rising, and above a revenue floor."""

from __future__ import annotations

from typing import NamedTuple, Union

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray
from ...common.monitor import Monitor
from .problem import Rules
from .tickets import Squares, Sums, Tickets

Deviation = Union[Squares, Sums]

_ROUND_SECONDS, _ROUNDS = 1.5, 12  # of the integer program; a cancel is heard between two rounds


class Choice(NamedTuple):
    """Prices are in ticks throughout."""

    tickets: Tickets
    deviation: Deviation
    least: FloatArray
    most: FloatArray
    rules: Rules

    def cost(self, prices: FloatArray) -> float:
        return float(self.deviation.cost(prices).sum())

    def shortfall(self, prices: FloatArray) -> float:
        return float(self.rules.floor * (1 - 1e-12) - self.tickets.riders @ prices * self.tickets.fares.tick)


def free_prices(choice: Choice, reward: FloatArray) -> FloatArray:
    """Each ticket's best price alone, if a unit of it earns the ticket's ``reward``."""
    below = np.floor(np.minimum(choice.deviation.root(reward) / choice.tickets.fares.tick, choice.most))
    return np.clip(below + (choice.deviation.slope(below) < reward), choice.least, choice.most)


def _rising_prices(choice: Choice, reward: FloatArray) -> FloatArray:
    """Between each level and the next lies a threshold, and a ticket's price is its free one, held between two.

    The cost is a sum of one convex function for each threshold, and these must rise. So all are found by one
    bisection: of those that still share an interval, the ones in its upper half are the tail with the least slope.
    """
    free, level, first = free_prices(choice, reward), choice.tickets.level, choice.tickets.level_first
    if not choice.rules.rising or (choice.tickets.lifted(free) <= free).all():
        return free
    least, most = np.maximum.reduceat(choice.least, first)[:-1], np.minimum.reduceat(choice.most, first)[1:]
    low, high = np.full(len(least), free.min()), np.full(len(least), free.max())
    while (low < high).any():
        middle = np.floor((low + high) / 2)
        beside = np.concatenate([[0.0], middle, [0.0]])
        below, above = beside[level], beside[level + 1]
        held_down = (choice.deviation.slope(above) - reward) * (above < free)
        held_up = (choice.deviation.slope(below) - reward) * (below >= free)
        slopes = (np.add.reduceat(held_down, first)[:-1] + np.add.reduceat(held_up, first)[1:]).tolist()
        must, may, group = (middle < least).tolist(), (middle < most).tolist(), low.tolist()
        is_up, end, total, best = np.zeros(len(low), bool), len(low), 0.0, 0.0
        for at in reversed(range(len(low))):
            if group[at] != group[end - 1]:
                end, total, best = at + 1, 0.0, 0.0
            total += slopes[at] if may[at] else np.inf
            if must[at] or total < best:
                is_up[at:end], best = True, total
        low, high = np.where(is_up, np.minimum(middle + 1, high), low), np.where(is_up, high, middle)
    return np.clip(free, np.append(0.0, low)[level], np.append(low, np.inf)[level])


def best_prices(choice: Choice) -> tuple[FloatArray, bool]:
    """The prices, and whether they are surely the best, which only a step together with a floor leaves open.

    The floor gets a Lagrange multiplier: the slope of the chord between prices under the floor and over it.
    """
    riders = choice.tickets.riders if choice.rules.floor else np.zeros(len(choice.least))
    under, over = _rising_prices(choice, 0 * riders), choice.most
    if not choice.rules.floor or choice.shortfall(under) <= 0:
        return under, True
    for _ in range(200):
        multiplier = (choice.cost(over) - choice.cost(under)) / (choice.shortfall(under) - choice.shortfall(over))
        tried = _rising_prices(choice, multiplier * riders)
        bound, chord = (choice.cost(prices) + multiplier * choice.shortfall(prices) for prices in (tried, under))
        if bound >= chord - 1e-11 * abs(chord):
            break
        under, over = (tried, over) if choice.shortfall(tried) > 0 else (under, tried)
    share = choice.shortfall(under) / (choice.shortfall(under) - choice.shortfall(over))
    return np.ceil(under + share * (over - under)), not choice.rules.step


def whole_prices(choice: Choice, prices: FloatArray, monitor: Monitor) -> tuple[FloatArray, bool]:
    """Improve prices with a step and a floor, a kind of knapsack problem, and say whether the best is proved.

    The variables are each ticket's price and cost, and the thresholds. The chords that hold up the costs are added
    around each solution until it needs no more.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    size, level, tick = len(prices), choice.tickets.level, choice.tickets.fares.tick
    own, width, scale = np.arange(size), 2 * size + int(level[-1]) + 2, 1e4 / (choice.cost(prices) or 1.0)

    def rows(on_price: FloatArray, other: np.ndarray) -> sparse.csr_matrix:
        entries = np.append(on_price, np.ones(size)), (np.tile(own, 2), np.append(own, other))
        return sparse.csr_matrix(entries, shape=(size, width))

    riders = np.append(choice.tickets.riders, np.zeros(width - size))
    limits = [LinearConstraint(riders, choice.rules.floor * (1 - 1e-12) / tick, np.inf)]
    if choice.rules.rising:
        limits.append(LinearConstraint(rows(-np.ones(size), 2 * size + level), -np.inf, 0))
        limits.append(LinearConstraint(rows(-np.ones(size), 2 * size + level + 1), 0, np.inf))
    bounds = Bounds(
        np.append(choice.least, np.zeros(width - size)), np.append(choice.most, np.full(width - size, np.inf))
    )
    is_price, is_cost, tried = np.arange(width) < size, np.arange(width) // size == 1, prices
    is_cost[2 * size :] = False
    for _ in range(_ROUNDS):
        monitor.check()
        for near in (tried + shift for shift in range(-3, 3)):
            slope = choice.deviation.slope(near) * tick * scale
            limits.append(
                LinearConstraint(rows(-slope, size + own), choice.deviation.cost(near) * scale - slope * near)
            )
        options = {"time_limit": _ROUND_SECONDS, "mip_rel_gap": 1e-9}
        found = milp(is_cost * 1.0, integrality=is_price, bounds=bounds, constraints=limits, options=options)
        if found.x is None:
            break
        tried = np.round(found.x[:size])
        if choice.shortfall(tried) <= 1e-10 * choice.rules.floor and choice.cost(tried) < choice.cost(prices):
            prices = tried
        if not found.success or choice.cost(prices) * scale <= found.fun * (1 + 1e-7):
            return prices, found.success
    return prices, False
