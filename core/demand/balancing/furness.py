"""Furness's method: scale the rows and the columns of a seed in turn until both meet their totals."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ...common.arrays import FloatArray, ratio_or_zero
from ...common.monitor import Monitor
from .cuts import Lines
from .methods import unsolved
from .newton import nearest
from .problem import TOLERANCE, GridSums, Problem, SparseSums, Unsolved, line_sums

FULL = 0.3  # the share of cells from which a full square is faster than a list

_SWEEPS, _ROUND = 1000, 25
_LARGEST_FACTOR = 1e100


class Scaled(NamedTuple):
    """``trips`` is ``seed * column_factors`` with each row scaled too, and is dense or sparse as the seed is."""

    trips: Any
    column_factors: FloatArray


def furness(
    seed: Any,
    productions: FloatArray,
    attractions: FloatArray,
    ids: NDArray[Any],
    monitor: Monitor,
    start: FloatArray | None = None,
    subject: str = "The totals",
) -> Scaled:
    """Balance a square seed to totals with equal sums, or raise an ``InputError`` naming the zones at fault.

    ``seed`` is an array or a CSR matrix. ``ids`` names the zones, and ``start`` takes the column factors of a
    similar seed. Sweeps crawl where the totals force cells to zero, so Newton's method finishes what they do not.
    """
    columns = np.ones(len(attractions)) if start is None else start
    rows, reach, earlier = np.ones(len(productions)), seed @ columns, np.inf
    for sweep in range(1, _SWEEPS + 1):
        monitor.check()
        with np.errstate(over="ignore", invalid="ignore"):
            new_rows = ratio_or_zero(productions, reach)
            new_columns = ratio_or_zero(attractions, drawn := seed.T @ new_rows)
        if not max(new_rows.max(), new_columns.max()) < _LARGEST_FACTOR:
            break
        rows, columns = new_rows, new_columns
        reach = seed @ columns
        error = ratio_or_zero(np.abs(rows * reach - productions), productions).max()
        if error <= TOLERANCE and (drawn[attractions > 0] > 0).all():
            return Scaled(_scaled(seed, rows, columns), columns)
        if sweep % _ROUND == 0:
            if error > earlier / 2:
                break
            earlier = error
    return _finished(seed, np.concatenate([productions, attractions]), ids, (rows, columns), subject, monitor)


def _scaled(seed: Any, rows: FloatArray, columns: FloatArray) -> Any:
    trips = seed.copy() if sparse.issparse(seed) else seed * columns
    if sparse.issparse(seed):
        trips.data *= columns[seed.indices] * np.repeat(rows, np.diff(seed.indptr))
    else:
        trips *= rows[:, None]
    return trips


def _finished(
    seed: Any,
    totals: FloatArray,
    ids: NDArray[Any],
    swept: tuple[FloatArray, FloatArray],
    subject: str,
    monitor: Monitor,
) -> Scaled:
    zones, is_list = len(ids), sparse.issparse(seed)
    if is_list:
        origin, destination, cells = np.repeat(np.arange(zones), np.diff(seed.indptr)), seed.indices, seed.data
    else:
        (origin, destination), cells = np.divmod(np.arange(zones**2), zones), seed.ravel()
    is_open = (cells > 0) & (totals[origin] > 0) & (totals[zones + destination] > 0)
    lines = Lines(ids, origin, destination, 0.0, np.where(is_open, np.inf, 0), totals, subject)
    lines.check_each()
    factors = np.concatenate(swept)
    prices = np.log(np.where(factors > 0, factors, 1))
    lines.accuse(prices)
    sums = SparseSums(line_sums(origin, destination, zones)) if is_list else GridSums(zones)
    problem = Problem(cells, 0.0, lines.upper, sums, totals, np.zeros(2 * zones, np.int64), totals, totals.max())
    try:
        point = nearest(problem, True, lines.accuse, monitor, prices)
    except Unsolved as failure:
        raise unsolved(failure, lines.name) from None
    with np.errstate(over="ignore"):
        columns = np.where(totals > 0, np.exp(point.prices), 0)[zones:]
    if is_list:
        return Scaled(sparse.csr_matrix((point.values, seed.indices, seed.indptr), seed.shape), columns)
    return Scaled(point.values.reshape(zones, zones), columns)
