"""Matrices in files: long and wide tables, TNTP and OMX."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor, Muted, recording_monitor
from ...common.options import check_choice
from ...common.tables.names import says_costs
from ...common.tables.od_columns import end_columns, label_columns
from ...common.tables.table import Fields, Table, checked_fields
from ...common.wording import amount, count, listed, shown
from ..tables import TableFile, open_table, within_memory
from ..text import opened
from ..tntp.importer import read_tntp_trips
from .export import write_matrix
from .hdf import SIGNATURE
from .headings import Heading, find_heading
from .long import from_table
from .matrix import Matrix
from .names import are_trips, main_values
from .omx import read_omx
from .options import DECIMALS, KINDS, LAYOUTS
from .wide import read_wide

__all__ = ["read_demand_file", "read_matrix", "total", "write_matrix"]

_ENDS = ("origin", "destination")
_TNTP = re.compile(rb"<NUMBER OF ZONES>|<END OF METADATA>|^\s*Origin\s+\d+\s+\d+\s*:", re.IGNORECASE | re.MULTILINE)
_NO_NAME = re.compile(r"(matrix|mat|m|mf|data|table)?[ _]?\d*", re.IGNORECASE)


class _Wishes(NamedTuple):
    sheet: str | None = None
    layout: str = "auto"
    values: str | Sequence[str] | None = None
    kind: str = "auto"
    keep_zeros: bool = False
    transpose: bool = False
    lookup: str | None = None
    decimal: str | None = None


def read_matrix(
    path: FilePath,
    *,
    sheet: str | None = None,
    layout: str = "auto",
    values: str | Sequence[str] | None = None,
    kind: str = "auto",
    keep_zeros: bool = False,
    transpose: bool = False,
    lookup: str | None = None,
    decimal: str = "auto",
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> pd.DataFrame:
    """Read a CSV, xlsx, ODS, TNTP or OMX file as ``origin``, ``destination`` and value columns, each pair once.

    ``values`` chooses among a long table's columns or an OMX file's matrices (``*`` stands for any letters),
    and names the one value of a wide table. ``kind`` is ``"trips"``, which are summed where a pair repeats and
    whose zero cells are left out unless ``keep_zeros``, or ``"costs"``, whose zeros stay; by default the names
    tell. ``layout`` is ``"long"`` or ``"wide"``, and ``decimal`` is ``"point"`` or ``"comma"``. For example::

        trips = read_matrix("exits_by_entries.xlsx", sheet="Weekday", transpose=True)
        times = read_matrix("skims.omx", values="SOV_TIME__*")
    """
    for name, value, choices in [("layout", layout, LAYOUTS), ("kind", kind, KINDS), ("decimal", decimal, DECIMALS)]:
        check_choice(name, value, choices)
    log, source, fields = recording_monitor(monitor), Path(path).name, checked_fields(fields, _ENDS)
    layout = "long" if fields and layout == "auto" else layout
    wishes = _Wishes(sheet, layout, values, kind, keep_zeros, transpose, lookup, DECIMALS[decimal])
    with within_memory(path):
        found = _open(path, wishes, log.stage(0, 0.9))
        if not isinstance(found, Matrix):
            found = _read_long(found, Path(path).stem, wishes, fields, log)
        frame = (found.transposed() if transpose else found).frame()
    names = [name for name in frame.columns[2:] if name not in found.labels]
    sums = listed(f"{name} {amount(frame[name].sum())}" for name in names)
    log.info(f"Read {count(len(frame), 'pair')} of {count(len(found.ids), 'zone')}. Totals: {sums}.")
    if not len(frame):
        log.warn(f"{source}: every cell is zero or blank, so the matrix has no rows.")
    log.progress(1.0)
    return frame


def read_demand_file(path: FilePath, *, sheet: str | None = None, monitor: Monitor | None = None) -> pd.DataFrame:
    """A long table just as ``read_table`` gives it; any other matrix as pairs, with a lone value named ``trips``."""
    log = recording_monitor(monitor)
    with within_memory(path):
        found = _open(path, _Wishes(sheet, kind="trips"), log)
        if not isinstance(found, Matrix):
            return found.table(log)
        frame = found.frame()
    if len(found.values) == 1 and says_costs(name := frame.columns[2]):
        log.warn(f"{Path(path).name}: its values are named {shown(name)}, but are taken as trips.")
    return frame.set_axis([*_ENDS, "trips"], axis=1) if len(found.values) == 1 else frame


def total(matrix: pd.DataFrame, kind: str = "auto") -> float:
    """The sum of the trips, or else of the first costs, in a result of ``read_matrix``."""
    names = list(matrix.columns[2:])
    main = main_values(are_trips(names, kind), label_columns(matrix, names))[0]
    return float(matrix[main].sum())


def _open(path: FilePath, wishes: _Wishes, log: Monitor) -> Matrix | TableFile:
    """The matrix, or a long table that is yet to be read."""
    with opened(path) as stream:
        start = stream.read(4096)
    suffix = Path(path).suffix.lower()
    if start.startswith(SIGNATURE) or suffix == ".omx":
        matrix = read_omx(path, wishes.values, wishes.lookup, wishes.kind, wishes.keep_zeros, log)
        name, *others = matrix.values
        return (
            _renamed(matrix, "trips") if not others and matrix.is_trips[name] and _NO_NAME.fullmatch(name) else matrix
        )
    if suffix == ".tntp" or _TNTP.search(start):
        return _read_tntp(path, wishes, log)
    file = open_table(path, wishes.sheet, log)
    heading = None if wishes.layout == "long" else find_heading(file.head, wishes.layout == "wide")
    if heading:
        return _read_wide(file, heading, Path(path).stem, wishes, log)
    if wishes.layout == "wide":
        raise InputError(
            f"{file.name} has no row of zones with rows of numbers below it. Put the destinations in the first row "
            "and the origins in the first column, or set the layout to long."
        )
    return file


def _renamed(matrix: Matrix, name: str) -> Matrix:
    ((old, values),) = matrix.values.items()
    return matrix._replace(values={name: values}, is_trips={name: matrix.is_trips[old]})


def _only_name(source: str, values: str | Sequence[str] | None) -> str:
    names = [values] if isinstance(values, str) else list(values or ())
    if len(names) > 1 or re.search(r"[,;*]", "".join(names)):
        raise InputError(f"{source} holds one matrix, but {listed(map(shown, names))} asks for several. Give one name.")
    return "".join(names).strip()


def _read_tntp(path: FilePath, wishes: _Wishes, log: Monitor) -> Matrix:
    source, frame = Path(path).name, read_tntp_trips(path, log)
    if wishes.keep_zeros or wishes.kind == "costs":
        log.warn(f"{source}: a TNTP file holds trips, so its zero cells are left out.")
    zones, ids = pd.factorize(np.concatenate([frame["origin"], frame["destination"]]))
    name = _only_name(source, wishes.values) or "trips"
    origin, destination = zones.reshape(2, -1)
    return Matrix(ids, origin, destination, {name: frame["trips"].to_numpy(float)}, {name: True})


def _read_wide(file: TableFile, heading: Heading, stem: str, wishes: _Wishes, log: Monitor) -> Matrix:
    name = _only_name(file.name, wishes.values) or heading.value_name
    is_trips = are_trips([name], wishes.kind, f"{stem} {wishes.sheet or ''} {heading.corner}")[name]
    if not name and not is_trips and wishes.kind == "auto":
        log.warn(f'{file.name}: by its name it holds costs. If it holds trips, set the kind of values to "trips".')
    if (sign := heading.reversed_by()) and not wishes.transpose:
        log.warn(
            f"{file.name}: {shown(sign)} suggests that the rows are destinations, but they are read as origins. "
            "If so, use Import matrix with the option to transpose."
        )
    name = name or ("trips" if is_trips else "cost")
    return read_wide(file, heading, {name: is_trips}, wishes.keep_zeros, wishes.decimal, log)


def _read_long(file: TableFile, stem: str, wishes: _Wishes, fields: Fields, log: Monitor) -> Matrix:
    table = Table(file.table(log, wishes.decimal), file.name, "row", fields, log)
    try:
        ends = end_columns(table)
    except InputError as error:
        raise InputError(f"{error} If it has a column for each destination, set the layout to wide.") from None
    if any(table.frame[end].dtype.kind == "f" and (table.frame[end] % 1 > 0).any() for end in ends):
        # As numbers, ids such as 1.10 would lose their last digit. The first reading has given the warnings.
        table.frame = file.table(Muted(log), wishes.decimal, ends)
    return from_table(table, ends, wishes.values, wishes.kind, stem)
