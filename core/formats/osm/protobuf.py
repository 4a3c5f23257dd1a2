"""As much of Protocol Buffers as PBF files need. Many small messages are decoded side by side, in arrays.

A message is a run of fields. Each starts with a key, which is its number times 8 plus its wire type. Integers are
varints: seven bits to a byte, the lowest first, with the top bit set on every byte but the last.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.arrays import IntArray, concatenated_ranges, offsets

_MAX_VARINT_BYTES = 10
_MAX_FIELDS = 32  # of one node, way or relation; the format has ten at most
# The wire types.
_VARINT = 0
_BYTES = 2
_FIXED_SIZES = {1: 8, 5: 4}  # in bytes, by wire type. PBF has no such fields, so they are skipped


class DecodeError(Exception):
    """The bytes break the format. The text says how."""


class Field(NamedTuple):
    """One field of a message: an integer in ``value``, or ``value`` bytes from ``start`` on."""

    number: int
    value: int
    start: int

    @property
    def end(self) -> int:
        return self.start + self.value

    def content(self, data: bytes) -> bytes:
        return data[self.start : self.end]


class Column(NamedTuple):
    """The same ``Field`` of many messages, by message, with zeros where it is absent."""

    value: IntArray
    start: IntArray

    def take(self, rows: IntArray) -> Column:
        return Column(self.value[rows], self.start[rows])


def read_fields(data: bytes, start: int = 0, end: int | None = None) -> Iterator[Field]:
    """The fields of the message in ``data[start:end]``."""
    end = len(data) if end is None else end
    if end > len(data):
        raise DecodeError("a field is longer than its block")
    position = start
    while position < end:
        key, position = _varint(data, position)
        wire_type = key & 7
        if wire_type in _FIXED_SIZES:
            position += _FIXED_SIZES[wire_type]
            continue
        if wire_type not in (_VARINT, _BYTES):
            raise DecodeError("a field has an unknown type")
        value, content_start = _varint(data, position)
        position = content_start + value if wire_type == _BYTES else content_start
        if position > end:
            raise DecodeError("a field is longer than its message")
        if value >= 2**63:  # a negative number, in two's complement
            value -= 2**64
        yield Field(key >> 3, value, content_start)


def _varint(data: bytes, position: int) -> tuple[int, int]:
    """The number that starts at this position, and the position after it."""
    if position < len(data) and data[position] < 128:
        return data[position], position + 1
    value = 0
    for index, byte in enumerate(data[position : position + _MAX_VARINT_BYTES]):
        value |= (byte & 127) << 7 * index
        if byte < 128:
            return value & (2**64 - 1), position + index + 1
    raise DecodeError("a number has no end")


def read_columns(data: bytes, messages: list[Field]) -> dict[int, Column]:
    """By field number, for messages in which no field repeats. Each round decodes the next field of them all."""
    buffer = np.frombuffer(data, np.uint8)
    size = len(messages)
    _, length, position = np.array(messages, np.int64).reshape(-1, 3).T.copy()
    end = position + length
    columns: dict[int, Column] = defaultdict(lambda: Column(np.zeros(size, np.int64), np.zeros(size, np.int64)))
    for _ in range(_MAX_FIELDS):
        rows = np.flatnonzero(position < end)  # the messages that have more fields
        if not len(rows):
            return columns
        key, start = _varints(buffer, position[rows])
        value, start = _varints(buffer, start)
        field_number = key >> 3
        wire_type = key & 7
        has_bytes = wire_type == _BYTES
        has_wrong_type = ~has_bytes & (wire_type != _VARINT)
        has_wrong_length = has_bytes & ((value < 0) | (value > end[rows] - start))
        if has_wrong_type.any() or has_wrong_length.any():
            raise DecodeError("a field has a wrong type or length")
        position[rows] = start + value * has_bytes
        for number in np.unique(np.clip(field_number, 0, _MAX_FIELDS)).tolist():
            chosen = field_number == number
            column = columns[number]
            if column.start[rows[chosen]].any():
                raise DecodeError("a list is not packed")
            column.value[rows[chosen]] = value[chosen]
            column.start[rows[chosen]] = start[chosen]
    raise DecodeError("a message has too many fields")


def _varints(buffer: IntArray, positions: IntArray) -> tuple[IntArray, IntArray]:
    """The numbers that start at these positions, and the positions after them."""
    values = np.zeros(len(positions), np.int64)
    after = positions.copy()
    unfinished = np.arange(len(positions))
    for index in range(_MAX_VARINT_BYTES):
        byte = buffer[after[unfinished]].astype(np.int64)
        values[unfinished] |= (byte & 127) << 7 * index
        after[unfinished] += 1
        unfinished = unfinished[byte > 127]
        if not len(unfinished):
            return values, after
    raise DecodeError("a number has no end")


def read_packed(data: bytes, column: Column) -> tuple[IntArray, IntArray]:
    """The lists of numbers in a packed field, end to end, and where each message's list starts, plus the total."""
    lengths = column.value  # in bytes
    if (lengths < 0).any() or (lengths > len(data)).any() or lengths.sum() > len(data):
        raise DecodeError("a list is longer than its block")
    buffer = np.frombuffer(data, np.uint8)[concatenated_ranges(column.start, lengths)]
    last_bytes = buffer[np.cumsum(lengths)[lengths > 0] - 1]
    if (last_bytes > 127).any():
        raise DecodeError("a number has no end")
    ends = np.flatnonzero(buffer < 128) + 1
    starts = np.append(0, ends)[:-1].astype(np.int64)
    values, _ = _varints(buffer, starts)
    return values, np.searchsorted(starts, offsets(lengths))


def decode_zigzag(values: IntArray) -> IntArray:
    """Signed numbers, which are stored as 0, 1, 2, 3, ... for 0, -1, 1, -2, ..."""
    return (values.view(np.uint64) >> np.uint64(1)).view(np.int64) ^ -(values & 1)


def read_deltas(data: bytes, column: Column) -> tuple[IntArray, IntArray]:
    """Like ``read_packed``, for delta-coded lists, which hold each number's signed difference from the one before."""
    deltas, first = read_packed(data, column)
    sums = offsets(decode_zigzag(deltas))
    # The sum runs over all lists, so each must lose what came before it.
    return sums[1:] - np.repeat(sums[first[:-1]], np.diff(first)), first
