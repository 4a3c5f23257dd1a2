"""What importers share about units: their spellings, the length unit that fits a drawing, and the CRS."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from ..common.arrays import FloatArray
from ..common.errors import InputError
from ..common.units import METRES
from ..common.wording import shown

# By unit, a regular expression for its spellings in lower case.
LENGTH_PATTERNS = {
    "m": r"m|met(er|re)s?",
    "km": r"kms?|kilomet(er|re)s?",
    "mi": r"mi|miles?",
    "ft": r"ft|feet|foot",
}
SPEED_PATTERNS = {
    "kmh": r"kph|kmph|(km|kilomet(er|re)s?)(/| per | )?(h|hr|hour)",
    "mph": r"mph|(mi|miles?)(/| per | )(h|hr|hour)",
}

# The detour factor is a link's stated length over that of its line. This range is narrower than a mile over a
# kilometre, so that only one unit can fit.
_MIN_DETOUR = 0.85
_MAX_DETOUR = 1.35
_MIN_FITTING_SHARE = 2 / 3  # of the links


def parse_unit(text: str, patterns: Mapping[str, str]) -> str | None:
    """The unit that the text spells. ``patterns`` is a table such as ``LENGTH_PATTERNS``."""
    for unit, pattern in patterns.items():
        if re.fullmatch(pattern, text.lower()):
            return unit
    return None


def positive_ratios(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """The ratios of only those pairs in which both are finite and above zero."""
    usable = (numerator > 0) & (denominator > 0) & np.isfinite(numerator) & np.isfinite(denominator)
    return numerator[usable] / denominator[usable]


def fitting_unit(lengths: FloatArray, drawn_m: FloatArray) -> str | None:
    """The unit in which most stated lengths are about as long as their lines. Both arrays are by link."""
    ratios = positive_ratios(lengths, drawn_m)
    for unit, metres in METRES.items():
        detours = ratios * metres
        fits = (detours >= _MIN_DETOUR) & (detours <= _MAX_DETOUR)
        if fits.any() and fits.mean() >= _MIN_FITTING_SHARE:
            return unit
    return None


def parse_crs(value: Any) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(f"The CRS {shown(value)} is not known. Give a code such as EPSG:4326.") from None
