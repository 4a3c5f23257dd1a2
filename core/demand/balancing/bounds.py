"""The table of bounds on cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray, IntArray
from ...common.tables.ids import Ids
from ...common.tables.od_columns import end_columns
from ...common.tables.table import Table
from ...common.wording import listed, shown
from ...formats.matrices.long import from_table
from .cells import cell_codes
from .totals import class_names


class Bounds(NamedTuple):
    codes: IntArray  # by pair that has a bound: origin * zones + destination
    lower: FloatArray  # by class and pair; zero for none
    upper: FloatArray  # infinite for none
    cap: FloatArray  # by pair, on the sum of the classes


def no_bounds(classes: int) -> Bounds:
    return Bounds(np.zeros(0, np.int64), np.zeros((classes, 0)), np.zeros((classes, 0)), np.zeros(0))


def read_bounds(table: Table, classes: Sequence[str], zones: Ids) -> Bounds:
    """``min_<class>``, ``max_<class>`` and ``cap``; for a lone class also ``min`` and ``max``. A blank is no bound."""
    ends = end_columns(table)
    least, most = (
        [table.find(*class_names(names, group), *(names if len(classes) == 1 else ())) for group in classes]
        for names in (roles.LOWER_BOUND.names, roles.UPPER_BOUND.names)
    )
    cap = table.find(roles.JOINT_CAP)
    if not (columns := [column for column in (*least, *most, cap) if column is not None]):
        table.fail(
            f'no field holds bounds. Name one "min_{classes[0]}", "max_{classes[0]}" or "cap". ' + table.field_list()
        )
    if unused := [column for column in table.columns if column not in table.used and column != "fid"]:
        table.monitor.warn(f"{table.name}: fields that bound no class are left out ({listed(map(shown, unused))}).")
    given = {column: table.numbers(column, infinite=column not in least) for column in columns}
    for low, high in zip(least, most):
        if low is not None and high is not None:
            table.reject(given[low] > given[high], f'a "{low}" above the "{high}"', "Correct one of them.", low)
    if cap is not None:
        needed = sum(np.nan_to_num(given[low]) for low in least if low is not None)
        table.reject(needed > given[cap] * (1 + 1e-12), f'minimums that pass the "{cap}"', "Raise it.", cap)
    pairs = from_table(table, ends, columns, "costs")

    def column(name: str | None, default: float) -> FloatArray:
        values = pairs.values.get(name or "", np.full(len(pairs.origin), np.nan))
        return np.where(np.isnan(values), default, values)

    codes = cell_codes(table.name, pairs, zones.find(pd.Series(pairs.ids)), len(zones), "zone of the totals")
    lower, upper = np.array([column(name, 0) for name in least]), np.array([column(name, np.inf) for name in most])
    if len(classes) == 1:
        return Bounds(codes, lower, np.minimum(upper, column(cap, np.inf)), np.full(len(codes), np.inf))
    return Bounds(codes, lower, upper, column(cap, np.inf))
