"""From a GMNS link table to roads with the standard columns."""

from __future__ import annotations

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.geometry.shapes import line_shapes
from ...common.tables.ids import BLANK, UNKNOWN, Ids
from ...common.tables.table import Table, with_attributes
from ...common.units import KMH, METRES
from ..units import SPEED_WORDS
from . import shapes as gmns_shapes
from .folder import Config, Folder, cells, flags, needed, primary_key
from .shapes import Nodes
from .uses import Uses


class Choices(NamedTuple):
    """The user's, which overrule the files."""

    crs: CRS | None
    length_unit: str | None
    speed_unit: str | None


class Arcs(NamedTuple):
    """Each direction of each link that is open to cars, as rows of link.csv and node.csv."""

    link: IntArray
    tail: IntArray
    head: IntArray


class Links(NamedTuple):
    roads: pd.DataFrame
    ids: Ids  # by row of link.csv, with those that are left out
    kept: BoolArray  # likewise
    arcs: Arcs
    crs: CRS | None


def read_links(folder: Folder, nodes: Nodes, uses: Uses, choices: Choices) -> Links:
    table, config, log = folder.required("link"), Config(folder), folder.monitor
    tail, head = _end(table, nodes, "from_node_id"), _end(table, nodes, "to_node_id")
    ids = _ids(table)
    flag = table.numbers(flag_column := table.find("dir_flag"), negative=True)
    table.reject(~np.isnan(flag) & ~np.isin(flag, (-1, 0, 1)), "an unknown dir_flag", "Write 1, -1 or 0.", flag_column)
    lanes, per_lane = table.numbers(table.find("lanes", "number_of_lanes")), _per_lane(table)
    kept = _open_to_cars(table, uses, (lanes == 0) & ~(per_lane > 0))
    two_way = _two_way(table, tail, head, flag, kept)
    log.progress(0.2)

    lines = gmns_shapes.link_lines(folder, table, nodes.xy[tail], nodes.xy[head], flag == -1)
    log.progress(0.5)
    lengths = table.numbers(table.find("length", "distance"))
    crs, drawn_m = gmns_shapes.measure(nodes, lines, lengths, choices.crs or config.crs())
    unit = choices.length_unit
    if (lengths > 0).any():
        unit = gmns_shapes.length_unit(table, lengths, drawn_m, config, unit)
    length_m = np.where(np.isnan(lengths), drawn_m, lengths * METRES[unit or "m"])
    table.inform(kept & np.isnan(lengths) & ~np.isnan(drawn_m), "no length", "They are measured.")

    names = nodes.ids.values()
    own = {
        "link_id": ids.values(),
        "from_node": names[tail],
        "to_node": names[head],
        "direction": np.where(two_way, "both", "forward").astype(object),
        "length_m": length_m,
        **_speeds(table, kept, length_m, config, choices.speed_unit, unit),
        **_congestion(folder, table, kept, lanes, per_lane),
    }
    if np.nansum(own.get("toll", 0)) > 0:
        currency = config.text("currency") or "a currency that no config.csv names"
        log.info(f"{table.name}: tolls are in {currency}. They count in an assignment with a toll weight.")
    table.log_columns()

    rows = np.flatnonzero(kept)
    roads = pd.DataFrame({name: values[rows] for name, values in own.items()})
    if others := [column for column in table.columns if column not in table.used]:
        roads = with_attributes(roads, Table(table.frame[others], table.name, table.noun, {}, log), rows)
    if len(lines.xy):
        shapes = []
        for batch in np.array_split(rows, len(rows) // gmns_shapes.BATCH + 1):
            log.check()
            shapes.append(gpd.GeoSeries(line_shapes(lines.take(batch), crs, log)))
        roads = gpd.GeoDataFrame(roads, geometry=pd.concat(shapes, ignore_index=True))
    back = np.flatnonzero(kept & two_way & (tail != head))
    arcs = Arcs(np.append(rows, back), np.append(tail[rows], head[back]), np.append(head[rows], tail[back]))
    return Links(roads, ids, kept, arcs, crs)


def _end(table: Table, nodes: Nodes, role: str) -> IntArray:
    column = needed(table, role, role.removesuffix("_id"))
    node = nodes.ids.find(cells(table, column))
    table.reject(node == BLANK, f'no node in the field "{column}"', "Fill the field.")
    table.reject(
        node == UNKNOWN, f"a {column} that is not in {nodes.table.name}", "Correct it, or add the node.", column
    )
    return node


def _ids(table: Table) -> Ids:
    column = table.find("link_id", "road_link_id", "id")
    if column is not None and cells(table, column).notna().any():
        return primary_key(table, column)
    table.monitor.warn(f"{table.name} has no link_id, so the links are numbered from 1.")
    return Ids(pd.Series(np.arange(1, len(table) + 1)))


def _per_lane(table: Table) -> FloatArray:
    return table.numbers(table.find("capacity", "lane_capacity", "lane_cap"))


def _open_to_cars(table: Table, uses: Uses, no_room: BoolArray) -> BoolArray:
    closed = uses.exclude_cars(table)
    table.inform(closed, "allowed_uses that exclude cars", "They are left out.")
    no_room = no_room & cells(table, table.peek("allowed_uses", "allowed_use")).isna().to_numpy()
    table.warn(no_room, "zero lanes, no capacity and no allowed_uses", "They are left out, as closed to cars.")
    if (closed | no_room).all():
        table.fail("no link is open to cars. Check allowed_uses and lanes, or name the car uses for the import.")
    return ~(closed | no_room)


def _two_way(table: Table, tail: IntArray, head: IntArray, flag: FloatArray, kept: BoolArray) -> BoolArray:
    """A ``dir_flag`` of 0 means undirected or only undrawn. A link that has an opposite cannot be undirected."""
    column = table.find("directed")
    blank = cells(table, column).isna().to_numpy()
    undirected = ~flags(table, column, default=True)
    size = max(tail.max(), head.max()) + 1
    lone = blank & (flag == 0) & ~np.isin(head * size + tail, (tail * size + head)[kept])
    table.warn(kept & lone, 'no "directed" value, dir_flag 0 and no opposite link', "They are taken as two-way.")
    table.inform(kept & blank & ~lone, 'no "directed" value', "They are taken as one-way.")
    return undirected | lone


def _speeds(
    table: Table, kept: BoolArray, length_m: FloatArray, config: Config, chosen: str | None, length_unit: str | None
) -> dict[str, FloatArray]:
    speed = table.numbers(table.find("free_speed", "speed_limit", "speed"))
    minutes = table.numbers(table.find("vdf_fftt1", "vdf_fftt", "free_flow_time", "time_min"))
    minutes[(minutes == 0) & (speed > 0)] = np.nan  # exporters write 0 for "work it out"
    unit = chosen or config.unit("speed", SPEED_WORDS)
    if unit is None:
        unit = "mph" if length_unit in ("mi", "ft") else "kmh"
        if (speed > 0).any():
            reason = f", as lengths are in {length_unit}" if length_unit else ""
            table.monitor.warn(
                f"{table.name}: no config.csv gives the speed unit, so {unit} is used{reason}. "
                "If that is wrong, choose the speed unit."
            )
    else:
        table.monitor.info(f"{table.name}: speeds are in {unit}, {'as chosen' if chosen else 'as config.csv says'}.")
    untimed = kept & np.isnan(minutes)
    table.reject(untimed & np.isnan(length_m), "no length, and none can be measured", "Fill it, or choose the CRS.")
    table.warn(untimed & np.isnan(speed), "no free_speed", "An assignment gives them its default speed.")
    table.warn(kept & (speed == 0), "a free_speed of zero", "An assignment takes them as closed.")
    return {"speed_kmh": speed * KMH[unit], **({} if np.isnan(minutes).all() else {"time_min": minutes})}


def _congestion(
    folder: Folder, table: Table, kept: BoolArray, lanes: FloatArray, per_lane: FloatArray
) -> dict[str, FloatArray]:
    """DTALite's ``VDF_cap1`` is for the whole link, as its ``capacity`` may be too, so it comes first."""
    whole = table.numbers(table.find("vdf_cap1", "vdf_cap", "link_capacity"))
    values = {
        "lane_capacity": np.where(whole > 0, 0, per_lane),
        "alpha": table.numbers(table.find("alpha", "vdf_alpha1", "vdf_alpha", "bpr_alpha1", "bpr_alpha")),
        "beta": table.numbers(table.find("beta", "vdf_beta1", "vdf_beta", "bpr_beta1", "bpr_beta")),
    }
    _fill_from_types(folder, table, kept, values)
    per_lane = values.pop("lane_capacity")
    capacity = np.where(whole > 0, whole, per_lane * np.where(lanes > 0, lanes, 1))
    table.inform(kept & (whole > 0), "a capacity for the whole link", "It is not multiplied by the lanes.")
    table.warn(kept & (per_lane > 0) & ~(lanes > 0), "no number of lanes, or zero", "They count as one lane.")
    table.warn(kept & ~(capacity > 0), "no capacity, or zero", "Fill it in, or assign with a default capacity.")
    for name, column in values.items():
        table.inform(kept & np.isnan(column), f"no {name}", "An assignment gives them its default.")
    values["toll"] = table.numbers(table.find("toll", "vdf_toll1", "vdf_toll"))
    given = {name: column for name, column in values.items() if not np.isnan(column[kept]).all()}
    return {"capacity": capacity, "lanes": lanes, **given}


def _fill_from_types(folder: Folder, table: Table, kept: BoolArray, values: dict[str, FloatArray]) -> None:
    """link_types.csv is no part of GMNS, but some models keep their delay curves there."""
    types = folder.optional("link_types")
    if types is None:
        return
    own, theirs = table.peek("facility_type", "link_type"), types.peek("link_type", "facility_type")
    if own is None or theirs is None:
        table.monitor.info(f"{types.name} is not used, as it shares no column of types with {table.name}.")
        return
    row = primary_key(types, theirs).find(cells(table, own))
    for name, column in values.items():
        by_type = np.where(row >= 0, types.numbers(types.peek(name))[np.maximum(row, 0)], np.nan)
        filled = np.isnan(column) & ~np.isnan(by_type)
        table.inform(kept & filled, f"no {name} of their own", f"They get that of their {own} in {types.name}.")
        column[filled] = by_type[filled]
