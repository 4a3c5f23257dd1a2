"""Least squares and maximum entropy, both by a damped semismooth Newton method on the Lagrangian dual.

Given the multipliers, every variable follows by itself: its seed plus the sum of its multipliers (least squares) or
times their exponential (entropy), clipped to its bounds. The right multipliers maximise the concave dual function,
whose gradient is the residuals. Each Newton step comes from preconditioned conjugate gradients, or from a direct solve
where those are slow. If the problem is infeasible, the multipliers diverge in a direction that proves it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, dot
from ...common.monitor import Monitor
from .caps import cap_multipliers
from .problem import EQUAL, ROUNDOFF, TOLERANCE, CertificateCheck, MatrixProduct, NotConverged, Problem

_MAX_ITERATIONS = 1000
_MAX_LINE_SEARCH_TRIALS = 40
_MAX_CG_ITERATIONS = 500
_MAX_CG_ITERATIONS_IF_SMALL = 60  # where a direct solve can take over
_MAX_DIRECT_SOLVE_SIZE = 2000  # constraints other than caps
_MAX_EXPONENT = 200.0  # keeps the exponential and its square finite

# Levenberg-Marquardt damping of the Newton steps.
_FIRST_DAMPING = 1e-2
_MIN_DAMPING = 1e-12
_MAX_DAMPING = 1e3

# Of the proximal term on the slacks; see _Dual.
_FIRST_PROXIMAL_STEP = 10.0
_MAX_PROXIMAL_STEP = 1e6


class Iterate(NamedTuple):
    multipliers: FloatArray  # by constraint
    values: FloatArray  # by variable
    slack: FloatArray  # by constraint
    residuals: FloatArray  # by constraint: the gradient of the dual


class _Dual:
    """The dual of a problem.

    An inequality other than a cap becomes an equation with a slack, which a weak quadratic penalty keeps near
    ``proximal_centre``. Moving that centre to the slack again and again removes the penalty's bias (the proximal
    method of multipliers). The caps' multipliers are eliminated: they follow exactly from the others.
    """

    def __init__(self, problem: Problem, *, is_entropy: bool) -> None:
        constraint_count = len(problem.targets)
        self.problem = problem
        self.is_entropy = is_entropy
        self.tolerances = problem.tolerances()
        self.proximal_centre = np.zeros(constraint_count)
        self.proximal_step = _FIRST_PROXIMAL_STEP
        self._is_cg_slow = False
        # By constraint, about how far its sum moves for a unit change in its multiplier.
        self._scales = problem.magnitudes + self.tolerances if is_entropy else np.ones(constraint_count)
        with np.errstate(divide="ignore"):
            self._base = np.log(problem.seed) if is_entropy else problem.seed

    def evaluate(self, multipliers: FloatArray) -> Iterate:
        """The caps' multipliers are ignored, and found anew."""
        problem = self.problem
        first_cap = problem.first_cap
        multipliers = multipliers.copy()
        multipliers[first_cap:] = 0
        values = self._unbounded_values(multipliers)
        if problem.capped_variables.size:
            multipliers[first_cap:] = self._apply_caps(values)
        np.maximum(values, problem.lower, out=values)
        np.minimum(values, problem.upper, out=values)
        slack = np.maximum(self.proximal_centre - self.proximal_step * self._scales * problem.senses * multipliers, 0)
        residuals = problem.targets - problem.constraints.sums(values) + problem.senses * slack
        slack[first_cap:] = 0
        residuals[first_cap:] = 0
        return Iterate(multipliers=multipliers, values=values, slack=slack, residuals=residuals)

    def _unbounded_values(self, multipliers: FloatArray) -> FloatArray:
        values = self.problem.constraints.multiplier_sums(multipliers)
        if self.problem.inverse_weights is not None and not self.is_entropy:
            values *= self.problem.inverse_weights
        values += self._base
        if self.is_entropy:
            np.minimum(values, _MAX_EXPONENT, out=values)
            np.exp(values, out=values)
        return values

    def _apply_caps(self, values: FloatArray) -> FloatArray:
        """Moves the unbounded values under their caps in place, and returns the caps' multipliers."""
        problem = self.problem
        capped = problem.capped_variables
        unbounded = values[capped]
        lower = np.asarray(problem.lower)[capped]
        upper = np.asarray(problem.upper)[capped]
        caps = slice(problem.first_cap, None)
        at_cap = cap_multipliers(unbounded, lower, upper, problem.targets[caps], is_entropy=self.is_entropy)
        multipliers = np.where(problem.senses[caps] == EQUAL, at_cap, np.minimum(at_cap, 0))
        values[capped] = unbounded * np.exp(multipliers) if self.is_entropy else unbounded + multipliers
        return multipliers

    def error(self, residuals: FloatArray) -> float:
        """The largest residual, as a multiple of its tolerance."""
        return float((np.abs(residuals) / self.tolerances).max())

    def newton_direction(self, iterate: Iterate, damping: float, monitor: Monitor) -> FloatArray:
        problem = self.problem
        first_cap = problem.first_cap
        # By variable, its derivative by the sum of its multipliers, which is zero at a bound.
        derivatives = ((iterate.values > problem.lower) & (iterate.values < problem.upper)).astype(float)
        if self.is_entropy:
            derivatives *= iterate.values
        elif problem.inverse_weights is not None:
            derivatives *= problem.inverse_weights
        regularisation = self._scales * (damping + self.proximal_step * (iterate.slack > 0))  # added to the diagonal
        is_inactive = (problem.senses != EQUAL) & (iterate.multipliers == 0)  # such a cap keeps its multiplier
        regularisation[first_cap:] = (self._scales * np.where(is_inactive, 1 / ROUNDOFF, ROUNDOFF))[first_cap:]

        is_small = first_cap <= _MAX_DIRECT_SOLVE_SIZE
        if self._is_cg_slow and is_small:
            return _solve_directly(problem, derivatives, regularisation, iterate.residuals)
        diagonal, hessian_product = problem.constraints.hessian(derivatives)
        direction, has_converged = _conjugate_gradients(
            lambda vector: hessian_product(vector) + regularisation * vector,
            iterate.residuals,
            preconditioner=diagonal + regularisation,
            tolerances=self.tolerances,
            max_iterations=_MAX_CG_ITERATIONS_IF_SMALL if is_small else _MAX_CG_ITERATIONS,
            monitor=monitor,
        )
        self._is_cg_slow = not has_converged
        return direction

    def line_search(
        self, iterate: Iterate, direction: FloatArray, best_error: float, monitor: Monitor
    ) -> tuple[Iterate, float]:
        """The next iterate and its step length.

        It brackets a zero of the dual's slope, since near the top the dual's values differ only by rounding.
        """
        first_slope = dot(iterate.residuals, direction)
        low = 0.0
        high = np.inf
        step = 1.0
        at_low = iterate
        for _ in range(_MAX_LINE_SEARCH_TRIALS):
            monitor.check()
            trial = self.evaluate(iterate.multipliers + step * direction)
            slope = dot(trial.residuals, direction)
            if self.error(trial.residuals) <= max(best_error / 2, 1) or 0 <= slope <= first_slope / 2:
                return trial, step
            if slope > 0:
                low = step
                at_low = trial
                if high == np.inf and step > 10:
                    break
            else:
                high = step
            if high == np.inf:
                step *= 4
            elif low:
                step = (low + high) / 2
            else:  # backtrack to just short of the secant's zero
                step *= max(0.9 * first_slope / (first_slope - slope), 0.1)
        return at_low, low


