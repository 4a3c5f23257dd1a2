"""Long tables, which have a row for each pair."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.tables.demand import DESTINATION_NAMES, ORIGIN_NAMES
from ...common.tables.ids import key
from ...common.tables.numbers import parse_numbers
from ...common.tables.table import Table, plain_name
from ...common.wording import listed, shown
from .matrix import Matrix, checked, merged, numbered
from .names import are_trips, chosen, is_total, says_costs, says_trips

ORIGINS = ("origin", *ORIGIN_NAMES, "from_id", "from_stop", "inputid")
DESTINATIONS = ("destination", *DESTINATION_NAMES, "to_id", "to_stop", "targetid")

_ROW_NUMBERS = ("fid", "ogc_fid", "objectid", "id", "index", "column_1", "unnamed_0")
_SAMPLE_ROWS = 1000


def end_columns(table: Table) -> tuple[str, str]:
    origin, destination = table.find(*ORIGINS), table.find(*DESTINATIONS)
    columns = table.columns
    # In a wide table of two zones, the first column would not repeat.
    if origin is None and destination is None and len(columns) == 3 and not table.frame[columns[0]].is_unique:
        table.monitor.warn(
            f'{table.name}: no fields are named "origin" and "destination", so the first two, '
            f"{shown(columns[0])} and {shown(columns[1])}, serve."
        )
        return table.use(columns[0], "origin"), table.use(columns[1], "destination")
    return table.require(*ORIGINS), table.require(*DESTINATIONS)


def from_table(
    table: Table, ends: tuple[str, str], values: str | Sequence[str] | None, kind: str, file: str = ""
) -> Matrix:
    """The table's pairs, each once, with the chosen columns or else all that hold numbers."""
    others = {str(column): column for column in table.columns if column not in ends}
    names = chosen(table.name, list(others), values) if values else numeric_columns(table, ends)
    table.log_columns()
    is_trips, numbers = are_trips(names, kind, file), {}
    for name in names:
        table.monitor.check()
        numbers[name] = table.numbers(others[name], negative=True, infinite=not is_trips[name])
        if is_trips[name]:
            remedy = 'Give zero or more. If these are not trips, set the kind of values to "costs".'
            table.reject(numbers[name] < 0, f'a negative value in the field "{name}"', remedy, others[name])
        report = table.warn if is_trips[name] else table.tell
        report(np.isnan(numbers[name]), f'no value in the field "{name}"', "They stay blank.")

    codes, labels = [], []
    totals = np.zeros(len(table), bool)
    for end in ends:
        table.monitor.check()
        code, distinct = pd.factorize(table.frame[end])
        texts = [*map(key, distinct.tolist()), ""]  # the last is for the code -1
        table.reject(np.array([not text for text in texts])[code], f'no id in the field "{end}"', "Fill the field.")
        is_zone = np.array([bool(text) and not is_total(text) for text in texts])
        totals |= ~is_zone[code]
        codes.append((np.cumsum(is_zone) - 1)[code])
        labels.append([text for text, wanted in zip(texts, is_zone) if wanted])
    table.warn(totals, "a total in place of a zone", "They are left out.")
    if totals.all():
        table.fail("there are only totals. Give a row for each pair of zones.")
    ids, (origin, destination) = numbered(*labels)
    matrix = Matrix(ids, origin[codes[0]], destination[codes[1]], numbers, is_trips)
    matrix = checked(table.name, matrix.take(~totals) if totals.any() else matrix, table.monitor)
    return merged(table.name, matrix, table.monitor)


def numeric_columns(table: Table, ends: tuple[str, str], also: Sequence[str] = ()) -> list[str]:
    others = {str(column): column for column in table.columns if column not in ends}
    names = [name for name in others if plain_name(name) not in _ROW_NUMBERS and _is_numeric(table.frame[others[name]])]
    # A column named "trips" that holds words is an error to report, and no column of remarks.
    names = [name for name in others if name in names or name in also or plain_name(name) == "trips"]
    names = names or [name for name in others if says_trips(name) or says_costs(name)]
    if not names:
        table.fail(
            'there is no field of numbers besides the origin and the destination. Add one, such as "trips". '
            f"The fields are: {listed(map(shown, table.columns), 20)}."
        )
    if left := [name for name in others if name not in names and plain_name(name) != "fid"]:
        table.monitor.warn(f"{table.name}: fields that hold no values are left out ({listed(map(shown, left), 20)}).")
    return names


def _is_numeric(column: pd.Series) -> bool:
    """Judged by most cells, so that one mistyped number is reported and does not cost the whole column."""
    if column.dtype.kind in "iuf":
        return bool(column.notna().any())
    filled = column[column.notna() & (column != "")]
    numbers, invalid, ambiguous = parse_numbers(filled.iloc[:: len(filled) // _SAMPLE_ROWS + 1])
    return bool((~np.isnan(numbers) | ambiguous).sum() >= max(invalid.sum(), 1))
