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
from ..formulas import as_text
from ..sheets.writer import Line, check_sheet, write_ods, write_xlsx
from .headings import CORNER
from .matrix import BLOCK_CELLS, Matrix, check_grid

_SPELLED_AT_ONCE = 50_000
_NEEDS_QUOTES = re.compile(r'^#|[",;|\t\r\n]')
_TNTP_PER_LINE = 5
_CHUNK_CELLS = 2**16  # of an OMX matrix, packed together


def write_table(matrix: Matrix, path: Path, is_wide: bool, monitor: Monitor) -> None:
    if is_wide:
        rows = columns = np.arange(len(matrix.ids))
        if not all(matrix.is_trips.values()):  # costs from a few places to many need no square
            rows, columns = np.unique(matrix.origin), np.unique(matrix.destination)
        check_grid(path.name, len(rows), len(columns))
        shape, lines = (len(rows) + 1, len(columns) + 1), _wide_lines(matrix, rows, columns, monitor)
    else:
        shape, lines = (len(matrix.origin) + 1, len(matrix.values) + 2), _long_lines(matrix, monitor)
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".ods"):
        check_sheet(path.name, *shape)
        (write_xlsx if suffix == ".xlsx" else write_ods)(path, lines)
    else:
        # Without the byte-order mark, Excel takes UTF-8 for the machine's code page.
        is_ascii = all(str(text).isascii() for text in [*matrix.ids.tolist(), *matrix.values])
        _write_text(path, lines, "," if suffix == ".csv" else "\t", "utf-8" if is_ascii else "utf-8-sig")


def _write_text(path: Path, lines: Iterable[Line], delimiter: str, encoding: str) -> None:
    quoted = cache(_quoted)
    with path.open("w", encoding=encoding, newline="") as stream:
        for texts, numbers in lines:
            stream.write(delimiter.join([*map(quoted, texts), *numbers]) + "\n")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _spelled(values: FloatArray) -> list[str]:
    """The shortest text that gives each number back."""
    return ["" if value != value else repr(value).removesuffix(".0") for value in values.tolist()]


def _labels(matrix: Matrix) -> Any:
    return np.array([as_text(str(zone)) for zone in matrix.ids.tolist()], object)


def _long_lines(matrix: Matrix, monitor: Monitor) -> Iterator[Line]:
    yield Line([as_text(name) for name in matrix.take(slice(0)).frame().columns], [])
    labels, step = _labels(matrix), _SPELLED_AT_ONCE // len(matrix.values) + 1
    for start in range(0, len(matrix.origin), step):
        monitor.progress(start / len(matrix.origin))
        part = matrix.take(slice(start, start + step))
        ends = zip(labels[part.origin], labels[part.destination])
        yield from map(Line, ends, zip(*map(_spelled, part.values.values())))


def _wide_lines(matrix: Matrix, rows: IntArray, columns: IntArray, monitor: Monitor) -> Iterator[Line]:
    (name,), labels = matrix.values, _labels(matrix)
    yield Line([CORNER + name, *labels[columns]], [])
    for done, zone in enumerate(rows.tolist()):
        monitor.progress(done / len(rows))
        yield Line([labels[zone]], _spelled(_dense(matrix, name, zone, zone + 1)[0, columns]))


def _dense(matrix: Matrix, name: str, start: int, stop: int) -> FloatArray:
    """Some origins' rows. A pair that is not listed has no trips, but an unknown cost."""
    pairs = slice(*np.searchsorted(matrix.origin, [start, stop]))
    values = matrix.values[name][pairs]
    cells = np.full((stop - start, len(matrix.ids)), 0.0 if matrix.is_trips[name] else np.nan)
    cells[matrix.origin[pairs] - start, matrix.destination[pairs]] = (
        np.nan_to_num(values) if matrix.is_trips[name] else values
    )
    return cells


def write_tntp(matrix: Matrix, path: Path, monitor: Monitor) -> None:
    (name,) = matrix.values
    if not matrix.is_trips[name]:
        raise InputError(
            f"{path.name}: TNTP holds trips, but {shown(name)} is taken as a cost. "
            'Export to CSV or OMX, or set the kind of values to "trips".'
        )
    if odd := [str(z) for z in matrix.ids.tolist() if not re.fullmatch(r"0|[1-9][0-9]{0,14}", str(z))]:
        raise InputError(
            f"{path.name}: TNTP needs zone ids that are whole numbers without leading zeros, unlike "
            f"{listed(map(shown, odd))}. Renumber the zones, or export to CSV or OMX."
        )
    matrix = matrix.take(matrix.values[name] > 0)
    trips, first = matrix.values[name], np.searchsorted(matrix.origin, np.arange(len(matrix.ids) + 1))
    with path.open("w", encoding="ascii", newline="") as stream:
        stream.write(f"<NUMBER OF ZONES> {len(matrix.ids)}\n<TOTAL OD FLOW> {float(trips.sum())!r}\n")
        stream.write("<END OF METADATA>\n")
        for zone, label in enumerate(matrix.ids.tolist()):
            monitor.progress(zone / len(matrix.ids))
            pairs = slice(first[zone], first[zone + 1])
            ends = matrix.ids[matrix.destination[pairs]].tolist()
            entries = [f"{end} : {value};" for end, value in zip(ends, _spelled(trips[pairs]))]
            stream.write(f"\nOrigin {label}\n")
            for at in range(0, len(entries), _TNTP_PER_LINE):
                stream.write("    " + "  ".join(entries[at : at + _TNTP_PER_LINE]) + "\n")


def require_h5py(name: str) -> Any:
    try:
        import h5py
    except (ImportError, ValueError):  # the latter if it was built for another NumPy
        raise InputError(
            f"Writing {name} needs the Python package h5py. Install it for the Python that QGIS uses "
            '("python -m pip install h5py", on Windows in the OSGeo4W Shell; "apt install python3-h5py" on Debian '
            "and Ubuntu), or export to CSV."
        ) from None
    return h5py


def write_omx(matrix: Matrix, path: Path, monitor: Monitor) -> None:
    size, ids = len(matrix.ids), matrix.ids
    check_grid(path.name, size, size, len(matrix.values))
    if odd := [name for name in matrix.values if "/" in name or name in ("", ".")]:
        raise InputError(f"{path.name}: an OMX matrix cannot be named {shown(odd[0])}. Rename the field.")
    if ids.dtype.kind != "i":
        monitor.warn(f"{path.name}: the zone ids are text, which some programs do not take from an OMX file.")
        ids = np.array([zone.encode() for zone in ids])
    elif np.abs(ids).max() < 2**31:
        ids = ids.astype(np.int32)
    chunk = min(_CHUNK_CELLS // size + 1, size)
    step = chunk * (BLOCK_CELLS // (chunk * size) + 1)
    with require_h5py(path.name).File(path, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_(b"0.2")
        file.attrs["OMX_CREATED_WITH"] = np.bytes_(b"Viario")
        file.attrs["SHAPE"] = np.array([size, size], np.int32)
        file.create_group("lookup").create_dataset("zone_id", data=ids)
        data = file.create_group("data")
        for done, name in enumerate(matrix.values):
            # The format asks for chunks and zlib.
            array = data.create_dataset(
                name, (size, size), "f8", chunks=(chunk, size), compression="gzip", compression_opts=1, shuffle=True
            )
            for start in range(0, size, step):
                monitor.progress((done + start / size) / len(matrix.values))
                array[start : start + step] = _dense(matrix, name, start, min(start + step, size))
