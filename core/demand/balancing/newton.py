"""Least squares and maximum entropy, both solved for one price on each sum.

Given the prices, every value follows by itself: its seed plus its prices (squares) or times their exponential
(entropy), clipped to its bounds. The right prices maximise a concave function whose gradient is what the sums miss.
Newton's method finds them, with conjugate gradients for the steps, or a dense matrix over the sums where those crawl.
If no values fit, the prices run off in a direction that proves it.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from .caps import cap_prices
from .problem import EQUAL, NOISE, TOLERANCE, Problem, Product, Unsolved

Accuser = Callable[[FloatArray], None]  # raises an InputError if the prices prove that nothing fits

_STEPS, _INNER_STEPS, _QUICK_STEPS, _TRIALS = 1000, 500, 60, 40
_MOST_FACTORED = 2000  # sums other than caps
_DAMPING = (1e-12, 1e-2, 1e3)  # least, first, most
_STIFFNESS = (10.0, 1e6)  # first and most; see _Dual
_LARGEST_POWER = 200.0  # keeps the exponential and its square finite


class Point(NamedTuple):
    prices: FloatArray  # by sum
    values: FloatArray
    slack: FloatArray  # by sum
    misses: FloatArray


class _Dual:
    """An inequality other than a cap has a slack, which is tied to ``anchor`` by a weak spring.

    Moving the anchor to the slack again and again takes the spring's pull away (the method of multipliers).
    """

    def __init__(self, problem: Problem, entropy: bool) -> None:
        self.problem, self.entropy = problem, entropy
        self.tolerances = problem.tolerances()
        self.unit = problem.sizes + self.tolerances if entropy else np.ones(len(problem.sizes))
        self.anchor, self.stiffness = np.zeros(len(problem.sizes)), _STIFFNESS[0]
        self.first_cap = len(problem.sizes) - problem.capped.shape[1]
        self.is_hard = False  # for conjugate gradients
        with np.errstate(divide="ignore"):
            self.base = np.log(problem.seed) if entropy else problem.seed

    def at(self, prices: FloatArray) -> Point:
        problem, first = self.problem, self.first_cap
        prices = np.concatenate([prices[:first], np.zeros(len(prices) - first)])
        values = self._unbounded(prices)
        if problem.capped.size:
            free, lower, upper = (np.asarray(side)[problem.capped] for side in (values, problem.lower, problem.upper))
            found = cap_prices(free, lower, upper, problem.targets[first:], self.entropy)
            prices[first:] = np.where(problem.senses[first:] == EQUAL, found, np.minimum(found, 0))
            values[problem.capped] = free * np.exp(prices[first:]) if self.entropy else free + prices[first:]
        np.minimum(np.maximum(values, problem.lower, out=values), problem.upper, out=values)
        slack = np.maximum(self.anchor - self.stiffness * self.unit * problem.senses * prices, 0)
        misses = problem.targets - problem.sums.add(values) + problem.senses * slack
        slack[first:] = misses[first:] = 0
        return Point(prices, values, slack, misses)

    def _unbounded(self, prices: FloatArray) -> FloatArray:
        values = self.problem.sums.spread(prices)
        if self.problem.ease is not None and not self.entropy:
            values *= self.problem.ease
        values += self.base
        return np.exp(np.minimum(values, _LARGEST_POWER, out=values), out=values) if self.entropy else values

    def error(self, misses: FloatArray) -> float:
        """In tolerances."""
        return float((np.abs(misses) / self.tolerances).max())

    def direction(self, point: Point, damping: float, monitor: Monitor) -> FloatArray:
        problem, values = self.problem, point.values
        slopes = ((values > problem.lower) & (values < problem.upper)).astype(float)
        if self.entropy:
            slopes *= values
        elif problem.ease is not None:
            slopes *= problem.ease
        extra = self.unit * (damping + self.stiffness * (point.slack > 0))
        first = self.first_cap
        is_idle = (problem.senses != EQUAL) & (point.prices == 0)  # a cap that is not reached keeps its price
        extra[first:] = (self.unit * np.where(is_idle, 1 / NOISE, NOISE))[first:]
        is_small = first <= _MOST_FACTORED
        if not (self.is_hard and is_small):
            diagonal, product = problem.sums.curvature(slopes)
            steps = _QUICK_STEPS if is_small else _INNER_STEPS
            direction, is_done = _conjugate_gradients(
                lambda way: product(way) + extra * way, diagonal + extra, point.misses, self.tolerances, steps, monitor
            )
            self.is_hard = not is_done
            return direction
        return _factored(problem, slopes, extra, point.misses)

    def search(self, point: Point, direction: FloatArray, record: float, monitor: Monitor) -> tuple[Point, float]:
        """A point along the direction, and its step. It goes by slopes, since heights cancel to noise near the top."""
        first = dot(point.misses, direction)
        low, high, step, best = 0.0, np.inf, 1.0, point
        for _ in range(_TRIALS):
            monitor.check()
            trial = self.at(point.prices + step * direction)
            slope = dot(trial.misses, direction)
            if self.error(trial.misses) <= max(record / 2, 1) or 0 <= slope <= first / 2:
                return trial, step
            if slope > 0:
                low, best = step, trial
                if high == np.inf and step > 10:
                    break
            else:
                high = step
            if high == np.inf:
                step *= 4
            else:
                step = (low + high) / 2 if low else step * max(0.9 * first / (first - slope), 0.1)
        return best, low


def nearest(
    problem: Problem,
    entropy: bool,
    accuse: Accuser,
    monitor: Monitor,
    start: FloatArray | None = None,
    steps: int = _STEPS,
) -> Point:
    """The values nearest to the seed, from the prices ``start``. Raises ``Unsolved`` or what ``accuse`` does."""
    dual, damping, record = _Dual(problem, entropy), _DAMPING[1], np.inf
    point = dual.at(np.zeros(len(problem.targets)) if start is None else start)
    if (problem.senses != EQUAL).any():
        dual.anchor = np.maximum(-problem.senses * point.misses, 0)
        point = dual.at(point.prices)
    for _ in range(steps):
        error, pull = dual.error(point.misses), dual.error((point.slack - dual.anchor) / dual.stiffness)
        if error <= 1 and pull <= 1:
            return point
        if error <= max(pull / 10, 1):
            dual.anchor, dual.stiffness = point.slack, min(dual.stiffness * 3, _STIFFNESS[1])
            point, record = dual.at(point.prices), np.inf
            continue
        record = min(record, error)
        monitor.progress(1 + np.log(max(record, pull)) / np.log(TOLERANCE))
        direction = dual.direction(point, damping, monitor)
        point, step = dual.search(point, direction, record, monitor)
        damping = min(max(damping * (0.1 if step > 0.5 else 4), _DAMPING[0]), _DAMPING[2])
        if dual.error(point.misses) > 0.9 * record:
            accuse(direction)
            accuse(point.prices)
    excess = np.abs(point.misses) / dual.tolerances
    raise Unsolved(np.argsort(-excess)[: max(int((excess > 1).sum()), 1)])


def _conjugate_gradients(
    product: Product, diagonal: FloatArray, right: FloatArray, tolerances: FloatArray, steps: int, monitor: Monitor
) -> tuple[FloatArray, bool]:
    """Roughly, as the next Newton step corrects the rest. Every iterate is a direction of ascent."""
    solution, rest = np.zeros(len(right)), right.copy()
    way = rest / diagonal
    size = dot(rest, way)
    goal = 1e-6 * size
    for _ in range(steps):
        monitor.check()
        image = product(way)
        if (bend := dot(way, image)) <= 0:
            break
        solution += size / bend * way
        rest -= size / bend * image
        size, last = dot(rest, rest / diagonal), size
        if size <= goal or (np.abs(rest) <= tolerances / 4).all():
            return solution, True
        way = rest / diagonal + size / last * way
    return solution, False


def _factored(problem: Problem, slopes: FloatArray, extra: FloatArray, right: FloatArray) -> FloatArray:
    """Exactly. The caps' part of the system is diagonal, so they are eliminated first."""
    moving, size = np.flatnonzero(slopes), len(right) - problem.capped.shape[1]
    sums = problem.sums.matrix[:, moving]
    system = (sums @ sparse.diags(slopes[moving]) @ sums.T).tocsr()
    diagonal = system.diagonal()
    extra = extra + NOISE * diagonal
    coupling, ease = system[:size, size:], 1 / (diagonal + extra)[size:]
    weighted = coupling.multiply(ease[None, :]).tocsr()
    dense = (system[:size, :size] - weighted @ coupling.T).toarray() + np.diag(extra[:size])
    first = np.linalg.solve(dense, right[:size] - weighted @ right[size:])
    return np.concatenate([first, ease * (right[size:] - coupling.T @ first)])
