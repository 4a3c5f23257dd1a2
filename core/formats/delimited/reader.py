"""CSV, TSV and aligned text, as people and spreadsheets save them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ..text import TextFile, count_lines
from .cells import LOWER_CASE_BIT, Cells, cell_batches
from .frames import typed_frame
from .layout import HEAD_ROWS, Layout, Row, check_size
from .splitting import SPACE_DELIMITERS, Splitter

# In order of preference: commas also occur in numbers and in prose.
_DELIMITERS = ("\t", ";", "|", ",")
_SEP_LINE = re.compile(rb'"?sep=([\t -~])"?[ ,;\t]*\n', re.IGNORECASE)  # Excel's way to declare the delimiter
_MAX_HEAD_BYTES = 2**22  # of very long rows, fewer than HEAD_ROWS are enough


class _Score(NamedTuple):
    """How well a delimiter splits the first rows. Scores compare field by field, and higher is better."""

    has_header: bool
    equal_rows: int  # those with the commonest number of cells


class DelimitedFile:
    """A delimited text file. Opening it reads only the first rows.

    Attributes:
        name: what messages call the file.
        delimiter: the one that the file declares, else the one that fits its first rows best.
        head: the first rows that are not empty, with titles and comments.
    """

    def __init__(self, path: FilePath, monitor: Monitor) -> None:
        self._text = TextFile(path, monitor)
        self.name = self._text.name
        sep_line = _SEP_LINE.match(next(self._text.blocks()))
        self._skipped_bytes = sep_line.end() - 1 if sep_line else 0  # its line feed stays, to keep the line numbers
        self.delimiter = sep_line[1].decode() if sep_line else self._detect_delimiter()
        self.head = list(islice(self._first_rows(self.delimiter), HEAD_ROWS))

    def table(self, monitor: Monitor, decimal: str | None = None, text_columns: Collection[str] = ()) -> pd.DataFrame:
        """The whole table. ``decimal`` is the decimal mark if it is known; the ``text_columns`` stay text."""
        layout = Layout(self.name, self.head, monitor)
        return typed_frame(
            partial(self._body, layout),
            layout,
            monitor,
            max_rows=self.count_rows(layout.width),
            delimiter=self.delimiter,
            decimal=decimal,
            text_columns=text_columns,
        )

    def count_rows(self, width: int) -> int:
        """An upper bound. Raises as soon as it passes a limit, before anything is held in memory."""
        rows = 0
        for block in self._text.blocks():
            rows += count_lines(block)
            check_size(self.name, rows, width)
        return rows

    def raw_batches(self, after: int) -> Iterator[Cells]:
        """The raw rows below line ``after``, without comments. The rows of one batch have the same length."""
        splitter = self._splitter(self.delimiter, head_lines=after)
        for block in splitter.blocks:
            cells = splitter.split_regular(block) if splitter.line > after else None
            if cells is not None:
                splitter.line += len(cells.lines)
                yield cells
                continue
            rows = (row for row in splitter.split_rows(block) if row.line > after and not row.is_comment)
            for length, equal_rows in groupby(rows, lambda row: len(row.cells)):
                yield from cell_batches(equal_rows, length)

    def _body(self, layout: Layout) -> Iterator[Cells]:
        """The rows of data, each as wide as the header."""
        splitter = self._splitter(self.delimiter, head_lines=layout.header.line)
        for block in splitter.blocks:
            cells = splitter.split_regular(block) if splitter.line > layout.header.line else None
            if cells is not None and _is_all_data(cells, layout):
                splitter.line += len(cells.lines)
                yield _with_width(cells, layout.width)
            else:
                yield from cell_batches(layout.data_rows(splitter.split_rows(block)), layout.width)

    def _splitter(self, delimiter: str, head_lines: int = 0) -> Splitter:
        return Splitter(self.name, self._blocks(head_lines), delimiter)

    def _blocks(self, head_lines: int) -> Iterator[bytes]:
        """The file's blocks, with a break after the first ``head_lines`` lines, so that the rest can be regular."""
        start = self._skipped_bytes
        for block in self._text.blocks():
            *lines, rest = block[start:].split(b"\n", head_lines)
            start = 0
            head_lines -= len(lines)
            if lines:
                yield b"\n".join(lines) + b"\n"
            if rest:
                yield rest

    def _first_rows(self, delimiter: str) -> Iterator[Row]:
        """The rows from the start. Of a run of comments only the last is kept, since that may be the header."""
        splitter = self._splitter(delimiter)
        size = 0
        comment = None
        for block in splitter.blocks:
            for row in splitter.split_rows(block):
                if row.is_comment:
                    comment = row
                    continue
                if comment is not None:
                    yield comment
                    comment = None
                yield row
                size += sum(map(len, row.cells)) + len(row.cells)
                if size > _MAX_HEAD_BYTES:
                    return

    def _detect_delimiter(self) -> str:
        """The one that gives most rows the same number of cells, if possible a row of names too."""
        scores = {delimiter: self._score(delimiter) for delimiter in _DELIMITERS}
        if not any(score.has_header for score in scores.values()):
            scores.update({delimiter: self._score(delimiter) for delimiter in SPACE_DELIMITERS})
        best = max(scores, key=scores.__getitem__)
        return best if scores[best].equal_rows else ","

    def _score(self, delimiter: str) -> _Score:
        rows: list[Row] = []
        # Quotes look broken under a wrong delimiter. Under the right one, reading the head reports them.
        with suppress(InputError):
            rows.extend(row for row in islice(self._first_rows(delimiter), HEAD_ROWS) if not row.is_comment)
        rows_by_length = Counter(len(row.cells) for row in rows[len(rows) // 2 :])
        usual_length = max(rows_by_length, key=lambda length: (rows_by_length[length], length), default=0)
        equal_rows = [row for row in rows if len(row.cells) == usual_length > 1]
        if delimiter in SPACE_DELIMITERS and not any(row.has_number for row in equal_rows):
            return _Score(has_header=False, equal_rows=0)  # one column of names
        # Cells that still hold a preferred delimiter are no names: they were split at decimal commas, say.
        preferred = set("".join(_DELIMITERS).partition(delimiter)[0])
        word_rows = [row for row in equal_rows if not row.has_number and preferred.isdisjoint("".join(row.cells))]
        if not word_rows:
            return _Score(has_header=False, equal_rows=len(equal_rows))
        # A header is followed by a row of the same length, and a title by the real header.
        position = rows.index(word_rows[-1])
        has_header = all(len(row.cells) == usual_length for row in rows[position : position + 2])
        return _Score(has_header=has_header, equal_rows=len(equal_rows))


def _is_all_data(cells: Cells, layout: Layout) -> bool:
    """Whether the rows fit the header, and none of them could be the header again."""
    if not layout.allows_length(len(cells.starts)) or _extent(cells) > layout.width:
        return False
    # Column by column, keep the rows whose cell has the length and the first letter of the column's name.
    chars = np.frombuffer(cells.data, np.uint8)
    names = [name.encode() for name in layout.header.cells[: layout.header.extent]]
    rows = np.flatnonzero(cells.lengths[0] == len(layout.header.cells[0].encode()))
    for column, name in enumerate(names):
        rows = rows[cells.lengths[column, rows] == len(name)]
        if name:
            first_letters = chars[cells.starts[column, rows]] | LOWER_CASE_BIT
            rows = rows[first_letters == name[0] | LOWER_CASE_BIT]
        if not len(rows):
            return True
    return False


def _extent(cells: Cells) -> int:
    """The number of columns up to the last that has a filled cell."""
    return int(np.flatnonzero(cells.lengths.any(axis=1)).max(initial=-1)) + 1


def _with_width(cells: Cells, width: int) -> Cells:
    """Cut to this many columns, or padded with blank ones."""
    if width <= len(cells.starts):
        return cells.columns(slice(width))
    padding = [(0, width - len(cells.starts)), (0, 0)]
    return cells._replace(starts=np.pad(cells.starts, padding), lengths=np.pad(cells.lengths, padding))
