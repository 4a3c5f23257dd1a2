"""The cells of a wide table as numbers, with one decimal mark for them all.

A cell such as 5,5 *proves* its decimal mark. One such as 1,234 is *ambiguous*, since its mark may separate thousands.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.tables.numbers import parse_both_ways
from ...common.wording import MAX_EXAMPLES, count, listed, shown
from ..delimited.cells import COMMA, DECIMAL_MARK, POINT, TEXT, Cells, decode_cells, parse_cells
from ..tables import TableFile
from .dense import check_dense_size
from .headings import Heading, label_key

_MARK_BY_BITS = {0: "", POINT: ".", COMMA: ","}


class CellTexts(NamedTuple):
    """Some cells of a body, in reading order."""

    row: IntArray
    column: IntArray
    text: NDArray[np.object_]


class _AmbiguousCells(NamedTuple):
    cells: CellTexts
    with_point: FloatArray  # by cell, its value if the decimal mark is a point
    with_comma: FloatArray


class Body:
    """The rows below a heading.

    Attributes:
        cells: by row and column; NaN for a blank or a word, and for an ambiguous cell until ``set_decimal_mark``.
        row_labels: by row.
        column_labels: by column. The last is empty, for a column of totals that has no label.
        lines: by row, its line in the file.
        short_rows: those with fewer cells than the heading.
        proven_marks: each decimal mark that a cell proves, with that cell's line and text.
        words: the cells that are no numbers, in batches.
    """

    def __init__(self, file: TableFile, heading: Heading, monitor: Monitor) -> None:
        self._source = file.name
        self._heading = heading
        self.column_labels = [*heading.labels, ""]
        width = len(self.column_labels)
        max_rows = file.count_rows(width)
        check_dense_size(file.name, min(max_rows, width), len(heading.labels))
        self.cells = np.empty((max_rows, width))
        self.row_labels: list[str] = []
        self.lines: list[int] = []
        self.short_rows: list[int] = []
        self.proven_marks: dict[str, tuple[int, str]] = {}
        self.words: list[CellTexts] = []
        self._ambiguous: list[_AmbiguousCells] = []
        for batch in file.raw_batches(heading.line):
            monitor.progress(len(self.row_labels) / max_rows)
            self._add_rows(batch)
        self.cells = self.cells[: len(self.row_labels)]

    def _add_rows(self, batch: Cells) -> None:
        first_column = self._heading.column + 1
        end_column = first_column + len(self.column_labels)
        if len(batch.starts) < first_column:
            return
        labels = decode_cells(batch.columns(slice(first_column - 1, first_column)))[0]
        candidates = np.flatnonzero(labels == self._heading.corner)
        repeated_headings = [row for row in candidates if self._repeats_heading(batch, int(row))]
        if repeated_headings:
            kept: Any = np.delete(np.arange(len(labels)), repeated_headings)
            batch = batch.rows(kept)
            labels = labels[kept]
        is_too_long = batch.lengths[end_column:].any(axis=0)
        if is_too_long.any():
            raise InputError(
                f"{self._source}: line {batch.lines[is_too_long.argmax()]} has more values than line "
                f"{self._heading.line} has zones. Label every column, and put quotes around values that contain the "
                "delimiter."
            )
        batch = batch.columns(slice(first_column, end_column))
        width = len(batch.starts)
        first_row = len(self.row_labels)
        end_row = first_row + len(labels)
        self.row_labels += labels.tolist()
        self.lines += batch.lines.tolist()
        if width < len(self._heading.labels):
            self.short_rows += range(first_row, end_row)
        self.cells[first_row:end_row] = np.nan
        if batch.starts.size:
            self.cells[first_row:end_row, :width] = self._parse(batch, first_row).T

    def _repeats_heading(self, batch: Cells, row: int) -> bool:
        labels = self._heading.labels
        texts = decode_cells(batch.rows(slice(row, row + 1)))[self._heading.column + 1 :, 0].tolist()
        return list(map(label_key, texts[: len(labels)])) == list(map(label_key, labels))

    def _parse(self, batch: Cells, first_row: int) -> FloatArray:
        """By column and row. It is fast for plain numbers with no mark, or with one that is already proven."""
        one_column = batch._replace(starts=batch.starts.reshape(1, -1), lengths=batch.lengths.reshape(1, -1))
        _, numbers = next(parse_cells(one_column, np.ones(1, bool)))
        bits = int(np.max(numbers.spelling))
        mark = _MARK_BY_BITS.get(bits & (POINT | COMMA))  # None if both occur
        is_mark_known = mark == "" or (mark in self.proven_marks and bits & DECIMAL_MARK)
        if is_mark_known and not bits & TEXT:
            return numbers.values.reshape(batch.starts.shape)
        return self._parse_as_text(batch, first_row)

    def _parse_as_text(self, batch: Cells, first_row: int) -> FloatArray:
        """Reads each distinct text with both marks, and records the proofs, the words and the ambiguous cells."""
        codes, texts = pd.factorize(decode_cells(batch).ravel())
        codes = codes.reshape(batch.starts.shape)
        with_point, with_comma, is_blank = parse_both_ways(texts)
        fits_point = ~np.isnan(with_point)
        fits_comma = ~np.isnan(with_comma)

        def locate(is_wanted: BoolArray) -> tuple[CellTexts, IntArray]:
            """The cells that hold the marked texts, and by cell the code of its text."""
            row, column = np.nonzero(is_wanted[codes].T)
            code = codes[column, row]
            return CellTexts(row=first_row + row, column=column, text=texts[code]), code

        for mark, is_proof in [(".", fits_point & ~fits_comma), (",", fits_comma & ~fits_point)]:
            if is_proof.any() and mark not in self.proven_marks:
                proofs, _ = locate(is_proof)
                self.proven_marks[mark] = (self.lines[proofs.row[0]], proofs.text[0])
        is_word = ~(fits_point | fits_comma | is_blank)
        if is_word.any():
            words, _ = locate(is_word)
            self.words.append(words)
        is_ambiguous = fits_point & fits_comma & (with_point != with_comma)
        if is_ambiguous.any():
            cells, code = locate(is_ambiguous)
            self._ambiguous.append(_AmbiguousCells(cells, with_point=with_point[code], with_comma=with_comma[code]))
        values = np.where(fits_point, with_point, with_comma)
        values[is_ambiguous] = np.nan
        return values[codes]

    def ambiguous_texts(self) -> list[str]:
        return [text for batch in self._ambiguous for text in batch.cells.text.tolist()]

    def set_decimal_mark(self, mark: str) -> None:
        """Gives the ambiguous cells their values. It may be called again with the other mark."""
        for batch in self._ambiguous:
            self.cells[batch.cells.row, batch.cells.column] = batch.with_point if mark == "." else batch.with_comma

    def ambiguity_error(self) -> InputError:
        return InputError(
            f"{self._source}: {count(len(self.ambiguous_texts()), 'cell has', 'cells have')} a mark that could be a "
            f"decimal mark or a thousands separator ({self.examples(self._ambiguous[0].cells)}). Choose the decimal "
            "mark in Import matrix, or save the numbers with a decimal point and no thousands separators."
        )

    def examples(self, cells: CellTexts) -> str:
        """The first of these cells, for a message."""
        places = [
            f"line {self.lines[row]}, column {shown(self.column_labels[column])}: {shown(text)}"
            for row, column, text in zip(cells.row[: MAX_EXAMPLES + 1], cells.column, cells.text)
        ]
        return listed(places, separator="; ")
