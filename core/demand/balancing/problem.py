"""The constrained matrix problem that every method solves: the values nearest to a seed, under linear constraints.

    minimise    distance(x, seed)
    subject to  A x = targets   (or >= or <=, by ``senses``)
                lower <= x <= upper

The *variables* x are the cells of one or more OD matrices, and sometimes a few more. Each *constraint*, a row of A,
adds up some of them, and has a Lagrange *multiplier*. If there is no solution, some multipliers prove it: they are a
*certificate* of infeasibility (Farkas's lemma).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, IntArray

TOLERANCE = 1e-9  # of each total
ROUNDOFF = 1e-13  # of the largest total: what rounding leaves in any sum

# The senses of a constraint. That of an inequality is also the sign of its multiplier.
EQUAL = 0
AT_LEAST = 1
AT_MOST = -1

MatrixProduct = Callable[[FloatArray], FloatArray]
CertificateCheck = Callable[[FloatArray], None]  # raises if these multipliers prove that there is no solution


class SparseConstraints:
    """Any matrix A, with a row for each constraint and a 1 or -1 for each variable in it."""

    def __init__(self, matrix: sparse.spmatrix) -> None:
        self.matrix = matrix.tocsc()
        self._transposed = self.matrix.T
        self._unsigned = abs(self.matrix)

    def sums(self, values: FloatArray) -> FloatArray:
        """A x, by constraint."""
        return self.matrix @ values

    def multiplier_sums(self, multipliers: FloatArray) -> FloatArray:
        """A' y: by variable, the sum of the multipliers of its constraints."""
        return self._transposed @ multipliers

    def hessian(self, derivatives: FloatArray) -> tuple[FloatArray, MatrixProduct]:
        """The diagonal of A diag(derivatives) A', and a function that multiplies by that matrix."""

        def product(vector: FloatArray) -> FloatArray:
            return self.sums(derivatives * self.multiplier_sums(vector))

        return self._unsigned @ derivatives, product


class DenseMarginalConstraints:
    """The same for the row sums and then the column sums of a full square of cells. It is faster, as it needs no A."""

    def __init__(self, zone_count: int) -> None:
        self._zone_count = zone_count

    @cached_property
    def matrix(self) -> sparse.csc_matrix:
        origin, destination = np.divmod(np.arange(self._zone_count**2), self._zone_count)
        return marginal_matrix(origin, destination, self._zone_count)

    def sums(self, values: FloatArray) -> FloatArray:
        square = values.reshape(self._zone_count, -1)
        ones = np.ones(self._zone_count)
        return np.concatenate([square @ ones, ones @ square])

    def multiplier_sums(self, multipliers: FloatArray) -> FloatArray:
        return np.add.outer(multipliers[: self._zone_count], multipliers[self._zone_count :]).ravel()

    def hessian(self, derivatives: FloatArray) -> tuple[FloatArray, MatrixProduct]:
        size = self._zone_count
        diagonal = self.sums(derivatives)
        square = derivatives.reshape(size, size)

        def product(vector: FloatArray) -> FloatArray:
            return diagonal * vector + np.concatenate([square @ vector[size:], vector[:size] @ square])

        return diagonal, product


def incidence_matrix(group: IntArray, group_count: int) -> sparse.csc_matrix:
    """The rows of A that add up each group. ``group`` is by variable, and negative for none."""
    has_group = group >= 0
    starts = np.concatenate([[0], np.cumsum(has_group)])
    return sparse.csc_matrix((np.ones(starts[-1]), group[has_group], starts), shape=(group_count, len(group)))


def marginal_matrix(origin: IntArray, destination: IntArray, zone_count: int) -> sparse.csc_matrix:
    """The rows of A that give the row sums and then the column sums of these cells."""
    return stack_rows([incidence_matrix(origin, zone_count), incidence_matrix(destination, zone_count)])


def stack_rows(parts: Sequence[sparse.spmatrix]) -> sparse.csc_matrix:
    return sparse.vstack(parts, format="csc")


class Problem(NamedTuple):
    """A *cap* is a constraint on the sum of several classes' trips in one cell. Caps come after all others."""

    seed: FloatArray  # by variable
    lower: FloatArray | float
    upper: FloatArray | float
    constraints: SparseConstraints | DenseMarginalConstraints
    targets: FloatArray  # by constraint
    senses: IntArray  # by constraint: EQUAL, AT_LEAST or AT_MOST
    magnitudes: FloatArray  # by constraint: what its tolerance is a share of
    largest_total: float
    inverse_weights: FloatArray | None = None  # by variable: one over its weight in the least squares
    capped_variables: IntArray = np.zeros((0, 0), np.int64)  # by class and cap

    @property
    def first_cap(self) -> int:
        """The number of constraints that are no caps."""
        return len(self.targets) - self.capped_variables.shape[1]

    def tolerances(self) -> FloatArray:
        """By constraint."""
        return TOLERANCE * self.magnitudes + ROUNDOFF * self.largest_total

    def residuals(self, values: FloatArray) -> FloatArray:
        """By constraint, its target less its sum, or zero where an inequality holds."""
        gaps = self.targets - self.constraints.sums(values)
        return np.where(self.senses * gaps < 0, 0, gaps)

    def farkas_gap(self, multipliers: FloatArray) -> float:
        """y' targets, less the most that y' A x can be within the bounds. Above zero, it proves infeasibility.

        The upper bounds must be finite.
        """
        multipliers = np.where(self.senses * multipliers < 0, 0, multipliers)
        coefficients = self.constraints.multiplier_sums(multipliers)
        best_values = np.where(coefficients > 0, self.upper, self.lower)
        return float((multipliers * self.targets).sum() - (coefficients * best_values).sum())


class NotConverged(Exception):
    """The solver gave up. ``worst`` lists the violated constraints, worst first, for the caller to name."""

    def __init__(self, worst: IntArray) -> None:
        self.worst = worst
