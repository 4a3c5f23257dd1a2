"""The logit equilibrium, by Newton's method on the objective of Sheffi and Powell (1982).

The method seeks *assumed* flows whose costs make Dial's loading give those same flows. What it hands out is
always a loading, so its flows carry every trip however early it is stopped.

Where delays dwarf the spread of choice, loadings jump between routes and Newton's steps are poor. So drivers first
heed only a share of each cost, the *sharpness*, which then rises to 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, dot
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.options import MOST_LOGIT_SIZE
from .delay import Load
from .dial import Bushes, Loading
from .problem import Goal, Problem, Survey

_BATCH_SIZE = 500_000  # origins times edges, which are set up in well under a second
_MOST_GRADIENT_STEPS, _MOST_CUTS = 200, 40  # within one Newton step, and of its length
_MILD = 10.0  # the dispersion times a trip's delay, up to which Newton's method needs no easing in
_NEAR, _SHARPER = 0.02, 3.0  # at this miss, as a share of the flow, the sharpness is multiplied by so much
_NOISE = 1e-13  # the share of the objective's terms below which its changes are rounding


class Users(NamedTuple):
    """The trips that take any of some edges."""

    user_trips: FloatArray  # by pair
    crossings: FloatArray  # by pair: a trip counts once for each of the edges that it takes
    user_flow: FloatArray  # by class and edge


class _Point(NamedTuple):
    sharpness: float  # the share of each cost that drivers heed
    assumed: FloatArray  # by edge
    cost: FloatArray  # by edge, at the assumed flows
    slope: FloatArray  # by edge: of that cost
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
        self._dispersion, self._links = dispersion, slice(len(problem.tail) - problem.inner_edges)
        self._point, self._length = self._at(np.zeros(len(problem.tail)), 1.0), 1.0
        flow = self._point.flow
        with np.errstate(all="ignore"):  # the solver reports costs that overflow
            delay = dispersion * dot(flow, problem.curves.delay(flow + problem.preload)) / (self.trips().sum() or 1.0)
            self._point = self._at(flow, _MILD / max(delay, _MILD))

    def survey(self, load: Load) -> Survey:
        """The excess is the links' flow that a loading at these costs would move. Costs are logsums."""
        loadings = self._loadings(load.cost)
        moved = np.abs(sum(loading.flow for loading in loadings) - self._point.flow)[self._links].sum()
        return Survey(float(moved), np.concatenate([loading.logsum for loading in loadings]))

    def total_flow(self) -> float:
        """Of the links, without the turns."""
        return float(self._point.flow[self._links].sum())

    def improve(self, load: Load, goal: Goal) -> None:
        """One Newton step, cut until the objective falls; or one along the equilibria to a sharper choice."""
        point = self._point
        miss, length = point.flow - point.assumed, min(2 * self._length, 1.0)
        if point.sharpness < 1 and np.abs(miss).sum() <= _NEAR * point.flow.sum():
            sharpness = min(point.sharpness * _SHARPER, 1.0)
            # The differences between routes' costs shrink about as the inverse of the sharpness.
            miss -= (1 - point.sharpness / sharpness) * self._loss(point, point.cost, with_extra=True)
            self._point, self._length = self._at(_moved(point, self._newton_step(point, miss)), sharpness), 1.0
            return
        step = self._newton_step(point, miss)
        for _ in range(_MOST_CUTS):
            trial = self._at(_moved(point, length * step), point.sharpness)
            expected = max(dot(point.slope * miss, trial.assumed - point.assumed), 0)
            if trial.objective <= point.objective - 0.1 * expected + point.noise:
                self._point, self._length = trial, length
                return
            length /= 2

    def _loss(self, point: _Point, rise: FloatArray, *, with_extra: bool = False) -> FloatArray:
        loss = np.zeros(len(rise))
        for bushes, loading in zip(self._bushes, point.loadings):
            self._monitor.check()
            extra = np.nan_to_num(self.problem.extra[bushes.own], posinf=0.0) if with_extra else 0.0
            loss += bushes.loss(loading, point.sharpness * (rise + extra))
        return loss

    def _newton_step(self, point: _Point, step: FloatArray) -> FloatArray:
        """What makes up for a miss: conjugate gradients, on equations made symmetric by the roots of the slopes."""
        root, give = np.sqrt(point.slope), self._dispersion * point.sharpness * point.flow
        scale = 1 / (1 + 0.1 * point.slope * give)  # about the diagonal, as most of a link's flow has no close rival
        residual = root * step
        direction = scale * residual
        left = dot(residual, direction)
        enough = left * min(1e-3, np.abs(step).sum() / (point.flow.sum() or 1.0))
        for _ in range(_MOST_GRADIENT_STEPS):
            if left <= enough:
                break
            loss = self._loss(point, root * direction)
            product = direction + root * loss
            share = left / dot(direction, product)
            step, residual = step - share * loss, residual - share * product
            left, before = dot(residual, scale * residual), left
            direction = scale * residual + direction * (left / before)
        # On a steep link, what is left unsolved would move the cost far.
        return step - residual * root * give / (1 + point.slope * give)

    def _at(self, assumed: FloatArray, sharpness: float) -> _Point:
        problem, flow = self.problem, assumed + self.problem.preload
        load = problem.curves.loaded(flow)
        loadings = self._loadings(load.cost, sharpness)
        logsum, trips = (np.concatenate(column) for column in list(zip(*loadings))[:2])
        welfare = trips / problem.elasticity if problem.elasticity else -trips * np.where(trips > 0, logsum, 0)
        terms = [dot(assumed, load.cost), -problem.curves.integral(flow).sum(), welfare.sum() / sharpness]
        flows = np.sum([loading.flow for loading in loadings], axis=0)
        return _Point(
            sharpness, assumed, load.cost, load.slope, loadings, flows, sum(terms), _NOISE * sum(map(abs, terms))
        )

    def _loadings(self, cost: FloatArray, sharpness: float = 1.0) -> list[Loading]:
        loadings = []
        for bushes in self._bushes:
            self._monitor.check()
            loadings.append(bushes.load(sharpness * (cost + self.problem.extra[bushes.own])))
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


def _moved(point: _Point, step: FloatArray) -> FloatArray:
    """The assumed flows after a step, which may not take them to zero, where most curves have no slope."""
    return np.maximum(point.assumed + step, 0.1 * np.minimum(point.assumed, point.flow))
