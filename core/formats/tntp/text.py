"""The syntax of TNTP files: ``<TAG> value`` metadata, ``~`` comments, tables, and blocks of trips."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray
from ...common.errors import InputError
from ...common.files import FilePath
from ...common.monitor import Monitor
from ...common.tables.numbers import is_plain_number
from ...common.wording import count, shown
from ..text import read_text

_TAG = re.compile(r"<([A-Za-z][A-Za-z _\t]*)>([^\n]*)")
_COMMENT = re.compile(r"[~#][^\n]*")
_ORIGIN = re.compile(r"origin(?![a-z-])[ \t]*([^\s:;]*)[ \t]*:?")
_ORIGIN_LINE = re.compile(r"^[ \t]*origin[ \t]*\d+[ \t:;]*(?:$|\d+[ \t]*:)", re.I | re.M)
_FIRST_TRIPS = re.compile(r"^[ \t]*(?:origin(?![a-z-])|\d+[ \t]*:)", re.I | re.M)
_LARGEST_ID = 2**53  # ids are parsed as floats, which are exact up to here


@dataclass(frozen=True)
class Source:
    """A file's metadata, and its text with the metadata blanked so that line numbers still hold."""

    name: str
    tags: dict[str, str]
    body: str

    @classmethod
    def read(cls, path: FilePath, monitor: Monitor) -> Source:
        text = read_text(path, monitor)
        tags: dict[str, str] = {}

        def take(match: re.Match[str]) -> str:
            before = text[text.rfind("\n", 0, match.start()) + 1 : match.start()]
            if not _COMMENT.search(before):
                tags[" ".join(match[1].replace("_", " ").upper().split())] = match[2].strip()
            return ""

        return cls(Path(path).name, tags, _TAG.sub(take, text))

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")

    def number(self, tag: str) -> float | None:
        text = _COMMENT.sub("", self.tags.get(tag, "")).strip(" \t;")
        if not text:
            return None
        if not is_plain_number(text) or not 0 <= float(text) < np.inf:
            raise InputError(f"{self.name}: <{tag}> is {shown(text)}. Write a plain number, 0 or more.")
        return float(text)

    def integer(self, tag: str) -> int | None:
        value = self.number(tag)
        if value is not None and value % 1:
            raise InputError(f"{self.name}: <{tag}> is {shown(value)}. Write a whole number.")
        return None if value is None else int(value)

    def holds_trips(self) -> bool:
        return _ORIGIN_LINE.search(self.body, 0, 20_000) is not None

    def holds_links(self) -> bool:
        return "NUMBER OF LINKS" in self.tags and not self.holds_trips()


class Table(NamedTuple):
    """The rows of a network or node file."""

    source: Source
    headings: list[str]  # the comments and text above the first row, one of which may name the columns
    lines: list[int]  # by row
    columns: list[Sequence[str]]

    def numbers(self, column: int, name: str) -> FloatArray:
        cells = self.columns[column]
        try:
            values = np.array(cells, np.float64)
            valid = ~np.isnan(values)
        except ValueError:
            valid = np.array([is_plain_number(cell) for cell in cells])
        self.require(valid, column, name, "Write a number, with a point for decimals.")
        return values

    def ids(self, column: int, name: str) -> IntArray:
        values = self.numbers(column, name)
        self.require(is_id(values), column, name, "Node ids are whole numbers, 0 or more.")
        return values.astype(np.int64)

    def require(self, valid: BoolArray, column: int, name: str, remedy: str) -> None:
        if not valid.all():
            row = int(valid.argmin())
            raise self.source.error(self.lines[row], f"{name} is {shown(self.columns[column][row])}. {remedy}")


def read_table(source: Source) -> Table:
    headings: list[str] = []
    lines: list[int] = []
    rows: list[list[str]] = []
    for number, line in enumerate(source.body.replace(";", " ").split("\n"), 1):
        cells = (_COMMENT.sub("", line) if "~" in line or "#" in line else line).split()
        if cells and (rows or _is_row(cells)):
            lines.append(number)
            rows.append(cells)
        elif not rows and line.strip():
            headings.append(line)
    widths = np.array([len(row) for row in rows], np.int64)
    usual = Counter(widths.tolist()).most_common(1)[0][0] if rows else 0
    if (widths != usual).any():
        row = int((widths != usual).argmax())
        cut = row == len(rows) - 1 and widths[row] < usual
        raise source.error(
            lines[row],
            f"{shown(' '.join(rows[row]))} has {count(widths[row], 'value')} where other rows have {usual}. "
            + (
                "The file may be cut short: copy it again, or complete the row."
                if cut
                else "Give each row a value in every column, and start comments with ~."
            ),
        )
    return Table(source, headings, lines, list(zip(*rows)))


