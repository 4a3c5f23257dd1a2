"""Long tables, which have a row for each pair."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.tables.ids import id_key
from ...common.tables.names import is_total
from ...common.tables.od_columns import label_columns, numeric_columns
from ...common.tables.table import Table
from .matrix import Matrix, checked, merged, numbered
from .names import are_trips, chosen


def from_table(
    table: Table,
    ends: tuple[str, str],
    values: str | Sequence[str] | None,
    kind: str,
    file: str = "",
    *,
    keep_others: bool = False,
) -> Matrix:
    """The table's pairs, each once, with the chosen columns or else all that hold numbers.

    ``keep_others`` puts the other columns of numbers after the chosen ones.
    """
    others = {str(column): column for column in table.columns if column not in ends}
    wanted = chosen(table.name, list(others), values) if values else []
    unasked = []
    if keep_others or not wanted:
        unasked = [name for name in numeric_columns(table, ends, required=wanted) if name not in wanted]
    names = wanted + unasked
    table.log_columns()
    label_names = frozenset(label_columns(table.frame, unasked))
    is_trips = are_trips(names, kind, file) | dict.fromkeys(label_names, False)
    numbers = {}
    for name in names:
        table.monitor.check()
        numbers[name] = table.numbers(others[name], negative=True, infinite=not is_trips[name])
        if is_trips[name]:
            remedy = 'Give zero or more. If these are not trips, set the kind of values to "costs".'
            table.reject(numbers[name] < 0, f'a negative value in the field "{name}"', remedy, others[name])
        report = table.warn if is_trips[name] else table.inform
        report(np.isnan(numbers[name]), f'no value in the field "{name}"', "They stay blank.")

    codes, labels = [], []
    totals = np.zeros(len(table), bool)
    for end in ends:
        table.monitor.check()
        code, distinct = pd.factorize(table.frame[end])
        texts = [*map(id_key, distinct.tolist()), ""]  # the last is for the code -1
        table.reject(np.array([not text for text in texts])[code], f'no id in the field "{end}"', "Fill the field.")
        is_zone = np.array([bool(text) and not is_total(text) for text in texts])
        totals |= ~is_zone[code]
        codes.append((np.cumsum(is_zone) - 1)[code])
        labels.append([text for text, wanted in zip(texts, is_zone) if wanted])
    table.warn(totals, "a total in place of a zone", "They are left out.")
    if totals.all():
        table.fail("there are only totals. Give a row for each pair of zones.")
    ids, (origin, destination) = numbered(*labels)
    matrix = Matrix(ids, origin[codes[0]], destination[codes[1]], numbers, is_trips, label_names)
    matrix = checked(table.name, matrix.take(~totals) if totals.any() else matrix, table.monitor)
    return merged(table.name, matrix, table.monitor)
