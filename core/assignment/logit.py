"""The logit equilibrium, by Newton's method on the objective of Sheffi and Powell (1982).

The method seeks *assumed* flows whose costs make Dial's loading give those same flows. What it hands out is
always a loading, so its flows carry every trip however early it is stopped.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, FloatArray, dot
from ..errors import InputError
from ..monitor import Monitor
from ..options import MOST_LOGIT_SIZE
from .delay import Load
from .dial import Bushes, Loading
from .problem import Goal, Problem, Survey

_BATCH_SIZE = 500_000  # origins times edges, which are set up in well under a second
_MOST_GRADIENT_STEPS, _MOST_CUTS = 200, 40  # within one Newton step, and of its length
_NOISE = 1e-13  # the share of the objective's terms below which its changes are rounding


class Users(NamedTuple):
    """The trips that take any of some edges."""

    user_trips: FloatArray  # by pair
    crossings: FloatArray  # by pair: a trip counts once for each of the edges that it takes
    user_flow: FloatArray  # by class and edge


class _Point(NamedTuple):
    assumed: FloatArray  # by edge
    slope: FloatArray  # by edge: of cost, at the assumed flows
    loadings: list[Loading]  # by batch, at their costs
    flow: FloatArray  # by edge: of all the loadings
    objective: float
    noise: float


def check_logit(problem: Problem, dispersion: float) -> None:
    if problem.elasticity > dispersion:
        raise InputError(
            f"The elasticity, {problem.elasticity:g}, is above the dispersion, {dispersion:g}: drivers would sooner "
            "give a trip up than change its route. Lower the one or raise the other; both are per minute."
        )
    if (origins := problem.origin_count()) * len(problem.tail) > MOST_LOGIT_SIZE:
        raise InputError(
            f"The stochastic principle takes up to {MOST_LOGIT_SIZE:,} origins times links, and here are {origins:,} "
            f"origins (once for each class) and {len(problem.tail):,} links and turns. "
            'Merge zones or classes, leave out minor roads, or choose the principle "user".'
        )


class LogitMethod:
    """Offers ``Method``. Each origin's efficient links stay those of free flow, or there might be no equilibrium."""

    def __init__(self, problem: Problem, dispersion: float, monitor: Monitor) -> None:
        self.problem, self._monitor, self._bushes = problem, monitor, []
        for own, first in problem.batches(max(_BATCH_SIZE // len(problem.tail), 1)):
            monitor.check()
            self._bushes.append(Bushes(problem, own, first, dispersion))
        self._links = slice(len(problem.tail) - problem.inner_edges)
        self._point, self._length = self._at(np.zeros(len(problem.tail))), 1.0

    def survey(self, load: Load) -> Survey:
        """The excess is the links' flow that a loading at these costs would move. Costs are logsums."""
        loadings = self._loadings(load.cost)
        moved = np.abs(sum(loading.flow for loading in loadings) - self._point.flow)[self._links].sum()
        return Survey(float(moved), np.concatenate([loading.logsum for loading in loadings]))

    def total_flow(self) -> float:
        """Of the links, without the turns."""
        return float(self._point.flow[self._links].sum())

    def improve(self, load: Load, goal: Goal) -> None:
        """One Newton step, cut until the objective falls."""
        point = self._point
        step, length = self._newton_step(point), min(2 * self._length, 1.0)
        gradient = point.slope * (point.assumed - point.flow)
        for _ in range(_MOST_CUTS):
            assumed = np.maximum(point.assumed + length * step, 0.1 * np.minimum(point.assumed, point.flow))
            trial = self._at(assumed)
            if trial.objective <= point.objective + 0.1 * min(dot(gradient, assumed - point.assumed), 0) + point.noise:
                self._point, self._length = trial, length
                return
            length /= 2

    def _newton_step(self, point: _Point) -> FloatArray:
        """Conjugate gradients, on the equations made symmetric by the roots of the slopes."""
        root, step = np.sqrt(point.slope), point.flow - point.assumed
        residual = direction = root * step
        left = dot(residual, residual)
        enough = left * min(0.01, np.abs(step).sum() / (point.flow.sum() or 1.0))
        for _ in range(_MOST_GRADIENT_STEPS):
            if left <= enough:
                break
            loss = np.zeros(len(step))
            for bushes, loading in zip(self._bushes, point.loadings):
                self._monitor.check()
                loss += bushes.loss(loading, root * direction)
            product = direction + root * loss
            share = left / dot(direction, product)
            step, residual = step - share * loss, residual - share * product
            left, before = dot(residual, residual), left
            direction = residual + direction * (left / before)
        return step

    def _at(self, assumed: FloatArray) -> _Point:
        problem, flow = self.problem, assumed + self.problem.preload
        load = problem.curves.loaded(flow)
        loadings = self._loadings(load.cost)
        logsum, trips = (np.concatenate(column) for column in list(zip(*loadings))[:2])
        welfare = trips / problem.elasticity if problem.elasticity else -trips * np.where(trips > 0, logsum, 0)
        terms = [dot(assumed, load.cost), -problem.curves.integral(flow).sum(), welfare.sum()]
        flows = np.sum([loading.flow for loading in loadings], axis=0)
        return _Point(assumed, load.slope, loadings, flows, sum(terms), _NOISE * sum(map(abs, terms)))

    def _loadings(self, cost: FloatArray) -> list[Loading]:
        loadings = []
        for bushes in self._bushes:
            self._monitor.check()
            loadings.append(bushes.load(cost + self.problem.extra[bushes.own]))
        return loadings

    def link_flows(self) -> FloatArray:
        return self._point.flow

    def trips(self) -> FloatArray:
        """By pair."""
        return np.concatenate([loading.trips for loading in self._point.loadings])

    def class_flows(self) -> FloatArray:
        flows = np.zeros(self.problem.extra.shape)
        for bushes, loading in zip(self._bushes, self._point.loadings):
            flows[bushes.own] += loading.flow
        return flows

    def means(self, values: FloatArray) -> FloatArray:
        parts = zip(self._bushes, self._point.loadings)
        return np.concatenate([bushes.means(loading, values[bushes.own]) for bushes, loading in parts])

    def users(self, is_selected: BoolArray) -> Users:
        shares, flows = [], np.zeros(self.problem.extra.shape)
        for bushes, loading in zip(self._bushes, self._point.loadings):
            share, flow = bushes.users(loading, is_selected)
            shares.append(share)
            flows[bushes.own] += flow
        trips, crossings = self.trips(), self.means(np.broadcast_to(is_selected * 1.0, flows.shape))
        return Users(trips * np.concatenate(shares), trips * np.nan_to_num(crossings), flows)
