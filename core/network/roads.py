"""From a road table to a ``Network``."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..common import roles
from ..common.arrays import BoolArray, FloatArray, either_side
from ..common.geometry.shapes import Lines
from ..common.monitor import Monitor
from ..common.tables.table import Fields, Table
from ..common.units import travel_minutes
from ..formats.osm.layer import is_osm_layer, with_standard_columns
from . import attributes
from .directions import read_directions
from .network import Network, Turns
from .settings import NetworkSettings
from .stretches import Stretches, node_columns, read_stretches
from .topology import SAME_PLACE_M
from .turns import read_turns

ROLES = (
    *("link_id", "from_node", "to_node", "direction", "length_m", "speed_kmh", "time_min"),
    *("capacity", "lanes", "alpha", "beta", "toll"),
)


def read_network(
    roads: pd.DataFrame,
    turns: pd.DataFrame | None,
    settings: NetworkSettings,
    fields: Fields,
    monitor: Monitor,
    capacities: attributes.Capacities = "required",
) -> Network:
    """The network that every algorithm starts from, without zones."""
    table = Table(roads, "Roads", "link", fields, monitor)
    if is_osm_layer(roads):
        table = Table(with_standard_columns(roads, monitor), "Roads", "link", fields, monitor)
        # Its ways share a vertex wherever they meet, so a gap is a real one.
        settings = replace(settings, tolerance=min(settings.tolerance, SAME_PLACE_M))
    table.id_column = table.find(roles.LINK_ID, "id")
    stretches, drawing = read_stretches(table, settings)
    monitor.check()

    allowed = read_directions(table, two_way=node_columns(table) is None) & _open_to_cars(table)
    links = _links(table, stretches, allowed, settings, capacities, drawing.no_ruler)
    row = links["row"].to_numpy()
    links["connector"] = _earlier_connectors(table)[row]
    links["stopping"] = table.flags(table.find("stopping"), default=True)[row] & ~links["connector"]
    table.log_columns()
    ids = table.frame[table.id_column] if table.id_column else pd.Series(np.arange(1, len(table) + 1))
    ids = ids.astype("Int64") if ids.dtype.kind in "iu" else ids
    lines = stretches.lines.take(links["stretch"].to_numpy(), links["reversed"].to_numpy())
    network = Network(
        table, ids, stretches.nodes, links, lines, Turns.none(), drawing.crs, drawing.ruler, drawing.no_ruler
    )
    monitor.check()
    return replace(network, turns=read_turns(turns, network, settings))


def _open_to_cars(table: Table) -> BoolArray:
    """AequilibraE lists the modes of a link as letters, of which c is the car."""
    column = table.peek("modes")
    if column is None or table.peek("a_node") is None:
        return np.ones(len(table), bool)
    modes = table.frame[table.use(column, "modes")].astype(object).where(lambda value: value.notna(), "c")
    return np.array(["c" in str(letters) for letters in modes])


def _earlier_connectors(table: Table) -> BoolArray:
    """The rows that Viario once built as connectors, if the table is one of its outputs."""
    columns = [table.peek(role) for role in ("reversed", "connector")]
    if columns[0] is None or columns[1] is None:
        return np.zeros(len(table), bool)
    table.use(columns[0], "reversed")
    return table.flags(table.use(columns[1], "connector"))


def _links(
    table: Table,
    stretches: Stretches,
    allowed: BoolArray,
    settings: NetworkSettings,
    capacities: attributes.Capacities,
    no_ruler: str,
) -> pd.DataFrame:
    """The directed links. A road closed both ways keeps one link, to show on the map."""
    row = stretches.row
    whole_m = np.bincount(row, stretches.measured_m, len(table))
    is_cut = (np.bincount(row) > 1)[row]
    share = np.ones(len(row))  # of its road's stated length, time and toll
    share[is_cut] = stretches.measured_m[is_cut] / whole_m[row[is_cut]]
    allowed = allowed & (np.bincount(row, minlength=len(table)) > 0)
    stated_m = attributes.stated_lengths(table, settings)
    road_m = np.where(np.isnan(stated_m), whole_m, stated_m)
    _compare_lengths(table, stated_m, whole_m)

    minutes, kmh = attributes.times_and_speeds(table, allowed, road_m, settings)
    by_speed = allowed & np.isnan(minutes)
    blank = either_side(by_speed) & (road_m == 0) & (whole_m > 0)  # zero often stands for "not filled in"
    table.warn(blank, "a stated length of zero", "Their lines are measured instead.")
    road_m[blank] = whole_m[blank]
    if (unknown := either_side(by_speed) & np.isnan(road_m)).any():
        hint = "" if np.isfinite(whole_m).any() else f" {no_ruler}"
        table.reject(unknown, "no time and no length", f'Fill a field "time_min" or "length_m".{hint}')
    minutes[by_speed] = travel_minutes(np.broadcast_to(road_m, kmh.shape)[by_speed], kmh[by_speed])
    minutes[~allowed] = np.inf
    closed = ~either_side(allowed) & (np.bincount(row, minlength=len(table)) > 0)
    table.inform(closed, "no direction that is open to cars", "They are closed.")

    stretch, side = np.nonzero(np.stack([allowed[0] | closed, allowed[1]])[:, row].T)
    row, share, ends = row[stretch], share[stretch], np.stack([stretches.tail, stretches.head])
    links = {
        "tail": ends[side, stretch],
        "head": ends[1 - side, stretch],
        "row": row,
        "stretch": stretch,
        "reversed": side == 1,
        "length_m": road_m[row] * share,
        "time_min": minutes[side, row] * np.where(np.isinf(minutes[side, row]), 1, share),
        "speed_kmh": np.where(by_speed, kmh, np.nan)[side, row],
    }
    if capacities != "unused":
        values = attributes.congestion(table, np.isfinite(minutes) & (minutes > 0), settings, capacities)
        links |= {name: column[side, row] for name, column in values._asdict().items()}
        links["toll"] *= share
    _warn_of_twins(table, links, allowed, stretches.lines)
    return pd.DataFrame(links)


def _compare_lengths(table: Table, stated_m: FloatArray, measured_m: FloatArray) -> None:
    both = (stated_m > 0) & (measured_m > 0)
    if both.any() and not 0.67 < (ratio := np.median(stated_m[both] / measured_m[both])) < 1.5:
        table.monitor.warn(
            f"{table.name}: the stated lengths are typically {ratio:.3g} times the lines' lengths. "
            "The stated ones are used; check their unit and the layer's CRS."
        )


def _warn_of_twins(table: Table, links: dict[str, np.ndarray], allowed: BoolArray, lines: Lines) -> None:
    """Some exports list both directions of a street, and mark each of the two rows as two-way."""
    two_way = (allowed[0] & allowed[1])[links["row"]] & (links["tail"] != links["head"])
    along, against = two_way & ~links["reversed"], two_way & links["reversed"]
    course = (lines.mean_points() @ (1.0, 0.7))[links["stretch"]]
    keys = pd.DataFrame({"tail": links["tail"], "head": links["head"], "course": course.round(6)})
    keys = pd.util.hash_pandas_object(keys.assign(length=links["length_m"].round(1)), index=False)
    twins = along & keys.isin(keys[against]).to_numpy()
    table.warn(
        np.bincount(links["row"][twins], minlength=len(table)) > 0,
        "two-way traffic and also a two-way twin in the other direction",
        "Both are kept, which doubles the capacity. If each row is one direction, set it to forward.",
    )
