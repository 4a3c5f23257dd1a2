"""The space-time network, as an acyclic graph whose arcs all lead to higher numbers.

Each leg is a node, and so is the platform before each departure. A stop's platforms form a chain in time, and a
transfer is one arc to the first platform in reach, so the size grows with the calls and not with pairs of trips.
Journeys begin on a second chain at each stop, since time before the first ride has a weight of its own.

Groups that must arrive by a time are searched from their destination, on the same graph turned round.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, matching_pairs, offsets
from ..options import Weights
from .model import Calls, Changes

_ERA = 2**32  # seconds: more than twice any time


class Chain(NamedTuple):
    """Events in the order of their stops, and then of their times."""

    leg: IntArray
    stop: IntArray
    time: IntArray

    @classmethod
    def of(cls, legs: IntArray, stop: IntArray, time: IntArray) -> Chain:
        legs = legs[np.lexsort((time[legs], stop[legs]))]
        return cls(legs, stop[legs], time[legs])

    def catch(self, stop: IntArray, ready: IntArray) -> tuple[IntArray, IntArray]:
        """Which of these passengers find an event at their stop once they are ready, and the first such."""
        event = np.searchsorted(self.stop * _ERA + self.time, stop * _ERA + ready)
        caught = np.flatnonzero(np.append(self.stop, -1)[event] == stop)
        return caught, event[caught]

    def waits(self) -> tuple[IntArray, IntArray]:
        """The events that another follows at the same stop, and the seconds until then."""
        events = np.flatnonzero(np.diff(self.stop) == 0)
        return events, np.diff(self.time)[events]


class Graph(NamedTuple):
    """Node n's arcs are first[n]:first[n + 1]. An arc's cost includes riding the leg that it leads to."""

    first: IntArray
    head: IntArray
    cost: FloatArray
    call: IntArray  # by node: the call that starts its leg, or -1
    starts: Chain  # its events are the first nodes; times are negative if the graph is turned round
    exits: IntArray  # the nodes at which a journey can end
    exit_stop: IntArray


def build_graph(calls: Calls, changes: Changes, weights: Weights, arrives: bool, bound: int) -> Graph:
    """Of the legs that leave at ``bound`` or later; or turned round, of those that arrive by then."""
    call = np.flatnonzero(calls.has_leg)
    call = call[calls.arrival[call + 1] <= bound if arrives else calls.departure[call] >= bound]
    leaves, ends = calls.departure[call], calls.arrival[call + 1]
    boardings = Chain.of(np.flatnonzero(calls.can_board[call]), calls.stop[call], leaves)
    alightings = Chain.of(np.flatnonzero(calls.can_alight[call + 1]), calls.stop[call + 1], -ends)
    legs, platforms = len(call), np.arange(len(boardings.leg)) + len(call)

    # Within one second: legs that took time, then platforms, then legs that take none. No transfer from the last
    # kind is made within that second, which rules out cycles.
    is_instant = ends == leaves
    order = np.argsort(np.r_[3 * ends + 2 * is_instant, 3 * boardings.time + 1], kind="stable")
    stays = np.flatnonzero(np.diff(call) == 1)
    waits, seconds = boardings.waits()
    event, change = matching_pairs(alightings.stop, changes.from_stop)
    leg = alightings.leg[event]
    ready = ends[leg] + np.maximum(changes.change_time[change], is_instant[leg])
    caught, platform = boardings.catch(changes.to_stop[change], ready)
    leg, walk = leg[caught], changes.change_walk[change[caught]]
    idle = boardings.time[platform] - ends[leg] - walk
    transfer = 60 * weights.transfer_penalty + weights.walk_weight * walk + weights.wait_weight * idle
    # Of equally good arcs the first is taken: staying aboard before changing, and boarding before waiting.
    arcs = [
        (stays, stays + 1, weights.ride_weight * (leaves[stays + 1] - ends[stays])),
        (platforms, boardings.leg, np.zeros(len(platforms))),
        (leg, platforms[platform], transfer),
        (platforms[waits], platforms[waits + 1], weights.wait_weight * seconds),
    ]
    starts, exits, weight = boardings, alightings, weights.late_weight
    if arrives:
        starts, exits, weight = alightings, boardings, weights.early_weight
        arcs, order = [(head, tail, cost) for tail, head, cost in arcs], order[::-1]
    beginnings, (waits, seconds) = np.arange(len(starts.leg)) + len(order), starts.waits()
    arcs.append((beginnings, starts.leg, np.zeros(len(beginnings))))
    arcs.append((beginnings[waits], beginnings[waits + 1], weight * seconds))

    order = np.r_[beginnings, order]
    number, node_call, ride = np.empty_like(order), np.full(len(order), -1), np.zeros(len(order))
    number[order] = np.arange(len(order))
    node_call[number[:legs]], ride[number[:legs]] = call, weights.ride_weight * (ends - leaves)
    tail, head, cost = map(np.concatenate, zip(*arcs))
    tail, head = number[tail], number[head]
    by_tail = np.argsort(tail, kind="stable")
    first, cost = offsets(np.bincount(tail, minlength=len(order))), (cost + ride[head])[by_tail]
    return Graph(first, head[by_tail].astype(np.int32), cost, node_call, starts, number[exits.leg], exits.stop)
