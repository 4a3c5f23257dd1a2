"""Path equilibration of all pairs at once by a projected Newton method, for the stock engine.

Each pair's busiest path is its *basic* path. Every other path makes an *exchange* of flow with it, and may take an
equal part of its flow, so that the exchanges have simple bounds and no joint constraint. Exchanges that change the
same edges, as those of many pairs do, are merged into one *shift*. Newton steps then solve for the shifts' amounts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.monitor import Monitor
from .volume_delay import CostFunctions, EdgeState

_MAX_NEWTON_STEPS = 30
_MIN_GRADIENT_STEPS = 30  # within one Newton step
_MAX_GRADIENT_STEPS = 2000
_MAX_BACKTRACKS = 30


class PathSets(NamedTuple):
    """The paths of the pairs that have several. Each such pair's are one set."""

    paths: IntArray  # set after set
    first: IntArray  # by set: where it starts in ``paths``
    set_of_path: IntArray  # by place in ``paths``

    @classmethod
    def of(cls, pair_of_path: IntArray) -> PathSets:
        paths = np.flatnonzero(np.bincount(pair_of_path)[pair_of_path] > 1)
        paths = paths[np.argsort(pair_of_path[paths], kind="stable")]
        is_first = run_starts(pair_of_path[paths])
        return cls(paths=paths, first=np.flatnonzero(is_first), set_of_path=np.cumsum(is_first) - 1)


class Shifts:
    """Shift s moves an amount from ``lower[s]`` to ``upper[s]``, from paths like ``from_path[s]`` to ``to_path[s]``."""

    def __init__(self, sets: PathSets, flow: FloatArray, key: IntArray) -> None:
        """``flow`` and ``key`` are by path."""
        paths, first, set_of_path = sets
        busiest = np.flatnonzero(flow[paths] == np.maximum.reduceat(flow[paths], first)[set_of_path])
        basic_of_set = np.empty(len(first), np.int64)
        basic_of_set[set_of_path[busiest]] = paths[busiest]
        non_basic = np.flatnonzero(paths != basic_of_set[set_of_path])
        path = paths[non_basic]
        basic = basic_of_set[set_of_path[non_basic]]
        exchanges_of_set = np.diff(first, append=len(paths)) - 1

        # Exchanges that change the same edges have the same difference of keys, up to its sign.
        difference = key[path] - key[basic]
        order = np.argsort(np.abs(difference), kind="stable")
        is_first = run_starts(np.abs(difference[order]))
        self._first_exchange = np.flatnonzero(is_first)  # by shift

        # By exchange, in the order of their shifts.
        self._shift = np.cumsum(is_first) - 1
        self._path = path[order]
        self._basic = basic[order]
        self._exchanges_of_pair = exchanges_of_set[set_of_path[non_basic]][order]
        self._is_aligned = difference[order] > 0  # whether a positive amount goes from the basic path to the other
        path_flow = flow[self._path]
        basic_part = flow[self._basic] / self._exchanges_of_pair
        self._max_positive = np.where(self._is_aligned, basic_part, path_flow)
        self._max_negative = np.where(self._is_aligned, path_flow, basic_part)

        self.upper = np.add.reduceat(self._max_positive, self._first_exchange)
        self.lower = -np.add.reduceat(self._max_negative, self._first_exchange)
        self.to_path = np.where(self._is_aligned, self._path, self._basic)[self._first_exchange]
        self.from_path = np.where(self._is_aligned, self._basic, self._path)[self._first_exchange]

    def apply(self, amount: FloatArray, flow: FloatArray) -> None:
        """Change ``flow``, by path, for as few pairs as can take each amount, so that few keep several paths."""
        shift = self._shift
        is_positive = (amount > 0)[shift]
        bound = np.where(is_positive, self._max_positive, self._max_negative)
        cumulative = np.cumsum(bound) - bound
        taken_by_earlier = cumulative - cumulative[self._first_exchange][shift]
        taken = np.clip(np.abs(amount)[shift] - taken_by_earlier, 0, bound)
        is_at_bound = ((amount == self.lower) | (amount == self.upper)) & (amount != 0)
        taken = np.where(is_at_bound[shift], bound, taken)  # exactly, so that no trace of flow is left
        gain = np.where(is_positive == self._is_aligned, taken, -taken)
        flow[self._path] += gain
        flow -= np.bincount(self._basic, gain, len(flow))
        np.maximum(flow, 0, out=flow)

    def hidden_excess(self, flow: FloatArray, gradient: FloatArray) -> float:
        """The excess cost of the pairs with three or more paths, given the objective's ``gradient`` by shift.

        The bounds can hide it: the cheapest path may deserve more than its part of the basic path, or another's flow.
        """
        exchanges = np.flatnonzero(self._exchanges_of_pair > 1)
        basic = self._basic[exchanges]
        over_basic = np.where(self._is_aligned[exchanges], 1, -1) * gradient[self._shift[exchanges]]
        cheapest_over_basic = np.zeros(len(flow))  # by basic path
        np.minimum.at(cheapest_over_basic, basic, over_basic)
        non_basic_excess = np.sum(flow[self._path[exchanges]] * (over_basic - cheapest_over_basic[basic]))
        return float(non_basic_excess - np.sum(flow * cheapest_over_basic))


