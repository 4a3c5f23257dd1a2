"""Telling a wide table from a long one by its first rows, and finding its labels."""

from __future__ import annotations

import re
from statistics import median_high
from typing import NamedTuple
from unicodedata import normalize

import pandas as pd

from ...common import roles
from ...common.tables.ids import id_key
from ...common.tables.names import is_total, words
from ...common.tables.numbers import is_number, parse_numbers
from ...common.tables.table import plain_name
from ..delimited.layout import Row
from ..formulas import restored

CORNER = "origin \\ destination: "  # what an exported table has before the name of its values

_FROM = {"origin", "origins", "orig", "from", "o", "entry", "entries", "boarding", "von", "quelle", "origem", "origen"}
_TO = {"destination", "destinations", "dest", "to", "d", "exit", "exits", "alighting", "nach", "ziel", "destino"}
_PLACES = {"station", "stations", "stop", "stops", "zone", "zones", "taz", "id"}
_MOST_TITLES = 20


class Heading(NamedTuple):
    line: int
    column: int  # the position of the rows' labels
    corner: str
    labels: list[str]  # of the columns after it
    is_shifted: bool  # the row has no cell for the corner
    above: list[str]  # the text over the rows' labels, from the top down

    @property
    def value_name(self) -> str:
        return self.corner[len(CORNER) :] if self.corner.startswith(CORNER) else ""

    def reversed_by(self) -> str | None:
        """The text which suggests that rows are destinations."""
        for text in reversed(self.above):
            parts = [word for word in words(text.partition(":")[0]) if word not in _PLACES]
            if parts and set(parts) <= _FROM | _TO:
                return text if parts[0] in _TO else None
        return None


def bare(label: str) -> str:
    """A label without what may differ between a zone's row and its column: leading zeros and letter case."""
    text = normalize("NFKC", id_key(label)).casefold()
    return text.lstrip("0") or text[:1] if text.isdigit() else text


def find_heading(head: list[Row], is_wide: bool) -> Heading | None:
    """None for a long table. ``is_wide`` is the user's word for it, and then the first full row will do."""
    rows = [row for row in head if not row.is_comment]
    if len(rows) < 2:
        return None
    extent = median_high(row.extent for row in rows[len(rows) // 2 :])
    if not is_wide and any(_names_ends(row) and row.filled >= min(max(extent - 1, 3), extent) for row in rows):
        return None
    first = min(next(at for at, cell in enumerate(row.cells) if cell) for row in rows[len(rows) // 2 :])
    found: list[tuple[float, bool, Heading]] = []
    for at, row in enumerate(rows[: min(_MOST_TITLES, len(rows) - 1)]):
        if found and is_number(_cell(row, first)) and not _is_shifted(row, rows[at + 1], first):
            break
        # Zones may have a name in one column and an id in the next.
        for column in (first, first + 1):
            heading = _heading(rows, at, column)
            if heading.value_name:
                return heading
            filled = [label for label in heading.labels if label]
            if filled and len(filled) >= (extent - column - 1) * 0.6:
                below = [later for later in rows[at + 1 :] if later.filled > 1]
                sides = [bare(restored(_cell(later, column))) for later in below]
                share = _shared(heading, below, sides)
                are_ids = share == 1 and len(set(sides) - {""}) > 1 and _are_distinct(sides)
                if column == first or (are_ids and not is_number(_cell(rows[-1], first))):
                    found.append((share, _looks_wide(heading, sides, is_first=not found), heading))
    share, _, best = max(found, key=lambda item: item[0], default=(0.0, False, None))
    if best and share >= 0.5 and (is_wide or not is_number(best.corner) or (share == 1 and len(best.labels) > 2)):
        return best
    likely = [heading for _, looks_wide, heading in found if looks_wide]
    return next(iter(likely + [heading for _, _, heading in found] * is_wide), None)


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _names_ends(row: Row) -> bool:
    names = set(map(plain_name, row.cells[:100]))
    has_both = not names.isdisjoint(roles.ORIGIN.names) and not names.isdisjoint(roles.DESTINATION.names)
    return has_both and not row.cells[0].startswith(CORNER)


def _is_shifted(row: Row, below: Row, column: int) -> bool:
    """As R and aligned text write it."""
    return column == 0 and row.extent == below.extent - 1 and bare(row.cells[0]) == bare(below.cells[0]) != ""


def _heading(rows: list[Row], at: int, column: int) -> Heading:
    row, below = rows[at], rows[at + 1]
    is_shifted = _is_shifted(row, below, column)
    cells = [""] * is_shifted + [restored(cell) for cell in row.cells[: row.extent]]
    corner = cells[column] if column < len(cells) else ""
    # pandas puts the name of the rows on a line of its own, below the heading.
    above = [*(_cell(title, column) for title in rows[:at]), corner, _cell(below, column) * (below.filled == 1)]
    return Heading(row.line, column, corner, cells[column + 1 :], is_shifted, list(filter(None, above)))


def _shared(heading: Heading, below: list[Row], sides: list[str]) -> float:
    """The share of the rows' labels that also head a column of numbers, or the reverse if that is more."""
    tops = {bare(label) for label in heading.labels if label and not is_total(label)}
    lefts = {label for label in sides if label and not is_total(label)}
    if is_number(heading.corner) and not _are_distinct(sides):
        return 0.0
    columns = enumerate(heading.labels, heading.column + 1)
    shared = {bare(label): at for at, label in columns if bare(label) in tops and bare(label) in lefts}
    # In a long table, a row's destination also seems to head a column, but one of words.
    cells = [_cell(row, min(shared.values(), default=0)) for row in below]
    if 2 * int(parse_numbers(pd.Series(cells, dtype=object)).invalid.sum()) > len(cells):
        return 0.0
    return len(shared) / max(min(len(tops), len(lefts)), 1)


def _are_distinct(labels: list[str]) -> bool:
    filled = list(filter(None, labels))
    return len(set(filled)) == len(filled)


def _looks_wide(heading: Heading, sides: list[str], *, is_first: bool) -> bool:
    """For tables whose origins are not their destinations."""
    corner = set(words(heading.corner))
    if corner & _FROM and corner & _TO and re.search(r"[\\/|]", heading.corner):
        return True
    if is_number(heading.corner) or not _are_distinct(sides):
        return False
    labels = [label for label in heading.labels if label and not is_total(label)]
    if labels and all(map(is_number, labels[:100])) and (is_first or not heading.corner):
        return True
    # pandas and R write row numbers under an empty corner.
    is_counted = any(sides == [str(start + at) for at in range(len(sides))] for start in (0, 1))
    return not heading.corner and not is_counted
