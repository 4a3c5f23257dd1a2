"""From cells to a DataFrame: which columns are numbers, and which decimal mark the file uses."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, Callable, NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.monitor import Monitor
from ...common.tables.numbers import UNKNOWN_MARK, proven_decimal_marks
from ...common.wording import shown
from .cells import (
    BIG_INTEGER,
    COMMA,
    DECIMAL_MARK,
    FILLED,
    POINT,
    TEXT,
    TRAILING_ZERO,
    Cells,
    decode_cells,
    parse_cells,
)
from .layout import Layout

_SAMPLE_CELLS = 1000  # by text column, searched for decimal marks
_CONVERSION_ROWS = 2**15  # converted to integers at a time
_TOTAL_LABELS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "suma"}
# By the file's decimal mark, the marks that may separate thousands.
_THOUSANDS_MARKS = {None: COMMA, ".": COMMA, ",": POINT, UNKNOWN_MARK: POINT | COMMA}


class _Columns(NamedTuple):
    """A table's columns, as far as they are read. ``spelling`` and ``places`` are as in ``cells.Numbers``."""

    numbers: FloatArray  # by column and row
    texts: dict[int, Any]  # for the columns that stay text, their strings by row
    spelling: IntArray  # by column
    places: IntArray  # by column
    lines: IntArray  # by row


def typed_frame(
    read_batches: Callable[[], Iterable[Cells]],
    layout: Layout,
    monitor: Monitor,
    *,
    max_rows: int,
    delimiter: str,
    decimal: str | None,
    text_columns: Collection[str],
) -> pd.DataFrame:
    """The table whose rows of data ``read_batches`` gives, with a type inferred for each column.

    ``read_batches`` is called again if a column that began as numbers proves to be text. ``decimal`` settles values
    such as 1,234 that could have either mark. The columns named in ``text_columns`` stay text whatever they hold.
    """
    batches = _without_totals(read_batches(), layout, monitor)
    numbers, texts, spelling, places, lines = _read_columns(batches, layout, max_rows, text_columns, monitor)

    def read_as_text(wanted: BoolArray) -> None:
        missing = [column for column in np.flatnonzero(wanted).tolist() if column not in texts]
        if missing:
            second_pass = _without_totals(read_batches(), layout)
            texts.update(_read_texts(second_pass, missing, len(lines), monitor))

    read_as_text(_must_stay_text(spelling, places, delimiter))
    decimal = decimal or _decimal_mark(spelling, texts, delimiter, monitor)
    # Left with marks that may separate thousands, a column is numbers only if the file says they do not.
    read_as_text((spelling & DECIMAL_MARK == 0) & (spelling & _THOUSANDS_MARKS[decimal] > 0))

    names = layout.column_names((spelling & FILLED > 0).tolist(), monitor)
    index = pd.Index(lines, name="line")
    columns = {}
    for column, name in names.items():
        monitor.check()
        values = _typed_values(numbers[column], texts.get(column), spelling[column])
        columns[name] = pd.Series(values, index, values.dtype, copy=False)
    frame = pd.DataFrame(columns, copy=False)
    if decimal:
        frame.attrs["decimal"] = decimal
    return frame


def _read_columns(
    batches: Iterable[Cells], layout: Layout, max_rows: int, text_columns: Collection[str], monitor: Monitor
) -> _Columns:
    """The first pass. It keeps the strings of only those columns that the first batch shows to be text."""
    numbers = np.empty((layout.width, max_rows))
    lines = np.empty(max_rows, np.int64)
    spelling = np.zeros(layout.width, np.int64)
    places = np.zeros(layout.width, np.int64)
    is_forced_text = [" ".join(cell.split()) in text_columns for cell in layout.header.cells]
    spelling[is_forced_text] = TEXT | FILLED
    text_positions = np.zeros(0, np.int64)
    strings = np.empty((0, 0), object)  # by text column and row
    row_count = 0
    for cells in batches:
        monitor.check()
        rows = slice(row_count, row_count + len(cells.lines))
        lines[rows] = cells.lines
        for columns, parsed in parse_cells(cells, spelling & TEXT == 0):
            numbers[columns, rows] = parsed.values
            spelling[columns] |= parsed.spelling
            places[columns] |= parsed.places
        if row_count == 0:
            text_positions = np.flatnonzero(spelling & TEXT)
            strings = np.empty((len(text_positions), max_rows), object)
        if len(text_positions):
            strings[:, rows] = decode_cells(cells.columns(text_positions))
        row_count = rows.stop
    texts = dict(zip(text_positions.tolist(), strings[:, :row_count]))
    return _Columns(
        numbers=numbers[:, :row_count], texts=texts, spelling=spelling, places=places, lines=lines[:row_count]
    )


