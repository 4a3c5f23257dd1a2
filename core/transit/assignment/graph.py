"""The space-time (time-expanded) network, as an acyclic graph whose nodes are numbered in topological order.

There are three types of node:

- A *leg node* for each leg. A passenger there has ridden it.
- A *platform node* before each departure that can be boarded. A stop's platform nodes form a timeline, joined by
  waiting arcs. A transfer is one arc to the first platform node in reach, so the size grows with the calls and not
  with pairs of trips.
- A *start node* for each such departure too. Journeys begin on this second timeline, since the time before the first
  ride has a different weight from waiting.

Groups that must arrive by a time are searched from their destination, on the *reversed* graph. Its start nodes belong
to arrivals, and its journeys end at boardings.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray, matching_pairs, offsets
from ..calls import time_key
from .model import Problem


class Timelines(NamedTuple):
    """Events (boardings or alightings) in the order of their stops, and then of their times."""

    leg_node: IntArray  # before the nodes are sorted
    stop: IntArray
    time: IntArray

    @classmethod
    def of(cls, leg_nodes: IntArray, stop: IntArray, time: IntArray) -> Timelines:
        """The events of some leg nodes. ``stop`` and ``time`` are by leg node."""
        leg_nodes = leg_nodes[np.lexsort((time[leg_nodes], stop[leg_nodes]))]
        return cls(leg_node=leg_nodes, stop=stop[leg_nodes], time=time[leg_nodes])

    def next_events(self, stop: IntArray, ready_time: IntArray) -> tuple[IntArray, IntArray]:
        """Which of these passengers find an event at their stop once they are ready, and the first such of each."""
        event = np.searchsorted(time_key(self.stop, self.time), time_key(stop, ready_time))
        served = np.flatnonzero(np.append(self.stop, -1)[event] == stop)
        return served, event[served]

    def waits(self) -> tuple[IntArray, IntArray]:
        """The events that another follows at the same stop, and the seconds until then."""
        events = np.flatnonzero(np.diff(self.stop) == 0)
        return events, np.diff(self.time)[events]


class Graph(NamedTuple):
    """Arcs in forward-star order: node n's are first_out[n]:first_out[n + 1], and all lead to higher numbers."""

    first_out: IntArray  # by node, plus one
    head: IntArray  # by arc
    cost: FloatArray  # by arc; it includes riding the leg that the arc leads to
    leg: IntArray  # by node; -1 if it is no leg node
    starts: Timelines  # event e is the start node e; the times are negated in the reversed graph
    exit_node: IntArray  # the leg nodes at which a journey can end, sorted by stop
    exit_stop: IntArray  # their stops


class _Arcs(NamedTuple):
    tail: IntArray
    head: IntArray
    cost: FloatArray


class _Legs(NamedTuple):
    """The legs in the graph. Until the nodes are sorted, leg nodes come first, and then the platform nodes."""

    call: IntArray  # by leg node: the call that starts it
    departure: IntArray  # by leg node
    arrival: IntArray  # by leg node
    boardings: Timelines
    alightings: Timelines  # with negated times, as the reversed graph needs them
    platform_node: IntArray  # by boarding


def build_graph(problem: Problem, *, is_reversed: bool, time_bound: int) -> Graph:
    """The graph of the legs that leave at ``time_bound`` or later; or reversed, of those that arrive by then."""
    weights = problem.weights
    legs = _legs_within(problem, is_reversed, time_bound)
    order = _order_in_time(legs)
    arcs = _travel_arcs(problem, legs)
    if is_reversed:
        arcs = [_Arcs(tail=part.head, head=part.tail, cost=part.cost) for part in arcs]
        order = order[::-1]
    starts = legs.alightings if is_reversed else legs.boardings
    exits = legs.boardings if is_reversed else legs.alightings
    delay_weight = weights.early_weight if is_reversed else weights.late_weight
    start_node = np.arange(len(starts.leg_node)) + len(order)
    arcs.append(_entry_arcs(starts, start_node))
    arcs.append(_waiting_arcs(starts, start_node, delay_weight))

    # Renumber the nodes in topological order, with the start nodes first.
    order = np.r_[start_node, order]
    node_count = len(order)
    new_number = np.empty_like(order)
    new_number[order] = np.arange(node_count)
    leg_nodes = new_number[: len(legs.call)]
    leg_of_node = np.full(node_count, -1)
    leg_of_node[leg_nodes] = legs.call
    ride_cost = np.zeros(node_count)
    ride_cost[leg_nodes] = weights.ride_weight * (legs.arrival - legs.departure)

    tail = new_number[np.concatenate([part.tail for part in arcs])]
    head = new_number[np.concatenate([part.head for part in arcs])]
    cost = np.concatenate([part.cost for part in arcs]) + ride_cost[head]
    by_tail = np.argsort(tail, kind="stable")
    return Graph(
        first_out=offsets(np.bincount(tail, minlength=node_count)),
        head=head[by_tail].astype(np.int32),
        cost=cost[by_tail],
        leg=leg_of_node,
        starts=starts,
        exit_node=new_number[exits.leg_node],
        exit_stop=exits.stop,
    )


