"""Counts, amounts, values and lists as they read in a message."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import islice

MAX_EXAMPLES = 5
MAX_VALUE_LENGTH = 60  # characters


def count(number: int, singular: str, plural: str | None = None) -> str:
    """``count(3, "link has", "links have")`` is ``"3 links have"``. By default the plural adds an s."""
    if number == 1:
        return f"{number:,} {singular}"
    return f"{number:,} {plural or singular + 's'}"


def amount(number: float) -> str:
    """A quantity with thousands separators and no more decimals than a reader needs."""
    if math.isnan(number):
        return "unknown"
    if abs(number) < 1:
        return f"{number:.3g}"
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def shown(value: object) -> str:
    """A user's value as a message shows it: text in quotes and cut short, numbers plain, and a blank as NULL."""
    if isinstance(value, str):
        ellipsis = "..." if len(value) > MAX_VALUE_LENGTH else ""
        return f'"{value[:MAX_VALUE_LENGTH]}{ellipsis}"'
    if isinstance(value, float):
        return "NULL" if math.isnan(value) else f"{value:.15g}"
    return "NULL" if value is None else str(value)


def listed(items: Iterable[str], *, limit: int = MAX_EXAMPLES, separator: str = ", ") -> str:
    """The first ``limit`` items, and dots if there are more."""
    first = list(islice(items, limit + 1))
    if len(first) > limit:
        first[limit] = "..."
    return separator.join(first)