def solve_dual(
    problem: Problem,
    check_certificate: CertificateCheck,
    monitor: Monitor,
    *,
    is_entropy: bool,
    start: FloatArray | None = None,
    max_iterations: int = _MAX_ITERATIONS,
) -> Iterate:
    """The values nearest to the seed, from the multipliers ``start``.

    Raises ``NotConverged``, or what ``check_certificate`` does, which is called whenever progress stalls.
    """
    dual = _Dual(problem, is_entropy=is_entropy)
    damping = _FIRST_DAMPING
    best_error = np.inf
    iterate = dual.evaluate(np.zeros(len(problem.targets)) if start is None else start)
    if (problem.senses != EQUAL).any():
        dual.proximal_centre = np.maximum(-problem.senses * iterate.residuals, 0)
        iterate = dual.evaluate(iterate.multipliers)
    for _ in range(max_iterations):
        error = dual.error(iterate.residuals)
        proximal_error = dual.error((iterate.slack - dual.proximal_centre) / dual.proximal_step)
        if error <= 1 and proximal_error <= 1:
            return iterate
        if error <= max(proximal_error / 10, 1):  # solved well enough for this centre
            dual.proximal_centre = iterate.slack
            dual.proximal_step = min(dual.proximal_step * 3, _MAX_PROXIMAL_STEP)
            iterate = dual.evaluate(iterate.multipliers)
            best_error = np.inf
            continue
        best_error = min(best_error, error)
        monitor.progress(1 + np.log(max(best_error, proximal_error)) / np.log(TOLERANCE))
        direction = dual.newton_direction(iterate, damping, monitor)
        iterate, step = dual.line_search(iterate, direction, best_error, monitor)
        damping *= 0.1 if step > 0.5 else 4
        damping = min(max(damping, _MIN_DAMPING), _MAX_DAMPING)
        if dual.error(iterate.residuals) > 0.9 * best_error:
            check_certificate(direction)
            check_certificate(iterate.multipliers)
    errors = np.abs(iterate.residuals) / dual.tolerances
    violated_count = int((errors > 1).sum())
    raise NotConverged(np.argsort(-errors)[: max(violated_count, 1)])


