"""How well modelled flows fit counts."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import FloatArray
from ...common.geometry.shapes import Lines, point_shapes, with_geometry
from ...common.tables.table import with_attributes
from .counts import Counts
from .layer import ids_at
from .matching import points_at
from .settings import GOOD_GEH

_ALONG = 0.4  # where on its link a count is drawn: off the middle, so that two directions do not hide each other


class Fit(NamedTuple):
    """Every count weighs the same. A figure that is not defined is NaN."""

    used: int
    rmse: float
    rmse_pct: float  # of the mean count
    geh_under_5: float  # a share, from 0 to 1
    r_squared: float  # the squared correlation
    slope: float  # of the least-squares line of modelled on counted, through the origin


def geh(modelled: FloatArray, observed: FloatArray) -> FloatArray:
    total = modelled + observed
    return np.sqrt(2 * (modelled - observed) ** 2 / np.where(total > 0, total, 1))


def fit_of(modelled: FloatArray, observed: FloatArray) -> Fit:
    def ratio(top: float, bottom: float) -> float:
        return float(top / bottom) if bottom > 0 else float("nan")

    rmse = float(np.sqrt(np.mean((modelled - observed) ** 2)))
    varies = np.ptp(modelled) > 0 and np.ptp(observed) > 0
    return Fit(
        len(observed),
        rmse,
        ratio(100 * rmse, observed.mean()),
        float(np.mean(geh(modelled, observed) < GOOD_GEH)),
        float(np.corrcoef(modelled, observed)[0, 1] ** 2) if varies else float("nan"),
        ratio((modelled * observed).sum(), (observed**2).sum()),
    )


def count_layer(
    counts: Counts,
    modelled: FloatArray,
    links: pd.DataFrame,
    lines: Lines,
    crs: Any,
    more: dict[str, Any] | None = None,
) -> pd.DataFrame:
    """Every row of the counts' table with its fit and ``more`` columns, as points if the links have lines."""
    table, link = counts.table, np.full(len(counts.table), -1)
    link[counts.row] = counts.matrix.indices[counts.matrix.indptr[:-1]]
    observed, flow = table.numbers(table.require(roles.TRAFFIC_COUNT)), np.full(len(table), np.nan)
    flow[counts.row] = modelled
    own = {
        "count": observed,
        "modelled": flow,
        "difference": flow - observed,
        "geh": geh(flow, observed),
        "on_link": ids_at(link, links["link_id"]),
        "snap_m": counts.snap_m,
    }
    frame = with_attributes(pd.DataFrame(own | (more or {})), table, np.arange(len(table)))
    if not len(lines.xy):
        return frame
    xy, on_line = counts.xy.copy(), np.isnan(counts.xy[:, 0]) & (link >= 0) & (lines.sizes[link] > 0)
    xy[on_line] = points_at(lines, link[on_line], _ALONG, None)
    shapes = point_shapes(xy, crs, table.monitor)
    return with_geometry(frame, shapes)
