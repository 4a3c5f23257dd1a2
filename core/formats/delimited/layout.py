"""Where the table is among a file's rows: titles, comments, the header, and rows that do not fit it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from statistics import median_high
from typing import NamedTuple

from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.tables.numbers import is_number
from ...common.wording import count, shown
from ..formulas import restored

MAX_ROWS = 500_000_000  # a long matrix of 22,000 zones
MAX_COLUMNS = 50_000
MAX_CELLS = 2_000_000_000

HEAD_ROWS = 100  # the header and the delimiter are found from this many rows
_CELLS_JUDGED = 50  # by row: enough to tell names from numbers


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed
    is_comment: bool = False  # starts with "# ", outside quotes
    is_spaced: bool = False  # has a space after a delimiter, as prose does

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def extent(self) -> int:
        """The number of cells up to the last filled one."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)

    @property
    def has_number(self) -> bool:
        return any(is_number(cell) for cell in self.cells[:_CELLS_JUDGED])


def check_size(name: str, rows: int, columns: int) -> None:
    for size, limit, unit in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ]:
        if size > limit:
            raise InputError(f"{name} is too large: it has more than the limit of {limit:,} {unit}. Split it.")


class Layout:
    """A table's header, found from its first rows, and the test that each later row must pass."""

    def __init__(self, name: str, head: list[Row], monitor: Monitor) -> None:
        self.name = name
        self.header = _find_header(name, head)
        self.width = len(self.header.cells)
        self._extent = self.header.extent
        self._folded = [cell.casefold() for cell in self.header.cells[: self._extent]]
        body = [row for row in head if row.line > self.header.line and not row.is_comment]

        # Spare delimiters at the end of one row could be the trace of a shift. They are harmless if most rows
        # have them, or if the last column is always filled, for then a shift would push a value out.
        self._usual = max(median_high([len(row.cells) for row in body] or [0]), self._extent)
        self._is_last_filled = all(row.extent >= self._extent for row in body)

        titles = sum(row.line < self.header.line and not row.is_comment for row in head)
        if titles:
            monitor.info(f"{name}: the header is on line {self.header.line}; skipped {count(titles, 'row')} above it.")

    def takes_length(self, length: int) -> bool:
        """Whether a row may have this many cells, if those beyond the header are empty."""
        return length in (self.width, self._usual) or (length >= self._extent and self._is_last_filled)

    def body(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of data, each with exactly ``width`` cells."""
        for row in rows:
            cells = row.cells
            if row.line <= self.header.line or row.is_comment:
                continue
            # Ids such as #12 and errors such as #N/A start a full row; remarks do not.
            if cells[0].startswith("#") and (len(cells) < self._extent or row.filled == 1 < self._extent):
                continue
            if cells[0].casefold() == self._folded[0] and self._repeats_header(row):
                continue
            if len(cells) == self.width:
                yield row
            elif self.takes_length(len(cells)) and row.extent <= self.width:
                yield Row(row.line, (cells + [""] * self.width)[: self.width])
            else:
                raise self._ragged(row)

    def names(self, is_used: list[bool], monitor: Monitor) -> dict[int, str]:
        """Distinct names by column position, leaving out columns with neither a name nor a value."""
        names: dict[int, str] = {}
        given = set(self._folded)
        taken: set[str] = set()
        for position, cell in enumerate(self.header.cells):
            if not cell and not is_used[position]:
                continue
            name = stem = " ".join(restored(cell).split()) or f"column_{position + 1}"
            while name.casefold() in taken or (name != stem and name.casefold() in given):
                name += f"_{position + 1}"
            if name != stem:
                monitor.warn(
                    f"{self.name}: column {position + 1} repeats the name {shown(stem)}, "
                    f"so it was renamed {shown(name)}. Check that the first is the one you mean."
                )
            elif position >= self._extent:
                monitor.warn(
                    f"{self.name}: column {position + 1} has values but no name. "
                    "Check that they have not slipped out of the columns before it."
                )
            taken.add(name.casefold())
            names[position] = name
        return names

    def _repeats_header(self, row: Row) -> bool:
        return [cell.casefold() for cell in row.cells[: row.extent]] == self._folded

    def _ragged(self, row: Row) -> InputError:
        remedy = (
            "Put quotes around values that contain the delimiter, such as decimal commas."
            if len(row.cells) > self.width
            else "Add the missing delimiters, or remove the line."
        )
        return InputError(
            f"{self.name}: line {row.line} has {count(len(row.cells), 'cell')}, but the header on line "
            f"{self.header.line} has {self.width} ({shown(' | '.join(row.cells))}). {remedy}"
        )


def _find_header(name: str, head: list[Row]) -> Row:
    """The fullest row of words above the first row of data."""
    rows = [row for row in head if not row.is_comment]
    if not rows:
        raise InputError(f"{name} is empty: it has no header and no rows.")
    later = rows[len(rows) // 2 :]
    extent = median_high(row.extent for row in later)
    length = median_high(len(row.cells) for row in later)
    data = next((row for row in rows if row.extent >= extent and row.has_number), None)
    above = [row for row in rows if data is None or row.line < data.line]

    names = [row for row in above if not row.has_number and 2 * row.filled + (row.extent >= extent) > extent]
    # A header may have numbers for names (years, zones), or none for a first column of row labels.
    names = names or [row for row in above if row.extent >= extent > 1 and row.filled == extent - 1]
    if names:
        # A title with commas in it can be as full as the header, but is spaced unlike the table.
        is_spaced = (data or rows[-1]).is_spaced
        return max(names, key=lambda row: (min(row.filled, length), is_spaced or not row.is_spaced))

    first = data or rows[0]
    is_all_numbers = is_number(first.cells[0]) and all(map(is_number, filter(None, first.cells)))
    comments = [row for row in head if row.is_comment and row.line < first.line]
    if is_all_numbers and comments:  # as numpy.savetxt writes it
        cells = [comments[-1].cells[0].lstrip("# "), *comments[-1].cells[1:]]
        header = Row(comments[-1].line, cells if cells[0] else cells[1:])
        if header.extent == first.extent:
            return header
    if is_all_numbers:
        raise InputError(
            f"{name} has no header: line {first.line} holds only numbers ({shown(' | '.join(first.cells))}). "
            "Add a line above it that names the columns."
        )
    return first
