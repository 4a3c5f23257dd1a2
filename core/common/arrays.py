"""Names for array types, and the index arithmetic that several jobs share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# These document the element type but do not check it: NumPy's type stubs infer it too unreliably.
FloatArray = NDArray[Any]
IntArray = NDArray[Any]  # of any width
BoolArray = NDArray[Any]


def offsets(counts: IntArray) -> IntArray:
    """The prefix sums, as in a CSR matrix: where each run of these lengths starts, and last their total."""
    result = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=result[1:])
    return result


def concatenated_ranges(starts: IntArray, counts: IntArray) -> IntArray:
    """The ranges ``starts[i]:starts[i] + counts[i]``, end to end."""
    first = offsets(counts)
    return np.arange(first[-1]) + np.repeat(starts - first[:-1], counts)


def dot(a: FloatArray, b: FloatArray) -> float:
    """The dot product. It avoids BLAS, whose threads compete with ours and make the rounding depend on their number."""
    return float(np.einsum("i,i", a, b))


def ratio_or_zero(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """The quotient where the denominator is above zero, and zero elsewhere."""
    zeros = np.zeros(np.broadcast(numerator, denominator).shape)
    return np.divide(numerator, denominator, out=zeros, where=denominator > 0)


def either_side(sides: BoolArray) -> BoolArray:
    """For a mask by side (a road's two directions) and road: the roads on which either side is marked."""
    return sides[0] | sides[1]


def run_starts(values: NDArray[Any]) -> BoolArray:
    """True where a value differs from the one before it."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def matching_pairs(a: IntArray, b: IntArray) -> tuple[IntArray, IntArray]:
    """An inner join: the positions i and j of all pairs with ``a[i] == b[j]``."""
    order = np.argsort(b, kind="stable")
    first = np.searchsorted(b[order], a)
    counts = np.searchsorted(b[order], a, side="right") - first
    return np.repeat(np.arange(len(a)), counts), order[concatenated_ranges(first, counts)]
