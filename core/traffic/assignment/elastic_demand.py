"""Elastic demand by the excess-demand formulation (Galligari, 2017, chapter 3).

A pair's trips that are not made take an extra edge, whose cost is the inverse of the demand function:
``-ln(trips / trips at no cost) / elasticity``. Such edges would keep all pairs apart, where the methods merge those
that face the same choice. So they have a separate step, which moves flow between them and all of a pair's paths in
proportion, and which alternates with a method's steps among the paths.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, dot
from .method import PathFlows
from .problem import Problem
from .volume_delay import EdgeState

_MIN_SHARE = 1e-30  # of a pair's trips, so that it keeps its paths
_MAX_STEPS = 4  # between two rounds of equilibration among the paths
_MAX_TRIALS = 20  # in one line search


class _Direction(NamedTuple):
    """A change of demand, for the pairs that have trips."""

    trips: FloatArray  # by pair
    growth: FloatArray  # by pair: the same, as a share of its trips
    flow: FloatArray  # by edge
    derivative: float  # of the objective along it


def demand_at(problem: Problem, cost: FloatArray) -> FloatArray:
    """By pair, the demand function."""
    return problem.trips * np.maximum(np.exp(-problem.elasticity * cost), _MIN_SHARE)


def demand_gap(problem: Problem, trips: FloatArray, cost: FloatArray) -> float:
    """The trips times the difference between their cost and the cost at which just so many would be made."""
    has_trips = trips > 0
    log_ratio = np.log(demand_at(problem, cost)[has_trips] / trips[has_trips])
    return dot(trips[has_trips], np.abs(log_ratio)) / problem.elasticity


def excess_demand_objective(problem: Problem, trips: FloatArray) -> float:
    """The extra edges' part of Beckmann's objective."""
    max_trips = problem.trips[trips > 0]
    made = trips[trips > 0]
    return math.fsum(max_trips - made + made * np.log(made / max_trips)) / problem.elasticity


def adjust_demand(problem: Problem, paths: PathFlows, flow: FloatArray, tolerance: float) -> FloatArray:
    """Bring the demand gap under a tolerance if a few steps can. Returns the new edge flows, with the preload.

    Each step goes towards the demand at the present costs, conjugate to the step before, as far as the objective falls.
    """
    state = problem.cost_functions.at(flow)
    all_trips = paths.trips()
    pairs = np.flatnonzero(all_trips > 0)
    factor = np.zeros(len(all_trips))
    last_step = np.zeros(0)
    last_descent = 0.0
    for _ in range(_MAX_STEPS):
        trips = all_trips[pairs]
        mean_cost = paths.weighted_sums(state.cost + problem.class_cost) / np.where(all_trips > 0, all_trips, 1.0)
        target = demand_at(problem, mean_cost)[pairs]
        gradient = np.log(trips / target) / problem.elasticity
        if dot(trips, np.abs(gradient)) <= tolerance:
            break

        step = target - trips
        descent = dot(gradient, trips - target)
        if last_descent:
            conjugate = step + last_step * (descent / last_descent)
            if (conjugate > -0.9 * trips).all() and dot(gradient, conjugate) < 0:
                step = conjugate
        last_step = step
        last_descent = descent

        growth = step / trips
        factor[pairs] = growth
        direction = _Direction(trips=step, growth=growth, flow=paths.edge_flows(factor), derivative=dot(gradient, step))
        length, state = _line_search(problem, state, direction)
        factor[pairs] = np.maximum(1 + length * growth, 1e-12)
        paths.rescale(factor)
        all_trips = all_trips * factor
    return state.flow


def _line_search(problem: Problem, state: EdgeState, direction: _Direction) -> tuple[float, EdgeState]:
    """A step length near the objective's minimum, and the state there: Newton's method, kept in a bracket."""
    low = 0.0
    length = high = 1.0
    for _ in range(_MAX_TRIALS):
        trial = problem.cost_functions.after_change(state, length * direction.flow)
        growth = length * direction.growth
        edge_term = dot(trial.cost - state.cost, direction.flow)
        demand_term = dot(direction.trips, np.log1p(np.maximum(growth, -1 + 1e-16))) / problem.elasticity
        derivative = direction.derivative + edge_term + demand_term
        if abs(derivative) <= -0.05 * direction.derivative or (derivative < 0 and length == 1):
            return length, trial
        if derivative < 0:
            low = length
        else:
            high = length
        edge_curvature = dot(trial.slope, direction.flow**2)
        demand_curvature = dot(direction.trips, direction.growth / np.maximum(1 + growth, 1e-16)) / problem.elasticity
        newton = length - derivative / (edge_curvature + demand_curvature)
        is_well_inside = low + 0.01 * (high - low) < newton < high - 0.05 * (high - low)
        length = newton if is_well_inside else (low + high) / 2
    return length, problem.cost_functions.after_change(state, length * direction.flow)
