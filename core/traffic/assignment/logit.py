"""The logit stochastic user equilibrium, by Newton's method on the objective of Sheffi and Powell (1982).

The method seeks *assumed* flows whose costs make Dial's loading give those same flows. What it hands out is
always a loading, so its flows carry every trip however early it is stopped.

Where delays dwarf the spread of choice, loadings jump between routes and Newton's steps are poor. So it is a
continuation method: drivers first heed only a share of each cost, the *cost scale*, which then rises to 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, dot
from ...common.errors import InputError
from ...common.monitor import Monitor
from .dial import Bushes, Loading
from .method import InnerTolerance, ShortestPaths
from .problem import Problem
from .volume_delay import EdgeState

MAX_LOGIT_SIZE = 30_000_000  # origins times links and turns

_BATCH_SIZE = 500_000  # origins times edges, which are set up in well under a second
_MAX_GRADIENT_STEPS = 200  # of the conjugate gradients in one Newton step
_MAX_BACKTRACKS = 40
_MILD_DELAY = 10.0  # the dispersion times a trip's delay, up to which Newton's method needs no continuation
_NEAR_RESIDUAL = 0.02  # as a share of the flow; under it the cost scale grows
_COST_SCALE_GROWTH = 3.0
_ROUNDING = 1e-13  # the share of the objective's terms below which its changes are noise


class SelectLinkFlows(NamedTuple):
    """The trips that take any of some edges."""

    trips: FloatArray  # by pair
    crossings: FloatArray  # by pair: a trip counts once for each of the edges that it takes
    class_flow: FloatArray  # by class and edge


class _Iterate(NamedTuple):
    cost_scale: float
    assumed: FloatArray  # by edge: the flows
    cost: FloatArray  # by edge, at the assumed flows
    slope: FloatArray  # by edge: of that cost
    loadings: list[Loading]  # by batch, at those costs
    flow: FloatArray  # by edge: of all the loadings
    objective: float
    noise: float  # the rounding error of the objective


def check_logit(problem: Problem, dispersion: float) -> None:
    if problem.elasticity > dispersion:
        raise InputError(
            f"The elasticity, {problem.elasticity:g}, is above the dispersion, {dispersion:g}: drivers would sooner "
            "give a trip up than change its route. Lower the one or raise the other; both are per minute."
        )
    origins = problem.origin_count()
    if origins * problem.edge_count > MAX_LOGIT_SIZE:
        raise InputError(
            f"The stochastic principle takes up to {MAX_LOGIT_SIZE:,} origins times links, and here are {origins:,} "
            f"origins (once for each class) and {problem.edge_count:,} links and turns. "
            'Merge zones or classes, leave out minor roads, or choose the principle "user".'
        )


class LogitMethod:
    """Implements ``Method``. The efficient links stay those of free flow, or there might be no equilibrium."""

    def __init__(self, problem: Problem, dispersion: float, monitor: Monitor) -> None:
        self._problem = problem
        self._dispersion = dispersion
        self._monitor = monitor
        self._links = slice(problem.edge_count - problem.inner_edge_count)
        self._bushes = []
        for batch in problem.batches(max(_BATCH_SIZE // problem.edge_count, 1)):
            monitor.check()
            self._bushes.append(Bushes(problem, batch, dispersion))
        self._last_length = 1.0
        self._iterate = self._evaluate(np.zeros(problem.edge_count), cost_scale=1.0)
        flow = self._iterate.flow
        with np.errstate(all="ignore"):  # the solver reports costs that overflow
            total_delay = dot(flow, problem.cost_functions.delay(flow + problem.preload))
            scaled_delay = dispersion * total_delay / (self.trips().sum() or 1.0)
            self._iterate = self._evaluate(flow, cost_scale=_MILD_DELAY / max(scaled_delay, _MILD_DELAY))

    def find_shortest_paths(self, state: EdgeState) -> ShortestPaths:
        """For the excess cost stands the links' flow that a loading at these costs would move. Costs are logsums."""
        loadings = self._loadings(state.cost, cost_scale=1.0)
        flow = sum(loading.flow for loading in loadings)
        moved = np.abs(flow - self._iterate.flow)[self._links].sum()
        logsum = np.concatenate([loading.logsum for loading in loadings])
        return ShortestPaths(excess_cost=float(moved), pair_cost=logsum)

    def total_link_flow(self) -> float:
        """Without the turns."""
        return float(self._iterate.flow[self._links].sum())

    def equilibrate(self, state: EdgeState, tolerance: InnerTolerance) -> None:
        """One Newton step with Armijo backtracking; or, near an equilibrium, a step to that of a larger cost scale."""
        iterate = self._iterate
        residual = iterate.flow - iterate.assumed
        if iterate.cost_scale < 1 and np.abs(residual).sum() <= _NEAR_RESIDUAL * iterate.flow.sum():
            cost_scale = min(iterate.cost_scale * _COST_SCALE_GROWTH, 1.0)
            # The differences between routes' costs shrink about as the inverse of the cost scale.
            residual -= (1 - iterate.cost_scale / cost_scale) * self._flow_loss(iterate.cost, with_class_cost=True)
            self._iterate = self._evaluate(self._assumed_after(self._newton_step(residual)), cost_scale)
            self._last_length = 1.0
            return
        step = self._newton_step(residual)
        length = min(2 * self._last_length, 1.0)
        for _ in range(_MAX_BACKTRACKS):
            trial = self._evaluate(self._assumed_after(length * step), iterate.cost_scale)
            expected_decrease = max(dot(iterate.slope * residual, trial.assumed - iterate.assumed), 0)
            if trial.objective <= iterate.objective - 0.1 * expected_decrease + iterate.noise:
                self._iterate = trial
                self._last_length = length
                return
            length /= 2

    def _assumed_after(self, step: FloatArray) -> FloatArray:
        """A step may not take the assumed flows to zero, where most cost functions have no slope."""
        iterate = self._iterate
        return np.maximum(iterate.assumed + step, 0.1 * np.minimum(iterate.assumed, iterate.flow))

    def _flow_loss(self, cost_change: FloatArray, *, with_class_cost: bool = False) -> FloatArray:
        """``Bushes.flow_loss`` for all origins."""
        loss = np.zeros(len(cost_change))
        for bushes, loading in zip(self._bushes, self._iterate.loadings):
            self._monitor.check()
            change = cost_change
            if with_class_cost:
                change = change + np.nan_to_num(self._problem.class_cost[bushes.vehicle_class], posinf=0.0)
            loss += bushes.flow_loss(loading, self._iterate.cost_scale * change)
        return loss

    def _newton_step(self, flow_residual: FloatArray) -> FloatArray:
        """The change of the assumed flows that makes up for their difference from the loading.

        It is found by preconditioned conjugate gradients, on equations made symmetric by the roots of the slopes.
        """
        iterate = self._iterate
        root_slope = np.sqrt(iterate.slope)
        sensitivity = self._dispersion * iterate.cost_scale * iterate.flow  # at most so much flow leaves per minute
        # About the inverse of the diagonal, as most of an edge's flow has no close alternative.
        preconditioner = 1 / (1 + 0.1 * iterate.slope * sensitivity)
        step = flow_residual
        residual = root_slope * flow_residual
        direction = preconditioner * residual
        norm = dot(residual, direction)
        target_norm = norm * min(1e-3, np.abs(flow_residual).sum() / (iterate.flow.sum() or 1.0))
        for _ in range(_MAX_GRADIENT_STEPS):
            if norm <= target_norm:
                break
            loss = self._flow_loss(root_slope * direction)
            product = direction + root_slope * loss
            length = norm / dot(direction, product)
            step = step - length * loss
            residual = residual - length * product
            last_norm = norm
            norm = dot(residual, preconditioner * residual)
            direction = preconditioner * residual + direction * (norm / last_norm)
        # On a steep edge, what is left unsolved would move the cost far.
        return step - residual * root_slope * sensitivity / (1 + iterate.slope * sensitivity)

    def _evaluate(self, assumed: FloatArray, cost_scale: float) -> _Iterate:
        problem = self._problem
        state = problem.cost_functions.at(assumed + problem.preload)
        loadings = self._loadings(state.cost, cost_scale)
        trips = np.concatenate([loading.trips for loading in loadings])
        if problem.elasticity:
            surplus = trips / problem.elasticity
        else:
            logsum = np.concatenate([loading.logsum for loading in loadings])
            surplus = -trips * np.where(trips > 0, logsum, 0)
        integral = problem.cost_functions.integral(state.flow).sum()
        terms = [dot(assumed, state.cost), -integral, surplus.sum() / cost_scale]
        return _Iterate(
            cost_scale=cost_scale,
            assumed=assumed,
            cost=state.cost,
            slope=state.slope,
            loadings=loadings,
            flow=np.sum([loading.flow for loading in loadings], axis=0),
            objective=sum(terms),
            noise=_ROUNDING * sum(map(abs, terms)),
        )

    def _loadings(self, cost: FloatArray, cost_scale: float) -> list[Loading]:
        loadings = []
        for bushes in self._bushes:
            self._monitor.check()
            loadings.append(bushes.load(cost_scale * (cost + self._problem.class_cost[bushes.vehicle_class])))
        return loadings

    def edge_flows(self) -> FloatArray:
        return self._iterate.flow

    def trips(self) -> FloatArray:
        """By pair."""
        return np.concatenate([loading.trips for loading in self._iterate.loadings])

    def class_flows(self) -> FloatArray:
        flows = np.zeros(self._problem.class_cost.shape)
        for bushes, loading in zip(self._bushes, self._iterate.loadings):
            flows[bushes.vehicle_class] += loading.flow
        return flows

    def skim(self, values: FloatArray) -> FloatArray:
        batches = zip(self._bushes, self._iterate.loadings)
        return np.concatenate([bushes.skim(loading, values[bushes.vehicle_class]) for bushes, loading in batches])

    def select_link(self, is_selected: BoolArray) -> SelectLinkFlows:
        shares = []
        class_flow = np.zeros(self._problem.class_cost.shape)
        for bushes, loading in zip(self._bushes, self._iterate.loadings):
            share, flow = bushes.select_link(loading, is_selected)
            shares.append(share)
            class_flow[bushes.vehicle_class] += flow
        trips = self.trips()
        crossings_per_trip = self.skim(np.broadcast_to(is_selected * 1.0, class_flow.shape))
        return SelectLinkFlows(
            trips=trips * np.concatenate(shares),
            crossings=trips * np.nan_to_num(crossings_per_trip),
            class_flow=class_flow,
        )
