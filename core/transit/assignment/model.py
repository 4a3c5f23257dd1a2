"""The problem and its answer as arrays. Times are whole seconds, and generalised costs are weighted seconds.

A *place* is an origin or a destination: a zone, or a stop if there are no zones. A *ride* is the part of a *journey*
that is spent on one trip.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...common.arrays import BoolArray, FloatArray, IntArray, concatenated_ranges, offsets
from ..calls import Calls
from ..options import Weights

_MIN_COST_UNIT = 60.0  # a weighted minute


class Transfers(NamedTuple):
    """The pairs of stops between which passengers can change trips, sorted by both. Each stop is paired with itself."""

    from_stop: IntArray
    to_stop: IntArray
    walk_time: IntArray
    min_time: IntArray  # from the arrival to the departure, with the walk


class Access(NamedTuple):
    """The access and egress walks between places and stops, sorted by both."""

    place: IntArray
    stop: IntArray
    walk_time: IntArray


class Groups(NamedTuple):
    """The demand. A *group* is the passengers who share an origin, a destination and a target time."""

    origin: IntArray
    destination: IntArray
    target_time: IntArray
    arrives_by: BoolArray  # whether the target is a latest arrival, rather than an earliest departure
    passengers: FloatArray


class Problem(NamedTuple):
    """All that decides which journeys exist, and what they cost on empty vehicles."""

    calls: Calls
    transfers: Transfers
    access: Access
    groups: Groups
    weights: Weights


class Journeys(NamedTuple):
    """Journey j makes the rides first_ride[j]:first_ride[j + 1], each from one call of a trip to a later one."""

    group: IntArray  # by journey
    cost: FloatArray  # by journey, without crowding
    first_ride: IntArray  # by journey, plus one
    board: IntArray  # by ride: a call
    alight: IntArray  # by ride: a call

    def take(self, journeys: IntArray) -> Journeys:
        ride_count = np.diff(self.first_ride)[journeys]
        rides = concatenated_ranges(self.first_ride[journeys], ride_count)
        return Journeys(
            group=self.group[journeys],
            cost=self.cost[journeys],
            first_ride=offsets(ride_count),
            board=self.board[rides],
            alight=self.alight[rides],
        )

    def incidence(self, call_count: int) -> csr_matrix:
        """The journey-leg incidence matrix: a row for each journey, with a one for each leg that it rides."""
        leg_count = self.alight - self.board
        legs = concatenated_ranges(self.board, leg_count)
        first_leg = offsets(leg_count)[self.first_ride]
        return csr_matrix((np.ones(len(legs)), legs, first_leg), shape=(len(self.group), call_count))

    @classmethod
    def concatenate(cls, parts: Sequence[Journeys]) -> Journeys:
        empty = np.zeros(0, np.int64)  # so that there may be no parts
        return cls(
            group=np.concatenate([empty, *(part.group for part in parts)]),
            cost=np.concatenate([empty, *(part.cost for part in parts)]).astype(float),
            first_ride=offsets(np.concatenate([empty, *(np.diff(part.first_ride) for part in parts)])),
            board=np.concatenate([empty, *(part.board for part in parts)]),
            alight=np.concatenate([empty, *(part.alight for part in parts)]),
        )


def cost_unit(min_cost: FloatArray) -> FloatArray:
    """What a journey's excess is relative to: its group's least cost, but no less than a minute."""
    return np.maximum(min_cost, _MIN_COST_UNIT)


def relative_excess(cost: FloatArray, min_cost: FloatArray) -> FloatArray:
    """A journey's *excess*: how much dearer it is than its group's best, as a share. A *tolerance* bounds this."""
    return np.maximum(cost - min_cost, 0) / cost_unit(min_cost)


def min_by_group(group: IntArray, values: FloatArray, group_count: int, initial: float = np.inf) -> FloatArray:
    """By group: the least of its values and ``initial``."""
    minimum = np.full(group_count, initial)
    np.minimum.at(minimum, group, values)
    return minimum
