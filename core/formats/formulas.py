"""Keeping exported text from running as a spreadsheet formula."""

from __future__ import annotations

import re

_FORMULA = re.compile(r"\s*(?:[=@]|of:=|[+-](?!(?:\d+[.,]?\d*)?$))")


def as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would compute. Plain signed numbers stay as they are."""
    return f"'{text}" if _FORMULA.match(text) else text
