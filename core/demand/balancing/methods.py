"""One entry to the three methods."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...common.arrays import FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import listed
from .minimax import minimax
from .newton import Accuser, nearest
from .options import MOST_CELLS, MOST_MINIMAX_CELLS
from .problem import Problem, Unsolved

_FILLING = 1e-3  # of the mean cell


def solve(
    problem: Problem,
    method: str,
    wholes: FloatArray | float,
    accuse: Accuser,
    name: Callable[[int], str],
    monitor: Monitor,
) -> FloatArray:
    """The values. ``wholes`` is as for ``minimax``, and ``name`` says which sum a number stands for."""
    try:
        if method == "minimax":
            return minimax(problem, np.broadcast_to(wholes, len(problem.seed)), accuse, monitor)
        return nearest(problem, method == "furness", accuse, monitor).values
    except Unsolved as failure:
        raise unsolved(failure, name) from None


def unsolved(failure: Unsolved, name: Callable[[int], str]) -> InputError:
    return InputError(
        f"No matrix was found that meets all totals and bounds. Furthest off: {listed(map(name, failure.worst))}. "
        "Loosen these, or choose another method."
    )


def filled(seed: FloatArray) -> FloatArray:
    """Scaling cannot move a zero, so for Furness's method an empty cell that may fill starts small."""
    return np.where(seed > 0, seed, _FILLING * seed[seed > 0].mean())


def check_size(cells: int, method: str) -> None:
    if cells > (most := MOST_MINIMAX_CELLS if method == "minimax" else MOST_CELLS):
        raise InputError(
            f'The matrix would have {cells:,} cells, and the limit for "{method}" is {most:,}. '
            "Use fewer zones, or a matrix with fewer pairs whose empty cells are kept."
        )