def read_cells(source: Source) -> tuple[pd.DataFrame, IntArray]:
    """Every cell of a trips file, zeros included, and every zone id that the file names."""
    parts = _ORIGIN.split(_trips_text(source).lower())
    try:
        if parts[0].strip():
            raise ValueError
        origins = np.array(parts[1::2], np.float64)
        blocks = [_block(part) for part in parts[2::2]]
        cells = np.concatenate([np.empty((2, 0)), *blocks], axis=1)
        if not (is_id(origins).all() and is_id(cells[0]).all() and _is_trips(cells[1]).all()):
            raise ValueError
    except ValueError:
        raise _first_fault(source) from None
    origins, destinations = origins.astype(np.int64), cells[0].astype(np.int64)
    table = {
        "origin": np.repeat(origins, np.array([block.shape[1] for block in blocks], np.int64)),
        "destination": destinations,
        "trips": cells[1],
    }
    return pd.DataFrame(table), np.union1d(origins, pd.unique(destinations))


def is_id(values: FloatArray) -> BoolArray:
    return (values >= 0) & (values < _LARGEST_ID) & (values == np.floor(values))


def _is_trips(values: FloatArray) -> BoolArray:
    return (values >= 0) & (values < np.inf)


def _trips_text(source: Source) -> str:
    """The text without comments and titles, each line in its place."""
    text = _COMMENT.sub("", source.body)
    first = _FIRST_TRIPS.search(text)
    return "\n" * text.count("\n", 0, first.start()) + text[first.start() :] if first else ""


def _words(text: str) -> list[str]:
    return text.replace(";", " ").replace(":", " : ").split()


def _block(text: str) -> FloatArray:
    """One origin's destinations and trips, as two rows."""
    words = _words(text)
    if len(words) != 3 * words[1::3].count(":"):
        raise ValueError
    return np.array([words[0::3], words[2::3]], np.float64)


def _first_fault(source: Source) -> InputError:
    """Read a trips file again, slowly, to say where it goes wrong."""
    started = False
    for number, line in enumerate(_trips_text(source).split("\n"), 1):
        origin = _ORIGIN.search(line.lower())
        if origin:
            if not _is_zone(origin[1]):
                return source.error(number, f'{shown(line.strip())} names no zone. Write it as "Origin 7".')
            started, line = True, line[: origin.start()] + line[origin.end() :]
        if not started and line.strip():
            return source.error(number, 'trips come before any origin. Put a line such as "Origin 1" above.')
        for entry in line.split(";"):
            problem = _entry_fault(entry)
            if problem:
                return source.error(number, problem)
    return InputError(f'{source.name}: the trips cannot be read. Write "Origin 1", then "2 : 10.5;" and so on.')


def _entry_fault(entry: str) -> str | None:
    words = _words(entry)
    if len(words) != 3 * words[1::3].count(":"):
        return (
            f"{shown(' '.join(entry.split()))} is not a destination and its trips. "
            'Write it as "2 : 10.5;", or copy the file again if it is cut short.'
        )
    for destination, trips in zip(words[0::3], words[2::3]):
        if not _is_zone(destination):
            return f"the destination is {shown(destination)}. Zone ids are whole numbers, 0 or more."
        if not (is_plain_number(trips) and 0 <= float(trips) < np.inf):
            return (
                f"the trips to zone {destination} are {shown(trips)}. "
                "Write a finite number, 0 or more, with a point for decimals."
            )
    return None


def _is_zone(text: str) -> bool:
    return is_plain_number(text) and bool(is_id(np.array(float(text))))


def _is_row(cells: list[str]) -> bool:
    """Tells the first row, even with a mistyped value, from a title or a header without its ``~``."""
    return 2 * sum(map(is_plain_number, cells)) > len(cells) or (len(cells) > 1 and "".join(cells[:2]).isdigit())