def _read_texts(batches: Iterable[Cells], columns: list[int], row_count: int, monitor: Monitor) -> dict[int, Any]:
    """For each of these columns, its strings by row."""
    strings = np.empty((len(columns), row_count), object)
    end = 0
    for cells in batches:
        monitor.check()
        start = end
        end += len(cells.lines)
        strings[:, start:end] = decode_cells(cells.columns(columns))
    return dict(zip(columns, strings[:, :end]))


def _without_totals(batches: Iterable[Cells], layout: Layout, monitor: Monitor | None = None) -> Iterator[Cells]:
    """Leave out a last row of totals, which would pass for one more zone or link. Only a ``monitor`` is told."""
    last = None
    for cells in batches:
        if last is not None:
            yield last
        last = cells
    if last is None:
        return
    last_row = decode_cells(last.rows(slice(-1, None)))[:, 0]
    label = next(filter(None, last_row), "")
    if label.casefold().rstrip(": ") in _TOTAL_LABELS:
        if monitor:
            monitor.warn(f"{layout.name}: skipped line {last.lines[-1]}, a row of totals ({shown(label)}).")
        last = last.rows(slice(-1))
    if len(last.lines):
        yield last


def _must_stay_text(spelling: IntArray, places: IntArray, delimiter: str) -> BoolArray:
    """By column, whether floats would lose something that the cells say."""
    # Neither a fixed format nor the shortest one writes both 1.10 and 1.2, so these may be ids.
    has_varying_places = places & (places - 1) > 0  # more than one bit is set
    may_be_ids = (spelling & TRAILING_ZERO > 0) & has_varying_places
    # Between commas, a quoted "1,2" is as likely a list.
    is_comma_doubtful = (spelling & COMMA > 0) & ((spelling & POINT > 0) | (delimiter == ","))
    return (spelling & (TEXT | BIG_INTEGER) > 0) | may_be_ids | is_comma_doubtful


def _decimal_mark(spelling: IntArray, texts: dict[int, Any], delimiter: str, monitor: Monitor) -> str | None:
    """The mark that the file's cells prove; ``UNKNOWN_MARK`` if there is cause for doubt; else None."""
    marks: set[str] = set()
    for column, flags in enumerate(spelling.tolist()):
        if column in texts:
            monitor.check()
            step = len(texts[column]) // _SAMPLE_CELLS + 1
            marks |= proven_decimal_marks(pd.unique(texts[column][::step]))
        elif flags & DECIMAL_MARK:
            marks.add("." if flags & POINT else ",")
    if delimiter == ",":
        if "." in marks:
            return "."
        return UNKNOWN_MARK if marks else None
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons where the comma is the decimal mark, and there 1.234 means 1234.
    may_group_by_points = delimiter == ";" and (spelling & (POINT | TEXT) > 0).any()
    return UNKNOWN_MARK if marks or may_group_by_points else None


def _typed_values(numbers: Any, texts: Any, spelling: int) -> Any:
    """One column as integers, floats or strings. ``texts`` is None if it was read as numbers alone."""
    is_whole = spelling & ~BIG_INTEGER == FILLED
    if texts is None:
        return _as_integers(numbers) if is_whole else numbers
    if is_whole:
        with suppress(OverflowError):
            return texts.astype(np.int64)
    return texts


def _as_integers(numbers: FloatArray) -> IntArray:
    """In place, since all columns share one allocation that a copy would not free."""
    integers = numbers.view(np.int64)
    for start in range(0, len(numbers), _CONVERSION_ROWS):
        part = slice(start, start + _CONVERSION_ROWS)
        integers[part] = numbers[part].astype(np.int64)
    return integers
