"""Splitting delimited text into cells: row by row for any text, and a block at once where it is regular."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...common.arrays import BoolArray, IntArray
from ...common.errors import InputError
from ..text import MAX_LINE_BYTES
from .cells import LONGEST, Cells
from .layout import MAX_COLUMNS, Row, check_size

# As delimiters these stand for runs of at least so many spaces.
SPACES = ("  ", " ")

_QUOTE, _NEWLINE = ord('"'), ord("\n")
_QUOTED = r'"([^"]*(?:""[^"]*)*)"'
_WHOLE_QUOTE = re.compile(_QUOTED + '(?!")')
_COMMENT = re.compile(r"#(?:[ #]|$)")


class Splitter:
    """Walks through a file's blocks. ``line`` is the number of the first line not yet split."""

    def __init__(self, name: str, blocks: Iterator[bytes], delimiter: str) -> None:
        self._name, self.blocks, self._delimiter = name, blocks, delimiter
        self.line = 1
        gap = rf"[ \t]{{{len(delimiter)},}}" if delimiter in SPACES else re.escape(delimiter)
        pad = " *" if delimiter == "\t" else "[ \t]*"
        self._gap = re.compile(gap)
        # ="007" is how programs make spreadsheets keep leading zeros.
        self._cell = re.compile(rf"{pad}(?:=?{_QUOTED}{pad}?|([^\n]*?))(?:({pad}\n)|{gap})")

    def rows(self, block: bytes) -> Iterator[Row]:
        """The block's rows, but for empty ones. A quoted cell that runs past its end draws in more blocks."""
        text, start = block.decode(), 0
        while start < len(text):
            end = text.index("\n", start) + 1
            raw, line = text[start : end - 1], self.line
            is_comment = raw.startswith("#") and bool(_COMMENT.match(raw))
            if '"' in raw and not is_comment:
                cells, text, end = self._quoted_row(text, start)
                self.line += text.count("\n", start, end)
            else:
                if self._delimiter in SPACES:
                    cells = self._gap.split(raw.strip(), MAX_COLUMNS)
                else:
                    cells = raw.split(self._delimiter, MAX_COLUMNS)
                self.line += 1
            if len(cells) > MAX_COLUMNS:
                check_size(self._name, 1, len(cells))
            cells, start = list(map(str.strip, cells)), end
            if any(cells):
                yield Row(line, cells, is_comment, self._delimiter + " " in raw)

    def _quoted_row(self, text: str, start: int) -> tuple[list[str], str, int]:
        cells: list[str] = []
        while (match := self._cell.match(text, start)) and len(cells) <= MAX_COLUMNS:
            quoted, bare, line_end = match.groups()
            if bare and bare.startswith('"') and bare.count('"') % 2:
                is_closed = _WHOLE_QUOTE.match(text, match.start(2))
                more = b"" if is_closed or len(text) - start > MAX_LINE_BYTES else next(self.blocks, b"")
                if not more:
                    raise InputError(
                        f"{self._name}: line {self.line} opens a quote that is not closed at the end of its "
                        "cell. Close it or remove it, and double any quotes inside the cell."
                    )
                text += more.decode()
                continue
            cells.append(bare if quoted is None else quoted.replace('""', '"'))
            start = match.end()
            if line_end:
                break
        return cells, text, start

    def regular(self, block: bytes) -> Cells | None:
        """The block's cells if every line is a row of the same length, with no comment; else None."""
        if self._delimiter == "  " or (self._delimiter == " " and b"\t" in block):
            return None
        if b"#" in block and (block.startswith(b"#") or b"\n#" in block):
            return None
        data = block + bytes(LONGEST)
        chars = np.frombuffer(data, np.uint8)
        is_newline = chars == _NEWLINE
        ends = np.flatnonzero(is_newline | (chars == ord(self._delimiter)))
        quotes = 0
        if b'"' in block:
            is_quote = chars == _QUOTE
            quotes = int(np.count_nonzero(is_quote))
            ends = ends[~np.logical_xor.accumulate(is_quote)[ends]]
        rows = int(np.count_nonzero(is_newline))
        width, spare = divmod(len(ends), rows)
        if spare or not 0 < width <= MAX_COLUMNS or not is_newline.take(ends[width - 1 :: width]).all():
            return None
        starts = np.zeros_like(ends)
        np.add(ends[:-1], 1, out=starts[1:])
        if self._delimiter == " " and (starts == ends).any():
            return None
        if quotes:
            is_quoted = (chars[starts] == _QUOTE) & (chars[ends - 1] == _QUOTE) & (ends - starts > 1)
            if 2 * np.count_nonzero(is_quoted) != quotes:
                return None
            starts, ends = starts + is_quoted, ends - is_quoted
        if b" " in block or (self._delimiter != "\t" and b"\t" in block):
            _trim((chars == ord(" ")) | (chars == ord("\t")), starts, ends)
        lengths = (ends - starts).reshape(rows, width).T.copy()
        if not lengths.max(axis=0).all() or (not block.isascii() and _has_wide_space(block)):
            return None
        return Cells(data, starts.reshape(rows, width).T, lengths, np.arange(self.line, self.line + rows))


def _trim(is_space: BoolArray, starts: IntArray, ends: IntArray) -> None:
    for edge, inside, step in [(starts, 0, 1), (ends, -1, -1)]:
        which = np.flatnonzero(is_space[edge + inside] & (starts < ends))
        while len(which):
            edge[which] += step
            which = which[is_space[edge[which] + inside] & (starts[which] < ends[which])]


def _has_wide_space(block: bytes) -> bool:
    """Whether a no-break space borders on anything but digits, where it would need trimming."""
    return "\u00a0".encode() in block and re.search(rb"\xc2\xa0(?:\D|(?<!\d..))", block, re.DOTALL) is not None
