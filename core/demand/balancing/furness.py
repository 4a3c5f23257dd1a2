"""Iterative proportional fitting (IPF), also known as the Furness or Fratar method.

It scales the rows and the columns of a seed in turn until both meet their totals. The result has the maximum entropy
relative to the seed. IPF is slow where the totals force cells to zero, so Newton's method finishes what it does not.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...common.arrays import FloatArray, ratio_or_zero
from ...common.monitor import Monitor
from .marginals import Marginals
from .methods import convergence_error
from .newton import solve_dual
from .problem import (
    EQUAL,
    TOLERANCE,
    DenseMarginalConstraints,
    NotConverged,
    Problem,
    SparseConstraints,
    marginal_matrix,
)

_MAX_ITERATIONS = 1000
_STALL_ITERATIONS = 25  # IPF gives up if its error does not halve in so many
_MAX_FACTOR = 1e100


class FurnessResult(NamedTuple):
    trips: Any  # dense or sparse, as the seed is
    column_factors: FloatArray  # the balancing factors of the destinations


def furness(
    seed: Any,
    productions: FloatArray,
    attractions: FloatArray,
    ids: NDArray[Any],
    monitor: Monitor,
    *,
    start: FloatArray | None = None,
    subject: str = "The totals",
) -> FurnessResult:
    """Balance a square seed to totals with equal sums, or raise an ``InputError`` naming the zones at fault.

    ``seed`` is an array or a CSR matrix, and ``start`` takes the column factors of a similar seed. The error names the
    zones by their ``ids``, and the totals as ``subject``.
    """
    row_factors = np.ones(len(productions))
    column_factors = np.ones(len(attractions)) if start is None else start
    row_sums = seed @ column_factors  # before the row factors apply
    earlier_error = np.inf
    for iteration in range(1, _MAX_ITERATIONS + 1):
        monitor.check()
        with np.errstate(over="ignore", invalid="ignore"):
            new_row_factors = ratio_or_zero(productions, row_sums)
            column_sums = seed.T @ new_row_factors
            new_column_factors = ratio_or_zero(attractions, column_sums)
        if not max(new_row_factors.max(), new_column_factors.max()) < _MAX_FACTOR:
            break
        row_factors = new_row_factors
        column_factors = new_column_factors
        row_sums = seed @ column_factors
        error = ratio_or_zero(np.abs(row_factors * row_sums - productions), productions).max()
        if error <= TOLERANCE and (column_sums[attractions > 0] > 0).all():
            return FurnessResult(trips=_scaled(seed, row_factors, column_factors), column_factors=column_factors)
        if iteration % _STALL_ITERATIONS == 0:
            if error > earlier_error / 2:
                break
            earlier_error = error
    marginals = _marginals_of(seed, np.concatenate([productions, attractions]), ids, subject)
    return _finish_by_newton(seed, marginals, np.concatenate([row_factors, column_factors]), monitor)


def _scaled(seed: Any, row_factors: FloatArray, column_factors: FloatArray) -> Any:
    if sparse.issparse(seed):
        trips = seed.copy()
        trips.data *= column_factors[seed.indices] * np.repeat(row_factors, np.diff(seed.indptr))
    else:
        trips = seed * column_factors
        trips *= row_factors[:, None]
    return trips


def _cell_values(seed: Any) -> FloatArray:
    return seed.data if sparse.issparse(seed) else seed.ravel()


def _marginals_of(seed: Any, totals: FloatArray, ids: NDArray[Any], subject: str) -> Marginals:
    zone_count = len(ids)
    if sparse.issparse(seed):
        origin = np.repeat(np.arange(zone_count), np.diff(seed.indptr))
        destination = seed.indices
    else:
        origin, destination = np.divmod(np.arange(zone_count**2), zone_count)
    is_allowed = (_cell_values(seed) > 0) & (totals[origin] > 0) & (totals[zone_count + destination] > 0)
    upper = np.where(is_allowed, np.inf, 0)
    return Marginals(
        ids=ids, origin=origin, destination=destination, lower=0.0, upper=upper, totals=totals, subject=subject
    )


def marginal_problem(seed: FloatArray, marginals: Marginals, *, is_dense: bool) -> Problem:
    """The problem of meeting one class's marginals. ``is_dense`` says that its cells are the full square, in order."""
    zone_count = len(marginals.ids)
    constraints: SparseConstraints | DenseMarginalConstraints
    if is_dense:
        constraints = DenseMarginalConstraints(zone_count)
    else:
        constraints = SparseConstraints(marginal_matrix(marginals.origin, marginals.destination, zone_count))
    return Problem(
        seed=seed,
        lower=marginals.lower,
        upper=marginals.upper,
        constraints=constraints,
        targets=marginals.totals,
        senses=np.full(2 * zone_count, EQUAL),
        magnitudes=marginals.totals,
        largest_total=marginals.totals.max(),
    )


def _finish_by_newton(seed: Any, marginals: Marginals, factors: FloatArray, monitor: Monitor) -> FurnessResult:
    """``factors`` are those that IPF reached, by marginal. Their logs are the multipliers."""
    marginals.check_each()
    multipliers = np.log(np.where(factors > 0, factors, 1))
    marginals.check_min_cut(multipliers)
    problem = marginal_problem(_cell_values(seed), marginals, is_dense=not sparse.issparse(seed))
    try:
        solution = solve_dual(problem, marginals.check_min_cut, monitor, is_entropy=True, start=multipliers)
    except NotConverged as failure:
        raise convergence_error(failure, marginals.name) from None
    with np.errstate(over="ignore"):
        factors = np.where(marginals.totals > 0, np.exp(solution.multipliers), 0)
    if sparse.issparse(seed):
        trips = sparse.csr_matrix((solution.values, seed.indices, seed.indptr), seed.shape)
    else:
        trips = solution.values.reshape(seed.shape)
    return FurnessResult(trips=trips, column_factors=factors[len(marginals.ids) :])
