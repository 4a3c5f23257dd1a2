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

LENGTH_WORDS = {
    "m": r"m|met(er|re)s?",
    "km": r"kms?|kilomet(er|re)s?",
    "mi": r"mi|miles?",
    "ft": r"ft|feet|foot",
}
SPEED_WORDS = {
    "kmh": r"kph|kmph|(km|kilomet(er|re)s?)(/| per | )?(h|hr|hour)",
    "mph": r"mph|(mi|miles?)(/| per | )(h|hr|hour)",
}

# Stated over drawn length. Narrower than a mile over a kilometre, so that only one unit can fit.
_DETOUR = (0.85, 1.35)
_FITTING_SHARE = 2 / 3


def unit_named(text: str, words: Mapping[str, str]) -> str | None:
    return next((unit for unit, form in words.items() if re.fullmatch(form, text.lower())), None)


def ratios(above: FloatArray, below: FloatArray) -> FloatArray:
    """Only of the pairs in which both are finite and above zero."""
    usable = (above > 0) & (below > 0) & np.isfinite(above) & np.isfinite(below)
    return above[usable] / below[usable]


def fitting_unit(lengths: FloatArray, drawn_m: FloatArray) -> str | None:
    """The unit in which most stated lengths are about as long as their lines."""
    detours = ratios(lengths, drawn_m)
    for unit, metres in METRES.items():
        fits = (detours * metres >= _DETOUR[0]) & (detours * metres <= _DETOUR[1])
        if fits.any() and fits.mean() >= _FITTING_SHARE:
            return unit
    return None


def known_crs(value: Any) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(f"The CRS {shown(value)} is not known. Give a code such as EPSG:4326.") from None
