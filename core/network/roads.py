"""From a road table to a ``Network``."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import BoolArray, FloatArray, IntArray, either, offsets, run_starts
from ..errors import InputError
from ..geometry.ruler import Ruler
from ..geometry.shapes import Lines, geometry_of, kinds, line_parts
from ..tables.ids import BLANK, Ids
from ..tables.table import Table
from ..wording import count
from . import attributes
from .directions import read_directions
from .network import Network, Nodes
from .settings import NetworkSettings
from .topology import join_lines

ROLES = (
    *("link_id", "from_node", "to_node", "direction", "length_m", "speed_kmh", "time_min"),
    *("capacity", "lanes", "alpha", "beta", "toll"),
)
_NODE_COLUMNS = [
    ("from_node", "to_node"),
    ("from_node_id", "to_node_id"),  # GMNS
    ("init_node", "term_node"),  # TNTP
    ("a_node", "b_node"),  # AequilibraE
    ("fromnodeno", "tonodeno"),
    ("source", "target"),
    ("a", "b"),
]


class _Stretches(NamedTuple):
    """The stretches of road between nodes, before they get directions."""

    row: IntArray
    tail: IntArray
    head: IntArray
    lines: Lines
    measured_m: FloatArray  # NaN where there is no geometry to measure
    nodes: Nodes


def read_roads(table: Table, settings: NetworkSettings, *, congested: bool = True) -> Network:
    """``congested`` says whether capacities, BPR parameters and tolls are wanted."""
    table.label = table.find("link_id", "linkid", "osm_id", "id")
    ends = _node_columns(table) if settings.join == "auto" else None
    shapes = geometry_of(table.frame)
    crs = None if shapes is None else shapes.crs
    lines, rows = Lines(np.zeros((0, 2)), np.zeros(1, np.int64)), np.zeros(0, np.int64)
    ruler, no_ruler = None, f"{table.name}: the layer has no geometry."
    if shapes is not None:
        table.reject(~np.isin(kinds(shapes), ["LineString", ""]), "a geometry that is no line", "Choose a line layer.")
        lines, rows = line_parts(shapes, table.monitor, merge=ends is not None)
        broken = np.bincount(rows[lines.owners()], ~np.isfinite(lines.xy).all(axis=1), len(table)) > 0
        table.reject(broken, "a vertex without finite coordinates", "Repair the geometry.")
        try:
            ruler = Ruler(crs, lines.xy, table.name)
        except InputError as error:
            no_ruler = str(error)
    if ends is not None:
        stretches = _by_ids(table, ends, lines, rows, ruler)
    elif ruler is not None:
        stretches = _by_geometry(table, lines, rows, ruler, settings.tolerance)
    else:
        raise InputError(f'{no_ruler} Roads need either lines with a CRS, or the fields "from_node" and "to_node".')
    table.monitor.check()

    allowed = read_directions(table, two_way=_node_columns(table, use=False) is None)
    links, stretch = _links(table, stretches, allowed, settings, congested, no_ruler)
    links["connector"] = _earlier_connectors(table)[links["row"].to_numpy()]
    ids = table.frame[table.label] if table.label else pd.Series(np.arange(1, len(table) + 1))
    ids = ids.astype("Int64") if ids.dtype.kind in "iu" else ids
    lines = stretches.lines.take(stretch, links["reversed"].to_numpy())
    return Network(table, ids, stretches.nodes, links, lines, crs, no_ruler, ruler)


def _earlier_connectors(table: Table) -> BoolArray:
    """The rows that Viario once built as connectors, if the table is one of its outputs."""
    columns = [table.peek(role) for role in ("reversed", "connector")]
    if columns[0] is None or columns[1] is None:
        return np.zeros(len(table), bool)
    table.use(columns[0], "reversed")
    return table.flags(table.use(columns[1], "connector"))


def _node_columns(table: Table, *, use: bool = True) -> tuple[str, str] | None:
    if "from_node" in table.fields or "to_node" in table.fields:
        return table.require("from_node"), table.require("to_node")
    for names in _NODE_COLUMNS:
        start, end = map(table.peek, names)
        if start is not None and end is not None and table.frame[start].notna().any():
            return (table.use(start, "from_node"), table.use(end, "to_node")) if use else (start, end)
    return None


def _by_geometry(table: Table, lines: Lines, rows: IntArray, ruler: Ruler, tolerance: float) -> _Stretches:
    pieces = join_lines(lines, ruler, tolerance, table.monitor)
    row = rows[pieces.source]
    if not len(row):
        table.fail("no line has any length. Check the geometry and the CRS.")
    table.warn(np.bincount(row, minlength=len(table)) == 0, "no geometry, or no length", "They are left out.")
    table.monitor.info(
        f"{table.name}: joined by geometry into {count(len(row), 'stretch', 'stretches')} between "
        f"{count(len(pieces.node_xy), 'node')}, closing {count(pieces.snapped, 'gap')} of up to {tolerance:g} m."
    )
    nodes = Nodes(np.arange(1, len(pieces.node_xy) + 1), pieces.node_xy, None)
    return _Stretches(row, pieces.tail, pieces.head, pieces.lines, ruler.lengths(pieces.lines), nodes)


def _by_ids(table: Table, ends: tuple[str, str], parts: Lines, rows: IntArray, ruler: Ruler | None) -> _Stretches:
    ids = Ids(table.frame[ends[0]])
    tail, head = ids.numbers, ids.add(table.frame[ends[1]])
    table.reject(
        (tail == BLANK) | (head == BLANK),
        "no node id at one end",
        f'Fill the fields "{ends[0]}" and "{ends[1]}", or choose to join the roads by geometry.',
    )
    lines = Lines(parts.xy, offsets(np.bincount(rows, parts.sizes, len(table)).astype(np.int64)))
    measured = np.full(len(table), np.nan)
    if ruler is not None:
        measured[lines.sizes > 0] = np.bincount(rows, np.nan_to_num(ruler.lengths(parts)), len(table))[lines.sizes > 0]
    xy, backwards = _place_nodes(lines, tail, head, len(ids))
    table.tell(backwards, "a line that is drawn from its to_node", "The node ids decide their direction.")
    lines = lines.take(np.arange(len(table)), backwards)
    return _Stretches(np.arange(len(table)), tail, head, lines, measured, Nodes(ids.values(), xy, ids))


def _place_nodes(lines: Lines, tail: IntArray, head: IntArray, node_count: int) -> tuple[FloatArray, BoolArray]:
    """Where most of each node's lines end, and the lines that were drawn the other way round."""
    xy, backwards = np.full((node_count, 2), np.nan), np.zeros(len(tail), bool)
    drawn = np.flatnonzero(lines.sizes)
    if not len(drawn):
        return xy, backwards
    tail, head = tail[drawn], head[drawn]
    start, end = lines.xy[lines.first[drawn]], lines.xy[lines.first[drawn + 1] - 1]

    def settle(points: list[FloatArray], nodes: list[IntArray], weights: list[float]) -> None:
        point, node = np.concatenate(points), np.concatenate(nodes)
        ballot = pd.factorize(pd.factorize(point[:, 0] + 1j * point[:, 1])[0] * node_count + node)[0]
        order = np.lexsort((-np.bincount(ballot, np.repeat(weights, len(drawn)))[ballot], node))
        winners = order[run_starts(node[order])]
        xy[node[winners]] = point[winners]

    def off(a: FloatArray, b: FloatArray) -> FloatArray:
        return np.hypot(*(xy[tail] - a).T) + np.hypot(*(xy[head] - b).T)

    settle([start, end, end, start], [tail, head, tail, head], [1.0, 1.0, 0.9, 0.9])
    backwards[drawn] = off(end, start) < off(start, end)
    return xy, backwards


