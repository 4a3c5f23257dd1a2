"""The ``auto`` method: damped Gauss-Newton (Levenberg-Marquardt) steps on a sensitivity analysis of the equilibrium."""

from __future__ import annotations

import numpy as np
from scipy import linalg, sparse

from ...common.arrays import FloatArray, dot, run_starts
from .objective import Evaluation, Evaluator

_MAX_COUPLED_EDGES = 3000  # between which rerouting is worked out, by a dense factorisation
_REROUTING_DISPERSION = 1000.0  # per minute: a logit model this sharp reroutes nearly as the equilibrium does
_MAX_GRADIENT_STEPS = 60  # of the conjugate gradients in one step
_GRADIENT_TOLERANCE = 1e-2  # the share of their first residual at which they end
_FIRST_DAMPING = 0.1
_MIN_DAMPING_AFTER_FAILURE = 1e-4
_MAX_DAMPING = 1e3
_MIN_GAIN = 2e-3  # of the objective; a few steps in a row that gain less end the search
_MAX_STALLED_STEPS = 3


class _Jacobian:
    """How the edge flows follow a small change of the trips.

    New trips take their pair's paths in the present shares. That makes some paths dearer, and other trips then leave
    them. Shares alone miss this, and on a congested network the search then stalls far from the counts.
    """

    def __init__(self, evaluator: Evaluator, point: Evaluation) -> None:
        """``point`` must be the last that was evaluated, as the solver holds its paths."""
        problem = evaluator.solver.problem
        paths = evaluator.solver.paths.used_paths()
        self._incidence = paths.incidence(problem.edge_count, float)
        self._pair = paths.pair
        self._share = paths.flow / point.trips[paths.pair]
        self._pair_count = len(point.trips)

        # Every path but its pair's first can exchange flow with that one.
        is_first = run_starts(paths.pair)
        first_of_pair = np.flatnonzero(is_first)[np.cumsum(is_first) - 1]
        others = np.flatnonzero(~is_first)
        exchanges = self._incidence[others] - self._incidence[first_of_pair[others]]
        exchanges.eliminate_zeros()
        self._coupled_edges = edges = np.unique(exchanges.indices)
        self._factors = None
        if 0 < len(edges) <= _MAX_COUPLED_EDGES:
            evaluator.monitor.check()
            other_flow = paths.flow[others]
            first_flow = paths.flow[first_of_pair[others]]
            flow_per_minute = _REROUTING_DISPERSION * other_flow * first_flow / (other_flow + first_flow)
            exchanges = exchanges[:, edges]
            slope = problem.cost_functions.at(point.flow + problem.preload).slope[edges]
            coupling = (exchanges.T @ sparse.diags(flow_per_minute) @ exchanges).toarray() * slope
            coupling[np.diag_indices(len(edges))] += 1
            self._factors = linalg.lu_factor(coupling, overwrite_a=True, check_finite=False)

    def _reroute(self, by_edge: FloatArray, *, transposed: bool) -> FloatArray:
        if self._factors is not None:
            edges = self._coupled_edges
            by_edge[edges] = linalg.lu_solve(self._factors, by_edge[edges], int(transposed), check_finite=False)
        return by_edge

    def times(self, by_pair: FloatArray) -> FloatArray:
        """From a change of trips to that of the edge flows."""
        return self._reroute(self._incidence.T @ (self._share * by_pair[self._pair]), transposed=False)

    def transposed_times(self, by_edge: FloatArray) -> FloatArray:
        by_path = self._incidence @ self._reroute(by_edge, transposed=True)
        return np.bincount(self._pair, self._share * by_path, self._pair_count)


def gauss_newton_search(evaluator: Evaluator) -> None:
    """A step that fails is tried again with more damping."""
    point = evaluator.of_prior
    negligible = 1e-12 * point.objective
    damping = _FIRST_DAMPING
    stalled_steps = 0
    while not evaluator.is_at_limit and stalled_steps < _MAX_STALLED_STEPS and point.objective > negligible:
        jacobian = _Jacobian(evaluator, point)
        before = point
        while point is before and not evaluator.is_at_limit:
            trial = evaluator.evaluate(_next_trips(evaluator, point, jacobian, damping))
            if trial.objective < point.objective:
                point = trial
                damping /= 4
            else:
                damping = max(8 * damping, _MIN_DAMPING_AFTER_FAILURE)
                if damping > _MAX_DAMPING:
                    return
        has_stalled = point.objective > (1 - _MIN_GAIN) * before.objective
        stalled_steps = stalled_steps + 1 if has_stalled else 0


def _next_trips(evaluator: Evaluator, point: Evaluation, jacobian: _Jacobian, damping: float) -> FloatArray:
    """The trips that minimise the quadratic model, by conjugate gradients.

    The variables are the changes over the roots of the trips, in which the entropy's Hessian is the identity.
    """
    count_matrix = evaluator.count_matrix
    count_weight = evaluator.counts.weight
    prior_weight = evaluator.settings.prior_weight
    trips = point.trips
    weighted_errors = count_weight * evaluator.count_errors(point.flow)
    entropy_gradient = np.log(trips / evaluator.prior)
    gradient = jacobian.transposed_times(count_matrix.T @ weighted_errors) + prior_weight * entropy_gradient
    is_at_bound = np.where(gradient > 0, trips <= evaluator.min_trips, trips >= evaluator.max_trips)
    scale = np.sqrt(trips) * ~is_at_bound

    step = np.zeros(len(trips))
    residual = -scale * gradient
    direction = residual.copy()
    norm = dot(residual, residual)
    target_norm = _GRADIENT_TOLERANCE**2 * norm
    for _ in range(_MAX_GRADIENT_STEPS):
        if norm <= target_norm:
            break
        evaluator.monitor.check()
        count_change = count_weight * (count_matrix @ jacobian.times(scale * direction))
        product = (
            scale * jacobian.transposed_times(count_matrix.T @ count_change) + (prior_weight + damping) * direction
        )
        length = norm / dot(direction, product)
        step += length * direction
        residual -= length * product
        last_norm = norm
        norm = dot(residual, residual)
        direction = residual + norm / last_norm * direction

    # A fall is taken as a factor, so that trips stay above zero. One step changes them about fourfold at most.
    growth = step / np.sqrt(trips)
    factor = np.where(growth > 0, 1 + np.minimum(growth, 3), np.exp(np.clip(growth, -1.5, 0)))
    return np.clip(trips * factor, evaluator.min_trips, evaluator.max_trips)
