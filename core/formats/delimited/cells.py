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
from numpy.typing import NDArray

from ...common.arrays import BoolArray, FloatArray, IntArray, offsets
from ..formulas import restored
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

    def rows(self, which: slice) -> Cells:
        return Cells(self.data, self.starts[:, which], self.lengths[:, which], self.lines[which])


class Numbers(NamedTuple):
    """Each field is an array by column, or one value for all columns."""

    values: Any  # also by row; meaningless in a column with the TEXT bit
    spelling: Any  # the bits above
    places: Any  # bit n is set if some cell has n + 1 decimal places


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
    starts, ends = starts[example], starts[example] + lengths[example]
    # Decoding all at once is quicker, and no text holds a zero byte.
    joined = b"\0".join([data[start:end] for start, end in zip(starts.tolist(), ends.tolist())])
    texts = np.array(list(map(str.strip, joined.decode().split("\0"))), object)
    if b"'" in joined:
        texts[:] = [restored(text) for text in texts]
    return texts[codes].reshape(cells.starts.shape)


def as_numbers(cells: Cells, wanted: BoolArray) -> Iterator[tuple[IntArray, Numbers]]:
    """The wanted columns in groups, as their positions and numbers. The mark may be a point or a comma.

    The numbers are exact up to 15 digits, and within two ulps beyond.
    """
    longest = np.clip(cells.lengths.max(axis=1), 2, LONGEST + 1)
    for size in set(longest[wanted].tolist()):
        which = np.flatnonzero(wanted & (longest == size))
        if size > LONGEST:
            yield which, Numbers(np.nan, TEXT | FILLED, 0)
        else:
            view = slice(which[0], which[0] + 1) if len(which) == 1 else which  # a slice copies nothing
            yield which, _parse(cells.columns(view), size)


def _parse(cells: Cells, size: int) -> Numbers:
    shape = cells.starts.shape
    starts, lengths = cells.starts.ravel(), cells.lengths.ravel().astype(np.uint8)
    buffer = np.frombuffer(cells.data, np.uint8)
    position = np.arange(size, dtype=np.uint8)[:, None]
    # By position in the cell, then by cell; zero beyond the cell's end.
    chars = np.empty((size, len(starts)), np.uint8)
    for i in range(size):
        buffer[i:].take(starts, out=chars[i], mode="wrap")  # the default mode copies its output
    chars *= _bytes(position < lengths)

    digits = chars - np.uint8(ord("0"))
    is_digit = _bytes(digits < 10)
    mantissa, overflows = _join_digits(digits * is_digit, is_digit)
    digit_count = is_digit.sum(axis=0, dtype=np.uint8)
    zero_first = chars[0] == ord("0")
    if size < 16 and ((digit_count == lengths) & (lengths > 0) & ~(zero_first & (lengths > 1))).all():
        return Numbers(mantissa.reshape(shape), FILLED, 0)

    is_point, is_comma = chars == ord("."), chars == ord(",")
    is_mark = _bytes(is_point | is_comma)
    marks = is_mark.sum(axis=0, dtype=np.uint8)
    has_mark, is_negative, is_blank = marks == 1, chars[0] == ord("-"), lengths == 0
    places = (lengths - (is_mark * position).sum(axis=0, dtype=np.uint8) - np.uint8(1)) * _bytes(has_mark)
    whole_digits = digit_count - places
    zero_first |= is_negative & (chars[1] == ord("0"))
    is_plain = (
        (digit_count + _bytes(has_mark) + _bytes(is_negative) == lengths)
        & (whole_digits > 0)
        & (has_mark == (places > 0))
        & ~(zero_first & (whole_digits > 1))
        & ~overflows
    )

    values = mantissa / _POWERS.take(places)
    np.negative(values, out=values, where=is_negative)
    values[is_blank] = np.nan
    is_text = _parse_rare(cells, ~(is_plain | is_blank), values)
    has_exponent = ((chars | np.uint8(32)) == ord("e")).any(axis=0)
    ends_in_zero = ((chars == ord("0")) & (position + np.uint8(1) == lengths)).any(axis=0)

    spelling = TEXT * is_text
    for bit, shows in [
        (FILLED, ~is_blank),
        (BLANK, is_blank),
        (POINT, is_point.any(axis=0)),
        (COMMA, is_comma.any(axis=0)),
        (PROVEN, has_mark & ((places != 3) | (whole_digits > 3) | zero_first | has_exponent)),
        (PADDED, is_plain & (places > 1) & ends_in_zero),
        (EXPONENT, has_exponent),
        (LONG, ~has_mark & ~has_exponent & (overflows | (size >= 16 and mantissa > 2**53))),
    ]:
        spelling |= bit * shows.reshape(shape).any(axis=1)
    place_bits = np.left_shift(1, (places * _bytes(is_plain)).reshape(shape), dtype=np.uint32)
    return Numbers(values.reshape(shape), spelling, np.bitwise_or.reduce(place_bits, 1) >> 1)


def _bytes(mask: Any) -> Any:
    """The mask as zeros and ones, which arithmetic takes without a slow conversion."""
    return mask.view(np.uint8)


def _join_digits(digits: Any, is_digit: Any) -> tuple[IntArray, BoolArray]:
    """By cell, the whole number that its digits spell, and whether that is too long to hold."""
    factors = is_digit * np.uint8(9) + np.uint8(1)
    overflows = np.zeros(digits.shape[1], bool)
    # Horner's rule, in the narrowest type that holds the digits so far.
    number = digits[0].astype(np.uint16)
    for i in range(1, len(digits)):
        if i in (4, 9):
            number = number.astype(np.int32 if i == 4 else np.int64)
        if i >= 18:
            overflows |= (is_digit[i] > 0) & (number >= 10**17)
        number *= factors[i]
        number += digits[i]
    return number, overflows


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
