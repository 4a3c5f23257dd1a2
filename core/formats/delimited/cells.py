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
from ..formulas import unescape_formula
from .layout import Row

# A column's spelling: bit flags, each set if some cell of the column is or has...
FILLED = 1  # anything at all
BLANK = 2
TEXT = 4  # no plain number, or one that would lose its identity (007)
POINT = 8
COMMA = 16
DECIMAL_MARK = 32  # a mark that cannot be a thousands separator
TRAILING_ZERO = 64  # a fraction of several digits that ends in zero
EXPONENT = 128
BIG_INTEGER = 256  # a whole number that a float cannot hold

MAX_NUMBER_BYTES = 32  # longer cells are not numbers, and are decoded one by one
_MAX_EXACT_DIGITS = 15  # a float holds every whole number of this length
_BATCH_CELLS = 100_000
_POWERS_OF_TEN = np.array([float(10**power) for power in range(MAX_NUMBER_BYTES + 1)])
_BYTE_MASKS = np.array([2 ** (8 * size) - 1 for size in range(9)], np.uint64)  # [n] keeps the first n bytes of 8
LOWER_CASE_BIT = 32  # of an ASCII letter
# An exponent needs a sign or a fraction before it, since 1E5 is as likely an id.
_ANY_NUMBER = re.compile(rb"-?(?:0|[1-9]\d*)(?:[.,]\d+(?:[eE][+-]?\d+)?|[eE][+-]\d+)?")


class Cells(NamedTuple):
    """A batch of rows. Cell (column c, row r) is ``data[starts[c, r]:][:lengths[c, r]]``, in UTF-8."""

    data: bytes  # ends in MAX_NUMBER_BYTES spare bytes, so that any cell can be read at that fixed width
    starts: IntArray
    lengths: IntArray
    lines: IntArray  # by row: its line number in the file

    def columns(self, selection: Any) -> Cells:
        return self._replace(starts=self.starts[selection], lengths=self.lengths[selection])

    def rows(self, selection: slice) -> Cells:
        return self._replace(
            starts=self.starts[:, selection], lengths=self.lengths[:, selection], lines=self.lines[selection]
        )


class Numbers(NamedTuple):
    """Columns that were parsed. Each field is an array by column, or one value for all columns."""

    values: Any  # also by row; meaningless in a column with the TEXT flag
    spelling: Any  # the flags above
    places: Any  # bit n is set if some cell has n + 1 decimal places


def cell_batches(rows: Iterable[Row], width: int) -> Iterator[Cells]:
    """Rows of at most ``width`` cells, padded with blanks, in batches."""
    cells: list[bytes] = []
    lines: list[int] = []
    for row in rows:
        cells += map(str.encode, row.cells)
        cells += [b""] * (width - len(row.cells))
        lines.append(row.line)
        if len(cells) >= _BATCH_CELLS:
            yield _batch(cells, lines)
            cells = []
            lines = []
    if lines:
        yield _batch(cells, lines)


def _batch(cells: list[bytes], lines: list[int]) -> Cells:
    lengths = np.fromiter(map(len, cells), np.int64, len(cells))
    starts = offsets(lengths)[:-1]
    return Cells(
        data=b"".join(cells) + bytes(MAX_NUMBER_BYTES),
        starts=starts.reshape(len(lines), -1).T,
        lengths=lengths.reshape(len(lines), -1).T,
        lines=np.array(lines),
    )


def decode_cells(cells: Cells) -> NDArray[np.object_]:
    """Trimmed strings by column and row. Equal cells share one string, which saves most time and memory."""
    data = cells.data
    starts = cells.starts.ravel()
    lengths = cells.lengths.ravel()
    codes = _factorize(data, starts, lengths)
    example = np.empty(codes.max(initial=-1) + 1, np.int64)  # by code: one cell that has it
    example[codes] = np.arange(len(codes))
    starts = starts[example]
    ends = starts + lengths[example]
    # Decoding all at once is quicker, and no text holds a zero byte.
    joined = b"\0".join([data[start:end] for start, end in zip(starts.tolist(), ends.tolist())])
    texts = np.array(list(map(str.strip, joined.decode().split("\0"))), object)
    if b"'" in joined:
        texts[:] = [unescape_formula(text) for text in texts]
    return texts[codes].reshape(cells.starts.shape)


