"""Elastic demand by the excess-demand formulation (Galligari, chapter 3).

A pair's trips that are not made take a link of their own, whose cost is the inverse of the demand function:
``-ln(trips / most) / elasticity``. Such links would keep all pairs apart, where the methods merge those that face
the same choice. So they have a step of their own, which moves flow between them and all of a pair's paths in
proportion, and which alternates with a method's steps among the paths.
"""

from __future__ import annotations

import math

import numpy as np

from ...common.arrays import FloatArray, dot
from .problem import PathFlows, Problem

_LEAST_SHARE = 1e-30  # of a pair's trips, so that it keeps its paths
_MOST_STEPS, _MOST_TRIALS = 4, 20  # between two rounds among the paths, and in one line search


def wanted(problem: Problem, cost: FloatArray) -> FloatArray:
    """By pair, the demand function."""
    return problem.trips * np.maximum(np.exp(-problem.elasticity * cost), _LEAST_SHARE)


def mismatch(problem: Problem, trips: FloatArray, cost: FloatArray) -> float:
    """The trips times the difference between their cost and the cost at which just so many would be made."""
    made = trips > 0
    return dot(trips[made], np.abs(np.log(wanted(problem, cost)[made] / trips[made]))) / problem.elasticity


def excess_objective(problem: Problem, trips: FloatArray) -> float:
    """The excess links' part of Beckmann's objective."""
    most, trips = problem.trips[trips > 0], trips[trips > 0]
    return math.fsum(most - trips + trips * np.log(trips / most)) / problem.elasticity


def adjust_demand(problem: Problem, paths: PathFlows, flow: FloatArray, goal: float) -> FloatArray:
    """Bring the mismatch under a goal if a few steps can. Returns the new link flows, which include the preload.

    Each step goes towards the demand at today's costs, conjugate to the step before, as far as the objective falls.
    """
    trips, curves = paths.trips(), problem.curves
    made, last, last_descent = np.flatnonzero(trips > 0), np.zeros(0), 0.0
    load, own, factor = curves.loaded(flow), trips[made], np.zeros(len(trips))
    for _ in range(_MOST_STEPS):
        cost = paths.sums(load.cost + problem.extra) / np.where(trips > 0, trips, 1.0)
        target = wanted(problem, cost)[made]
        misfit = np.log(own / target) / problem.elasticity  # the objective's gradient
        if dot(own, np.abs(misfit)) <= goal:
            break
        step, descent = target - own, dot(misfit, own - target)
        if (
            last_descent
            and ((bent := step + last * (descent / last_descent)) > -0.9 * own).all()
            and dot(misfit, bent) < 0
        ):
            step = bent
        factor[made] = step / own
        move, start = paths.link_flows(factor), dot(misfit, step)
        share, low, high = 1.0, 0.0, 1.0
        for _ in range(_MOST_TRIALS):  # Newton's method on the derivative, kept inside a bracket
            trial, growth = curves.loaded(np.maximum(load.flow + share * move, 0)), share * factor[made]
            rise = (
                start
                + dot(trial.cost - load.cost, move)
                + dot(step, np.log1p(np.maximum(growth, -1 + 1e-16))) / problem.elasticity
            )
            if abs(rise) <= -0.05 * start or (rise < 0 and share == 1):
                break
            low, high = (share, high) if rise < 0 else (low, share)
            curvature = (
                dot(trial.slope, move**2) + dot(step, factor[made] / np.maximum(1 + growth, 1e-16)) / problem.elasticity
            )
            newton = share - rise / curvature
            share = newton if low + 0.01 * (high - low) < newton < high - 0.05 * (high - low) else (low + high) / 2
        else:
            trial = curves.loaded(np.maximum(load.flow + share * move, 0))
        factor[made] = np.maximum(1 + share * factor[made], 1e-12)
        paths.rescale(factor)
        trips, load, last, last_descent = trips * factor, trial, step, descent
        own = trips[made]
    return load.flow
