"""Numbers as people write them: decimal commas, thousands separators, and words for "nothing"."""

from __future__ import annotations

import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import BoolArray, FloatArray

# As a hint: the file may use a decimal comma, so even 1.234 is ambiguous.
UNKNOWN_MARK = "?"

_BLANKS = frozenset(
    ["", "-", "\u2013", "\u2014", "\\n", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "none", "null", "<null>"]
)
_TO_ASCII = {
    **str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '"),
    **{code + 0xFEE0: code for code in b"+,-.0123456789"},  # full-width forms
}
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|\u221e)")
# By decimal mark: how to drop the thousands separators and get a decimal point.
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def _number_pattern(mark: str, separator: str) -> re.Pattern[str]:
    """Numbers with this decimal mark, whose thousands may be grouped by ``separator``, a space or an apostrophe."""
    forms = [
        rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?",  # 1234.5, .5 or 1.2e3
        rf"[1-9]\d{{0,2}}([{separator} '])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?",  # 1,234,567.8
    ]
    if mark == ".":
        forms.append(r"[1-9]\d?(?:,\d\d)+,\d{3}(?:\.\d*)?")  # Indian grouping: 12,34,567.8
    return re.compile(f"[+-]?(?:{'|'.join(forms)})", re.ASCII)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


class Parsed(NamedTuple):
    """By cell. ``numbers`` is NaN for blank, invalid and ambiguous cells; no cell is in both masks."""

    numbers: FloatArray
    invalid: BoolArray
    ambiguous: BoolArray


def parse_numbers(values: pd.Series, decimal: str | None = None) -> Parsed:
    """Read a column as numbers, with one decimal mark for all its cells.

    The mark is the one that the column shows, else the hint ``decimal``. With neither, ``1.234`` has a
    decimal point and ``1,234`` is ambiguous; under the hint ``UNKNOWN_MARK`` both are ambiguous. In a column that
    shows both marks, the rarer one is invalid, and so are the cells that could have either.
    """
    if values.dtype.kind in "biuf":
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
        return Parsed(numbers, invalid=np.zeros(len(values), bool), ambiguous=np.zeros(len(values), bool))

    # From here on, arrays are by distinct cell.
    codes, cells = _distinct(values)
    with_point, with_comma, is_blank = parse_both_ways(cells)
    fits_point = ~np.isnan(with_point)
    fits_comma = ~np.isnan(with_comma)
    only_point = fits_point & ~fits_comma
    only_comma = fits_comma & ~fits_point
    has_two_values = fits_point & fits_comma & (with_point != with_comma)
    point_rows = only_point[codes].sum()
    comma_rows = only_comma[codes].sum()

    invalid = ~(fits_point | fits_comma | is_blank)
    ambiguous = np.zeros_like(invalid)
    if point_rows and comma_rows:
        has_rarer_mark = (only_point & (point_rows <= comma_rows)) | (only_comma & (comma_rows <= point_rows))
        invalid |= has_two_values | has_rarer_mark
    elif point_rows or comma_rows:
        decimal = "." if point_rows else ","
    elif decimal not in (".", ","):
        # With no hint, 1.234 has a decimal point, unless the column also has a cell such as 1,234.
        trusts_points = decimal is None and not any("," in str(cell) for cell in cells[has_two_values])
        if not trusts_points:
            ambiguous = has_two_values

    numbers = np.where(only_comma | (has_two_values & (decimal == ",")), with_comma, with_point)
    numbers[invalid | ambiguous] = np.nan
    return Parsed(numbers[codes], invalid[codes], ambiguous[codes])


def proven_decimal_marks(cells: Any) -> set[str]:
    """The decimal marks that these cells prove. If any cell is a word they prove none, as all may be names."""
    marks = set()
    for point, comma, is_blank in map(_parse_cell, cells):
        if math.isnan(point) != math.isnan(comma):
            marks.add("," if math.isnan(point) else ".")
        elif math.isnan(point) and not is_blank:
            return set()
    return marks


def is_number(text: str) -> bool:
    """Whether the text is a number with a decimal point or with a decimal comma."""
    point, comma, _ = _parse_cell(text)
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


def parse_both_ways(cells: Any) -> tuple[FloatArray, FloatArray, BoolArray]:
    """By cell, its value with a decimal point and with a decimal comma (NaN if none), and whether it is blank."""
    table = np.array([_parse_cell(cell) for cell in cells], np.float64).reshape(-1, 3)
    return table[:, 0], table[:, 1], table[:, 2] > 0


def _parse_cell(cell: object) -> tuple[float, float, bool]:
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
    point = _value(text, ".")
    comma = _value(text, ",")
    if math.isnan(point) and (infinity := _INFINITY.fullmatch(text)):
        point = comma = float(infinity[1] + "inf")
    return point, comma, False


def _value(text: str, mark: str) -> float:
    return float(text.translate(_TO_PLAIN[mark])) if _NUMBER[mark].fullmatch(text) else math.nan
