"""The biconjugate Frank-Wolfe method (Mitradjieva and Lindberg, 2013), which keeps flows by class and edge only.

Each step goes towards a *target*: a convex combination of the all-or-nothing flows and the last two targets, chosen
so that the step is conjugate to the two before it.
"""

from __future__ import annotations

import math

import numpy as np

from ...common.arrays import FloatArray, dot
from .method import InnerTolerance, PathBasedMethod, ShortestPaths
from .problem import PathList
from .volume_delay import CostFunctions, EdgeState

_MAX_TRIALS = 60  # in one line search
_FLAT_ENOUGH = 1e-6  # the share of its first derivative at which a line search ends


class FrankWolfe:
    """Implements ``Method``. Flows are by class and edge."""

    def __init__(self, loader: PathBasedMethod) -> None:
        """``loader`` is emptied before each search for shortest paths, which makes that an all-or-nothing loading."""
        self._problem = loader.problem
        self._loader = loader
        class_cost = loader.problem.class_cost
        self._class_cost = np.where(np.isfinite(class_cost), class_cost, 0.0)  # a banned edge has no flow
        self._flows = self._all_or_nothing = np.zeros(class_cost.shape)
        self._targets: list[FloatArray] = []  # the newest first
        self._last_length = 0.0  # the share of the way to the newest target that the last step went

    def find_shortest_paths(self, state: EdgeState) -> ShortestPaths:
        self._loader.paths.set_paths(PathList.empty())
        pair_cost = self._loader.find_shortest_paths(state).pair_cost
        self._all_or_nothing = self._loader.class_flows()
        if not self._flows.any():
            self._flows = self._all_or_nothing
        excess_cost = max(-self._derivative(state, self._all_or_nothing), 0.0)
        return ShortestPaths(excess_cost=excess_cost, pair_cost=pair_cost)

    def equilibrate(self, state: EdgeState, tolerance: InnerTolerance) -> None:
        target = self._conjugate_target(state.slope)
        derivative = self._derivative(state, target)
        if not derivative < 0:  # no descent, so start afresh with a plain Frank-Wolfe step
            target = self._all_or_nothing
            derivative = self._derivative(state, target)
            self._targets = []
        length = _line_search(self._problem.cost_functions, state, self._direction(target), derivative)
        self._flows = (1 - length) * self._flows + length * target
        self._last_length = length
        self._targets = [target, *self._targets[:1]] if length < 1 else []  # a full step leaves no direction

    def _direction(self, target: FloatArray) -> FloatArray:
        """By edge, as the objective's curvature depends on the sum of the classes only."""
        return (target - self._flows).sum(axis=0)

    def _derivative(self, state: EdgeState, target: FloatArray) -> float:
        """Of the objective, towards some flows."""
        return dot((target - self._flows).ravel(), (state.cost + self._class_cost).ravel())

    def _conjugate_target(self, slope: FloatArray) -> FloatArray:
        if not self._targets:
            return self._all_or_nothing
        plain = self._direction(self._all_or_nothing)
        last = self._direction(self._targets[0])
        length = self._last_length

        def conjugating_weight(past: FloatArray, added: FloatArray) -> float:
            """How much of a direction to add to the plain one, for the sum to be conjugate to a past one."""
            curvature = dot(past * slope, added)
            return -dot(past * slope, plain) / curvature if curvature else 0.0

        older_weight = 0.0
        if len(self._targets) > 1:
            older = self._direction(self._targets[1])
            older_weight = max(conjugating_weight(length * last + (1 - length) * older, older - last), 0.0)
        last_weight = max(conjugating_weight(last, last) + older_weight * length / (1 - length), 0.0)
        combination = self._all_or_nothing + last_weight * self._targets[0] + older_weight * self._targets[-1]
        return combination / (1 + last_weight + older_weight)

    def edge_flows(self) -> FloatArray:
        return self._flows.sum(axis=0)

    def class_flows(self) -> FloatArray:
        return self._flows

    def skim(self, values: FloatArray) -> FloatArray:
        """Along the last shortest paths, as the paths that the trips took are not known."""
        return self._loader.skim(values)


def _line_search(functions: CostFunctions, state: EdgeState, direction: FloatArray, first_derivative: float) -> float:
    """The step length at which the objective's derivative rises to zero: Newton's method, kept in a bracket."""
    low = 0.0
    length = high = 1.0
    for _ in range(_MAX_TRIALS):
        trial = functions.after_change(state, length * direction)
        derivative = first_derivative + dot(trial.cost - state.cost, direction)
        if abs(derivative) <= -_FLAT_ENOUGH * first_derivative or (derivative <= 0 and length == 1):
            return length
        if derivative < 0:
            low = length
        else:
            high = length
        curvature = dot(trial.slope, direction**2)
        newton = length - derivative / curvature if curvature else math.nan
        length = newton if low < newton < high else (low + high) / 2
    return low
