"""From cells to a DataFrame: which columns are numbers, and which decimal mark the file uses."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any, Callable

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.monitor import Monitor
from ...common.tables.numbers import UNKNOWN_MARK, proven_decimal_marks
from ...common.wording import shown
from .cells import COMMA, FILLED, LONG, PADDED, POINT, PROVEN, TEXT, Cells, as_numbers, as_text
from .layout import Layout

_SAMPLE_CELLS = 1000  # by text column, searched for decimal marks
_CONVERTED_AT_ONCE = 2**15
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal", "suma"}

Source = Callable[[], Iterable[Cells]]


def typed_frame(
    source: Source,
    most_rows: int,
    layout: Layout,
    delimiter: str,
    monitor: Monitor,
    decimal: str | None = None,
    text_columns: Collection[str] = (),
) -> pd.DataFrame:
    """The table in ``source``, which is read again if a column that began as numbers proves to be text.

    ``decimal`` settles values such as 1,234 that could have either mark.
    """
    numbers = np.empty((layout.width, most_rows))
    spelling, places = np.zeros((2, layout.width), np.int64)
    spelling[[" ".join(cell.split()) in text_columns for cell in layout.header.cells]] = TEXT | FILLED
    lines = np.empty(most_rows, np.int64)
    early, early_texts = np.zeros(0, np.int64), np.empty((0, 0), object)
    size = 0
    for cells in _without_totals(source(), layout, monitor):
        monitor.check()
        rows = slice(size, size + len(cells.lines))
        lines[rows] = cells.lines
        for which, parsed in as_numbers(cells, spelling & TEXT == 0):
            numbers[which, rows] = parsed.values
            spelling[which] |= parsed.spelling
            places[which] |= parsed.places
        if size == 0:
            early = np.flatnonzero(spelling & TEXT)
            early_texts = np.empty((len(early), most_rows), object)
        if len(early):
            early_texts[:, rows] = as_text(cells.columns(early))
        size = rows.stop

    texts = dict(zip(early.tolist(), early_texts[:, :size]))

    def read_as_text(wanted: BoolArray) -> None:
        late = [column for column in np.flatnonzero(wanted).tolist() if column not in texts]
        if late:
            late_cells = (cells.columns(late) for cells in _without_totals(source(), layout))
            texts.update(zip(late, text_grid(late_cells, len(late), size, monitor)[0]))

    read_as_text(_must_stay_text(spelling, places, delimiter))
    decimal = decimal or _decimal(spelling, texts, delimiter, monitor)
    # Left with marks that may separate thousands, a column is numbers only if the file says they do not.
    other_marks = {None: COMMA, ".": COMMA, ",": POINT, UNKNOWN_MARK: POINT | COMMA}[decimal]
    read_as_text((spelling & PROVEN == 0) & (spelling & other_marks > 0))

    names = layout.names((spelling & FILLED > 0).tolist(), monitor)
    index = pd.Index(lines[:size], name="line")
    columns = {}
    for column, name in names.items():
        monitor.check()
        values = _values(numbers[column, :size], texts.get(column), spelling[column])
        columns[name] = pd.Series(values, index, values.dtype, copy=False)
    frame = pd.DataFrame(columns, copy=False)
    if decimal:
        frame.attrs["decimal"] = decimal
    return frame


def text_grid(batches: Iterable[Cells], width: int, most_rows: int, monitor: Monitor) -> tuple[Any, IntArray]:
    """Strings by column and row, and each row's line."""
    texts, lines = np.empty((width, most_rows), object), np.empty(most_rows, np.int64)
    size = 0
    for cells in batches:
        monitor.check()
        rows = slice(size, size + len(cells.lines))
        texts[:, rows], lines[rows] = as_text(cells), cells.lines
        size = rows.stop
    return texts[:, :size], lines[:size]


def _without_totals(batches: Iterable[Cells], layout: Layout, monitor: Monitor | None = None) -> Iterator[Cells]:
    """Leaves out a last row of totals, which would pass for one more zone or link."""
    last = None
    for cells in batches:
        if last is not None:
            yield last
        last = cells
    if last is None:
        return
    label = next(filter(None, as_text(last.rows(slice(-1, None)))[:, 0]), "")
    if label.casefold().rstrip(": ") in _TOTALS:
        if monitor:
            monitor.warn(f"{layout.name}: skipped line {last.lines[-1]}, a row of totals ({shown(label)}).")
        last = last.rows(slice(-1))
    if len(last.lines):
        yield last


def _must_stay_text(spelling: IntArray, places: IntArray, delimiter: str) -> BoolArray:
    # Neither a fixed format nor the shortest one writes both 1.10 and 1.2, so these may be ids.
    is_outline = (spelling & PADDED > 0) & (places & (places - 1) > 0)
    # Between commas, a quoted "1,2" is as likely a list.
    is_comma_doubtful = (spelling & COMMA > 0) & ((spelling & POINT > 0) | (delimiter == ","))
    return (spelling & (TEXT | LONG) > 0) | is_outline | is_comma_doubtful


def _decimal(spelling: IntArray, texts: dict[int, Any], delimiter: str, monitor: Monitor) -> str | None:
    marks: set[str] = set()
    for column, bits in enumerate(spelling.tolist()):
        if column in texts:
            monitor.check()
            cells = texts[column]
            marks |= proven_decimal_marks(pd.unique(cells[:: len(cells) // _SAMPLE_CELLS + 1]))
        elif bits & PROVEN:
            marks.add("." if bits & POINT else ",")
    if delimiter == ",":
        return "." if "." in marks else UNKNOWN_MARK if marks else None
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets write semicolons where the comma is the decimal mark, and there 1.234 means 1234.
    may_group = (spelling & (POINT | TEXT) > 0).any()
    return UNKNOWN_MARK if marks or (delimiter == ";" and may_group) else None


def _values(numbers: Any, texts: Any, spelling: int) -> Any:
    is_whole = spelling & ~LONG == FILLED
    if texts is None:
        return _as_integers(numbers) if is_whole else numbers
    if is_whole:
        with suppress(OverflowError):
            return texts.astype(np.int64)
    return texts


def _as_integers(numbers: FloatArray) -> IntArray:
    """In place, since all columns share one allocation that a copy would not free."""
    integers = numbers.view(np.int64)
    for start in range(0, len(numbers), _CONVERTED_AT_ONCE):
        part = slice(start, start + _CONVERTED_AT_ONCE)
        integers[part] = numbers[part].astype(np.int64)
    return integers
