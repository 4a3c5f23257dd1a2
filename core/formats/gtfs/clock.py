"""Times of a service day, which run past 24:00:00."""

from __future__ import annotations

import re

import numpy as np

from ...common.arrays import FloatArray
from ...common.tables.table import Table
from .records import TextArray, parsed

DAY = 86_400  # seconds

_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d)(?:\.0+)?)?", re.ASCII)


def seconds(table: Table, field: str) -> FloatArray:
    """After the start of the service day; NaN for blanks."""
    return parsed(table, field, _seconds, "HH:MM:SS, with hours from 24 on after midnight")


def _seconds(text: str) -> int | None:
    time = _TIME.fullmatch(text)
    return 3600 * int(time[1]) + 60 * int(time[2]) + int(time[3] or 0) if time else None


def clock_texts(times: FloatArray) -> TextArray:
    distinct, codes = np.unique(np.rint(times).astype(np.int64), return_inverse=True)
    return np.array([f"{t // 3600:02}:{t // 60 % 60:02}:{t % 60:02}" for t in distinct.tolist()], object)[codes]
