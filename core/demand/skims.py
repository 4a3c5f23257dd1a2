"""Cost tables as the demand models read them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..common.arrays import FloatArray
from ..common.tables.table import Table
from ..formats.matrices.long import from_table
from ..formats.matrices.matrix import Matrix

INTRAZONAL_SHARE = 0.5  # of the cost to the nearest other zone


def read_costs(table: Table, ends: tuple[str, str], columns: Sequence[str]) -> Matrix:
    """Each pair once, with NaN where there is no way."""
    costs = from_table(table, ends, list(columns), "costs")
    for name, values in costs.values.items():
        if (values < 0).any():
            table.fail(f'the field "{name}" has negative values ({costs.examples(values < 0, name)}). Give 0 or more.')
    return costs


def intrazonal_costs(costs: Matrix, values: FloatArray) -> FloatArray:
    """By zone, half the least cost above zero to another zone; NaN if there is none."""
    leaves = (costs.origin != costs.destination) & (values > 0)
    least = pd.Series(values[leaves]).groupby(costs.origin[leaves]).min()
    return INTRAZONAL_SHARE * least.reindex(np.arange(len(costs.ids))).to_numpy(float)
