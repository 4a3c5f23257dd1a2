"""Times of day as people write them: minutes after midnight, ``8:30``, ``08:30:00``, ``8:30 pm``, or a time field."""

from __future__ import annotations

import datetime
import math
import re

import numpy as np
import pandas as pd

from .arrays import FloatArray
from .tables.numbers import parse_numbers
from .tables.table import Table

_CLOCK = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[t ])?(\d{1,3})(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|(?= ?[ap]))z? ?(?:([ap])\.?m\.?)?",
    re.ASCII,
)
_PADDED = re.compile(r"0[1-9][0-5]\d", re.ASCII)


def _read(value: object) -> tuple[str, float]:
    """The date, if there is one, and the minutes; NaN for what is no clock time."""
    if isinstance(value, datetime.timedelta):
        return "", value.total_seconds() / 60
    found = _CLOCK.fullmatch(" ".join(str(value).lower().split()))
    if not found or (found[5] and not 1 <= int(found[2]) <= 12):
        return "", math.nan
    hours = int(found[2]) % 12 + 12 * (found[5] == "p") if found[5] else int(found[2])
    return found[1] or "", 60 * hours + int(found[3] or 0) + float((found[4] or "0").replace(",", ".")) / 60


def read_minutes(table: Table, column: str | None) -> FloatArray:
    """Minutes after midnight, with NaN for blanks or for no column at all."""
    if column is None or table.frame[column].dtype.kind in "iuf":
        return table.numbers(column)
    codes, distinct = pd.factorize(table.frame[column].astype(object))
    dates, clocks = zip(*map(_read, distinct), ("", math.nan))
    clock = np.array(clocks)[codes]
    if len(set(dates) - {""}) > 1:
        table.fail(f'the field "{column}" has times on several days. Give times of one day; 25:30 is past midnight.')
    rest = pd.Series([*map(str, distinct), None], dtype=object).iloc[codes].where(np.isnan(clock), None)
    numbers, invalid, ambiguous = parse_numbers(rest, table.frame.attrs.get("decimal"))
    problem = f'a value in the field "{column}" that is no time'
    table.reject(
        invalid | ambiguous | (numbers < 0) | np.isinf(numbers), problem, "Give minutes, or such as 8:30.", column
    )
    is_padded = np.array([bool(_PADDED.fullmatch(str(value).strip())) for value in distinct] + [False])[codes]
    problem = f'a value in the field "{column}" that could be a clock time or minutes'
    table.reject(is_padded, problem, "Write clock times with a colon, such as 08:30.", column)
    if not np.isnan(clock).all():  # there, 8 or 8.30 is more likely an hour than minutes after midnight
        problem = f'a small number in the field "{column}", among clock times'
        table.reject((numbers > 0) & (numbers <= 24), problem, "Write it as a clock time too, such as 8:30.", column)
    return np.where(np.isnan(clock), numbers, clock)


def clock_text(minutes: FloatArray) -> np.ndarray:
    """To the nearest minute, such as ``08:30``; hours go on past 24."""
    return np.array([f"{whole // 60:02d}:{whole % 60:02d}" for whole in np.round(minutes).astype(int).tolist()], object)
