"""Counts and lists as they read in a message."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice

EXAMPLES = 5
_LONGEST_VALUE = 60


def count(number: int, singular: str, plural: str | None = None) -> str:
    """``count(3, "link has", "links have")`` is ``"3 links have"``."""
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def amount(number: float) -> str:
    """A quantity with thousands separators and no more decimals than a reader needs."""
    if number != number:
        return "unknown"
    return f"{number:.3g}" if abs(number) < 1 else f"{number:,.2f}".rstrip("0").rstrip(".")


def shown(value: object) -> str:
    """A user's value: text in quotes and cut short, numbers plain."""
    if isinstance(value, str):
        return '"' + (value if len(value) <= _LONGEST_VALUE else value[:_LONGEST_VALUE] + "...") + '"'
    if isinstance(value, float):
        return "NULL" if value != value else f"{value:.15g}"
    return "NULL" if value is None else str(value)


def listed(items: Iterable[str], limit: int = EXAMPLES, separator: str = ", ") -> str:
    """The first few items, and dots if there are more."""
    first = list(islice(items, limit + 1))
    return separator.join(first[:limit] + ["..."] * (len(first) > limit))
