"""A timetable's calls as arrays. This module imports no pandas, so that the worker process can load it quickly."""

from __future__ import annotations

from typing import NamedTuple

from ..common.arrays import BoolArray, IntArray

_KEY_SECONDS = 2**32  # more than twice any time


class Calls(NamedTuple):
    """A *call* is one trip's halt at one stop. Calls are sorted by trip, and then in order of travel.

    A *leg* is a trip's run from one call to the next. Leg c starts at call c, so an array by leg is as long as one by
    call, and its entry at a trip's last call is unused.
    """

    stop: IntArray
    arrival: IntArray  # seconds from the start of the service day
    departure: IntArray
    can_board: BoolArray
    can_alight: BoolArray
    has_leg: BoolArray  # false at a trip's last call


def time_key(number: IntArray, seconds: IntArray) -> IntArray:
    """One integer that sorts by a number (of a stop or a trip) and then by time, for binary searches."""
    return number * _KEY_SECONDS + seconds