def _factorize(data: bytes, starts: IntArray, lengths: IntArray) -> IntArray:
    """By cell, a code from 0 that equal cells share. If any cell is long, no two share one."""
    max_length = int(lengths.max(initial=0))
    if max_length > MAX_NUMBER_BYTES:
        return np.arange(len(starts))
    # Cells are compared eight bytes at a time: words[i] is the integer made of the bytes from i on.
    words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))
    codes = np.zeros(len(starts), np.int64)
    for offset in range(0, max_length, 8):
        masks = _BYTE_MASKS[np.clip(lengths - offset, 0, 8)]
        word_codes, distinct = pd.factorize(words[starts + offset] & masks)
        codes = pd.factorize(codes * len(distinct) + word_codes)[0] if offset else word_codes
    return codes


def parse_cells(cells: Cells, wanted: BoolArray) -> Iterator[tuple[IntArray, Numbers]]:
    """The wanted columns, in groups of equal width, as their positions and their numbers.

    The decimal mark may be a point or a comma. The numbers are exact up to 15 digits, and within two ulps beyond.
    """
    widths = np.clip(cells.lengths.max(axis=1), 2, MAX_NUMBER_BYTES + 1)  # by column, in bytes
    for width in set(widths[wanted].tolist()):
        columns = np.flatnonzero(wanted & (widths == width))
        if width > MAX_NUMBER_BYTES:
            yield columns, Numbers(values=np.nan, spelling=TEXT | FILLED, places=0)
        else:
            selection = slice(columns[0], columns[0] + 1) if len(columns) == 1 else columns  # a slice copies nothing
            yield columns, _parse_columns(cells.columns(selection), width)


def _parse_columns(cells: Cells, width: int) -> Numbers:
    """Parse cells of at most ``width`` bytes, all at once.

    A plain number is an optional minus, and digits with at most one mark among them. Its value is the whole number
    that the digits spell, over a power of ten. Arrays are by cell, or by position in the cell and by cell. They
    hold single bytes where they can, for speed.
    """
    shape = cells.starts.shape
    lengths = cells.lengths.ravel().astype(np.uint8)
    position = np.arange(width, dtype=np.uint8)[:, None]
    chars = _characters(cells, width)
    chars *= _as_uint8(position < lengths)  # zero beyond the cell's end

    digits = chars - np.uint8(ord("0"))  # other characters wrap round to 10 or more
    is_digit = _as_uint8(digits < 10)
    mantissa, overflows = _join_digits(digits * is_digit, is_digit)
    digit_count = is_digit.sum(axis=0, dtype=np.uint8)
    starts_with_zero = chars[0] == ord("0")
    is_natural = (digit_count == lengths) & (lengths > 0) & ~(starts_with_zero & (lengths > 1))
    if width <= _MAX_EXACT_DIGITS and is_natural.all():  # as most columns of ids are
        return Numbers(values=mantissa.reshape(shape), spelling=FILLED, places=0)

    is_point = chars == ord(".")
    is_comma = chars == ord(",")
    is_mark = _as_uint8(is_point | is_comma)
    has_mark = is_mark.sum(axis=0, dtype=np.uint8) == 1
    mark_position = (is_mark * position).sum(axis=0, dtype=np.uint8)
    places = (lengths - mark_position - np.uint8(1)) * _as_uint8(has_mark)
    whole_digits = digit_count - places
    is_negative = chars[0] == ord("-")
    is_blank = lengths == 0
    starts_with_zero |= is_negative & (chars[1] == ord("0"))
    is_plain = (
        (digit_count + _as_uint8(has_mark) + _as_uint8(is_negative) == lengths)
        & (whole_digits > 0)
        & (has_mark == (places > 0))
        & ~(starts_with_zero & (whole_digits > 1))
        & ~overflows
    )

    values = mantissa / _POWERS_OF_TEN.take(places)
    np.negative(values, out=values, where=is_negative)
    values[is_blank] = np.nan
    is_text = _parse_one_by_one(cells, ~(is_plain | is_blank), values)
    has_exponent = ((chars | np.uint8(LOWER_CASE_BIT)) == ord("e")).any(axis=0)
    ends_in_zero = ((chars == ord("0")) & (position + np.uint8(1) == lengths)).any(axis=0)
    is_inexact = overflows | (width > _MAX_EXACT_DIGITS and mantissa > 2**53)

    spelling = TEXT * is_text
    for flag, applies in [
        (FILLED, ~is_blank),
        (BLANK, is_blank),
        (POINT, is_point.any(axis=0)),
        (COMMA, is_comma.any(axis=0)),
        (DECIMAL_MARK, has_mark & ((places != 3) | (whole_digits > 3) | starts_with_zero | has_exponent)),
        (TRAILING_ZERO, is_plain & (places > 1) & ends_in_zero),
        (EXPONENT, has_exponent),
        (BIG_INTEGER, ~has_mark & ~has_exponent & is_inexact),
    ]:
        spelling |= flag * applies.reshape(shape).any(axis=1)
    plain_places = (places * _as_uint8(is_plain)).reshape(shape)
    place_bits = np.bitwise_or.reduce(np.left_shift(1, plain_places, dtype=np.uint32), axis=1)
    return Numbers(values=values.reshape(shape), spelling=spelling, places=place_bits >> 1)


