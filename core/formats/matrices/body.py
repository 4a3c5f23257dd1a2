"""The cells of a wide table as numbers, with one decimal mark for them all."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.tables.numbers import parse_both_ways
from ...common.wording import MAX_EXAMPLES, count, listed, shown
from ..delimited.cells import COMMA, POINT, PROVEN, TEXT, Cells, as_numbers, as_text
from ..tables import TableFile
from .headings import Heading, bare
from .matrix import check_grid


class Body:
    """The rows below a heading. Cells that could have either mark are NaN in ``cells`` until ``settle``."""

    def __init__(self, file: TableFile, heading: Heading, monitor: Monitor) -> None:
        self._name, self._heading = file.name, heading
        # One more than the labels, for a column of totals that has none.
        self.columns = [*heading.labels, ""]
        most_rows = file.count_rows(len(self.columns))
        check_grid(file.name, min(most_rows, len(self.columns)), len(heading.labels))
        self.cells = np.empty((most_rows, len(self.columns)))
        self.rows: list[str] = []
        self.lines: list[int] = []
        self.short: list[int] = []  # rows with fewer cells than the heading
        self.marks: dict[str, tuple[int, str]] = {}  # each proven mark, with a line and a value that prove it
        self.words: list[tuple[Any, Any, Any]] = []  # rows, columns and texts of the cells that are no numbers
        self._either: list[tuple[Any, Any, Any, FloatArray, FloatArray]] = []  # the same, and both readings
        for batch in file.grid(heading.line):
            monitor.progress(len(self.rows) / most_rows)
            self._add(batch)
        self.cells = self.cells[: len(self.rows)]

    def _add(self, batch: Cells) -> None:
        start, first = self._heading.column + 1, len(self.rows)
        if len(batch.starts) < start:
            return
        labels = as_text(batch.columns(slice(start - 1, start)))[0]
        repeats = [at for at in np.flatnonzero(labels == self._heading.corner) if self._is_heading(batch, int(at))]
        if repeats:
            wanted: Any = np.delete(np.arange(len(labels)), repeats)
            batch, labels = batch.rows(wanted), labels[wanted]
        beyond = batch.lengths[start + len(self.columns) :].any(axis=0)
        if beyond.any():
            raise InputError(
                f"{self._name}: line {batch.lines[beyond.argmax()]} has more values than line {self._heading.line} "
                "has zones. Label every column, and put quotes around values that contain the delimiter."
            )
        batch = batch.columns(slice(start, start + len(self.columns)))
        self.rows += labels.tolist()
        self.lines += batch.lines.tolist()
        if len(batch.starts) < len(self.columns) - 1:
            self.short += range(first, len(self.rows))
        self.cells[first : len(self.rows)] = np.nan
        if batch.starts.size:
            self.cells[first : len(self.rows), : len(batch.starts)] = self._numbers(batch, first).T

    def _is_heading(self, batch: Cells, row: int) -> bool:
        texts = as_text(batch.rows(slice(row, row + 1)))[self._heading.column + 1 :, 0].tolist()
        return list(map(bare, texts[: len(self.columns) - 1])) == list(map(bare, self._heading.labels))

    def _numbers(self, batch: Cells, first: int) -> FloatArray:
        """By column and row."""
        shape = batch.starts.shape
        flat = batch._replace(starts=batch.starts.reshape(1, -1), lengths=batch.lengths.reshape(1, -1))
        _, (values, spelling, _) = next(as_numbers(flat, np.ones(1, bool)))
        bits = int(np.max(spelling))
        mark = {0: "", POINT: ".", COMMA: ","}.get(bits & (POINT | COMMA))
        if not bits & TEXT and (mark == "" or (mark in self.marks and bits & PROVEN)):
            return values.reshape(shape)

        codes, texts = pd.factorize(as_text(batch).ravel())
        point, comma, blank = parse_both_ways(texts)
        by_point, by_comma = ~np.isnan(point), ~np.isnan(comma)
        either = by_point & by_comma & (point != comma)

        def places(which: BoolArray) -> tuple[Any, Any, Any]:
            row, column = np.nonzero(which[codes].reshape(shape).T)
            return first + row, column, codes.reshape(shape)[column, row]

        for proven, only in [(".", by_point & ~by_comma), (",", by_comma & ~by_point)]:
            if only.any() and proven not in self.marks:
                row, _, code = places(only)
                self.marks[proven] = self.lines[row[0]], texts[code[0]]
        if (is_word := ~(by_point | by_comma | blank)).any():
            row, column, code = places(is_word)
            self.words.append((row, column, texts[code]))
        if either.any():
            row, column, code = places(either)
            self._either.append((row, column, texts[code], point[code], comma[code]))
        return np.where(either, np.nan, np.where(by_point, point, comma))[codes].reshape(shape)

    def doubtful(self) -> list[str]:
        """The cells that could have either mark."""
        return [text for _, _, texts, _, _ in self._either for text in texts.tolist()]

    def settle(self, decimal: str) -> None:
        for row, column, _, point, comma in self._either:
            self.cells[row, column] = point if decimal == "." else comma

    def doubt(self) -> InputError:
        row, column, texts, _, _ = self._either[0]
        return InputError(
            f"{self._name}: {count(len(self.doubtful()), 'cell has', 'cells have')} a mark that could be a decimal "
            f"mark or a thousands separator ({self.examples(row, column, texts)}). Choose the decimal mark in "
            "Import matrix, or save the numbers with a decimal point and no thousands separators."
        )

    def examples(self, rows: Any, columns: Any, texts: Any) -> str:
        places = zip(rows[: MAX_EXAMPLES + 1], columns, texts)
        return listed(
            (f"line {self.lines[r]}, column {shown(self.columns[c])}: {shown(text)}" for r, c, text in places),
            separator="; ",
        )
