"""The biconjugate Frank-Wolfe method (Mitradjieva and Lindberg, 2013), which keeps flows by class and link only.

Each step goes towards an *aim*: a blend of today's all-or-nothing flows and the last two aims, chosen so that the
step does not undo the two before it.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ...common.arrays import FloatArray, dot
from .delay import Curves, Load
from .problem import Goal, Method, PathFlows, PathList, Problem, Survey

_MOST_TRIALS, _FLAT_ENOUGH = 60, 1e-6  # in one line search; and the share of the first slope that ends it
_NO_PATHS = PathList(np.zeros(0, np.int64), np.zeros(0), np.zeros(1, np.int64), np.zeros(0, np.int64))


class Loader(Method, Protocol):
    """A method that keeps paths."""

    problem: Problem
    paths: PathFlows


class FrankWolfe:
    def __init__(self, loader: Loader) -> None:
        """``loader`` is emptied before each survey, which makes that an all-or-nothing loading."""
        self.problem, self._loader = loader.problem, loader
        self._extra = np.where(np.isfinite(self.problem.extra), self.problem.extra, 0.0)  # a ban has no flow
        self._flows = self._shortest = np.zeros(self._extra.shape)
        self._aims: list[FloatArray] = []  # the newest first
        self._share = 0.0  # of the way to the newest aim that the last step went

    def survey(self, load: Load) -> Survey:
        self._loader.paths.adopt(_NO_PATHS)
        pair_cost = self._loader.survey(load).pair_cost
        self._shortest = self._loader.class_flows()
        if not self._flows.any():
            self._flows = self._shortest
        return Survey(max(-self._rise(load, self._shortest), 0.0), pair_cost)

    def improve(self, load: Load, goal: Goal) -> None:
        aim = self._conjugate(load.slope)
        if not (rise := self._rise(load, aim)) < 0:
            aim, self._aims, rise = self._shortest, [], self._rise(load, self._shortest)
        share = self._share = _best_share(self.problem.curves, load, (aim - self._flows).sum(axis=0), rise)
        self._flows = (1 - share) * self._flows + share * aim
        self._aims = [aim, *self._aims[:1]] if share < 1 else []  # after a full step, no direction is left of it

    def _rise(self, load: Load, aim: FloatArray) -> float:
        """The objective's slope towards some flows."""
        return dot((aim - self._flows).ravel(), (load.cost + self._extra).ravel())

    def _conjugate(self, slope: FloatArray) -> FloatArray:
        """The objective bends with the sum of the classes only, so the weights are found from that."""
        if not self._aims:
            return self._shortest
        plain, last, *older = ((aim - self._flows).sum(axis=0) for aim in (self._shortest, *self._aims))

        def weight(past: FloatArray, along: FloatArray) -> float:
            bend = dot(past * slope, along)
            return -dot(past * slope, plain) / bend if bend else 0.0

        share = self._share
        second = max(weight(share * last + (1 - share) * older[0], older[0] - last), 0.0) if older else 0.0
        first = max(weight(last, last) + second * share / (1 - share), 0.0)
        return (self._shortest + first * self._aims[0] + second * self._aims[-1]) / (1 + first + second)

    def link_flows(self) -> FloatArray:
        return self._flows.sum(axis=0)

    def class_flows(self) -> FloatArray:
        return self._flows

    def means(self, values: FloatArray) -> FloatArray:
        """Along the shortest paths of the last survey, as the paths that the trips took are not known."""
        return self._loader.means(values)


def _best_share(curves: Curves, load: Load, move: FloatArray, start: float) -> float:
    """Where the objective's slope along a move rises from ``start`` to zero: Newton's method, kept in a bracket."""
    share, low, high = 1.0, 0.0, 1.0
    for _ in range(_MOST_TRIALS):
        trial = curves.loaded(np.maximum(load.flow + share * move, 0))
        rise, bend = start + dot(trial.cost - load.cost, move), dot(trial.slope, move**2)
        if abs(rise) <= -_FLAT_ENOUGH * start or (rise <= 0 and share == 1):
            return share
        low, high = (share, high) if rise < 0 else (low, share)
        newton = share - rise / bend if bend else math.nan
        share = newton if low < newton < high else (low + high) / 2
    return low
