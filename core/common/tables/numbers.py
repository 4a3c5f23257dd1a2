"""Numbers as people write them: decimal commas, thousands separators, and words for "nothing"."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import BoolArray, FloatArray

# The hint for a file that gives reason to doubt the point, so that even 1.234 is ambiguous.
UNSURE = "?"

_BLANKS = frozenset(
    ["", "-", "\u2013", "\u2014", "\\n", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "none", "null", "<null>"]
)
_TO_ASCII = {
    **str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '"),
    **{code + 0xFEE0: code for code in b"+,-.0123456789"},  # full-width forms
}
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|\u221e)")
_NO_GROUPS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
        rf"|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?{lakhs})",
        re.ASCII,
    )
    for mark, other, lakhs in [(".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d*)?"), (",", ".", "")]
}


class Parsed(NamedTuple):
    """By cell. ``numbers`` is NaN for blank, invalid and ambiguous cells; no cell is in both masks."""

    numbers: FloatArray
    invalid: BoolArray
    ambiguous: BoolArray


def parse_numbers(values: pd.Series, decimal: str | None = None) -> Parsed:
    """Read a column as numbers, with one decimal mark for all its cells.

    The mark is the one that the column shows, else the hint ``decimal``. With neither, ``1.234`` has a
    decimal point and ``1,234`` is ambiguous; under the hint ``UNSURE`` both are ambiguous. In a column that
    shows both marks, the rarer one is invalid, and so are the cells that could have either.
    """
    nowhere = np.zeros(len(values), bool)
    if values.dtype.kind in "biuf":
        return Parsed(values.to_numpy(dtype=np.float64, na_value=np.nan), nowhere, nowhere.copy())

    codes, cells = _distinct(values)
    point, comma, blank = readings(cells)
    by_point, by_comma = ~np.isnan(point), ~np.isnan(comma)
    only_point, only_comma = by_point & ~by_comma, by_comma & ~by_point
    either = by_point & by_comma & (point != comma)
    points, commas = only_point[codes].sum(), only_comma[codes].sum()

    invalid = ~(by_point | by_comma | blank)
    ambiguous = np.zeros_like(invalid)
    if points and commas:
        invalid |= either | (only_point & (points <= commas)) | (only_comma & (commas <= points))
    elif points or commas:
        decimal = "." if points else ","
    elif decimal not in (".", ","):
        ambiguous = either
        # With no hint, only a column free of commas is plain enough to trust its points.
        if decimal is None and not any("," in str(cell) for cell in cells[either]):
            ambiguous = np.zeros_like(invalid)

    numbers = np.where(only_comma | (either & (decimal == ",")), comma, point)
    numbers[invalid | ambiguous] = np.nan
    return Parsed(numbers[codes], invalid[codes], ambiguous[codes])


def marks_shown(cells: Any) -> set[str]:
    """The decimal marks that these cells prove. Cells among words prove nothing: they may be names."""
    marks = set()
    for point, comma, is_blank in map(_read, cells):
        if math.isnan(point) != math.isnan(comma):
            marks.add("," if math.isnan(point) else ".")
        elif math.isnan(point) and not is_blank:
            return set()
    return marks


def is_number(text: str) -> bool:
    """Whether the text is a number under either convention."""
    point, comma, _ = _read(text)
    return not (math.isnan(point) and math.isnan(comma))


def is_plain_number(text: str) -> bool:
    """Whether the text is a number as programs write it, with a decimal point and no thousands separators."""
    try:
        return not math.isnan(float(text))
    except ValueError:
        return False


def _distinct(values: pd.Series) -> tuple[Any, Any]:
    """Each cell's position among the distinct cells. Missing cells have -1, so None is added last."""
    cells = values.to_numpy(dtype=object)
    try:
        codes, distinct = pd.factorize(cells)
    except TypeError:  # lists and the like cannot be hashed
        return np.where(pd.isna(cells), -1, np.arange(len(cells))), np.append(cells, [None])
    return codes, np.append(distinct, [None])


def readings(cells: Any) -> tuple[FloatArray, FloatArray, BoolArray]:
    """By cell, its value with a decimal point and with a decimal comma (NaN if none), and whether it is blank."""
    table = np.array([_read(cell) for cell in cells], np.float64).reshape(-1, 3)
    return table[:, 0], table[:, 1], table[:, 2] > 0


def _read(cell: object) -> tuple[float, float, bool]:
    """The cell's value with a decimal point and with a decimal comma (NaN if none), and if it is blank."""
    if not isinstance(cell, str) and isinstance(cell, (int, float, Decimal, np.bool_, np.integer, np.floating)):
        try:
            number = float(cell)
        except (OverflowError, ValueError):
            return math.nan, math.nan, False
        return number, number, math.isnan(number)
    text = str(cell).strip().lower()
    if text in _BLANKS:
        return math.nan, math.nan, True
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    point, comma = _value(text, "."), _value(text, ",")
    if math.isnan(point) and (infinity := _INFINITY.fullmatch(text)):
        point = comma = float(infinity[1] + "inf")
    return point, comma, False


def _value(text: str, mark: str) -> float:
    return float(text.translate(_NO_GROUPS[mark])) if _NUMBER[mark].fullmatch(text) else math.nan
