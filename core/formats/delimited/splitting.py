"""Splitting delimited text into cells: row by row for any text, and a block at once where it is regular."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...common.arrays import BoolArray, IntArray
from ...common.errors import InputError
from ..text import MAX_LINE_BYTES
from .cells import MAX_NUMBER_BYTES, Cells
from .layout import MAX_COLUMNS, Row, check_size

# As delimiters these stand for runs of at least so many spaces.
SPACE_DELIMITERS = ("  ", " ")

_QUOTE = ord('"')
_NEWLINE = ord("\n")
_QUOTED = r'"([^"]*(?:""[^"]*)*)"'  # a quote inside is doubled
_CLOSED_QUOTE = re.compile(_QUOTED + '(?!")')
_COMMENT = re.compile(r"#(?:[ #]|$)")


class Splitter:
    """Splits a file's blocks in turn.

    Attributes:
        blocks: those that are not yet split. The caller takes each from here, and passes it to a method.
        line: the number of the first line that is not yet split.
    """

    def __init__(self, name: str, blocks: Iterator[bytes], delimiter: str) -> None:
        self._name = name
        self._delimiter = delimiter
        self.blocks = blocks
        self.line = 1
        gap = rf"[ \t]{{{len(delimiter)},}}" if delimiter in SPACE_DELIMITERS else re.escape(delimiter)
        pad = " *" if delimiter == "\t" else "[ \t]*"
        self._gap = re.compile(gap)
        # The groups are a quoted cell's content, an unquoted cell, and the line's end if that follows.
        # ="007" is how programs make spreadsheets keep leading zeros.
        self._cell = re.compile(rf"{pad}(?:=?{_QUOTED}{pad}?|([^\n]*?))(?:({pad}\n)|{gap})")

    def split_rows(self, block: bytes) -> Iterator[Row]:
        """The block's rows, but for empty ones. A quoted cell that runs past its end draws in more blocks."""
        text = block.decode()
        start = 0
        while start < len(text):
            end = text.index("\n", start) + 1
            raw = text[start : end - 1]
            line = self.line
            is_comment = raw.startswith("#") and bool(_COMMENT.match(raw))
            if '"' in raw and not is_comment:
                cells, text, end = self._split_quoted_row(text, start)
                self.line += text.count("\n", start, end)
            else:
                if self._delimiter in SPACE_DELIMITERS:
                    cells = self._gap.split(raw.strip(), MAX_COLUMNS)
                else:
                    cells = raw.split(self._delimiter, MAX_COLUMNS)
                self.line += 1
            if len(cells) > MAX_COLUMNS:
                check_size(self._name, 1, len(cells))
            cells = list(map(str.strip, cells))
            start = end
            if any(cells):
                yield Row(line, cells, is_comment=is_comment, is_spaced=self._delimiter + " " in raw)

    def _split_quoted_row(self, text: str, start: int) -> tuple[list[str], str, int]:
        """The cells of the row at ``start``, the text with any blocks that were added to it, and the row's end."""
        cells: list[str] = []
        while len(cells) <= MAX_COLUMNS:
            match = self._cell.match(text, start)
            if match is None:
                break
            quoted, unquoted, line_end = match.groups()
            if unquoted and unquoted.startswith('"') and unquoted.count('"') % 2:
                is_closed = _CLOSED_QUOTE.match(text, match.start(2))
                may_continue = not is_closed and len(text) - start <= MAX_LINE_BYTES
                more = next(self.blocks, b"") if may_continue else b""
                if not more:
                    raise InputError(
                        f"{self._name}: line {self.line} opens a quote that is not closed at the end of its "
                        "cell. Close it or remove it, and double any quotes inside the cell."
                    )
                text += more.decode()
                continue
            cells.append(unquoted if quoted is None else quoted.replace('""', '"'))
            start = match.end()
            if line_end:
                break
        return cells, text, start

    def split_regular(self, block: bytes) -> Cells | None:
        """The block's cells if it is regular: every line is a row of the same length, and none a comment. Else None.

        This is the fast path, with no loop over rows. It leaves ``line`` for the caller to advance, if the cells serve.
        """
        if self._delimiter == "  " or (self._delimiter == " " and b"\t" in block):
            return None
        if b"#" in block and (block.startswith(b"#") or b"\n#" in block):
            return None
        data = block + bytes(MAX_NUMBER_BYTES)
        chars = np.frombuffer(data, np.uint8)
        is_newline = chars == _NEWLINE
        ends = np.flatnonzero(is_newline | (chars == ord(self._delimiter)))  # by cell, row after row
        quote_count = 0
        if b'"' in block:
            is_quote = chars == _QUOTE
            quote_count = int(np.count_nonzero(is_quote))
            is_inside_quotes = np.logical_xor.accumulate(is_quote)
            ends = ends[~is_inside_quotes[ends]]
        row_count = int(np.count_nonzero(is_newline))
        width, remainder = divmod(len(ends), row_count)
        if remainder or not 0 < width <= MAX_COLUMNS or not is_newline.take(ends[width - 1 :: width]).all():
            return None
        starts = np.zeros_like(ends)
        np.add(ends[:-1], 1, out=starts[1:])
        if self._delimiter == " " and (starts == ends).any():
            return None
        if quote_count:
            is_quoted = (chars[starts] == _QUOTE) & (chars[ends - 1] == _QUOTE) & (ends - starts > 1)
            if 2 * np.count_nonzero(is_quoted) != quote_count:  # some are inside a cell
                return None
            starts = starts + is_quoted
            ends = ends - is_quoted
        if b" " in block or (self._delimiter != "\t" and b"\t" in block):
            _trim((chars == ord(" ")) | (chars == ord("\t")), starts, ends)
        lengths = (ends - starts).reshape(row_count, width).T.copy()
        has_empty_row = not lengths.max(axis=0).all()
        if has_empty_row or (not block.isascii() and _has_no_break_padding(block)):
            return None
        lines = np.arange(self.line, self.line + row_count)
        return Cells(data=data, starts=starts.reshape(row_count, width).T, lengths=lengths, lines=lines)


def _trim(is_space: BoolArray, starts: IntArray, ends: IntArray) -> None:
    """Move the cells' bounds inwards past spaces, in place. ``is_space`` is by byte."""
    # An end lies just past its cell, so the byte to test is the one before it.
    for bounds, offset, step in [(starts, 0, 1), (ends, -1, -1)]:
        cells = np.flatnonzero(is_space[bounds + offset] & (starts < ends))
        while len(cells):
            bounds[cells] += step
            cells = cells[is_space[bounds[cells] + offset] & (starts[cells] < ends[cells])]


def _has_no_break_padding(block: bytes) -> bool:
    """Whether a no-break space borders on anything but digits, where it would need trimming."""
    return "\u00a0".encode() in block and re.search(rb"\xc2\xa0(?:\D|(?<!\d..))", block, re.DOTALL) is not None
