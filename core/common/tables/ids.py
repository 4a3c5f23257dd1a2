"""Ids match by value, never by position: ``7``, ``7.0`` and ``" 7"`` are one id, and text ids work."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import IntArray

BLANK, UNKNOWN = -1, -2

_WHOLE = re.compile(r"(-?\d+)\.0*", re.ASCII)
_PADDED = re.compile(r"0+(\d+)", re.ASCII)


def key(value: object) -> str:
    """An id's one spelling, which is empty for a blank."""
    if isinstance(value, (float, np.floating)):
        return str(int(value)) if value.is_integer() else "" if value != value else repr(float(value))
    text = "" if value is None or value is pd.NA else str(value).strip()
    return whole[1] if "." in text and (whole := _WHOLE.fullmatch(text)) else text


def _unpadded(text: str) -> str:
    return padded[1] if text[:1] == "0" and (padded := _PADDED.fullmatch(text)) else text


class Ids:
    """The distinct ids of a column, numbered in the order in which they first appear."""

    def __init__(self, values: pd.Series) -> None:
        self._number: dict[str, int] = {}
        self._values: list[Any] = []
        self._bare: dict[str, int] = {}
        self.numbers = self.add(values)  # by row; BLANK where there is no id

    def __len__(self) -> int:
        return len(self._values)

    def find(self, values: pd.Series) -> IntArray:
        """The number of each value, BLANK or UNKNOWN. Leading zeros count only where they tell ids apart."""
        codes, distinct = pd.factorize(values)
        return np.array([*(self._find(key(value)) for value in distinct.tolist()), BLANK], np.int64)[codes]

    def add(self, values: pd.Series) -> IntArray:
        """Like ``find``, but unknown ids get the next numbers."""
        codes, distinct = pd.factorize(values)
        numbers = []
        for value in distinct.tolist():
            text = key(value)
            if (number := self._find(text)) == UNKNOWN:
                number = self._number[text] = len(self._values)
                self._values.append(value.strip() if isinstance(value, str) else value)
            numbers.append(number)
        bare = [_unpadded(text) for text in self._number]
        spellings = Counter(bare)
        self._bare = {text: number for number, text in enumerate(bare) if spellings[text] == 1}
        return np.array([*numbers, BLANK], np.int64)[codes]

    def _find(self, text: str) -> int:
        if not text:
            return BLANK
        number = self._number.get(text)
        return self._bare.get(_unpadded(text), UNKNOWN) if number is None else number

    def values(self) -> NDArray[Any]:
        """By number: integers if the ids all came as whole numbers, else text."""
        if all(isinstance(v, (int, float, np.integer)) and -(2**63) < v < 2**63 and v % 1 == 0 for v in self._values):
            return np.array(self._values, np.int64)
        return np.array([key(value) for value in self._values], object)
