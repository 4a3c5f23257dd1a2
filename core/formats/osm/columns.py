"""Finding the tags in a layer's columns, as GDAL, QuickOSM and Geofabrik lay them out."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ...common.arrays import IntArray
from ...common.monitor import Monitor
from ...common.tables.ids import id_key
from ...common.tables.table import SHAPEFILE_LETTERS, plain_name
from .tags import KEYS, TagSet

PACKED = ("other_tags", "all_tags", "tags")  # columns that hold many tags, as hstore or JSON

_PAIR = re.compile(r'"([^"\\]*(?:\\.[^"\\]*)*)" *(?:=>|:) *"([^"\\]*(?:\\.[^"\\]*)*)"')
_WANTED = frozenset(KEYS)
_LETTERS = {"t": "yes", "f": "no"}
_GEOFABRIK = {
    "highway": {"unknown": "road", **{f"track_grade{grade}": "track" for grade in range(1, 6)}},
    "oneway": {"b": "no", "f": "yes", "t": "-1"},
    "maxspeed": {"0": ""},
    "bridge": _LETTERS,
    "tunnel": _LETTERS,
}


def named(frame: pd.DataFrame) -> dict[str, str]:
    """The columns by their plain names."""
    return {plain_name(column): column for column in reversed(frame.columns)}


def tag_sets(frame: pd.DataFrame, monitor: Monitor) -> tuple[list[TagSet], IntArray]:
    """The distinct sets of tags that matter, and each row's. A plain column overrides a packed one."""
    columns = named(frame)
    parts = [_packed(frame[columns[name]], monitor) for name in PACKED if name in columns]
    if is_geofabrik := "highway" not in columns and "fclass" in columns:
        columns["highway"] = columns["fclass"]
    for key in KEYS:
        name = plain_name(key)
        column = columns.pop(name, None) or columns.pop(name[:SHAPEFILE_LETTERS].rstrip("_"), None)
        if column is not None:
            monitor.check()
            codes, texts = distinct_words(frame[column])
            if is_geofabrik:
                texts = [_GEOFABRIK.get(key, {}).get(text, text) for text in texts]
            parts.append(([((key, text),) if text else () for text in texts], codes))
    number = np.zeros(len(frame), np.int64)
    for sets, codes in parts:
        number = pd.factorize(number * len(sets) + codes)[0]
    merged: list[TagSet] = [()] * (number.max(initial=-1) + 1)
    firsts = np.unique(number, return_index=True)[1]
    for sets, codes in parts:
        monitor.check()
        merged = [pairs + sets[code] for pairs, code in zip(merged, codes[firsts].tolist())]
    return merged, number


def distinct_words(column: pd.Series) -> tuple[IntArray, list[str]]:
    """Each row's position among the column's texts, which are in lower case."""
    codes, distinct = _factorized(column)
    return codes, [id_key(value).lower() for value in distinct]


def _factorized(column: pd.Series) -> tuple[IntArray, list[object]]:
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # QGIS hands over hstore and JSON fields as dicts, which cannot be hashed
        codes, distinct = pd.factorize(column.map(_as_text, na_action="ignore"))
    return np.where(codes < 0, len(distinct), codes), [*distinct.tolist(), ""]


def _as_text(value: object) -> str:
    if isinstance(value, dict):
        return ",".join(f'"{key}"=>"{text}"' for key, text in value.items() if text and '"' not in str(text))
    return ";".join(map(str, value)) if isinstance(value, (list, np.ndarray)) else str(value)


def _packed(column: pd.Series, monitor: Monitor) -> tuple[list[TagSet], IntArray]:
    codes, texts = _factorized(column)
    sets: dict[TagSet, int] = {}
    numbers = []
    for at, text in enumerate(texts):
        if at % 20_000 == 0:
            monitor.check()
        pairs = [(key, value.replace('\\"', '"')) for key, value in _PAIR.findall(str(text)) if key in _WANTED]
        numbers.append(sets.setdefault(tuple(pairs), len(sets)))
    return list(sets), np.array(numbers)[codes]
