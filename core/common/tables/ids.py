"""Ids match by value, never by position: ``7``, ``7.0`` and ``" 7"`` are one id, and text ids work."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import IntArray

# In place of an id's number:
BLANK = -1  # the cell is empty
UNKNOWN = -2  # it holds an id that is not among the known ones

_WHOLE_NUMBER = re.compile(r"(-?\d+)\.0*", re.ASCII)
_ZERO_PADDED = re.compile(r"0+(\d+)", re.ASCII)


def id_key(value: object) -> str:
    """The canonical text of an id, by which it is compared. It is empty for a blank."""
    if isinstance(value, (float, np.floating)):
        if value.is_integer():
            return str(int(value))
        return "" if math.isnan(value) else repr(float(value))
    if value is None or value is pd.NA:
        return ""
    text = str(value).strip()
    whole = _WHOLE_NUMBER.fullmatch(text) if "." in text else None
    return whole[1] if whole else text


def _without_leading_zeros(key: str) -> str:
    padded = _ZERO_PADDED.fullmatch(key) if key.startswith("0") else None
    return padded[1] if padded else key


def _is_int64(value: object) -> bool:
    return isinstance(value, (int, float, np.integer)) and bool(-(2**63) < value < 2**63 and value % 1 == 0)


def _factorize(values: pd.Series) -> tuple[IntArray, Any]:
    """Given a Series of Python numbers, pandas 1.5 would warn that it infers their type."""
    return pd.factorize(values.to_numpy() if values.dtype == object else values)


class Ids:
    """The distinct ids of a column, numbered from 0 in the order in which they first appear."""

    def __init__(self, values: pd.Series) -> None:
        self._values: list[Any] = []  # by number
        self._number_by_key: dict[str, int] = {}
        self._number_by_unpadded_key: dict[str, int] = {}  # only of ids that stay unique without leading zeros
        self.numbers = self.add(values)  # by row; BLANK where there is no id

    def __len__(self) -> int:
        return len(self._values)

    def find(self, values: pd.Series) -> IntArray:
        """The number of each value, BLANK or UNKNOWN. Leading zeros count only where they tell ids apart."""
        codes, distinct = _factorize(values)
        numbers = [self._number_of(id_key(value)) for value in distinct.tolist()]
        return np.array([*numbers, BLANK], np.int64)[codes]  # missing values have the code -1

    def add(self, values: pd.Series) -> IntArray:
        """Like ``find``, but unknown ids get the next numbers."""
        codes, distinct = _factorize(values)
        numbers = []
        for value in distinct.tolist():
            key = id_key(value)
            number = self._number_of(key)
            if number == UNKNOWN:
                number = len(self._values)
                self._number_by_key[key] = number
                self._values.append(value.strip() if isinstance(value, str) else value)
            numbers.append(number)
        unpadded = [_without_leading_zeros(key) for key in self._number_by_key]
        occurrences = Counter(unpadded)
        self._number_by_unpadded_key = {key: number for number, key in enumerate(unpadded) if occurrences[key] == 1}
        return np.array([*numbers, BLANK], np.int64)[codes]

    def _number_of(self, key: str) -> int:
        if not key:
            return BLANK
        if key in self._number_by_key:
            return self._number_by_key[key]
        return self._number_by_unpadded_key.get(_without_leading_zeros(key), UNKNOWN)

    def values(self) -> NDArray[Any]:
        """By number, the ids: integers if they all came as whole numbers, else text."""
        if all(map(_is_int64, self._values)):
            return np.array(self._values, np.int64)
        return np.array([id_key(value) for value in self._values], object)
