"""Ricca's three indices (section 2), computed from scratch for a whole plan. ``state`` updates them move by move."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...common.arrays import FloatArray, IntArray, ratio_or_zero
from ...common.monitor import Monitor
from .problem import Problem
from .state import RADIUS_TOLERANCE

# Positions in an array of the three indices, or of their weights.
INERTIA, NONCOMPACTNESS, INEQUALITY = range(3)

_MAX_DISTANCES = 2_000_000  # held in memory at once


class Indices(NamedTuple):
    """By district. An index that lacks its input is NaN."""

    inertia: FloatArray  # eq. 4: the within-district sum of squares, over the total sum of squares
    noncompactness: FloatArray  # eq. 2: the share of the people in its circle who live in other districts
    inequality: FloatArray  # the term of eq. 1: its population's deviation from the mean, as a share of the mean

    def totals(self) -> FloatArray:
        """The three indices of the whole plan."""
        return np.array([self.inertia.sum(), self.noncompactness.mean(), self.inequality.mean()])


def median_tolerance(problem: Problem, district_count: int) -> float:
    """A difference between two sums of population-weighted distances that only rounding can cause."""
    extent = np.ptp(problem.xyz, axis=0).max()
    return float(1e-11 * problem.population.sum() / district_count * extent)


def plan_indices(problem: Problem, plan: IntArray, monitor: Monitor) -> Indices:
    population = np.bincount(plan, problem.population)
    circle_population = _circle_populations(problem, plan, monitor)
    outsiders = np.maximum(circle_population - population, 0)
    inequality = np.abs(population / population.mean() - 1)
    return Indices(
        inertia=_inertia(problem.values, plan),
        noncompactness=ratio_or_zero(outsiders, circle_population),
        inequality=inequality if problem.has_population else np.full(len(population), np.nan),
    )


def _inertia(values: FloatArray, plan: IntArray) -> FloatArray:
    sizes = np.bincount(plan)
    if not values.size:
        return np.full(len(sizes), np.nan)
    means = np.column_stack([np.bincount(plan, variable) for variable in values.T]) / sizes[:, None]
    squared_distance = ((values - means[plan]) ** 2).sum(axis=1)
    return np.bincount(plan, squared_distance) / (values**2).sum()


def _circle_populations(problem: Problem, plan: IntArray, monitor: Monitor) -> FloatArray:
    """By district, the people within its circle, which is centred on its weighted 1-median and holds all its zones."""
    xyz = problem.xyz
    sizes = np.bincount(plan)
    tree = cKDTree(xyz)
    tolerance = median_tolerance(problem, len(sizes))
    zones_by_district = np.split(np.argsort(plan, kind="stable"), np.cumsum(sizes)[:-1])
    circle_population = np.zeros(len(sizes))
    for district, zones in enumerate(zones_by_district):
        block_sums = []
        for block in np.array_split(zones, math.ceil(len(zones) ** 2 / _MAX_DISTANCES)):
            monitor.check()
            block_sums.append(cdist(xyz[block], xyz[zones]) @ problem.population[zones])
        distance_sum = np.concatenate(block_sums)
        median = zones[np.argmax(distance_sum <= distance_sum.min() + tolerance)]  # the first of equals
        radius = np.linalg.norm(xyz[zones] - xyz[median], axis=1).max() * (1 + RADIUS_TOLERANCE)
        circle_population[district] = problem.population[tree.query_ball_point(xyz[median], radius)].sum()
    return circle_population
