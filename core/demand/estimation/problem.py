"""What an estimate is judged by."""

from __future__ import annotations

import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from ...engines.messages import Payload
from ...traffic.assignment.solver import Equilibrium

LEAST_COUNT = 10.0  # smaller counts are trusted no more than this one, so that a count of zero has a weight
LEAST_FACTOR = 1e-9  # of a pair's prior trips, so that it keeps its paths


class Targets(NamedTuple):
    """The counts to fit. ``matrix`` is by count and link of the assignment problem."""

    matrix: sparse.csr_matrix
    observed: FloatArray  # less any preload
    weight: FloatArray  # the user's, over the count

    def packed(self) -> Payload:
        parts = {f"count_{name}": getattr(self.matrix, name) for name in ("data", "indices", "indptr")}
        return parts | {"count_observed": self.observed, "count_weight": self.weight}

    @classmethod
    def unpacked(cls, payload: Payload) -> Targets:
        *layout, observed, weight = (
            payload[f"count_{name}"] for name in ("data", "indices", "indptr", "observed", "weight")
        )
        return cls(sparse.csr_matrix(tuple(layout), (len(observed), len(payload["tail"]))), observed, weight)


class Wish(NamedTuple):
    method: str
    prior_weight: float
    least_factor: float
    most_factor: float
    assignments: int  # at most
    seconds: float


class Point(NamedTuple):
    """A matrix and its equilibrium."""

    trips: FloatArray  # by pair
    flow: FloatArray  # by link
    objective: float


class Judge:
    """Assigns matrices, each from the paths of the last, and remembers the best.

    The objective is half the counts' weighted squared errors, which is about half the sum of their squared GEH,
    plus the prior's weight times the relative entropy of the trips to the prior's.
    """

    def __init__(self, equilibrium: Equilibrium, targets: Targets, wish: Wish, monitor: Monitor) -> None:
        self.equilibrium, self.targets, self.wish, self.monitor = equilibrium, targets, wish, monitor
        self.prior, self.started = equilibrium.problem.trips.copy(), time.perf_counter()
        self.least, self.most = max(wish.least_factor, LEAST_FACTOR) * self.prior, wish.most_factor * self.prior
        self.history: list[float] = []  # by assignment: the best objective so far
        self.unconverged = 0
        self.best = Point(self.prior, np.zeros(0), math.inf)
        self.first = self.assigned(self.prior)

    @property
    def share_spent(self) -> float:
        return max(len(self.history) / self.wish.assignments, (time.perf_counter() - self.started) / self.wish.seconds)

    def assigned(self, trips: FloatArray) -> Point:
        self.monitor.progress(self.share_spent)
        self.equilibrium.change(trips=trips)
        solution = self.equilibrium.solve(self.monitor.stage(*[self.share_spent] * 2))
        self.unconverged += solution.stop != "gap"
        error, growth = self.targets.matrix @ solution.flow - self.targets.observed, trips / self.prior - 1
        entropy = dot(self.prior, (1 + growth) * np.log1p(growth) - growth)
        point = Point(trips, solution.flow, dot(self.targets.weight, error**2) / 2 + self.wish.prior_weight * entropy)
        self.best = point if point.objective < self.best.objective else self.best
        self.history.append(self.best.objective)
        return point
