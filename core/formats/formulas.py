"""Escaping exported text, so that a spreadsheet does not run it as a formula (CSV injection)."""

from __future__ import annotations

import re

# Text that looks escaped already gets one more apostrophe, so that taking one off always restores it.
_FORMULA = re.compile(r"'*\s*(?:[=@]|of:=|[+-](?!(?:\d+[.,]?\d*)?$))")


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would compute. Plain signed numbers stay as they are."""
    return f"'{text}" if _FORMULA.match(text) else text


def unescape_formula(text: str) -> str:
    """The inverse of ``escape_formula``."""
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text
