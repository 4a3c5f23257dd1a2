"""From a matrix table to a file: which values, which zones in which order, and nothing half written."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath, atomic_write
from ...common.monitor import Monitor, recording_monitor
from ...common.options import check_choice
from ...common.tables.od_columns import end_columns
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import count, listed, shown
from .long import from_table
from .matrix import Matrix, numbered
from .names import main_values
from .options import KINDS, LAYOUTS, MATRIX_SUFFIXES
from .writers import require_h5py, write_omx, write_table, write_tntp
from .zone_matching import match_zones

_RUNS = re.compile(r"([0-9]+)")


def write_matrix(
    matrix: pd.DataFrame,
    path: FilePath,
    *,
    layout: str = "long",
    values: str | Sequence[str] | None = None,
    kind: str = "auto",
    zones: pd.DataFrame | None = None,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> None:
    """Write a matrix in the format that the file's name ends in: csv, tsv, txt, xlsx, ods, tntp or omx.

    ``layout="wide"`` gives a table a column for each destination. ``values`` and ``kind`` are those of
    ``read_matrix``. With ``zones``, the file has those zones in their order, also the ones without trips::

        write_matrix(town.demand, "demand.omx", zones=town.zones)
    """
    check_choice("layout", layout, LAYOUTS[1:])
    check_choice("kind", kind, KINDS)
    log, path = recording_monitor(monitor), Path(path)
    suffix = path.suffix.lower()
    if suffix not in MATRIX_SUFFIXES:
        raise InputError(f"{path.name} names no matrix format. End the name in one of: {', '.join(MATRIX_SUFFIXES)}.")
    if suffix == ".omx":
        require_h5py(path.name)
    fields = checked_fields(fields, ("origin", "destination", "zone_id"))
    table = Table(matrix, "Matrix", "row", fields, log)
    pairs = from_table(table, end_columns(table), values, kind)
    is_wide = layout == "wide" and suffix != ".omx"
    if (is_wide or suffix == ".tntp") and len(pairs.values) > 1:
        name = main_values(pairs.is_trips, pairs.labels)[0]
        others = listed(shown(other) for other in pairs.values if other != name)
        log.warn(f"{path.name} can hold one value for a pair, so it gets {shown(name)} and not {others}.")
        pairs = pairs._replace(values={name: pairs.values[name]}, is_trips={name: pairs.is_trips[name]})
    pairs = _in_order(pairs, None if zones is None else Table(zones, "Zones", "zone", fields, log), log)
    log.progress(0.1)
    with atomic_write(path, remedy="Close it in other programs, or choose another place.") as draft:
        if suffix in (".omx", ".tntp"):
            (write_omx if suffix == ".omx" else write_tntp)(pairs, draft, log.stage(0.1, 1))
        else:
            write_table(pairs, draft, is_wide, log.stage(0.1, 1))
        log.progress(1.0)
    log.info(f"Wrote {count(len(pairs.origin), 'pair')} of {count(len(pairs.ids), 'zone')} to {path.name}.")
    if is_wide or suffix == ".omx":
        for name in list(pairs.values)[:1] if len(set(pairs.is_trips.values())) == 1 else pairs.values:
            log.info(f"Pairs without a value of {shown(name)} are {'zero' if pairs.is_trips[name] else 'blank'}.")


def _in_order(matrix: Matrix, zones: Table | None, monitor: Monitor) -> Matrix:
    """With the zones in their table's order, or else by id, and the pairs by origin and then destination."""
    if zones is None:
        order = sorted(range(len(matrix.ids)), key=lambda zone: _natural(matrix.ids[zone]))
        ids, place = matrix.ids[order], np.argsort(order)
    else:
        known, place = match_zones(zones, matrix)
        if (place < 0).any():
            absent = matrix.ids[place < 0].tolist()
            raise InputError(
                f"Matrix: {count(len(absent), 'id matches', 'ids match')} no zone ({listed(map(shown, absent))}). "
                "Add these zones, remove their rows, or choose the zones' id field that the matrix uses."
            )
        if len(np.unique(place)) < len(place):
            raise InputError("Matrix: two ids that differ in leading zeros match one zone. Spell each id in one way.")
        ids = numbered(known.values().tolist())[0]
    matrix = matrix._replace(ids=ids, origin=place[matrix.origin], destination=place[matrix.destination])
    return matrix.take(matrix.order(monitor))


def _natural(zone: object) -> list[object]:
    """Z2 comes before Z10."""
    if not isinstance(zone, str):
        return [zone]
    return [(len(part.lstrip("0")), part.lstrip("0")) if at % 2 else part for at, part in enumerate(_RUNS.split(zone))]
