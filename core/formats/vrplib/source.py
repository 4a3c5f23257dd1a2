"""What the readers of routing instances share: numbered lines, and the problem as a file states it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.tables.numbers import is_plain_number
from ...common.wording import count, shown
from ..text import open_binary, read_text

MAX_NODES = 5_100  # 5,000 stops and their depots, whose long table of costs takes 600 MB
MAX_BYTES = 200 * 2**20  # a full matrix of that size

_COMMENT = re.compile(r"(?://|#).*")
_MAX_NUMBER = 1e15  # whole numbers are exact up to here, and sums of squares stay finite


class Line(NamedTuple):
    number: int
    text: str


class FleetRow(NamedTuple):
    """Equal vehicles. NaN is a blank."""

    available: float  # the number of vehicles
    capacity: float
    fixed_cost: float = 0.0
    cost_per_km: float = 1.0
    max_duration_min: float = np.nan
    depot_id: float = np.nan


@dataclass
class RawInstance:
    """A problem in the file's own unit. Arrays are by node, depots included."""

    ids: IntArray
    depots: list[int]  # positions in ids
    fleet: list[FleetRow]
    columns: dict[str, FloatArray]  # named as in the table of stops
    matrix: FloatArray | None = None  # None for straight lines between x and y
    rounding: str = "none"  # the rule of the published results for this family of instances
    options: dict[str, str | bool] = field(default_factory=dict)  # keywords of ``route_vehicles``


class Source:
    """A file's lines, without comments and blank lines."""

    def __init__(self, path: FilePath, monitor: Monitor) -> None:
        self.name = Path(path).name
        self.monitor = monitor
        with open_binary(path) as stream:
            size = os.fstat(stream.fileno()).st_size
        if size > MAX_BYTES:
            raise InputError(f"{self.name} is too large: {size:,} bytes, and the limit is {MAX_BYTES:,}.")
        texts = (_COMMENT.sub("", text).strip() for text in read_text(path, monitor).split("\n"))
        self.lines = [Line(number, text) for number, text in enumerate(texts, 1) if text]
        if not self.lines:
            raise InputError(f"{self.name} holds only comments.")

    def error(self, line: Line, problem: str) -> InputError:
        """An error that names the file and the line, for the caller to raise."""
        return InputError(f"{self.name}, line {line.number}: {problem}")

    def numbers(self, line: Line) -> FloatArray:
        self.monitor.check()
        words = line.text.split()
        try:
            values = np.array(words, np.float64)
        except ValueError:
            values = np.array([float(word) if is_plain_number(word) else np.nan for word in words])
        valid = np.abs(values) < _MAX_NUMBER
        if not valid.all():
            word = shown(words[int(valid.argmin())])
            raise self.error(line, f"{word} is not a usable number. Write it plainly, with a point for decimals.")
        return values

    def amounts(self, line: Line, name: str) -> FloatArray:
        """Numbers that may not be negative. ``name`` is what a message calls one."""
        values = self.numbers(line)
        if (values < 0).any():
            raise self.error(line, f"{name} is {values.min():g}. Give 0 or more.")
        return values

    def table(self, lines: Sequence[Line], names: Sequence[str]) -> FloatArray:
        """A row for each line and a column for each name. Only coordinates may be negative."""
        rows = []
        for line in lines:
            row = self.numbers(line)
            if len(row) != len(names):
                raise self.error(
                    line, f"{shown(line.text)} has {count(len(row), 'value')}. Give {len(names)}: {', '.join(names)}."
                )
            cells = dict(zip(names, row))
            for name, value in cells.items():
                if value < 0 and name not in ("x", "y"):
                    raise self.error(line, f"{name} is {value:g}. Give 0 or more.")
                if value % 1 and name in ("id", "count", "customers", "types", "depots"):
                    raise self.error(line, f"{name} is {value:g}. Give a whole number.")
            if "latest" in cells and cells["latest"] < cells["earliest"]:
                raise self.error(line, f"the window ends at {cells['latest']:g}, before it starts. Correct the times.")
            rows.append(row)
        return np.array(rows).reshape(len(rows), len(names))

    def ids(self, lines: Sequence[Line], values: FloatArray) -> IntArray:
        """These lines' ids, which must differ."""
        first_line: dict[float, int] = {}
        for line, value in zip(lines, values):
            if value in first_line:
                raise self.error(line, f"the id {value:.0f} is also on line {first_line[value]}. Keep one of them.")
            first_line[value] = line.number
        return values.astype(np.int64)

    def node_count(self, line: Line, nodes: float) -> int:
        """The number of nodes that a line announces, if it is within the limits."""
        if nodes % 1 or not 2 <= nodes <= MAX_NODES:
            raise self.error(
                line, f"the number of nodes is {nodes:g}. Give a whole number from 2 to the limit of {MAX_NODES:,}."
            )
        return int(nodes)
