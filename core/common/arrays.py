"""Names for array types, and the index arithmetic that several jobs share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The names are for readers. NumPy's stubs infer element types too unreliably to check them.
FloatArray = NDArray[Any]
IntArray = NDArray[Any]  # of any width
BoolArray = NDArray[Any]


def offsets(counts: IntArray) -> IntArray:
    """Where each run starts when runs of these lengths lie end to end, and then their total."""
    result = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=result[1:])
    return result


def spans(starts: IntArray, counts: IntArray) -> IntArray:
    """The ranges ``starts[i]:starts[i] + counts[i]``, end to end."""
    first = offsets(counts)
    return np.arange(first[-1]) + np.repeat(starts - first[:-1], counts)


def dot(a: FloatArray, b: FloatArray) -> float:
    """Without BLAS, whose threads would go on spinning beside ours, and whose sum depends on their number."""
    return float(np.einsum("i,i", a, b))


def ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    """Zero where the divisor is."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def either(sides: BoolArray) -> BoolArray:
    """True where the first or the second row is."""
    return sides[0] | sides[1]


def run_starts(values: NDArray[Any]) -> BoolArray:
    """True where a value differs from the one before it."""
    starts = np.ones(len(values), bool)
    starts[1:] = values[1:] != values[:-1]
    return starts


def matches(a: IntArray, b: IntArray) -> tuple[IntArray, IntArray]:
    """All (i, j) with ``a[i] == b[j]``."""
    order = np.argsort(b, kind="stable")
    first = np.searchsorted(b[order], a)
    counts = np.searchsorted(b[order], a, side="right") - first
    return np.repeat(np.arange(len(a)), counts), order[spans(first, counts)]
