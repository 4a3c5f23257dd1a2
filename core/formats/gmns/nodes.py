"""The nodes of a GMNS network. Throughout this package, a node's number is its row of node.csv."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from .folder import primary_key, required_column


class Nodes(NamedTuple):
    table: Table
    ids: Ids
    xy: FloatArray  # by node; NaN where unknown


def read_nodes(table: Table) -> Nodes:
    ids = primary_key(table, required_column(table, "node_id", "id"))
    x_column = table.find("x_coord", "x", "longitude", "lon")
    y_column = table.find("y_coord", "y", "latitude", "lat")
    xy = np.column_stack([table.numbers(x_column, negative=True), table.numbers(y_column, negative=True)])
    is_unlocated = np.isnan(xy).any(axis=1)
    xy[is_unlocated] = np.nan
    table.warn(is_unlocated, "no x_coord or no y_coord", "Their links are drawn only if they have a geometry.")
    return Nodes(table=table, ids=ids, xy=xy)