def _legs_within(problem: Problem, is_reversed: bool, time_bound: int) -> _Legs:
    calls = problem.calls
    call = np.flatnonzero(calls.has_leg)
    is_usable = calls.arrival[call + 1] <= time_bound if is_reversed else calls.departure[call] >= time_bound
    call = call[is_usable]
    departure = calls.departure[call]
    arrival = calls.arrival[call + 1]
    boardings = Timelines.of(np.flatnonzero(calls.can_board[call]), calls.stop[call], departure)
    return _Legs(
        call=call,
        departure=departure,
        arrival=arrival,
        boardings=boardings,
        alightings=Timelines.of(np.flatnonzero(calls.can_alight[call + 1]), calls.stop[call + 1], -arrival),
        platform_node=np.arange(len(boardings.leg_node)) + len(call),
    )


def _order_in_time(legs: _Legs) -> IntArray:
    """The leg and platform nodes in topological order.

    Within one second come the legs that took time, then the platforms, and then the legs that take none. No transfer
    from one of the last is made within that second, which rules out cycles.
    """
    is_instant = legs.arrival == legs.departure
    leg_rank = 3 * legs.arrival + 2 * is_instant
    platform_rank = 3 * legs.boardings.time + 1
    return np.argsort(np.r_[leg_rank, platform_rank], kind="stable")


def _travel_arcs(problem: Problem, legs: _Legs) -> list[_Arcs]:
    """The arcs between leg and platform nodes.

    Of equally good arcs the search takes the first: staying aboard before a transfer, and boarding before waiting.
    """
    weights = problem.weights
    continues = np.flatnonzero(np.diff(legs.call) == 1)
    dwell_time = legs.departure[continues + 1] - legs.arrival[continues]
    return [
        _Arcs(tail=continues, head=continues + 1, cost=weights.ride_weight * dwell_time),
        _entry_arcs(legs.boardings, legs.platform_node),
        _transfer_arcs(problem, legs),
        _waiting_arcs(legs.boardings, legs.platform_node, weights.wait_weight),
    ]


def _entry_arcs(events: Timelines, node: IntArray) -> _Arcs:
    """From each event's platform or start node onto its leg."""
    return _Arcs(tail=node, head=events.leg_node, cost=np.zeros(len(node)))


def _waiting_arcs(events: Timelines, node: IntArray, weight: float) -> _Arcs:
    """From each event's platform or start node to the next at the same stop."""
    event, seconds = events.waits()
    return _Arcs(tail=node[event], head=node[event + 1], cost=weight * seconds)


def _transfer_arcs(problem: Problem, legs: _Legs) -> _Arcs:
    """From each leg that can be left, to the first platform node that can be reached at each stop nearby."""
    transfers = problem.transfers
    weights = problem.weights
    alighting, transfer = matching_pairs(legs.alightings.stop, transfers.from_stop)
    leg_node = legs.alightings.leg_node[alighting]
    arrival = legs.arrival[leg_node]
    is_instant = arrival == legs.departure[leg_node]  # then a transfer needs a second: see _order_in_time
    ready_time = arrival + np.maximum(transfers.min_time[transfer], is_instant)
    served, boarding = legs.boardings.next_events(transfers.to_stop[transfer], ready_time)
    walk_time = transfers.walk_time[transfer[served]]
    wait_time = legs.boardings.time[boarding] - arrival[served] - walk_time
    cost = 60 * weights.transfer_penalty + weights.walk_weight * walk_time + weights.wait_weight * wait_time
    return _Arcs(tail=leg_node[served], head=legs.platform_node[boarding], cost=cost)
