"""Which states each street may take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.geometry.ruler import reprojected
from ...common.geometry.segment_index import SegmentIndex
from ...common.geometry.shapes import geometry_of, geometry_types, line_parts
from ...common.tables.ids import BLANK, Ids
from ...common.tables.table import Table
from ...common.wording import count
from ...network.network import Network
from ...network.references import find_links, link_frame
from .streets import MIXED, TWO_WAY, Streets

ROLES = ("group", "fixed", "narrow")
_ON_LINE_M = 1.0


class Marks(NamedTuple):
    """Selections of roads, besides the roads' own fields."""

    fixed: pd.DataFrame | None = None
    narrow: pd.DataFrame | None = None
    two_way_width: float = 0.0  # metres; a street with less is narrow


def _by_link(net: Network, by_row: np.ndarray, other: str | int) -> np.ndarray:
    return np.append(by_row, other)[net.column("row")]  # a connector's row is the last


def _words(net: Network, *names: str) -> np.ndarray:
    return _by_link(net, net.roads.words(net.roads.peek(*names)).to_numpy(), "")


def are_motorways(net: Network) -> BoolArray:
    return np.isin(
        _words(net, *roles.ROAD_CLASS.names),
        ["motorway", "motorway_link", "freeway"],
    )


def are_roundabouts(net: Network) -> BoolArray:
    return np.isin(_words(net, "junction"), ["roundabout", "circular"]) | np.isin(
        _words(net, "roundabout"), ["1", "true", "yes"]
    )


def link_groups(net: Network) -> IntArray:
    roads = net.roads
    numbers = (
        Ids(roads.frame[roads.require("group")]).numbers if "group" in roads.fields else np.full(len(roads), BLANK)
    )
    return _by_link(net, numbers, BLANK)


def allowed_states(net: Network, streets: Streets, marks: Marks, width: FloatArray, at_zone: BoolArray) -> BoolArray:
    """By street and state. ``width`` is a whole street's, by link; ``at_zone`` marks the nodes that are centroids."""
    roads, size = net.roads, len(streets.today)
    usual = are_motorways(net) | are_roundabouts(net)
    column = roads.find("fixed")
    is_fixed = np.where(
        _by_link(net, (roads.words(column) == "").to_numpy(), True), usual, _by_link(net, roads.flags(column), False)
    )
    is_fixed |= (net.column("time_min") == 0) | at_zone[net.column("tail")] | at_zone[net.column("head")]
    is_fixed |= _selected(net, marks.fixed, "Fixed roads")
    is_narrow = _by_link(net, roads.flags(roads.find("narrow")), False) | _selected(net, marks.narrow, "Narrow roads")
    fixed, narrow = (
        np.bincount(streets.street, own, size + 1)[:-1] > 0
        for own in (is_fixed, is_narrow | (width < marks.two_way_width))
    )
    allowed = np.tile(~fixed[:, None], (1, 4))
    allowed[:, MIXED], allowed[narrow, TWO_WAY] = False, False
    allowed[np.arange(size), streets.today] = True
    roads.monitor.info(
        f"Roads: {count(size, 'street')}, of which {fixed.sum():,} are fixed, and {(narrow & ~fixed).sum():,} others "
        "too narrow to be made two-way."
    )
    if fixed.all():
        roads.fail(
            "no street can be changed: all are fixed, motorways, roundabouts or zones' connectors. "
            "Check the field or the selection of fixed roads."
        )
    return allowed


def _selected(net: Network, frame: pd.DataFrame | None, name: str) -> BoolArray:
    """By link: whether its middle lies on a line of a layer, or else whether the layer's rows name it."""
    is_selected = np.zeros(len(net.links), bool)
    if frame is None or not len(frame):
        return is_selected
    table, shapes = Table(frame, name, "road", {}, net.roads.monitor), geometry_of(frame)
    if shapes is None or net.ruler is None or not (geometry_types(shapes) == "LineString").all():
        is_selected[find_links(table, link_frame(net))[1]] = True
        return is_selected
    lines, row = line_parts(shapes, table.monitor)
    lines = lines._replace(xy=reprojected(lines.xy, shapes.crs or net.crs, net.crs, name))
    links = np.flatnonzero(net.lines.sizes > 0)
    middles = net.lines.points(net.lines.first[links] + (net.lines.sizes[links] - 2) // 2, np.full(len(links), 0.5))
    hits = SegmentIndex(lines, net.ruler).within(net.ruler.geocentric(middles), _ON_LINE_M)
    is_found = np.bincount(row[lines.line_of_vertex()[hits.segment]], minlength=len(table)) > 0
    table.reject(~is_found, "a line that follows no road", "Use features of the road layer.")
    is_selected[links[hits.point]] = True
    return is_selected
