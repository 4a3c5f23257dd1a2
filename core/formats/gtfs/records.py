"""One file of a feed as a table of text, and the references between such tables."""

from __future__ import annotations

import io
import re
from collections.abc import Sequence
from typing import Any, Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.clock import parse_hh_mm_ss
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.tables.table import Table, plain_name
from ...common.wording import listed, shown

TextArray = NDArray[Any]

_CHUNK = 200_000  # rows between checks for a cancel
_SPARE = 4  # fields beyond the header, for lines that end in needless commas
_QUOTE = "Put quotes around values that hold a comma, and close every quote."


def read_records(
    text: bytes, name: str, required: Sequence[str], optional: Sequence[str], whole: bool, monitor: Monitor
) -> pd.DataFrame:
    body = text.lstrip()
    skipped = text.count(b"\n", 0, len(text) - len(body))
    first_line = body[: body.find(b"\n")].decode()
    separator = max(",;\t", key=first_line.count)
    spellings = [cell.strip().strip('"').strip() for cell in first_line.split(separator)]
    header = [plain_name(cell) for cell in spellings]
    if missing := [field for field in required if field not in header]:
        raise InputError(
            f"{name} lacks the field {', '.join(missing)}. Its first line must name the fields, "
            f"and has: {listed(map(shown, spellings), limit=20)}."
        )
    places: dict[str, int] = {}
    for at, field in enumerate(header):
        is_wanted = field in required or field in optional
        if is_wanted and field in places:
            raise InputError(f"{name} has the field {field} twice. Remove one.")
        if is_wanted or (whole and field):
            places[field if is_wanted else spellings[at]] = at
    # The first line must be the widest: pandas 1.5 refuses more names than it finds fields.
    body = body.replace(b"\n", separator.encode() * _SPARE + b"\n", 1)
    parts = []
    try:
        for chunk in pd.read_csv(
            io.BytesIO(body),
            sep=separator,
            names=range(len(header) + _SPARE),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            chunksize=_CHUNK,
        ):
            monitor.check()
            chunk.index += skipped + 1
            for at in range(len(header), len(header) + _SPARE):
                if (beyond := _trimmed(chunk[at]) != "").any():
                    raise InputError(f"{name}, line {chunk.index[beyond][0]}: more values than fields. {_QUOTE}")
            part = pd.DataFrame({field: _trimmed(chunk[at]) for field, at in places.items()}, chunk.index, dtype=object)
            parts.append(part[(part.to_numpy() != "").any(axis=1)])
    except pd.errors.ParserError as error:
        found = re.search(r"(line|row) (\d+)", str(error))  # pandas counts lines from 1, and rows from 0
        where = f", line {int(found[2]) + skipped + (found[1] == 'row')}" if found else ""
        raise InputError(f"{name}{where}: the values do not fit the fields. {_QUOTE}") from None
    frame = pd.concat(parts).iloc[1:].rename_axis("line")
    frame = frame.assign(**{field: "" for field in optional if field not in places})
    frame.attrs["separator"] = separator
    if separator == ",":
        frame.attrs["decimal"] = "."
    return frame


def _trimmed(cells: pd.Series) -> TextArray:
    codes, distinct = pd.factorize(cells.to_numpy())
    return np.array([*(cell.strip() for cell in distinct), ""], object)[codes]


def texts(table: Table, field: str) -> TextArray:
    return table.frame[field].to_numpy(dtype=object)


def positions(ids: TextArray, wanted: TextArray) -> IntArray:
    """Where each wanted id is among some distinct ones, or -1. Within a feed ids match letter for letter."""
    return pd.Index(ids, dtype=object).get_indexer(pd.Index(wanted, dtype=object))


def only(table: Table, rows: BoolArray) -> Table:
    part = Table(table.frame[rows], table.name, table.noun, {}, table.monitor)
    part.id_column = table.id_column
    return part


def keyed(table: Table, field: str) -> Table:
    """The table with one row for each id. Rows that only repeat an earlier one are left out."""
    table.reject(texts(table, field) == "", f"no {field}", "Fill the field.")
    copies = table.frame.duplicated().to_numpy()
    table.warn(copies, "the same values as an earlier one", "They are left out.", field)
    table = only(table, ~copies)
    repeated = table.frame[field].duplicated().to_numpy()
    table.reject(repeated, f"the {field} of an earlier one", "Give each an id of its own.", field)
    return table


def parsed(table: Table, field: str, parse: Callable[[str], float | None], form: str) -> FloatArray:
    """A field's values, with NaN for blanks. ``parse`` gives None for a text that it cannot read."""
    codes, distinct = pd.factorize(texts(table, field))
    values = [parse(text) if text else np.nan for text in distinct]
    unread = np.array([value is None for value in values])[codes]
    table.reject(unread, f'an unreadable value in the field "{field}"', f"Write it as {form}.", field)
    return np.array(values, np.float64)[codes]


def read_times(table: Table, field: str) -> FloatArray:
    """Seconds after the start of the service day; NaN for blanks."""
    return parsed(table, field, parse_hh_mm_ss, "HH:MM:SS, with hours from 24 on after midnight")


def or_null(values: TextArray) -> TextArray:
    return np.where(values == "", np.array(None), values)
