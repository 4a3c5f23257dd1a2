"""Reading matrices of trips, and placing their pairs among the zones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.errors import InputError
from ...common.tables.od_columns import end_columns, trips_columns
from ...common.tables.table import Table
from ...common.wording import count, listed, shown
from ...formats.matrices.long import from_table
from ...formats.matrices.matrix import Matrix


def read_trips(table: Table, names: Sequence[str] = ()) -> Matrix:
    """The named fields, or else all that hold trips, with zero for a blank. Pairs without trips are left out."""
    ends = end_columns(table)
    names = [str(table.named(name)) for name in names] or trips_columns(table, ends)
    pairs = from_table(table, ends, names, "trips")
    pairs = pairs._replace(values={name: np.nan_to_num(values) for name, values in pairs.values.items()})
    has_trips = np.any([values > 0 for values in pairs.values.values()], axis=0)
    if not has_trips.any():
        table.fail(f"there are no trips in {listed(map(shown, names))}. Choose another field or matrix.")
    return pairs if has_trips.all() else pairs.take(has_trips)


def cell_codes(source: str, pairs: Matrix, rows: IntArray, size: int, home: str) -> IntArray:
    """By pair, ``origin * size + destination``, where ``rows`` renumbers the matrix's ids as those of ``home``."""
    used = np.zeros(len(rows), bool)
    used[pairs.origin] = used[pairs.destination] = True
    if (unknown := used & (rows < 0)).any():
        raise InputError(
            f"{source}: {count(int(unknown.sum()), 'id matches', 'ids match')} no {home} "
            f"({listed(map(shown, pairs.ids[unknown].tolist()))}). Add these there, or remove their rows."
        )
    return rows[pairs.origin] * size + rows[pairs.destination]


def placed(cells: IntArray, codes: IntArray, values: FloatArray) -> FloatArray:
    """By cell, the values at their codes, and zero elsewhere. ``cells`` is sorted and has all the codes."""
    at = codes if cells[-1] == len(cells) - 1 else np.searchsorted(cells, codes)
    return np.bincount(at, values, len(cells))


def long_frame(ids: np.ndarray, cells: IntArray, values: dict[str, FloatArray]) -> pd.DataFrame:
    """A row for each cell with trips."""
    kept = np.any([column > 0 for column in values.values()], axis=0)
    origin, destination = np.divmod(cells[kept], len(ids))
    columns = {name: column[kept] for name, column in values.items()}
    return Matrix(ids, origin, destination, columns, dict.fromkeys(values, True)).frame()
