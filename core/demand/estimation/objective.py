"""The upper level of the estimation: how well a matrix's equilibrium fits the counts, and how near the prior it is."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from ...traffic.assignment.problem import EdgeWeights
from ...traffic.assignment.solver import Solver
from .settings import EstimationSettings

MIN_COUNT = 10.0  # smaller counts are trusted no more than this one, so that a count of zero has a weight
_MIN_FACTOR = 1e-9  # of a pair's prior trips, so that it keeps its paths


class FittedCounts(NamedTuple):
    """By count."""

    edges: EdgeWeights  # those whose flows it adds up
    observed: FloatArray  # less any preload
    weight: FloatArray  # the user's, over the count


class Evaluation(NamedTuple):
    """A matrix and its equilibrium."""

    trips: FloatArray  # by pair
    flow: FloatArray  # by edge
    objective: float


class Evaluator:
    """Assigns matrices, each from the paths of the last, and remembers the best.

    The objective is half the counts' weighted squared errors, which is about half the sum of their squared GEH,
    plus the prior's weight times the relative entropy (Kullback-Leibler divergence) of the trips to the prior's.
    """

    def __init__(self, solver: Solver, counts: FittedCounts, settings: EstimationSettings, monitor: Monitor) -> None:
        """Assigns the prior, which is the solver's trips."""
        self._started = time.perf_counter()
        self.solver = solver
        self.counts = counts
        self.count_matrix = counts.edges.matrix()
        self.settings = settings
        self.monitor = monitor
        self.prior = solver.problem.trips.copy()
        self.min_trips = max(settings.min_factor, _MIN_FACTOR) * self.prior
        self.max_trips = settings.max_factor * self.prior
        self.history: list[float] = []  # by assignment: the best objective so far
        self.unconverged_count = 0  # of assignments
        self.best = Evaluation(trips=self.prior, flow=np.zeros(0), objective=math.inf)
        self.of_prior = self.evaluate(self.prior)

    @property
    def share_spent(self) -> float:
        """Of the limit on assignments or on time, whichever is nearer."""
        seconds = time.perf_counter() - self._started
        return max(len(self.history) / self.settings.assignment_limit, seconds / self.settings.time_limit)

    @property
    def is_at_limit(self) -> bool:
        return self.share_spent >= 1

    def count_errors(self, flow: FloatArray) -> FloatArray:
        return self.count_matrix @ flow - self.counts.observed

    def evaluate(self, trips: FloatArray) -> Evaluation:
        share = self.share_spent
        self.monitor.progress(share)
        self.solver.set_trips(trips)
        solution = self.solver.solve(self.monitor.stage(share, share))
        self.unconverged_count += solution.stopped_by != "gap"

        misfit = dot(self.counts.weight, self.count_errors(solution.flow) ** 2) / 2
        growth = trips / self.prior - 1
        entropy = dot(self.prior, (1 + growth) * np.log1p(growth) - growth)
        evaluation = Evaluation(
            trips=trips, flow=solution.flow, objective=misfit + self.settings.prior_weight * entropy
        )
        if evaluation.objective < self.best.objective:
            self.best = evaluation
        self.history.append(self.best.objective)
        return evaluation
