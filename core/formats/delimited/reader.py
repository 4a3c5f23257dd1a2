"""CSV, TSV and aligned text, as people and spreadsheets save them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import groupby, islice

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ..text import TextFile, count_lines
from .cells import Cells, packed
from .frames import text_grid, typed_frame
from .layout import HEAD_ROWS, Layout, Row, check_size
from .splitting import SPACES, Splitter

# In order of preference: commas also occur in numbers and in prose.
_DELIMITERS = ("\t", ";", "|", ",")
_DECLARATION = re.compile(rb'"?sep=([\t -~])"?[ ,;\t]*\n', re.IGNORECASE)
_HEAD_BYTES = 2**22  # of very long rows, fewer than HEAD_ROWS are enough


def read_cells(path: FilePath, monitor: Monitor | None = None) -> pd.DataFrame:
    """Every row that is not empty, as trimmed text, indexed by line number and with columns 0, 1, ...

    Titles and comments are kept, short rows are padded with "", and empty trailing columns are dropped.
    """
    monitor = monitor or Monitor()
    file = Delimited(path, monitor)
    most_rows = file.count_rows(max((len(row.cells) for row in file.head), default=0))
    width = max((_extent(cells) for cells in file.grid()), default=0)
    if not width:
        raise InputError(f"{file.name} is empty.")
    check_size(file.name, most_rows, width)
    texts, lines = text_grid((_resized(cells, width) for cells in file.grid()), width, most_rows, monitor)
    return pd.DataFrame(texts.T, pd.Index(lines, name="line"), dtype=object, copy=False)


class Delimited:
    """A text file with its delimiter and first rows."""

    def __init__(self, path: FilePath, monitor: Monitor) -> None:
        self._text = TextFile(path, monitor)
        self.name = self._text.name
        declared = _DECLARATION.match(next(self._text.blocks()))
        self._skip = declared.end() - 1 if declared else 0
        self.delimiter = declared[1].decode() if declared else self._find_delimiter()
        self.head = self._head(self.delimiter)

    def table(self, monitor: Monitor, decimal: str | None = None, texts: Collection[str] = ()) -> pd.DataFrame:
        layout = Layout(self.name, self.head, monitor)
        most_rows = self.count_rows(layout.width)
        return typed_frame(lambda: self.body(layout), most_rows, layout, self.delimiter, monitor, decimal, texts)

    def count_rows(self, width: int) -> int:
        """An upper bound. Raises as soon as it passes a limit, before anything is held in memory."""
        rows = 0
        for block in self._text.blocks():
            rows += count_lines(block)
            check_size(self.name, rows, width)
        return rows

    def body(self, layout: Layout) -> Iterator[Cells]:
        splitter = self._splitter(self.delimiter, layout.header.line)
        for block in splitter.blocks:
            cells = splitter.regular(block) if splitter.line > layout.header.line else None
            if cells is not None and _is_all_data(cells, layout):
                splitter.line += len(cells.lines)
                yield _resized(cells, layout.width)
            else:
                yield from packed(layout.body(splitter.rows(block)), layout.width)

    def grid(self, after: int | None = None) -> Iterator[Cells]:
        """Every row in batches of equal length, or those after a line that are no comments."""
        splitter = self._splitter(self.delimiter, after or 0)
        for block in splitter.blocks:
            if splitter.line > (after or 0) and (cells := splitter.regular(block)) is not None:
                splitter.line += len(cells.lines)
                yield cells
                continue
            rows = (row for row in splitter.rows(block) if after is None or (row.line > after and not row.is_comment))
            for length, alike in groupby(rows, lambda row: len(row.cells)):
                yield from packed(alike, length)

    def _splitter(self, delimiter: str, lines_apart: int = 0) -> Splitter:
        """The first ``lines_apart`` lines come in blocks of their own, so that the rest can be regular."""

        def blocks() -> Iterator[bytes]:
            skip, apart = self._skip, lines_apart
            for block in self._text.blocks():
                *first, rest = block[skip:].split(b"\n", apart)
                skip, apart = 0, apart - len(first)
                if first:
                    yield b"\n".join(first) + b"\n"
                if rest:
                    yield rest

        return Splitter(self.name, blocks(), delimiter)

    def _rows(self, delimiter: str) -> Iterator[Row]:
        """The first rows, in which only the last comment before each row is kept."""
        splitter, size, comment = self._splitter(delimiter), 0, []
        for block in splitter.blocks:
            for row in splitter.rows(block):
                if row.is_comment:
                    comment = [row]
                    continue
                yield from [*comment, row]
                size, comment = size + sum(map(len, row.cells)) + len(row.cells), []
                if size > _HEAD_BYTES:
                    return

    def _head(self, delimiter: str) -> list[Row]:
        return list(islice(self._rows(delimiter), HEAD_ROWS))

    def _find_delimiter(self) -> str:
        """The one that gives most rows the same number of cells, if possible a row of names too."""
        scores = {delimiter: self._score(delimiter) for delimiter in _DELIMITERS}
        if not any(has_names for has_names, _ in scores.values()):
            scores.update({delimiter: self._score(delimiter) for delimiter in SPACES})
        best = max(scores, key=scores.__getitem__)
        return best if scores[best][1] else ","

    def _score(self, delimiter: str) -> tuple[bool, int]:
        rows: list[Row] = []
        # Quotes look broken under a wrong delimiter. Under the right one, _head reports them.
        with suppress(InputError):
            rows.extend(row for row in islice(self._rows(delimiter), HEAD_ROWS) if not row.is_comment)
        lengths = Counter(len(row.cells) for row in rows[len(rows) // 2 :])
        length = max(lengths, key=lambda length: (lengths[length], length), default=0)
        alike = [row for row in rows if len(row.cells) == length > 1]
        if delimiter in SPACES and not any(row.has_number for row in alike):
            return False, 0  # one column of names
        # A title is followed by the real header, and decimal commas leave semicolons in the pieces.
        preferred = "".join(_DELIMITERS).partition(delimiter)[0]
        words = [row for row in alike if not row.has_number and set(preferred).isdisjoint("".join(row.cells))]
        has_names = bool(words) and all(len(row.cells) == length for row in rows[rows.index(words[-1]) :][:2])
        return has_names, len(alike)


def _is_all_data(cells: Cells, layout: Layout) -> bool:
    """Whether the rows fit the header, and none of them could be the header again."""
    if not layout.takes_length(len(cells.starts)) or _extent(cells) > layout.width:
        return False
    chars = np.frombuffer(cells.data, np.uint8)
    rows = np.flatnonzero(cells.lengths[0] == len(layout.header.cells[0].encode()))
    for column, name in enumerate(layout.header.cells[: layout.header.extent]):
        spelled = name.encode()
        rows = rows[cells.lengths[column, rows] == len(spelled)]
        if spelled:
            rows = rows[chars[cells.starts[column, rows]] | 32 == spelled[0] | 32]  # in either case
        if not len(rows):
            return True
    return False


def _extent(cells: Cells) -> int:
    return int(np.flatnonzero(cells.lengths.any(axis=1)).max(initial=-1)) + 1


def _resized(cells: Cells, width: int) -> Cells:
    if width <= len(cells.starts):
        return cells.columns(slice(width))
    more = (0, width - len(cells.starts)), (0, 0)
    return cells._replace(starts=np.pad(cells.starts, more), lengths=np.pad(cells.lengths, more))
