"""The problem and its answer as arrays. Times are whole seconds, and costs are weighted seconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from ...common.arrays import BoolArray, FloatArray, IntArray, concatenated_ranges, offsets


class Calls(NamedTuple):
    """By trip, in order of travel. Leg c runs from call c to call c + 1."""

    stop: IntArray
    arrival: IntArray
    departure: IntArray
    can_board: BoolArray
    can_alight: BoolArray
    has_leg: BoolArray  # false at a trip's last call


class Changes(NamedTuple):
    """The ways from one trip to another, sorted by both stops. Each stop has one to itself."""

    from_stop: IntArray
    to_stop: IntArray
    change_walk: IntArray
    change_time: IntArray  # the least, with the walk


class Access(NamedTuple):
    """The walks between places (zones, or else stops) and stops, sorted by both."""

    place: IntArray
    near_stop: IntArray
    access_walk: IntArray


class Groups(NamedTuple):
    origin: IntArray
    destination: IntArray
    target: IntArray
    arrives: BoolArray  # whether the target is a latest arrival, rather than an earliest departure
    trips: FloatArray


class Journeys(NamedTuple):
    """Journey j makes the rides first[j]:first[j + 1], each from one call of a trip to a later one."""

    group: IntArray
    cost: FloatArray
    first: IntArray
    board: IntArray
    alight: IntArray

    def take(self, journeys: IntArray) -> Journeys:
        sizes = np.diff(self.first)[journeys]
        rides = concatenated_ranges(self.first[journeys], sizes)
        return Journeys(
            self.group[journeys], self.cost[journeys], offsets(sizes), self.board[rides], self.alight[rides]
        )

    def legs(self, calls: int) -> csr_matrix:
        """A row for each journey, with a one for each leg that it rides."""
        legs, first = (
            concatenated_ranges(self.board, self.alight - self.board),
            offsets(self.alight - self.board)[self.first],
        )
        return csr_matrix((np.ones(len(legs)), legs, first), shape=(len(self.group), calls))

    @classmethod
    def chained(cls, parts: Sequence[Journeys]) -> Journeys:
        none = np.zeros(0, np.int64)
        columns = [(none,) * 5, *((p.group, p.cost, np.diff(p.first), p.board, p.alight) for p in parts)]
        group, cost, sizes, board, alight = map(np.concatenate, zip(*columns))
        return cls(group, cost.astype(float), offsets(sizes), board, alight)


def cost_unit(least: FloatArray) -> FloatArray:
    """What a journey's excess over its group's least cost is relative to: that cost, but no less than a minute."""
    return np.maximum(least, 60.0)


def least_by(group: IntArray, values: FloatArray, groups: int, ceiling: float = np.inf) -> FloatArray:
    least = np.full(groups, ceiling)
    np.minimum.at(least, group, values)
    return least
