"""Minimax: the smallest largest change of a share (Masoud et al., 2014, eq. 3), and least squares among the ties.

A limit on the change is a box around the seed, whose *radius* is a share of all trips. A solver either finds feasible
values in the box, or gives multipliers that prove there are none. The radius then grows just until that certificate
fails, so it never passes the optimum. Newton's method is tried first, as it is much the faster. Only the linear
programs that follow are sure to settle it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...common.arrays import FloatArray, IntArray, dot
from ...common.monitor import Monitor
from .newton import Iterate, solve_dual
from .problem import AT_LEAST, AT_MOST, CertificateCheck, NotConverged, Problem

_BATCH_SIZE = 12_000  # variables given to HiGHS at once: it cannot be interrupted, so each program must be short
_MAX_LINEAR_PROGRAMS = 2000
_BISECTIONS = 36
_MAX_NEWTON_TRIES = 8
_NEWTON_ITERATIONS_PER_TRY = 80
_MARGIN = 1e-8  # added to the radius, as a share of it, for what HiGHS's tolerances hide
_HIGHS_OPTIONS = {"presolve": False, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class _BoxInfeasible(Exception):
    def __init__(self, certificate: FloatArray) -> None:
        self.certificate = certificate


class _Box:
    """``radius`` is a lower bound on the optimum. The least-squares solution gives the upper bound."""

    def __init__(self, problem: Problem, totals: FloatArray, least_squares: FloatArray) -> None:
        self._problem = problem
        self._totals = totals
        self.radius = self._largest_change(np.clip(problem.seed, problem.lower, problem.upper))
        self._max_radius = self._largest_change(least_squares)

    def _largest_change(self, values: FloatArray) -> float:
        return float((np.abs(values - self._problem.seed) / self._totals).max())

    def holds_least_squares(self) -> bool:
        return self.radius * (1 + _MARGIN) >= self._max_radius

    def problem(self) -> Problem:
        """The problem within the box and its margin."""
        return self.problem_within(self.radius * (1 + _MARGIN))

    def problem_within(self, radius: float) -> Problem:
        problem = self._problem
        max_change = radius * self._totals
        lower = np.clip(problem.seed - max_change, problem.lower, problem.upper)
        upper = np.clip(problem.seed + max_change, problem.lower, problem.upper)
        return problem._replace(lower=lower, upper=upper)

    def grow_until(self, passes: Callable[[Problem], bool], monitor: Monitor) -> None:
        """Bisects for the least radius at which the problem passes a test."""
        low = self.radius
        high = self._max_radius
        for _ in range(_BISECTIONS):
            monitor.check()
            middle = (low + high) / 2
            if passes(self.problem_within(middle)):
                high = middle
            else:
                low = middle
        self.radius = high

    def grow_past(self, certificate: FloatArray, monitor: Monitor) -> None:
        self.grow_until(lambda boxed: boxed.farkas_gap(certificate) <= 0, monitor)


def minimax(problem: Problem, totals: FloatArray, check_certificate: CertificateCheck, monitor: Monitor) -> FloatArray:
    """``totals`` is by variable what its change is a share of. It is infinite where the change does not count."""
    least_squares = solve_dual(problem, check_certificate, monitor.stage(0, 0.1), is_entropy=False)
    box = _Box(problem, totals, least_squares.values)
    if box.holds_least_squares():
        return least_squares.values
    box.grow_until(_is_each_constraint_feasible, monitor)
    values = _solve_by_newton(box, least_squares, monitor)
    if values is None:
        values = _solve_by_linear_programs(box, least_squares, monitor)
    return values


def _is_each_constraint_feasible(boxed: Problem) -> bool:
    """Whether each could be met if it were the only one."""
    matrix = boxed.constraints.matrix
    centre = matrix @ ((boxed.lower + boxed.upper) / 2)
    half_width = abs(matrix) @ ((boxed.upper - boxed.lower) / 2)
    gaps = boxed.targets - centre
    is_in_reach = np.abs(gaps) <= half_width + boxed.tolerances() / 100
    return bool((is_in_reach | (boxed.senses * gaps < 0)).all())


def _solve_by_newton(box: _Box, least_squares: Iterate, monitor: Monitor) -> FloatArray | None:
    """None if a few short tries do not settle it. The box keeps what they have proved."""
    for _ in range(_MAX_NEWTON_TRIES):
        if box.holds_least_squares():
            return least_squares.values
        boxed = box.problem()
        try:
            return solve_dual(
                boxed,
                partial(_check_box_certificate, boxed),
                monitor.stage(0.1, 0.1),
                is_entropy=False,
                start=least_squares.multipliers,
                max_iterations=_NEWTON_ITERATIONS_PER_TRY,
            ).values
        except _BoxInfeasible as proof:
            box.grow_past(proof.certificate, monitor)
        except NotConverged:
            break
    return None


def _check_box_certificate(boxed: Problem, multipliers: FloatArray) -> None:
    if boxed.farkas_gap(multipliers) > dot(np.abs(multipliers), boxed.tolerances()):
        raise _BoxInfeasible(multipliers)


def _solve_by_linear_programs(box: _Box, least_squares: Iterate, monitor: Monitor) -> FloatArray:
    """Phase one of the simplex method on a batch of the variables at a time, until the box is shown feasible."""
    values = least_squares.values
    boxed = box.problem_within(box.radius)
    multipliers = np.sign(boxed.residuals(np.clip(values, boxed.lower, boxed.upper)))
    random_keys = np.random.default_rng(0).random(len(values))
    batch = np.zeros(0, np.int64)
    previous_violation = np.inf
    for done in range(_MAX_LINEAR_PROGRAMS):
        monitor.progress(0.1 + 0.8 * done / (done + 5))
        if box.holds_least_squares():
            return least_squares.values
        boxed = box.problem()
        values = np.clip(values, boxed.lower, boxed.upper)
        violations = np.abs(boxed.residuals(values))
        if (violations <= boxed.tolerances()).all():
            stage = monitor.stage(0.9, 1)
            return solve_dual(boxed, lambda _: None, stage, is_entropy=False, start=least_squares.multipliers).values
        # While the violation stands still the batch is kept, so that it grows until it holds the way forward.
        has_stalled = violations.sum() > 0.99 * previous_violation
        previous_violation = violations.sum()
        kept = batch if has_stalled else batch[:0]
        random_keys = np.roll(random_keys, _BATCH_SIZE + 1)
        batch = np.union1d(kept, _choose_batch(boxed, values, multipliers, random_keys))
        multipliers = _minimise_violation(boxed, values, batch)
        if boxed.farkas_gap(multipliers) > 0:
            box.grow_past(multipliers, monitor)
    raise NotConverged(np.argsort(-violations)[:1])


def _choose_batch(boxed: Problem, values: FloatArray, multipliers: FloatArray, random_keys: FloatArray) -> IntArray:
    """Half are variables with a favourable reduced cost. The others, at random, pass trips on to other constraints."""
    if len(values) <= _BATCH_SIZE:
        return np.arange(len(values))
    gains = boxed.constraints.multiplier_sums(multipliers)  # the reduced costs, negated
    best_values = np.where(gains > 0, boxed.upper, boxed.lower)
    improving = np.flatnonzero(gains * (best_values - values) > 0)
    sampled = improving[np.argsort(random_keys[improving])[: _BATCH_SIZE // 2]]
    sort_keys = random_keys + (boxed.lower == boxed.upper)  # fixed variables come last
    sort_keys[sampled] = -1
    return np.argpartition(sort_keys, _BATCH_SIZE)[:_BATCH_SIZE]


def _minimise_violation(boxed: Problem, values: FloatArray, batch: IntArray) -> FloatArray:
    """Moves the batch's values in place to the least sum of violations, and returns the multipliers.

    The program's columns are the batch's changes, then each constraint's deficit, and then its surplus.
    """
    constraint_count = len(boxed.targets)
    unit = float(np.median(boxed.magnitudes[boxed.magnitudes > 0])) / 100  # puts HiGHS's tolerances well inside ours
    min_change = np.asarray(boxed.lower)[batch] - values[batch]
    max_change = np.asarray(boxed.upper)[batch] - values[batch]
    change_bounds = np.column_stack([min_change, max_change]) / unit
    bounds = np.vstack([change_bounds, np.tile([0, np.inf], (2 * constraint_count, 1))])
    costs = np.concatenate([np.zeros(len(batch)), boxed.senses != AT_MOST, boxed.senses != AT_LEAST])
    identity = sparse.eye(constraint_count)
    matrix = sparse.hstack([boxed.constraints.matrix[:, batch], identity, -identity])
    gaps = (boxed.targets - boxed.constraints.sums(values)) / unit
    result = linprog(costs, A_eq=matrix, b_eq=gaps, bounds=bounds, method="highs-ds", options=_HIGHS_OPTIONS)
    if not result.success:
        raise NotConverged(np.argsort(-np.abs(boxed.residuals(values)))[:1])
    values[batch] += result.x[: len(batch)] * unit
    return result.eqlin.marginals
