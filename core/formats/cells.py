"""Many cells at once, as spans of bytes, and their conversion to text or numbers without a loop over cells.

pandas.read_csv does not serve: it turns the ids 007 and 1E5 into numbers, pads short rows silently, cannot
name a row's line, and loses digits of small fractions. Asking it for text alone is several times slower.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..arrays import FloatArray, IntArray, offsets
from .layout import Row

# What the spelling of a column's cells shows, as bits.
FILLED = 1
BLANK = 2
TEXT = 4  # not a plain number, or one that would lose its identity (007)
POINT = 8
COMMA = 16
PROVEN = 32  # a mark that cannot be a thousands separator
PADDED = 64  # a fraction of several digits that ends in zero
EXPONENT = 128
LONG = 256  # a whole number that a float cannot hold

LONGEST = 32  # bytes: longer cells are not numbers, and are decoded one by one
_BATCH_CELLS = 100_000
_POWERS = np.array([float(10**power) for power in range(LONGEST + 1)])
_BYTE_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)
# An exponent needs a sign or a fraction before it, since 1E5 is as likely an id.
_RARE_NUMBER = re.compile(rb"-?(?:0|[1-9]\d*)(?:[.,]\d+(?:[eE][+-]?\d+)?|[eE][+-]\d+)?")


class Cells(NamedTuple):
    """Cell (column c, row r) is ``data[starts[c, r]:][:lengths[c, r]]``, in UTF-8."""

    data: bytes  # ends in LONGEST spare bytes, so that any cell can be read at that fixed width
    starts: IntArray
    lengths: IntArray
    lines: IntArray  # by row

    def columns(self, which: Any) -> Cells:
        return self._replace(starts=self.starts[which], lengths=self.lengths[which])


class Numbers(NamedTuple):
    values: FloatArray  # by column and row; meaningless in a column with the TEXT bit
    spelling: IntArray  # by column: the bits above
    places: IntArray  # by column: bit n is set if some cell has n decimal places, n > 0


def packed(rows: Iterable[Row], width: int) -> Iterator[Cells]:
    """Rows of at most ``width`` cells, in batches."""
    cells: list[bytes] = []
    lines: list[int] = []
    for row in rows:
        cells += map(str.encode, row.cells)
        cells += [b""] * (width - len(row.cells))
        lines.append(row.line)
        if len(cells) >= _BATCH_CELLS:
            yield _pack(cells, lines)
            cells, lines = [], []
    if lines:
        yield _pack(cells, lines)


def _pack(cells: list[bytes], lines: list[int]) -> Cells:
    lengths = np.fromiter(map(len, cells), np.int64, len(cells))
    starts = offsets(lengths)[:-1]
    shape = len(lines), -1
    data = b"".join(cells) + bytes(LONGEST)
    return Cells(data, starts.reshape(shape).T, lengths.reshape(shape).T, np.array(lines))


def as_text(cells: Cells) -> NDArray[np.object_]:
    """Trimmed strings by column and row. Equal cells share one string, which saves most time and memory."""
    data, starts, lengths = cells.data, cells.starts.ravel(), cells.lengths.ravel()
    longest = int(lengths.max(initial=0))
    if longest > LONGEST:
        codes = np.arange(len(starts))
    else:
        words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
        codes = np.zeros(len(starts), np.int64)
        for skip in range(0, longest, 8):
            more, distinct = pd.factorize(words[starts + skip] & _BYTE_MASKS[np.clip(lengths - skip, 0, 8)])
            codes = pd.factorize(codes * len(distinct) + more)[0] if skip else more
    example = np.empty(codes.max(initial=-1) + 1, np.int64)
    example[codes] = np.arange(len(codes))
    spans = zip(starts[example].tolist(), lengths[example].tolist())
    texts = np.array([data[start : start + length].decode().strip() for start, length in spans], object)
    return texts[codes].reshape(cells.starts.shape)


def as_numbers(cells: Cells) -> Numbers:
    """Floats that are exact up to 15 digits and within two ulps beyond, with a point or a comma as mark."""
    columns = len(cells.starts)
    result = Numbers(
        np.empty(cells.starts.shape), np.full(columns, TEXT | FILLED), np.zeros(columns, np.int64)
    )
    longest = np.maximum(cells.lengths.max(axis=1), 2)
    for size in np.unique(longest[longest <= LONGEST]):
        which = np.flatnonzero(longest == size)
        for whole, part in zip(result, _parse(cells.columns(which), int(size))):
            whole[which] = part
    return result


def _parse(cells: Cells, size: int) -> Numbers:
    shape = cells.starts.shape
    lengths = cells.lengths.ravel().astype(np.uint8)
    buffer = np.frombuffer(cells.data, np.uint8)
    position = np.arange(size, dtype=np.uint8)[:, None]
    # By position in the cell, then by cell; zero beyond the cell's end.
    chars = sliding_window_view(buffer, size)[cells.starts.ravel()].T.copy()
    chars *= position < lengths

    digits = chars - np.uint8(ord("0"))
    is_digit = digits < 10
    digits *= is_digit
    factors = is_digit * np.uint8(9) + np.uint8(1)
    mantissa = np.zeros(len(lengths), np.int64)
    overflows = np.zeros(len(lengths), bool)
    for i in range(size):
        if i >= 18:
            overflows |= is_digit[i] & (mantissa >= 10**17)
        mantissa *= factors[i]
        mantissa += digits[i]

    is_point, is_comma = chars == ord("."), chars == ord(",")
    is_mark = is_point | is_comma
    marks = is_mark.sum(axis=0, dtype=np.uint8)
    has_mark, is_negative, is_blank = marks == 1, chars[0] == ord("-"), lengths == 0
    places = (lengths - (is_mark * position).sum(axis=0, dtype=np.uint8) - np.uint8(1)) * has_mark
    whole_digits = lengths - places - marks - is_negative
    zero_first = (chars[0] == ord("0")) | (is_negative & (chars[1] == ord("0")))
    is_plain = (
        (is_digit.sum(axis=0, dtype=np.uint8) + has_mark + is_negative == lengths)
        & (whole_digits > 0)
        & (has_mark == (places > 0))
        & ~(zero_first & (whole_digits > 1))
        & ~overflows
    )

    values = mantissa / _POWERS[places] if has_mark.any() else mantissa.astype(np.float64)
    np.negative(values, out=values, where=is_negative)
    values[is_blank] = np.nan
    has_exponent = ((chars | np.uint8(32)) == ord("e")).any(axis=0)
    is_text = _parse_rare(cells, ~(is_plain | is_blank), values)
    ends_in_zero = ((chars == ord("0")) & (position + np.uint8(1) == lengths)).any(axis=0)

    spelling = np.zeros(shape[0], np.int64)
    for bit, shows in [
        (FILLED, ~is_blank),
        (BLANK, is_blank),
        (POINT, is_point.any(axis=0)),
        (COMMA, is_comma.any(axis=0)),
        (PROVEN, has_mark & ((places != 3) | (whole_digits > 3) | zero_first | has_exponent)),
        (PADDED, is_plain & (places > 1) & ends_in_zero),
        (EXPONENT, has_exponent),
        (LONG, ~has_mark & ~has_exponent & (overflows | (mantissa > 2**53))),
    ]:
        spelling |= bit * shows.reshape(shape).any(axis=1)
    place_bits = np.left_shift(np.uint32(1), (places * is_plain).reshape(shape))
    return Numbers(
        values.reshape(shape), spelling | TEXT * is_text, np.bitwise_or.reduce(place_bits, 1) >> 1 << 1
    )


def _parse_rare(cells: Cells, is_rare: Any, values: FloatArray) -> Any:
    """Fill in exponents and very long numbers. Returns, by column, whether some cell is no number."""
    is_rare, values = is_rare.reshape(cells.starts.shape), values.reshape(cells.starts.shape)
    is_text = np.zeros(len(is_rare), bool)
    for column in np.flatnonzero(is_rare.any(axis=1)):
        rows = np.flatnonzero(is_rare[column])
        spans = zip(cells.starts[column, rows].tolist(), cells.lengths[column, rows].tolist())
        texts = [cells.data[start : start + length] for start, length in spans]
        if all(map(_RARE_NUMBER.fullmatch, texts)):
            values[column, rows] = [float(text.replace(b",", b".")) for text in texts]
        else:
            is_text[column] = True
    return is_text