def solve_shifts(
    shifts: Shifts,
    *,
    edge_change: sparse.csr_matrix,
    class_change: FloatArray,
    functions: CostFunctions,
    state: EdgeState,
    tolerance: float,
    min_steps: int,
    monitor: Monitor,
) -> tuple[FloatArray, EdgeState]:
    """Amounts by shift that leave an excess cost under the tolerance, and the state that they give.

    ``edge_change`` is by shift and edge: 1 where a positive amount adds flow, and -1 where it takes flow away.
    ``class_change`` is by shift: what its class pays more for it, on top of the edges' costs.
    It takes ``min_steps`` Newton steps even within the tolerance, if there is any excess cost.
    """
    lower = shifts.lower
    upper = shifts.upper
    amount = np.zeros(len(lower))
    gradient_steps = _MIN_GRADIENT_STEPS
    last_excess = np.inf
    for steps_taken in range(_MAX_NEWTON_STEPS):
        gradient = edge_change @ state.cost + class_change
        excess = gradient * (amount - np.where(gradient > 0, lower, upper))
        total_excess = excess.sum()
        if total_excess <= (tolerance if steps_taken >= min_steps else 0.0):
            break
        # Steep and flat edges side by side call for long runs, in which the gradient steps can gather momentum.
        if total_excess > 0.5 * last_excess:
            gradient_steps = min(2 * gradient_steps, _MAX_GRADIENT_STEPS)
        last_excess = total_excess

        free = np.flatnonzero((excess > 0) | ((lower < amount) & (amount < upper)))
        model = _QuadraticModel(
            edge_change=edge_change[free],
            gradient=gradient[free],
            slope=state.slope,
            lower=lower[free] - amount[free],
            upper=upper[free] - amount[free],
        )
        step = _newton_step(model, gradient_steps, monitor)
        derivative = float(np.sum(model.gradient * step))
        length, state = _line_search(functions, state, model.edge_change.T @ step, derivative)
        step *= length
        moved = np.where(step >= model.upper, upper[free], amount[free] + step)  # a bound is met exactly
        amount[free] = np.where(step <= model.lower, lower[free], moved)
    return amount, state


class _QuadraticModel(NamedTuple):
    """Of the objective, in a step of the free shifts. Its Hessian is ``edge_change @ diag(slope) @ edge_change.T``."""

    edge_change: sparse.csr_matrix  # by shift and edge
    gradient: FloatArray  # by shift
    slope: FloatArray  # by edge
    lower: FloatArray  # by shift: the step's bounds
    upper: FloatArray


def _newton_step(model: _QuadraticModel, gradient_steps: int, monitor: Monitor) -> FloatArray:
    """Minimise the model within its bounds, by Nesterov's accelerated projected gradients with adaptive restarts.

    The Hessian's absolute row sums bound its curvature, so steps that are scaled by them need no line search.
    """
    edge_change, first_gradient, slope, lower, upper = model
    transposed = edge_change.T
    magnitudes = abs(edge_change)
    shifts_on_edge = magnitudes.T @ np.ones(len(lower))
    scale = 1 / np.maximum(magnitudes @ (slope * shifts_on_edge), 1e-100)
    step = look_ahead = np.zeros(len(lower))
    gradient = first_gradient
    since_restart = 0
    for _ in range(gradient_steps):
        monitor.check()
        last_step = step
        step = np.minimum(np.maximum(look_ahead - scale * gradient, lower), upper)
        momentum = step - last_step
        since_restart = 0 if (gradient * momentum).sum() > 0 else since_restart + 1
        look_ahead = step + momentum * (since_restart / (since_restart + 3))
        gradient = first_gradient + edge_change @ (slope * (transposed @ look_ahead))
    return step


def _line_search(
    functions: CostFunctions, state: EdgeState, edge_step: FloatArray, first_derivative: float
) -> tuple[float, EdgeState]:
    """A share of the step that is not far past the objective's minimum along it, and the state there."""
    length = 1.0
    for _ in range(_MAX_BACKTRACKS):
        trial = functions.after_change(state, length * edge_step)
        derivative = first_derivative + np.sum((trial.cost - state.cost) * edge_step)
        if derivative <= -0.5 * first_derivative:
            break
        if first_derivative < 0:
            length *= max(first_derivative / (first_derivative - derivative), 0.25)  # by the secant
        else:
            length = 0.0
    return length, trial
