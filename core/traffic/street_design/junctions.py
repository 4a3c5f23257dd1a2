"""From roads and signal points to widths, running times and the signals' phases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...common import roles
from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.geometry.cutting import substrings
from ...common.geometry.shapes import geometry_of
from ...common.tables.ids import UNKNOWN, Ids
from ...common.tables.table import Table
from ...common.units import travel_minutes
from ...common.wording import count
from ...network.attributes import link_values
from ...network.network import Network
from ...network.zones import zone_centres
from .freedom import are_motorways, are_roundabouts
from .settings import SignalSettings
from .streets import MIXED, Streets

_USUAL_LANE_M = 3.25
_WIDEST_M = 50.0  # speed grows with width, so centimetres would give 1,000 km/h
_APPROACH_M = 25.0  # over which an approach's bearing is taken


class Approaches(NamedTuple):
    """The links that end at a signal, in the order of their phases."""

    link: IntArray
    phase: IntArray  # as ``Signals`` takes it
    bearing: FloatArray  # of travel, in degrees from north
    node: IntArray  # by signal


def link_widths(net: Network, streets: Streets, lane_width: float | None, needed: BoolArray) -> FloatArray:
    """By link, the metres that its direction has today; NaN if that is unknown and not ``needed``."""
    roads, today, stretch = net.roads, streets.is_open[MIXED], net.column("stretch")
    field = roads.fields.get("width_m") or roads.peek(roles.ROAD_WIDTH)
    # A road whose two directions have a row each still states its whole width in both.
    same = Ids(net.road_ids).numbers[net.column("row")]
    is_shared = today & today[streets.twin] & ((stretch == stretch[streets.twin]) | (same == same[streets.twin]))
    width = link_values(net, "width_m", field) / np.where(is_shared & (streets.twin != np.arange(len(today))), 2, 1)
    width[width == 0] = np.nan
    roads.reject(
        net.rows_of(needed & today & (width > _WIDEST_M)),
        f"a width of over {_WIDEST_M:g} m for one direction",
        "Give the carriageway's width in metres.",
    )
    lanes, missing = link_values(net, "lanes"), needed & today & np.isnan(width)
    if lane_width is None:
        remedy = 'Fill a field "width_m" or "lanes", or set a lane width.'
        roads.reject(net.rows_of(missing & ~(lanes > 0)), "no width", remedy)
    lane = lane_width or _USUAL_LANE_M
    roads.warn(
        net.rows_of(missing), "no width", f"They get {lane:g} m a lane, and one lane each way if they state none."
    )
    return np.where(missing, lane * np.where(lanes > 0, lanes, 1), width)


def has_running_time(net: Network, streets: Streets, settings: SignalSettings) -> BoolArray:
    """The links whose time follows from their width."""
    is_street = (streets.street < len(streets.today)) & (net.column("time_min") > 0) & ~are_motorways(net)
    is_timed = is_street & (settings.running_time == "width")
    remedy = 'Fill a field "length_m", or take the running times from the roads.'
    net.roads.reject(net.rows_of(is_timed & np.isnan(net.column("length_m"))), "no length", remedy)
    return is_timed


def running_minutes(length_m: FloatArray, width: FloatArray) -> FloatArray:
    """Gallo, D'Acierno and Montella (2010), section 4, as is the saturation flow."""
    return travel_minutes(length_m, kmh=28 + 2.5 * width)


def saturation_flow(width: FloatArray) -> FloatArray:
    return 0.9 * 525 * width


