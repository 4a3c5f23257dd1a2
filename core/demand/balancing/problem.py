"""What every method solves: values near a seed, within bounds, whose sums meet targets."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, IntArray

TOLERANCE = 1e-9  # of each total
NOISE = 1e-13  # of the largest total: what rounding leaves in any sum
EQUAL, AT_LEAST, AT_MOST = 0, 1, -1

Product = Callable[[FloatArray], FloatArray]


class GridSums:
    """The row sums and then the column sums of a full square of cells."""

    def __init__(self, zones: int) -> None:
        self._zones = zones

    @cached_property
    def matrix(self) -> sparse.csc_matrix:
        origin, destination = np.divmod(np.arange(self._zones**2), self._zones)
        return line_sums(origin, destination, self._zones)

    def add(self, values: FloatArray) -> FloatArray:
        grid, ones = values.reshape(self._zones, -1), np.ones(self._zones)
        return np.concatenate([grid @ ones, ones @ grid])

    def spread(self, prices: FloatArray) -> FloatArray:
        return np.add.outer(prices[: self._zones], prices[self._zones :]).ravel()

    def curvature(self, slopes: FloatArray) -> tuple[FloatArray, Product]:
        n, diagonal = self._zones, self.add(slopes)
        grid = slopes.reshape(n, n)
        return diagonal, lambda step: diagonal * step + np.concatenate([grid @ step[n:], step[:n] @ grid])


class SparseSums:
    """Any sums: ``matrix`` has a row for each, and a 1 or -1 for each value in it."""

    def __init__(self, matrix: sparse.spmatrix) -> None:
        self.matrix = matrix.tocsc()
        self._transposed, self._unsigned = self.matrix.T, abs(self.matrix)

    def add(self, values: FloatArray) -> FloatArray:
        """By sum."""
        return self.matrix @ values

    def spread(self, prices: FloatArray) -> FloatArray:
        """By value, the prices of the sums that it is in."""
        return self._transposed @ prices

    def curvature(self, slopes: FloatArray) -> tuple[FloatArray, Product]:
        """How the sums answer a change of prices: the diagonal of that matrix, and the product with it."""
        return self._unsigned @ slopes, lambda step: self.add(slopes * self.spread(step))


def membership(groups: IntArray, count: int) -> sparse.csc_matrix:
    """A row for each group and a column for each value. A negative group is none."""
    inside = groups >= 0
    starts = np.concatenate([[0], np.cumsum(inside)])
    return sparse.csc_matrix((np.ones(starts[-1]), groups[inside], starts), shape=(count, len(groups)))


def line_sums(origin: IntArray, destination: IntArray, zones: int) -> sparse.csc_matrix:
    return stacked([membership(origin, zones), membership(destination, zones)])


def stacked(parts: Sequence[sparse.spmatrix]) -> sparse.csc_matrix:
    return sparse.vstack(parts, format="csc")


class Problem(NamedTuple):
    seed: FloatArray  # by value
    lower: FloatArray | float
    upper: FloatArray | float
    sums: GridSums | SparseSums
    targets: FloatArray  # by sum
    senses: IntArray  # by sum: EQUAL, AT_LEAST or AT_MOST
    sizes: FloatArray  # by sum: what its tolerance is a share of
    largest: float  # of the totals
    ease: FloatArray | None = None  # by value: one over its weight in the squares
    capped: IntArray = np.zeros((0, 0), np.int64)  # by class and cap, a value; the caps are the last sums

    def tolerances(self) -> FloatArray:
        return TOLERANCE * self.sizes + NOISE * self.largest

    def misses(self, values: FloatArray) -> FloatArray:
        """By sum, its target less what it is, or zero where an inequality holds."""
        gaps = self.targets - self.sums.add(values)
        return np.where(self.senses * gaps < 0, 0, gaps)

    def shortfall(self, prices: FloatArray) -> float:
        """Above zero if the prices prove that no values fit (Farkas's lemma). The upper bounds must be finite."""
        prices = np.where(self.senses * prices < 0, 0, prices)
        gains = self.sums.spread(prices)
        return float((prices * self.targets).sum() - (gains * np.where(gains > 0, self.upper, self.lower)).sum())


class Unsolved(Exception):
    """The solver gave up. Its caller names the sums, which ``worst`` lists from the furthest from its target."""

    def __init__(self, worst: IntArray) -> None:
        self.worst = worst
