"""A matrix in each file format. Every writer takes pairs that are sorted by origin and then destination."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.wording import listed, shown
from ..formulas import escape_formula
from ..sheets.writer import SheetRow, check_sheet_size, write_ods, write_xlsx
from .dense import BLOCK_CELLS, check_dense_size
from .headings import CORNER_PREFIX
from .matrix import ODMatrix

_NUMBERS_PER_BATCH = 50_000
_NEEDS_QUOTES = re.compile(r'^#|[",;|\t\r\n]')
_TNTP_ENTRIES_PER_LINE = 5
_TNTP_ID = re.compile(r"0|[1-9][0-9]{0,14}")
_CHUNK_CELLS = 2**16  # of an OMX matrix, compressed together


def write_table(matrix: ODMatrix, path: Path, monitor: Monitor, *, is_wide: bool) -> None:
    """As delimited text or as a workbook, by the path's suffix."""
    if is_wide:
        if all(matrix.is_trips.values()):
            rows = np.arange(len(matrix.ids))
            columns = rows
        else:  # costs from a few places to many need no square
            rows = np.unique(matrix.origin)
            columns = np.unique(matrix.destination)
        check_dense_size(path.name, len(rows), len(columns))
        shape = (len(rows) + 1, len(columns) + 1)
        lines = _wide_lines(matrix, rows, columns, monitor)
    else:
        shape = (matrix.pair_count + 1, len(matrix.values) + 2)
        lines = _long_lines(matrix, monitor)
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".ods"):
        check_sheet_size(path.name, *shape)
        write_workbook = write_xlsx if suffix == ".xlsx" else write_ods
        write_workbook(path, lines)
    else:
        # Without the byte-order mark, Excel takes UTF-8 for the machine's code page.
        is_ascii = all(str(text).isascii() for text in [*matrix.ids.tolist(), *matrix.values])
        encoding = "utf-8" if is_ascii else "utf-8-sig"
        delimiter = "," if suffix == ".csv" else "\t"
        _write_text(path, lines, delimiter, encoding)


def _write_text(path: Path, lines: Iterable[SheetRow], delimiter: str, encoding: str) -> None:
    quoted = cache(_quoted)
    with path.open("w", encoding=encoding, newline="") as stream:
        for texts, numbers in lines:
            stream.write(delimiter.join([*map(quoted, texts), *numbers]) + "\n")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _format_numbers(values: FloatArray) -> list[str]:
    """The shortest text that gives each number back. NaN, which alone differs from itself, is a blank."""
    return ["" if value != value else repr(value).removesuffix(".0") for value in values.tolist()]


def _zone_labels(matrix: ODMatrix) -> Any:
    return np.array([escape_formula(str(zone)) for zone in matrix.ids.tolist()], object)


def _long_lines(matrix: ODMatrix, monitor: Monitor) -> Iterator[SheetRow]:
    yield SheetRow([escape_formula(name) for name in matrix.take(slice(0)).to_frame().columns], [])
    labels = _zone_labels(matrix)
    step = _NUMBERS_PER_BATCH // len(matrix.values) + 1
    for start in range(0, matrix.pair_count, step):
        monitor.progress(start / matrix.pair_count)
        part = matrix.take(slice(start, start + step))
        ends = zip(labels[part.origin], labels[part.destination])
        columns = [_format_numbers(values) for values in part.values.values()]
        yield from map(SheetRow, ends, zip(*columns))


def _wide_lines(matrix: ODMatrix, rows: IntArray, columns: IntArray, monitor: Monitor) -> Iterator[SheetRow]:
    (name,) = matrix.values
    labels = _zone_labels(matrix)
    yield SheetRow([CORNER_PREFIX + name, *labels[columns]], [])
    for done, zone in enumerate(rows.tolist()):
        monitor.progress(done / len(rows))
        values = _dense_rows(matrix, name, zone, zone + 1)[0, columns]
        yield SheetRow([labels[zone]], _format_numbers(values))


def _dense_rows(matrix: ODMatrix, name: str, start: int, stop: int) -> FloatArray:
    """Some origins' rows. A pair that is not listed has no trips, but an unknown cost."""
    pairs = slice(*np.searchsorted(matrix.origin, [start, stop]))
    values = matrix.values[name][pairs]
    if matrix.is_trips[name]:
        values = np.nan_to_num(values)
    cells = np.full((stop - start, len(matrix.ids)), 0.0 if matrix.is_trips[name] else np.nan)
    cells[matrix.origin[pairs] - start, matrix.destination[pairs]] = values
    return cells


