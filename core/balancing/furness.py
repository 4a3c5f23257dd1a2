"""Furness's method: scale the rows and the columns of a seed in turn until both meet their totals."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import FloatArray
from ..errors import InputError
from ..monitor import Monitor
from ..wording import amount, listed, shown

TOLERANCE = 1e-9  # of each total
_SWEEPS = 20_000


class Scaled(NamedTuple):
    """``trips`` is ``row_factors[:, None] * seed * column_factors``."""

    trips: FloatArray
    row_factors: FloatArray
    column_factors: FloatArray
    iterations: int


def furness(
    seed: FloatArray,
    productions: FloatArray,
    attractions: FloatArray,
    ids: NDArray[Any],
    monitor: Monitor,
    start: FloatArray | None = None,
) -> Scaled:
    """Balance a square seed to totals with equal sums, or raise an ``InputError`` naming the zones at fault.

    ``ids`` names the zones, and ``start`` takes the column factors of a similar seed.
    """
    columns = np.ones(len(attractions)) if start is None else start
    reach = seed @ columns
    for sweep in range(_SWEEPS):
        monitor.check()
        rows = np.divide(productions, reach, out=np.zeros(len(reach)), where=reach > 0)
        drawn = rows @ seed
        columns = np.divide(attractions, drawn, out=np.zeros(len(drawn)), where=drawn > 0)
        reach = seed @ columns
        if (np.abs(rows * reach - productions) <= TOLERANCE * productions).all():
            return Scaled(rows[:, None] * seed * columns, rows, columns, sweep + 1)
        if rows.max() > 1e100:
            break
    short = productions - rows * reach > TOLERANCE * productions
    raise InputError(
        f"The totals cannot be met: the rows {listed(map(shown, ids[short].tolist()))} must send "
        f"{amount(productions[short].sum())} trips, and their cells cannot take them. Change the totals."
    )
