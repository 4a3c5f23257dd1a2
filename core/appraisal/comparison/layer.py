"""Reading an output of ``assign`` back."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets
from ...common.geometry.ruler import Ruler, is_crs_defined
from ...common.geometry.shapes import Lines, geometry_of, geometry_types, line_parts
from ...common.monitor import Monitor
from ...common.tables.ids import BLANK, Ids, id_key
from ...common.tables.table import Table


class Flows(NamedTuple):
    """All by directed link."""

    table: Table
    links: pd.DataFrame  # as from link_frame
    flow: FloatArray
    connector: BoolArray
    is_open: BoolArray
    lines: Lines  # in the direction of travel
    crs: Any
    ruler: Ruler | None  # None without lines or without a CRS

    def numbers(self, name: str) -> FloatArray:
        """NaN if the layer lacks the column."""
        return self.table.numbers(self.table.peek(name))


def read_flows(frame: pd.DataFrame, name: str, flow_field: str | None, monitor: Monitor) -> Flows:
    table = Table(frame, name, "link", {"flow": flow_field or ""}, monitor)
    for role in ("link_id", "from_node", "to_node", "reversed", "connector"):
        if table.find(role) is None:
            table.fail(f'no field is named "{role}". Choose the flows that Assign traffic wrote.')
    table.id_column = table.require("link_id")
    links = pd.DataFrame({role: frame[table.require(role)].array for role in ("link_id", "from_node", "to_node")})
    links["reversed"] = table.flags(table.require("reversed"))
    for end in ("from_node", "to_node"):
        table.reject(Ids(links[end]).numbers == BLANK, f"no {end}", "Choose the flows that Assign traffic wrote.")
    column = table.require("flow")
    flow, is_open = table.numbers(column), (table.words(table.find("direction")) != "closed").to_numpy()
    table.reject(np.isnan(flow) & is_open, f'no value in the field "{column}"', "Fill it, or choose another field.")
    connector = table.flags(table.require("connector"))
    table.log_columns()
    return Flows(table, links, np.where(is_open, flow, 0.0), connector, is_open, *_drawing(table))


def end_to_end(*columns: pd.Series) -> pd.Series:
    """Columns of ids as one. Numbers stay numbers unless there is text among them."""
    are_numbers = all(column.dtype.kind in "iuf" for column in columns)
    return pd.concat([column if are_numbers else column.astype(object) for column in columns], ignore_index=True)


def ids_at(at: IntArray, *columns: pd.Series) -> object:
    """Some ids of columns that lie end to end, all in one type; NULL for -1."""
    ids = end_to_end(*columns)
    if ids.dtype.kind in "iuf" and ((ids.dropna() % 1 == 0) & (ids.dropna().abs() < 2.0**63)).all():
        return ids.fillna(0).astype("Int64").mask(ids.isna()).array.take(at, allow_fill=True)
    return np.array([*(id_key(value) or None for value in ids.tolist()), None], object)[at]


def _drawing(table: Table) -> tuple[Lines, Any, Ruler | None]:
    shapes = geometry_of(table.frame)
    if shapes is None:
        return Lines(np.zeros((0, 2)), np.zeros(len(table) + 1, np.int64)), None, None
    table.reject(
        ~np.isin(geometry_types(shapes), ["LineString", ""]), "a geometry that is no line", "Choose a line layer."
    )
    parts, rows = line_parts(shapes, table.monitor)
    lines = Lines(parts.xy, offsets(np.bincount(rows, parts.sizes, len(table)).astype(np.int64)))
    broken = np.bincount(lines.line_of_vertex(), ~np.isfinite(lines.xy).all(axis=1), len(table)) > 0
    table.reject(broken, "a vertex without finite coordinates", "Repair the geometry.")
    return lines, shapes.crs, Ruler(shapes.crs, lines.xy, table.name) if is_crs_defined(shapes.crs) else None