def _characters(cells: Cells, width: int) -> NDArray[np.uint8]:
    """By position and cell, the ``width`` bytes from each cell's start."""
    buffer = np.frombuffer(cells.data, np.uint8)
    starts = cells.starts.ravel()
    chars = np.empty((width, len(starts)), np.uint8)
    for position in range(width):
        buffer[position:].take(starts, out=chars[position], mode="wrap")  # the default mode copies its output
    return chars


def _as_uint8(mask: Any) -> Any:
    """The mask as zeros and ones, which arithmetic takes without a slow conversion."""
    return mask.view(np.uint8)


def _join_digits(digits: Any, is_digit: Any) -> tuple[IntArray, BoolArray]:
    """By cell, the whole number that its digits spell, and whether that is too long to hold."""
    factors = is_digit * np.uint8(9) + np.uint8(1)  # 10 at a digit, else 1
    overflows = np.zeros(digits.shape[1], bool)
    # Horner's rule, in the narrowest type that holds the digits so far: 4 in 16 bits, 9 in 32, and 18 in 64.
    number = digits[0].astype(np.uint16)
    for position in range(1, len(digits)):
        if position == 4:
            number = number.astype(np.int32)
        elif position == 9:
            number = number.astype(np.int64)
        elif position >= 18:
            overflows |= (is_digit[position] > 0) & (number >= 10**17)
        number *= factors[position]
        number += digits[position]
    return number, overflows


def _parse_one_by_one(cells: Cells, is_unparsed: Any, values: FloatArray) -> Any:
    """Write exponents and very long numbers into ``values``. Returns, by column, whether some cell is no number."""
    is_unparsed = is_unparsed.reshape(cells.starts.shape)
    values = values.reshape(cells.starts.shape)
    is_text = np.zeros(len(is_unparsed), bool)
    for column in np.flatnonzero(is_unparsed.any(axis=1)):
        rows = np.flatnonzero(is_unparsed[column])
        spans = zip(cells.starts[column, rows].tolist(), cells.lengths[column, rows].tolist())
        texts = [cells.data[start : start + length] for start, length in spans]
        if all(map(_ANY_NUMBER.fullmatch, texts)):
            values[column, rows] = [float(text.replace(b",", b".")) for text in texts]
        else:
            is_text[column] = True
    return is_text
