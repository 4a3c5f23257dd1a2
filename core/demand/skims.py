"""Skims, the tables of costs between zones, as the demand models read them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..common.arrays import FloatArray
from ..common.tables.table import Table
from ..formats.matrices.long import read_long
from ..formats.matrices.matrix import ODMatrix

INTRAZONAL_SHARE = 0.5  # of the cost to the nearest other zone


def read_skim(table: Table, ends: tuple[str, str], columns: Sequence[str]) -> ODMatrix:
    """Each pair once, with NaN where there is no route."""
    skim = read_long(table, ends, list(columns), kind="costs")
    for name, values in skim.values.items():
        if (values < 0).any():
            table.fail(f'the field "{name}" has negative values ({skim.examples(values < 0, name)}). Give 0 or more.')
    return skim


def intrazonal_costs(skim: ODMatrix, column: str) -> FloatArray:
    """By zone, the nearest-neighbour estimate: half its least cost above zero to another zone, or NaN."""
    costs = skim.values[column]
    is_interzonal = (skim.origin != skim.destination) & (costs > 0)
    nearest = pd.Series(costs[is_interzonal]).groupby(skim.origin[is_interzonal]).min()
    return INTRAZONAL_SHARE * nearest.reindex(np.arange(len(skim.ids))).to_numpy(float)