def find_approaches(
    net: Network, streets: Streets, points: pd.DataFrame | None, settings: SignalSettings
) -> Approaches:
    head, on_street = net.column("head"), (streets.street < len(streets.today)) & (net.column("time_min") > 0)
    is_junction = np.bincount(head[on_street], minlength=len(net.nodes.ids)) >= 3
    if points is None:
        is_junction[head[are_motorways(net) | are_roundabouts(net)]] = False
        net.roads.monitor.info("No signals are given, so every junction of three or more streets has some.")
    else:
        is_junction = _signalled(net, Table(points, "Signals", "signal", {}, net.roads.monitor), is_junction, settings)
    link = np.flatnonzero(on_street & is_junction[head])
    link = link[np.argsort(head[link], kind="stable")]
    remedy = "Signals need one to group approaches into phases. Give the roads a geometry."
    net.roads.reject(net.rows_of(link[net.lines.sizes[link] == 0]), "no line", remedy)
    bearing, leads = _bearings(net, link), run_starts(head[link])
    second = [_second_phase(own) for own in np.split(bearing, np.flatnonzero(leads))[1:]]
    phase = 2 * (np.cumsum(leads) - 1) + np.concatenate([np.zeros(0, bool), *second])
    order, monitor = np.argsort(phase, kind="stable"), net.roads.monitor
    (monitor.info if len(link) else monitor.warn)(f"Signals stand at {count(int(leads.sum()), 'junction')}.")
    return Approaches(link[order], phase[order], bearing[order], head[link][leads])


def _signalled(net: Network, table: Table, is_junction: BoolArray, settings: SignalSettings) -> BoolArray:
    is_crossing = (table.words(table.find("kind")) == "crossing").to_numpy()
    table.inform(is_crossing, "the kind crossing", "They are for pedestrians, and are left out.")
    node, junctions = np.full(len(table), -1), np.flatnonzero(is_junction & ~np.isnan(net.nodes.xy[:, 0]))
    if geometry_of(table.frame) is None:
        column = table.require("node_id")
        node = (net.nodes.lookup or Ids(pd.Series(net.nodes.ids))).find(table.frame[column])
        table.reject(node == UNKNOWN, "a node that no road starts or ends at", "Correct it.", column)
        node = np.where(is_junction[node] & (node >= 0), node, -1)
    elif len(junctions):
        xy, ruler = zone_centres(table, net.crs), net.measuring()
        placed = np.flatnonzero(~np.isnan(xy[:, 0]))
        metres, at = cKDTree(ruler.geocentric(net.nodes.xy[junctions])).query(ruler.geocentric(xy[placed]))
        node[placed] = np.where(metres <= settings.signal_distance, junctions[at], -1)
    problem = f"no junction of three or more streets within {settings.signal_distance:g} m"
    table.warn((node < 0) & ~is_crossing, problem, "They are left out.")
    return np.bincount(node[(node >= 0) & ~is_crossing], minlength=len(is_junction)) > 0


def _bearings(net: Network, link: IntArray) -> FloatArray:
    if not len(link):
        return np.zeros(0)
    lines = net.lines.take(link)
    metres = net.ruler.lengths(lines) if net.ruler else np.zeros(len(link))
    last = substrings(lines, 1 - _APPROACH_M / np.maximum(metres, _APPROACH_M), np.ones(len(link)), net.ruler)
    start, end = last.xy[last.first[:-1]], last.xy[last.first[1:] - 1]
    east, north = (end - start).T
    in_degrees = net.ruler is not None and net.ruler.crs.is_geographic
    return np.degrees(np.arctan2(east * (np.cos(np.radians(end[:, 1])) if in_degrees else 1), north)) % 360


def _second_phase(bearing: FloatArray) -> BoolArray:
    """Part the approaches' axes in the two sets that are each most nearly parallel. The more northerly goes first."""
    axis = np.exp(2j * np.radians(bearing))  # opposite directions coincide
    order = np.argsort(np.round(bearing % 180, 6) % 180, kind="stable")
    splits = [np.isin(np.arange(len(axis)), order[a:b]) for b in range(1, len(axis)) for a in range(b)]
    best = max(splits, key=lambda own: round(abs(axis[own].sum()) + abs(axis[~own].sum()), 9))
    return best if axis[best].mean().real < axis[~best].mean().real else ~best