def _conjugate_gradients(
    product: MatrixProduct,
    right_side: FloatArray,
    *,
    preconditioner: FloatArray,
    tolerances: FloatArray,
    max_iterations: int,
    monitor: Monitor,
) -> tuple[FloatArray, bool]:
    """A rough solution, and whether it converged. ``preconditioner`` is the matrix's diagonal (Jacobi).

    Every iterate is a direction of ascent, and the next Newton step corrects the rest.
    """
    solution = np.zeros(len(right_side))
    residual = right_side.copy()
    direction = residual / preconditioner
    squared_norm = dot(residual, direction)
    target_squared_norm = 1e-6 * squared_norm
    for _ in range(max_iterations):
        monitor.check()
        image = product(direction)
        curvature = dot(direction, image)
        if curvature <= 0:
            break
        step = squared_norm / curvature
        solution += step * direction
        residual -= step * image
        preconditioned = residual / preconditioner
        previous_squared_norm = squared_norm
        squared_norm = dot(residual, preconditioned)
        if squared_norm <= target_squared_norm or (np.abs(residual) <= tolerances / 4).all():
            return solution, True
        direction = preconditioned + squared_norm / previous_squared_norm * direction
    return solution, False


def _solve_directly(
    problem: Problem, derivatives: FloatArray, regularisation: FloatArray, right_side: FloatArray
) -> FloatArray:
    """The exact Newton direction. The caps' block of the Hessian is diagonal, so a Schur complement removes it."""
    size = problem.first_cap
    free = np.flatnonzero(derivatives)
    matrix = problem.constraints.matrix[:, free]
    hessian = (matrix @ sparse.diags(derivatives[free]) @ matrix.T).tocsr()
    diagonal = hessian.diagonal()
    regularisation = regularisation + ROUNDOFF * diagonal
    coupling = hessian[:size, size:]
    cap_inverse = 1 / (diagonal + regularisation)[size:]
    scaled_coupling = coupling.multiply(cap_inverse[None, :]).tocsr()
    schur = (hessian[:size, :size] - scaled_coupling @ coupling.T).toarray() + np.diag(regularisation[:size])
    main_direction = np.linalg.solve(schur, right_side[:size] - scaled_coupling @ right_side[size:])
    cap_direction = cap_inverse * (right_side[size:] - coupling.T @ main_direction)
    return np.concatenate([main_direction, cap_direction])
