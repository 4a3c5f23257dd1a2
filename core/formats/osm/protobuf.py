"""As much of Protocol Buffers as PBF files need. Many small messages are decoded side by side, in arrays."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...common.arrays import IntArray, concatenated_ranges, offsets

_LONGEST_VARINT = 10
_MOST_FIELDS = 32  # of one node, way or relation; the format has ten at most
_VARINT, _BYTES = 0, 2
_FIXED = {1: 8, 5: 4}  # by wire type: bytes


class Damaged(Exception):
    """The bytes break the format. The text says how."""


class Field(NamedTuple):
    """A number in ``value``, or ``value`` bytes from ``start`` on."""

    number: int
    value: int
    start: int

    @property
    def end(self) -> int:
        return self.start + self.value


class Column(NamedTuple):
    """One field of many messages, with zeros where it is absent."""

    value: IntArray
    start: IntArray

    def take(self, rows: IntArray) -> Column:
        return Column(self.value[rows], self.start[rows])


def fields(data: bytes, at: int = 0, end: int | None = None) -> Iterator[Field]:
    end = len(data) if end is None else end
    if end > len(data):
        raise Damaged("a field is longer than its block")
    while at < end:
        key, at = _varint(data, at)
        kind, start = key & 7, at
        if kind in _FIXED:
            at += _FIXED[kind]
            continue
        if kind not in (_VARINT, _BYTES):
            raise Damaged("a field has an unknown type")
        value, start = _varint(data, at)
        at = start + value * (kind == _BYTES)
        if at > end:
            raise Damaged("a field is longer than its message")
        yield Field(key >> 3, value - (value >> 63 << 64), start)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    if at < len(data) and data[at] < 128:
        return data[at], at + 1
    value = 0
    for size, byte in enumerate(data[at : at + _LONGEST_VARINT]):
        value |= (byte & 127) << 7 * size
        if byte < 128:
            return value & (2**64 - 1), at + size + 1
    raise Damaged("a number has no end")


def columns(data: bytes, messages: list[Field]) -> dict[int, Column]:
    """By field number, for messages in which no field repeats."""
    buffer, size = np.frombuffer(data, np.uint8), len(messages)
    _, length, at = np.array(messages, np.int64).reshape(-1, 3).T.copy()
    end = at + length
    result: dict[int, Column] = defaultdict(lambda: Column(np.zeros(size, np.int64), np.zeros(size, np.int64)))
    for _ in range(_MOST_FIELDS):
        rows = np.flatnonzero(at < end)
        if not len(rows):
            return result
        key, start = _varints(buffer, at[rows])
        value, start = _varints(buffer, start)
        has_bytes = key & 7 == _BYTES
        if (
            not (has_bytes | (key & 7 == _VARINT)).all()
            or (has_bytes & ((value < 0) | (value > end[rows] - start))).any()
        ):
            raise Damaged("a field has a wrong type or length")
        at[rows] = start + value * has_bytes
        for number in np.unique(np.clip(key >> 3, 0, _MOST_FIELDS)).tolist():
            chosen, column = key >> 3 == number, result[number]
            if column.start[rows[chosen]].any():
                raise Damaged("a list is not packed")
            column.value[rows[chosen]], column.start[rows[chosen]] = value[chosen], start[chosen]
    raise Damaged("a message has too many fields")


def _varints(buffer: IntArray, at: IntArray) -> tuple[IntArray, IntArray]:
    """The numbers that start at these places, and the places after them."""
    values, after, rows = np.zeros(len(at), np.int64), at.copy(), np.arange(len(at))
    for size in range(_LONGEST_VARINT):
        byte = buffer[after[rows]].astype(np.int64)
        values[rows] |= (byte & 127) << 7 * size
        after[rows] += 1
        rows = rows[byte > 127]
        if not len(rows):
            return values, after
    raise Damaged("a number has no end")


def packed(data: bytes, column: Column) -> tuple[IntArray, IntArray]:
    """The lists of numbers in a field, end to end, and where each message's list starts."""
    if (column.value < 0).any() or (column.value > len(data)).any() or column.value.sum() > len(data):
        raise Damaged("a list is longer than its block")
    buffer = np.frombuffer(data, np.uint8)[concatenated_ranges(column.start, column.value)]
    ends = np.flatnonzero(buffer < 128) + 1
    if (buffer[np.cumsum(column.value)[column.value > 0] - 1] > 127).any():
        raise Damaged("a number has no end")
    starts = np.append(0, ends)[:-1].astype(np.int64)
    return _varints(buffer, starts)[0], np.searchsorted(starts, offsets(column.value))


def signed(values: IntArray) -> IntArray:
    """Undo the zigzag coding."""
    return (values.view(np.uint64) >> np.uint64(1)).view(np.int64) ^ -(values & 1)


def running(data: bytes, column: Column) -> tuple[IntArray, IntArray]:
    """Like ``packed``, for lists that hold signed differences."""
    steps, first = packed(data, column)
    sums = offsets(signed(steps))
    return sums[1:] - np.repeat(sums[first[:-1]], np.diff(first)), first