def write_tntp(matrix: ODMatrix, path: Path, monitor: Monitor) -> None:
    (name,) = matrix.values
    if not matrix.is_trips[name]:
        raise InputError(
            f"{path.name}: TNTP holds trips, but {shown(name)} is taken as a cost. "
            'Export to CSV or OMX, or set the kind of values to "trips".'
        )
    invalid = [zone for zone in map(str, matrix.ids.tolist()) if not _TNTP_ID.fullmatch(zone)]
    if invalid:
        raise InputError(
            f"{path.name}: TNTP needs zone ids that are whole numbers without leading zeros, unlike "
            f"{listed(map(shown, invalid))}. Renumber the zones, or export to CSV or OMX."
        )
    matrix = matrix.take(matrix.values[name] > 0)
    trips = matrix.values[name]
    first_pair = np.searchsorted(matrix.origin, np.arange(len(matrix.ids) + 1))  # by origin, plus one
    with path.open("w", encoding="ascii", newline="") as stream:
        stream.write(f"<NUMBER OF ZONES> {len(matrix.ids)}\n<TOTAL OD FLOW> {float(trips.sum())!r}\n")
        stream.write("<END OF METADATA>\n")
        for zone, label in enumerate(matrix.ids.tolist()):
            monitor.progress(zone / len(matrix.ids))
            pairs = slice(first_pair[zone], first_pair[zone + 1])
            destinations = matrix.ids[matrix.destination[pairs]].tolist()
            entries = [
                f"{destination} : {value};" for destination, value in zip(destinations, _format_numbers(trips[pairs]))
            ]
            stream.write(f"\nOrigin {label}\n")
            for start in range(0, len(entries), _TNTP_ENTRIES_PER_LINE):
                stream.write("    " + "  ".join(entries[start : start + _TNTP_ENTRIES_PER_LINE]) + "\n")


def require_h5py(name: str) -> Any:
    """The module, or an error that says how to install it for writing the named file."""
    try:
        import h5py
    except (ImportError, ValueError):  # the latter if it was built for another NumPy
        raise InputError(
            f"Writing {name} needs the Python package h5py. Install it for the Python that QGIS uses "
            '("python -m pip install h5py", on Windows in the OSGeo4W Shell; "apt install python3-h5py" on Debian '
            "and Ubuntu), or export to CSV."
        ) from None
    return h5py


def write_omx(matrix: ODMatrix, path: Path, monitor: Monitor) -> None:
    ids = matrix.ids
    size = len(ids)
    check_dense_size(path.name, size, size, len(matrix.values))
    invalid = [name for name in matrix.values if "/" in name or name in ("", ".")]
    if invalid:
        raise InputError(f"{path.name}: an OMX matrix cannot be named {shown(invalid[0])}. Rename the field.")
    if ids.dtype.kind != "i":
        monitor.warn(f"{path.name}: the zone ids are text, which some programs do not take from an OMX file.")
        ids = np.array([zone.encode() for zone in ids])
    elif np.abs(ids).max() < 2**31:
        ids = ids.astype(np.int32)
    chunk_rows = min(_CHUNK_CELLS // size + 1, size)
    step = chunk_rows * (BLOCK_CELLS // (chunk_rows * size) + 1)  # whole chunks
    with require_h5py(path.name).File(path, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_(b"0.2")
        file.attrs["OMX_CREATED_WITH"] = np.bytes_(b"Viario")
        file.attrs["SHAPE"] = np.array([size, size], np.int32)
        file.create_group("lookup").create_dataset("zone_id", data=ids)
        data = file.create_group("data")
        for done, name in enumerate(matrix.values):
            # The format asks for chunks and zlib.
            dataset = data.create_dataset(
                name,
                (size, size),
                "f8",
                chunks=(chunk_rows, size),
                compression="gzip",
                compression_opts=1,
                shuffle=True,
            )
            for start in range(0, size, step):
                monitor.progress((done + start / size) / len(matrix.values))
                dataset[start : start + step] = _dense_rows(matrix, name, start, min(start + step, size))
