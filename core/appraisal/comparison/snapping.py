"""Snapping counts that are given as points to the nearest road that runs their way.

Both steps give a table of *candidates*: a ``row`` of the counts, a ``link``, the ``metres`` between them, and whether
the link ``fits`` the count's bearing. A *stretch* is a road between two junctions, with a link for each direction.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.geometry.ruler import Ruler
from ...common.geometry.segment_index import SegmentIndex
from ...common.geometry.shapes import Lines
from ...common.tables.table import Table
from ...network.connectors import check_near_roads
from ...network.link_references import has_match, link_ends
from ...network.topology import SAME_PLACE_M
from .bearings import MAX_DEVIATION_DEGREES, Directions, deviation_degrees

NAME_THE_LINK = 'Name the link by "from_node" and "to_node".'  # the remedy where geometry cannot decide
_POINTS_PER_CHECK = 500  # for a cancel


def candidate_links(
    table: Table,
    rows: IntArray,
    *,
    xy: FloatArray,
    bearing: FloatArray,
    lines: Lines,
    is_connector: BoolArray,
    ruler: Ruler,
    snap_distance: float,
) -> pd.DataFrame:
    """Each of these rows with each road link in reach, nearest first.

    ``xy`` and ``bearing`` are by row of the table, and ``lines`` and ``is_connector`` by link.
    """
    road_links = np.flatnonzero(~is_connector & (lines.sizes > 0))
    if not len(road_links):
        table.fail(f"no road has a line that points could be snapped to. {NAME_THE_LINK}")
    lines = lines.take(road_links)
    index = SegmentIndex(lines, ruler)
    link_of_segment = road_links[lines.line_of_vertex()]
    points = ruler.geocentric(xy[rows])
    check_near_roads(table, index.nearest(points).distance)
    parts = []
    for first in range(0, len(rows), _POINTS_PER_CHECK):
        table.monitor.check()
        hits = index.within(points[first : first + _POINTS_PER_CHECK], snap_distance)
        # Of each link, keep the segment that is nearest to the point.
        hits = hits.where(np.lexsort((hits.distance, link_of_segment[hits.segment], hits.point)))
        hits = hits.where(run_starts(hits.point) | run_starts(link_of_segment[hits.segment]))
        row = rows[first + hits.point]
        deviation = deviation_degrees(bearing[row], lines.xy[hits.segment], lines.xy[hits.segment + 1], ruler)
        fits = np.isnan(deviation) | (deviation <= MAX_DEVIATION_DEGREES)
        link = link_of_segment[hits.segment]
        parts.append(pd.DataFrame({"row": row, "link": link, "metres": hits.distance, "fits": fits}))
    candidates = pd.concat(parts, ignore_index=True)
    return candidates.iloc[np.lexsort((candidates["link"], candidates["metres"].round(3), candidates["row"]))]


def snap_to_stretches(
    table: Table,
    candidates: pd.DataFrame,
    *,
    links: pd.DataFrame,
    is_point: BoolArray,
    directions: Directions,
    snap_distance: float,
) -> pd.DataFrame:
    """The candidates on each point's nearest stretch among those that fit. ``is_point`` marks the rows to snap."""
    _, tails, heads = link_ends(links)
    tail = tails[candidates["link"]]
    head = heads[candidates["link"]]
    candidates = candidates.assign(tail=tail, low_node=np.minimum(tail, head), high_node=np.maximum(tail, head))
    candidates["min_metres"] = candidates.groupby("row")["metres"].transform("min")
    fitting = candidates[candidates["fits"]]
    nearest = fitting.groupby("row")[["low_node", "high_node", "metres"]].transform("first")
    has_same_nodes = (fitting["low_node"] == nearest["low_node"]) & (fitting["high_node"] == nearest["high_node"])
    snapped = fitting[has_same_nodes & (fitting["metres"] <= nearest["metres"] + SAME_PLACE_M)]

    def rows_in(pairs: pd.DataFrame) -> BoolArray:
        return has_match(table, pairs["row"].to_numpy())

    no_road = f"no road within {snap_distance:g} m"
    is_in_reach = rows_in(candidates)
    table.warn(is_point & ~is_in_reach, no_road, "They are left out; move them, or raise the snap distance.")
    table.warn(
        is_in_reach & ~rows_in(snapped), f"{no_road} that runs that way", "They are left out.", directions.column
    )
    table.inform(
        rows_in(snapped[snapped["metres"] > snapped["min_metres"] + SAME_PLACE_M]),
        "a nearest road that does not run that way",
        "They are put on the nearest that does.",
    )
    is_on_one_way = snapped.groupby("row")["tail"].transform("nunique") == 1
    counts_both_ways = np.isin(directions.relative, ("", "both")) & np.isnan(directions.bearing)
    table.warn(
        rows_in(snapped[is_on_one_way]) & counts_both_ways,
        "a one-way road and no one direction",
        "They are compared with that road alone. On a dual carriageway, give each direction a count of its own.",
    )
    if len(snapped):
        table.monitor.info(f"{table.name}: snapped to the roads by up to {snapped['metres'].max():,.0f} m.")
    return snapped
