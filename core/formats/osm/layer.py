"""An OpenStreetMap line layer that is already in a project, used as roads without importing it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, either_side
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.options import check_choice
from ...common.tables.numbers import parse_numbers
from ...common.tables.table import Table
from ...common.wording import count
from .classes import KNOWN, road_classes
from .columns import PACKED, distinct_words, named, tag_sets
from .modes import MODES
from .remarks import report
from .tags import direction_codes, judge

_NAME = "Roads"
_SIGNS = {*PACKED, "osm_id", "osmid", "full_id", "osm_type", "maxspeed", "oneway"}
# Columns that show a finished network: any output of Viario, another model's links, or this module's own result.
_FINISHED = [{"from_node", "to_node"}, {"a_node", "b_node"}, {"reversed", "connector"}, {"stopping", "capacity_ab"}]
_DIRECTIONS = {"both", "forward", "backward", "closed"}
_OTHER_DIRECTIONS = {"1", "0", "-1", "yes", "no", "true", "false", "ft", "tf", "b", "ab", "ba"}


def is_osm_layer(frame: pd.DataFrame) -> bool:
    """Whether the rows are OpenStreetMap's ways with their tags, and not yet a network."""
    if not isinstance(frame, pd.DataFrame) or frame.columns.has_duplicates:
        return False
    columns = named(frame)
    if any(names <= columns.keys() for names in _FINISHED) or not _SIGNS & columns.keys():
        return False
    if column := columns.get("highway") or columns.get("fclass"):
        codes, words = distinct_words(frame[column])
        known, filled = (
            np.array(flags)[codes].sum() for flags in ([w in KNOWN for w in words], list(map(bool, words)))
        )
        # GDAL's own column is proof enough, even if a filter has left only railways.
        return bool(2 * known > filled or "other_tags" in columns)
    return any(frame[columns[name]].astype(str).str.contains("highway").any() for name in PACKED if name in columns)


def with_standard_columns(frame: pd.DataFrame, monitor: Monitor, mode: str = "car") -> pd.DataFrame:
    """The rows that are roads for the mode, with directions, speeds and capacities from their tags.

    Values in standard columns that the layer has already are kept, and only their blanks are filled.
    """
    check_choice("mode", mode, MODES)
    sets, number = tag_sets(frame, monitor)
    verdicts = judge(sets, mode, road_classes(mode, None, monitor), monitor.stage(0, 0))
    kept = either_side(verdicts.open.T)[number]
    monitor.info(
        f"{_NAME}: read as OpenStreetMap data. Of {count(len(frame), 'way')}, {kept.sum():,} can be used by {mode}."
    )
    if not kept.any():
        report(verdicts.remarks, number, _NAME, monitor)
        raise InputError(f"{_NAME}: no line is a road that can be used by {mode}. Check the layer and its filter.")
    roads = _without_namesakes(frame[kept].copy(), monitor)
    table = Table(roads, _NAME, "road", {}, monitor)
    table.id_column = table.peek("osm_id")
    row = number[kept]
    is_open = verdicts.open[row]
    _fill(table, "direction", direction_codes(is_open))
    _fill(table, "stopping", verdicts.stopping[row].astype(np.int64))
    unsaid = {"no width", "bad width"}
    if not _add_sides(table, "speed_kmh", verdicts.speed_kmh[row], is_open, "speed_mph", "speed_kph", "speed_km_h"):
        unsaid |= {"no speed", "bad speed"}
    if not _add_sides(table, "capacity", verdicts.capacity[row], is_open, "capacity_vph", "capacity_veh_h", "cap"):
        unsaid |= {"no lanes", "bad lanes", "odd lanes", "shared lane"}
    report([[r for r in remarks if r.kind not in unsaid] for remarks in verdicts.remarks], number, _NAME, monitor)
    return roads


def _without_namesakes(roads: pd.DataFrame, monitor: Monitor) -> pd.DataFrame:
    """Rename the tags that are called like a standard column, but mean something else."""
    columns = named(roads)
    for name in ("direction", "toll", "capacity"):
        if (column := columns.get(name)) is None:
            continue
        codes, words = distinct_words(roads[column])
        present = {words[code] for code in np.unique(codes).tolist()}
        if name == "direction":
            is_ours = present <= _DIRECTIONS | {""} or present <= _DIRECTIONS | _OTHER_DIRECTIONS
        elif name == "toll":
            is_ours = not parse_numbers(roads[column]).invalid.any() and roads[column].dtype.kind != "b"
        else:
            is_ours = present != {""}
        if not is_ours:
            new = f"osm_{name}"
            while new in columns:
                new += "_in"
            roads = roads.rename(columns={column: new})
            tell = monitor.warn if present & _DIRECTIONS else monitor.info
            tell(
                f'{_NAME}: the field "{column}" is taken as OpenStreetMap\'s tag. It is kept as "{new}", and not used.'
            )
    return roads


def _fill(table: Table, name: str, values: np.ndarray) -> None:
    column = table.peek(name)
    if column is None:
        table.frame[name] = values
    elif (blank := (table.words(column) == "").to_numpy()).any():
        table.inform(blank, f'a blank in the field "{column}"', "Their tags fill it.")
        table.frame[column] = np.where(blank, values, table.frame[column].to_numpy(object))


def _add_sides(table: Table, name: str, values: FloatArray, is_open: BoolArray, *others: str) -> bool:
    """Add a value for each side, unless the user has one. Returns whether any tag served."""
    if name == "speed_kmh" and (time := table.peek("time_min")) and table.frame[time].notna().all():
        return False
    if column := table.peek(name):
        own = table.numbers(column, infinite=True)
        if (blank := np.isnan(own)).any():
            table.inform(blank, f'a blank in the field "{column}"', "Their tags fill it.")
            table.frame[column] = np.where(blank, np.where(is_open, values, np.inf).min(axis=1), own)
        return bool(blank.any())
    if table.peek(f"{name}_ab", *others):
        return False
    table.frame[f"{name}_ab"], table.frame[f"{name}_ba"] = values.T
    return True
