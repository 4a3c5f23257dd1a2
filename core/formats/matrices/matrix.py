"""A matrix as arrays by pair, which is what every format is read into and written from."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.tables.ids import id_key
from ...common.wording import MAX_EXAMPLES, count, listed, shown
from ..delimited.layout import MAX_CELLS, MAX_ROWS

MAX_ZONES = 40_000  # a side of a wide table or an OMX matrix
BLOCK_CELLS = 1_000_000  # handled between checks for a cancel

_INTEGER = re.compile(r"0|-?[1-9]\d{0,18}", re.ASCII)
_IF_COSTS = 'If these are not trips, set the kind of values to "costs".'


class Matrix(NamedTuple):
    ids: NDArray[Any]  # by zone: all integers, or all text
    origin: IntArray  # by pair, a zone
    destination: IntArray
    values: dict[str, FloatArray]  # by pair; NaN for none
    is_trips: Mapping[str, bool]  # by name of the values
    labels: frozenset[str] = frozenset()  # the names of years, ids and codes, which are neither trips nor costs

    def take(self, pairs: Any) -> Matrix:
        values = {name: column[pairs] for name, column in self.values.items()}
        return self._replace(origin=self.origin[pairs], destination=self.destination[pairs], values=values)

    def order(self, monitor: Monitor) -> IntArray:
        """The pairs by origin and then destination; equal ones stay in their order."""
        order = np.arange(len(self.origin))
        # NumPy sorts 16-bit keys in linear time, and a cancel is heard between the passes.
        for zones in (self.destination, self.origin):
            for shift in range(0, len(self.ids).bit_length(), 16):
                monitor.check()
                order = order[np.argsort((zones >> shift).astype(np.uint16)[order], kind="stable")]
        monitor.check()
        return order

    def transposed(self) -> Matrix:
        return self._replace(origin=self.destination, destination=self.origin)

    def frame(self) -> pd.DataFrame:
        ends = {"origin": self.ids[self.origin], "destination": self.ids[self.destination]}
        taken = {name: f"{name}_in" for name in self.values if name.casefold() in ends}
        return pd.DataFrame({**ends, **{taken.get(name, name): v for name, v in self.values.items()}}, copy=False)

    def examples(self, pairs: BoolArray, name: str | None = None) -> str:
        return listed(
            (
                f"{self.ids[self.origin[at]]} to {self.ids[self.destination[at]]}"
                + ("" if name is None else f": {shown(float(self.values[name][at]))}")
                for at in np.flatnonzero(pairs)[: MAX_EXAMPLES + 1]
            ),
            separator="; ",
        )


def check_grid(source: str, rows: int, columns: int, matrices: int = 1) -> None:
    if max(rows, columns) > MAX_ZONES:
        raise InputError(
            f"{source} is too large: {rows:,} by {columns:,} zones, and the limit is {MAX_ZONES:,} a side. "
            "Use a long table, which lists only the pairs that have values."
        )
    if rows * columns * matrices > MAX_CELLS:
        raise InputError(
            f"{source} is too large: {matrices:,} matrices of {rows:,} by {columns:,} zones pass the limit of "
            f"{MAX_CELLS:,} cells. Choose fewer matrices."
        )


def numbered(*labels: Sequence[object]) -> tuple[NDArray[Any], list[IntArray]]:
    """The ids in several lists, and each list as positions among them.

    Leading zeros are kept. As everywhere, 007 and 7 are one id unless a single list has both.
    """
    keys = [[id_key(label) for label in side] for side in labels]
    bare = {text: text.lstrip("0") or "0" if text.isdigit() else text for side in keys for text in side}
    if all(len(set(side)) == len({bare[text] for text in side}) for side in keys):
        longest = {bare[text]: text for text in sorted(bare, key=len)}
        keys = [[longest[bare[text]] for text in side] for side in keys]
    number = {text: at for at, text in enumerate(dict.fromkeys(text for side in keys for text in side))}
    are_integers = all(_INTEGER.fullmatch(text) and abs(int(text)) < 2**63 for text in number)
    ids = np.array(list(map(int, number)), np.int64) if are_integers else np.array(list(number), object)
    return ids, [np.array([number[text] for text in side], np.int64) for side in keys]


def from_grid(
    source: str,
    labels: tuple[Sequence[object], Sequence[object]],
    blocks: Iterable[Sequence[FloatArray]],
    is_trips: Mapping[str, bool],
    keep_zeros: bool,
    monitor: Monitor,
) -> Matrix:
    """``blocks`` are runs of rows, with an array for each name. Only the cells that are kept take memory."""
    ids, (row_zone, column_zone) = numbered(*labels)
    keep_zeros = keep_zeros or not all(is_trips.values())
    parts: list[list[Any]] = [[] for _ in range(2 + len(is_trips))]
    first = blanks = pairs = 0
    for block in blocks:
        monitor.progress(first / len(row_zone))
        filled, nonzero = np.zeros((2, *block[0].shape), bool)
        for cells in block:
            filled |= ~np.isnan(cells)
            nonzero |= np.abs(cells) > 0
        kept = filled if keep_zeros else nonzero
        row, column = np.nonzero(kept)
        if (pairs := pairs + len(row)) > MAX_ROWS:
            raise InputError(f"{source} is too large: it has more than the limit of {MAX_ROWS:,} pairs. Split it.")
        for part, values in zip(parts, [row_zone[first + row], column_zone[column], *(cells[kept] for cells in block)]):
            part.append(values)
        first, blanks = first + len(filled), blanks + filled.size - int(filled.sum())
    if blanks:
        monitor.info(f"{source}: {count(blanks, 'blank cell is', 'blank cells are')} left out.")
    if zeros := len(row_zone) * len(column_zone) - blanks - pairs:
        monitor.info(
            f"{source}: {count(zeros, 'cell')} of zero trips left out. To have them, keep the zeros. {_IF_COSTS}"
        )
    origin, destination, *columns = (np.concatenate(parts.pop(0)) for _ in range(len(parts)))
    matrix = checked(source, Matrix(ids, origin, destination, dict(zip(is_trips, columns)), is_trips), monitor)
    is_distinct = all(len(np.unique(zones)) == len(zones) for zones in (row_zone, column_zone))
    return matrix if is_distinct else merged(source, matrix, monitor)


def checked(source: str, matrix: Matrix, monitor: Monitor) -> Matrix:
    """Trips must be finite and not negative. An infinite cost stands for no route, and becomes a blank."""
    infinite = 0
    for name, values in matrix.values.items():
        monitor.check()
        endless = np.isinf(values)
        if matrix.is_trips[name] and (wrong := endless | (values < 0)).any():
            raise InputError(
                f"{source}: {count(int(wrong.sum()), 'pair has', 'pairs have')} a negative or infinite value of "
                f"{shown(name)} ({matrix.examples(wrong, name)}). Give a finite number, zero or more. {_IF_COSTS}"
            )
        values[endless] = np.nan
        infinite += int(endless.sum())
    if infinite:
        monitor.warn(f"{source}: {count(infinite, 'infinite value')} taken to mean no route, and left blank.")
    return matrix


def merged(source: str, matrix: Matrix, monitor: Monitor) -> Matrix:
    """Each pair once, where it first stood. Trips are summed, costs must agree, and labels that differ are blank."""
    pair = matrix.origin * len(matrix.ids) + matrix.destination
    if (pair[1:] > pair[:-1]).all():
        return matrix
    order = matrix.order(monitor)
    starts = np.flatnonzero(run_starts(pair[order]))
    if len(starts) == len(pair):
        return matrix
    result, values = matrix.take(order[starts]), {}
    for name, column in matrix.values.items():
        monitor.check()
        column = column[order]
        highest = values[name] = np.fmax.reduceat(column, starts)
        if matrix.is_trips[name]:
            values[name] = np.where(np.isnan(highest), np.nan, np.add.reduceat(np.nan_to_num(column), starts))
        elif name in matrix.labels:
            values[name] = np.where(np.fmin.reduceat(column, starts) < highest, np.nan, highest)
        elif (differs := np.fmin.reduceat(column, starts) < highest).any():
            raise InputError(
                f"{source}: {count(int(differs.sum()), 'pair is', 'pairs are')} listed with different values of "
                f"{shown(name)} ({result.examples(differs)}). Keep one row for each pair, leave that column out, "
                'or set the kind of values to "trips" to have them summed.'
            )
    outcome = "Their trips are summed." if any(matrix.is_trips.values()) else "Their values agree."
    monitor.warn(
        f"{source}: {count(len(pair) - len(starts), 'entry repeats', 'entries repeat')} an earlier pair "
        f"({result.examples(np.diff(starts, append=len(pair)) > 1)}). {outcome}"
    )
    rank = np.full(len(pair), -1)
    rank[order[starts]] = np.arange(len(starts))
    return result._replace(values=values).take(rank[rank >= 0])
