"""Traffic counts, and the links whose flows each of them measures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.geometry.ruler import Ruler
from ...common.geometry.segment_index import SegmentIndex
from ...common.geometry.shapes import Lines, geometry_of, geometry_types
from ...common.options import check_range
from ...common.tables.ids import Ids
from ...common.tables.table import Table
from ...network.connectors import check_nearness
from ...network.references import has_pair, in_direction, link_ends, named_links
from ...network.topology import SAME_PLACE_M
from ...network.zones import zone_centres
from .bearings import WIDEST_DEGREES, degrees_off, read_bearings
from .settings import SNAP_M

_CHUNK = 500  # points between checks for a cancel
_NAME_IT = 'Name the link by "from_node" and "to_node".'


class Counts(NamedTuple):
    """The counts that can be used. ``matrix @ flows`` gives their modelled values."""

    table: Table
    row: IntArray  # by count: its row of the table
    observed: FloatArray  # by count
    weight: FloatArray  # by count
    matrix: sparse.csr_matrix  # count by link
    xy: FloatArray  # by row of the table: its point in the links' CRS, or NaN
    snap_m: FloatArray  # by row of the table: from its point to its link; NaN unless it was snapped


def read_counts(
    table: Table,
    links: pd.DataFrame,
    lines: Lines,
    ruler: Ruler | None,
    connector: BoolArray,
    snap_distance: float = SNAP_M,
) -> Counts:
    """``links`` is as for ``find_links``; ``lines`` and ``connector`` are by link. The table's role is ``count``.

    A row that names a link is put there, and any other is snapped. Those without a value or a road are left out.
    """
    check_range("snap distance", snap_distance, above=True)
    table.id_column = table.find(roles.COUNT_ID)
    column = table.require(roles.TRAFFIC_COUNT)
    observed, weighted = table.numbers(column), table.find("weight")
    table.warn(np.isnan(observed), f'no value in the field "{column}"', "They are left out.")
    weight = table.numbers(weighted)
    table.inform(np.isnan(weight) & (weighted is not None), "no weight", "They get 1.")

    direction, bearing, said = read_bearings(table)
    row, link = named_links(table, links, direction)
    row, link = _heading(table, links, lines, ruler, row, link, bearing, said)
    share = 1 / _stretches(links, lines, row, link)
    table.inform(
        has_pair(table, row[share < 1]),
        "a road of several stretches",
        "They are compared with the mean of the stretches' flows; a point or two node ids would pick one.",
    )

    xy, snap_m = _points(table, ruler), np.full(len(table), np.nan)
    loose = ~has_pair(table, row)
    if (loose & np.isnan(xy[:, 0])).all():
        table.fail(
            'no link is named. Fill a field "link_id", or "from_node" and "to_node". '
            "Points can be snapped only to links that have lines and a CRS."
        )
    table.warn(loose & np.isnan(xy[:, 0]), "neither a link nor a point that can be snapped", "They are left out.")
    if ruler is not None and (points := loose & ~np.isnan(xy[:, 0])).any():
        near = _near(table, np.flatnonzero(points), xy, bearing, lines, ruler, connector, snap_distance)
        two_way = np.isin(direction, ("", "both")) & np.isnan(bearing)
        spots = _snap(table, links, near, points, two_way, snap_distance, said)
        snap_m[spots["row"]] = spots["metres"]
        at, on = in_direction(table, links, spots["row"].to_numpy(), spots["link"].to_numpy(), direction, said)
        row, link, share = np.append(row, at), np.append(link, on), np.append(share, np.ones(len(at)))

    used = np.flatnonzero(has_pair(table, row) & ~np.isnan(observed))
    if not len(used):
        table.fail("none has both a value and a link. Check the field of counts, the CRS and the snap distance.")
    table.log_columns()
    matrix = sparse.csr_matrix((share, (row, link)), (len(table), len(links)))[used]
    return Counts(table, used, observed[used], np.nan_to_num(weight, nan=1.0)[used], matrix, xy, snap_m)


def _heading(
    table: Table,
    links: pd.DataFrame,
    lines: Lines,
    ruler: Ruler | None,
    row: IntArray,
    link: IntArray,
    bearing: FloatArray,
    column: str | None,
) -> tuple[IntArray, IntArray]:
    """Of the links of a row that has a bearing, those that run that way from end to end."""
    asked = ~np.isnan(bearing[row]) & ~_has_nodes(table)[row]
    undrawn = asked & ((lines.sizes[link] == 0) | (ruler is None))
    table.reject(has_pair(table, row[undrawn]), "a bearing on a link without a line or a CRS", _NAME_IT, column)
    if ruler is None or not asked.any():
        return row, link
    off, on = np.zeros(len(row)), link[asked]
    off[asked] = degrees_off(bearing[row[asked]], lines.xy[lines.first[on]], lines.xy[lines.first[on + 1] - 1], ruler)
    kept, backward = off < 90, links["reversed"].to_numpy(bool)[link]
    winds = has_pair(table, row[asked & kept & backward]) & has_pair(table, row[asked & kept & ~backward])
    across = has_pair(table, row) & ~has_pair(table, row[off <= WIDEST_DEGREES])
    table.reject(winds | across, "a bearing that fits no one direction of its road", _NAME_IT, column)
    return row[kept], link[kept]


def _has_nodes(table: Table) -> BoolArray:
    return (table.words(next((name for name, role in table.used.items() if role == "to_node"), None)) != "").to_numpy()


def _stretches(links: pd.DataFrame, lines: Lines, row: IntArray, link: IntArray) -> IntArray:
    """By pair, how many stretches of its road the row has in that direction."""
    if not len(row):
        return row
    _, tail, head = link_ends(links)
    road, middle, drawn = Ids(links["link_id"]).numbers, np.zeros((len(links), 2)), np.flatnonzero(lines.sizes)
    half = lines.sizes[drawn] // 2  # the vertices this far from either end have exactly one sum in both directions
    middle[drawn] = lines.xy[lines.first[drawn] + half] + lines.xy[lines.first[drawn + 1] - 1 - half]
    # The two halves of a ring join the same nodes, and only their lines tell them from two directions.
    course = pd.DataFrame(middle, columns=["x", "y"]).assign(low=np.minimum(tail, head), high=np.maximum(tail, head))
    pairs = pd.DataFrame({"row": row, "road": road[link], "reversed": links["reversed"].to_numpy(bool)[link]})
    pairs["stretch"] = course.iloc[link].groupby(list(course)).ngroup().to_numpy()
    return pairs.groupby(["row", "road", "reversed"])["stretch"].transform("nunique").to_numpy()


def _points(table: Table, ruler: Ruler | None) -> FloatArray:
    shapes = geometry_of(table.frame)
    if shapes is None or ruler is None:
        return np.full((len(table), 2), np.nan)
    return np.where((geometry_types(shapes) == "Point")[:, None], zone_centres(table, ruler.crs), np.nan)


def _near(
    table: Table,
    rows: IntArray,
    xy: FloatArray,
    bearing: FloatArray,
    lines: Lines,
    ruler: Ruler,
    connector: BoolArray,
    distance: float,
) -> pd.DataFrame:
    """Each ``row`` with each ``link`` in reach, nearest first: its ``metres``, and whether it ``fits`` the bearing."""
    roads = np.flatnonzero(~connector & (lines.sizes > 0))
    if not len(roads):
        table.fail(f"no road has a line that points could be snapped to. {_NAME_IT}")
    lines = lines.take(roads)
    index, owner, points = SegmentIndex(lines, ruler), roads[lines.line_of_vertex()], ruler.geocentric(xy[rows])
    check_nearness(table, index.nearest(points).distance)
    parts = []
    for first in range(0, len(rows), _CHUNK):
        table.monitor.check()
        hits = index.within(points[first : first + _CHUNK], distance)
        hits = hits.where(np.lexsort((hits.distance, owner[hits.segment], hits.point)))
        hits = hits.where(run_starts(hits.point) | run_starts(owner[hits.segment]))
        row = rows[first + hits.point]
        off = degrees_off(bearing[row], lines.xy[hits.segment], lines.xy[hits.segment + 1], ruler)
        fits = np.isnan(off) | (off <= WIDEST_DEGREES)
        parts.append(pd.DataFrame({"row": row, "link": owner[hits.segment], "metres": hits.distance, "fits": fits}))
    near = pd.concat(parts, ignore_index=True)
    return near.iloc[np.lexsort((near["link"], near["metres"].round(3), near["row"]))]


def _snap(
    table: Table,
    links: pd.DataFrame,
    near: pd.DataFrame,
    points: BoolArray,
    two_way: BoolArray,
    distance: float,
    column: str | None,
) -> pd.DataFrame:
    """The rows of ``near`` that are on each point's nearest stretch among those that fit."""
    _, tail, head = link_ends(links)
    tail, head = tail[near["link"]], head[near["link"]]
    near = near.assign(tail=tail, low=np.minimum(tail, head), high=np.maximum(tail, head))
    near["least"] = near.groupby("row")["metres"].transform("min")
    fitting = near[near["fits"]]
    best = fitting.groupby("row")[["low", "high", "metres"]].transform("first")
    is_same = (fitting["low"] == best["low"]) & (fitting["high"] == best["high"])
    spots = fitting[is_same & (fitting["metres"] <= best["metres"] + SAME_PLACE_M)]

    def among(pairs: pd.DataFrame) -> BoolArray:
        return has_pair(table, pairs["row"].to_numpy())

    reach = f"within {distance:g} m"
    table.warn(points & ~among(near), f"no road {reach}", "They are left out; move them, or raise the snap distance.")
    table.warn(among(near) & ~among(spots), f"no road {reach} that runs that way", "They are left out.", column)
    table.inform(
        among(spots[spots["metres"] > spots["least"] + SAME_PLACE_M]),
        "a nearest road that does not run that way",
        "They are put on the nearest that does.",
    )
    one_way = spots.groupby("row")["tail"].transform("nunique") == 1
    table.warn(
        among(spots[one_way]) & two_way,
        "a one-way road and no one direction",
        "They are compared with that road alone. On a dual carriageway, give each direction a count of its own.",
    )
    if len(spots):
        table.monitor.info(f"{table.name}: snapped to the roads by up to {spots['metres'].max():,.0f} m.")
    return spots