def _links(
    table: Table,
    stretches: _Stretches,
    allowed: BoolArray,
    settings: NetworkSettings,
    congested: bool,
    no_ruler: str,
) -> tuple[pd.DataFrame, IntArray]:
    """The directed links, and the stretch of each. A road closed both ways keeps one link, to show on the map."""
    row = stretches.row
    whole_m = np.bincount(row, stretches.measured_m, len(table))
    is_cut = (np.bincount(row) > 1)[row]
    share = np.ones(len(row))  # of its road's stated length, time and toll
    share[is_cut] = stretches.measured_m[is_cut] / whole_m[row[is_cut]]
    allowed = allowed & (np.bincount(row, minlength=len(table)) > 0)
    stated_m = attributes.stated_lengths(table, settings)
    road_m = np.where(np.isnan(stated_m), whole_m, stated_m)
    _compare_lengths(table, stated_m, whole_m)

    minutes, kmh = attributes.times_and_speeds(table, allowed, settings)
    by_speed = allowed & np.isnan(minutes)
    if (unknown := either(by_speed) & np.isnan(road_m)).any():
        hint = "" if np.isfinite(whole_m).any() else f" {no_ruler}"
        table.reject(unknown, "no time and no length", f'Fill a field "time_min" or "length_m".{hint}')
    minutes[by_speed] = 0.06 * np.broadcast_to(road_m, kmh.shape)[by_speed] / kmh[by_speed]
    minutes[~allowed] = np.inf
    closed = ~either(allowed) & (np.bincount(row, minlength=len(table)) > 0)
    table.tell(closed, "no open direction", "They are closed.")

    stretch, side = np.nonzero(np.stack([allowed[0] | closed, allowed[1]])[:, row].T)
    row, share, ends = row[stretch], share[stretch], np.stack([stretches.tail, stretches.head])
    links = {
        "tail": ends[side, stretch],
        "head": ends[1 - side, stretch],
        "row": row,
        "reversed": side == 1,
        "length_m": road_m[row] * share,
        "time_min": minutes[side, row] * np.where(np.isinf(minutes[side, row]), 1, share),
    }
    if congested:
        values = attributes.congestion(table, np.isfinite(minutes) & (minutes > 0), settings)
        links |= {name: column[side, row] for name, column in values._asdict().items()}
        links["toll"] *= share
    _warn_of_twins(table, links, allowed, stretches.nodes)
    return pd.DataFrame(links), stretch


def _compare_lengths(table: Table, stated_m: FloatArray, measured_m: FloatArray) -> None:
    both = (stated_m > 0) & (measured_m > 0)
    if both.any() and not 0.67 < (ratio := np.median(stated_m[both] / measured_m[both])) < 1.5:
        table.monitor.warn(
            f"{table.name}: the stated lengths are typically {ratio:.3g} times the lines' lengths. "
            "The stated ones are used; check their unit and the layer's CRS."
        )


def _warn_of_twins(table: Table, links: dict[str, np.ndarray], allowed: BoolArray, nodes: Nodes) -> None:
    """Some exports list both directions of a street, and mark each of the two rows as two-way."""
    two_way = (allowed[0] & allowed[1])[links["row"]] & (links["tail"] != links["head"])
    code = links["tail"] * len(nodes.ids) + links["head"]
    along, against = two_way & ~links["reversed"], two_way & links["reversed"]
    place = code + 1j * np.round(np.nan_to_num(links["length_m"]), 1)
    twins = along & pd.Series(place).isin(place[against]).to_numpy()
    table.warn(
        np.bincount(links["row"][twins], minlength=len(table)) > 0,
        "two-way traffic and also a two-way twin in the other direction",
        "Both are kept, which doubles the capacity. If each row is one direction, set it to forward.",
    )
