"""The ``auto`` method: damped Gauss-Newton steps on the link shares of the equilibrium's paths."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from ...common.arrays import FloatArray, dot, run_starts
from .problem import Judge, Point

_MOST_COUPLED = 3000  # links between which rerouting is worked out, by a dense factorisation
_KEENNESS = 1000.0  # per minute: a logit model this sharp reroutes nearly as the equilibrium does
_MOST_GRADIENT_STEPS, _PRECISION = 60, 1e-2  # of the conjugate gradients in one step
_LEAST_GAIN = 2e-3  # of the objective; a few steps in a row that gain less end the search
_MOST_IDLE_STEPS = 3


class _Response:
    """How the link flows follow a small change of the trips.

    New trips take their pair's paths in today's shares. That makes some paths dearer, and other trips then leave
    them. Shares alone miss this, and on a congested network the search then stalls far from the counts.
    """

    def __init__(self, judge: Judge, point: Point) -> None:
        problem, paths = judge.equilibrium.problem, judge.equilibrium.paths.listed()
        self._uses = sparse.csr_matrix(
            (np.ones(len(paths.links)), paths.links, paths.first), (len(paths.pair), len(problem.tail))
        )
        self._pair, self._share, self._size = paths.pair, paths.flow / point.trips[paths.pair], len(point.trips)
        self._links, self._factors = np.zeros(0, np.int64), None
        first = np.flatnonzero(run_starts(paths.pair))[np.cumsum(run_starts(paths.pair)) - 1]
        others = np.flatnonzero(first != np.arange(len(first)))
        swaps = self._uses[others] - self._uses[first[others]]
        swaps.eliminate_zeros()
        links = np.unique(swaps.indices)
        if 0 < len(links) <= _MOST_COUPLED:
            judge.monitor.check()
            own, base = paths.flow[others], paths.flow[first[others]]
            swaps, slope = swaps[:, links], problem.curves.loaded(point.flow + problem.preload).slope[links]
            coupling = (swaps.T @ sparse.diags(_KEENNESS * own * base / (own + base)) @ swaps).toarray() * slope
            coupling[np.diag_indices(len(links))] += 1
            self._links, self._factors = links, linalg.lu_factor(coupling, overwrite_a=True, check_finite=False)

    def _rerouted(self, by_link: FloatArray, transposed: int) -> FloatArray:
        if self._factors is not None:
            by_link[self._links] = linalg.lu_solve(self._factors, by_link[self._links], transposed, check_finite=False)
        return by_link

    def flows(self, trips: FloatArray) -> FloatArray:
        return self._rerouted(self._uses.T @ (self._share * trips[self._pair]), 0)

    def back(self, by_link: FloatArray) -> FloatArray:
        """The transpose of ``flows``."""
        return np.bincount(self._pair, self._share * (self._uses @ self._rerouted(by_link, 1)), self._size)


def _step(judge: Judge, point: Point, response: _Response, damping: float) -> FloatArray:
    """The trips that minimise the quadratic model. They change by factors, so that they stay above zero."""
    targets, trips, weight = judge.targets, point.trips, judge.wish.prior_weight
    error = targets.weight * (targets.matrix @ point.flow - targets.observed)
    gradient = response.back(targets.matrix.T @ error) + weight * np.log(trips / judge.prior)
    is_held = np.where(gradient > 0, trips <= judge.least, trips >= judge.most)
    scale = np.sqrt(trips) * ~is_held
    step, rest = np.zeros(len(trips)), -scale * gradient
    way, size = rest.copy(), dot(rest, rest)
    goal = _PRECISION**2 * size
    for _ in range(_MOST_GRADIENT_STEPS):
        if size <= goal:
            break
        judge.monitor.check()
        counted = targets.weight * (targets.matrix @ response.flows(scale * way))
        curved = scale * response.back(targets.matrix.T @ counted) + (weight + damping) * way
        length = size / dot(way, curved)
        step += length * way
        rest -= length * curved
        size, before = dot(rest, rest), size
        way = rest + size / before * way
    growth = step / np.sqrt(trips)
    return np.clip(
        trips * np.where(growth > 0, 1 + np.minimum(growth, 3), np.exp(np.clip(growth, -1.5, 0))),
        judge.least,
        judge.most,
    )


def gradient_search(judge: Judge) -> None:
    """Levenberg and Marquardt's rule: a step that fails is tried again with more damping."""
    point, damping, idle = judge.first, 0.1, 0
    while judge.share_spent < 1 and idle < _MOST_IDLE_STEPS and point.objective > 1e-12 * judge.first.objective:
        response, before = _Response(judge, point), point
        while point is before and judge.share_spent < 1:
            trial = judge.assigned(_step(judge, point, response, damping))
            if trial.objective < point.objective:
                point, damping = trial, damping / 4
            elif (damping := max(8 * damping, 1e-4)) > 1e3:
                return
        idle = idle + 1 if point.objective > (1 - _LEAST_GAIN) * before.objective else 0
