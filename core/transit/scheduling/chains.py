"""Which trip follows which: the single-depot problem of Freling and Paixão (1994), on a time-space network.

Each trip frees a vehicle at an *arrival* node and needs one at a *departure* node. A terminal's arrivals are chained
by waiting arcs, and so are its departures, and the comings and goings at the depot. An arrival therefore needs an arc
only to the first departure that it reaches at each terminal, and none if a later arrival reaches that one too.
The last node is the *yard*, which gives out new vehicles at their fixed cost and takes them back.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...common.units import SECONDS_PER_HOUR
from .flow import Arcs, cheapest_flow
from .options import MOST_ARCS

NONE = -1
# Costs are counted in billionths of the dearest link between two trips. Times the most trips, floats still hold them.
_STEPS = 1e9


class Duties(NamedTuple):
    """By trip. Times are whole seconds, and places are numbers of terminals."""

    origin: IntArray
    destination: IntArray
    start: IntArray
    end: IntArray
    layover: IntArray  # the same for all trips that end at one terminal


class Rules(NamedTuple):
    seconds: FloatArray  # by two places, NaN where no vehicle may go; the depot is the last place, if there is one
    km: FloatArray
    has_depot: bool
    depot_stay: int  # seconds
    fixed_cost: float | None  # None puts the least fleet before all other costs
    cost_per_km: float
    cost_per_hour: float


def best_chains(trips: Duties, rules: Rules, monitor: Monitor) -> tuple[IntArray, BoolArray]:
    """By trip: the one before it on its vehicle, or NONE, and whether the vehicle comes to it from the depot."""
    network = _Network(trips, rules)
    arcs = network.arcs(monitor)
    supply = np.zeros(network.yard + 1, np.int64)
    supply[network.arrival], supply[network.departure] = 1, -1
    return network.followed(arcs, cheapest_flow(arcs, supply, monitor))


def _ranks(*keys: IntArray) -> IntArray:
    return np.argsort(np.lexsort(keys))


class _Network:
    """Nodes are numbered so that all arcs but the yard's lead to a higher number."""

    def __init__(self, trips: Duties, rules: Rules) -> None:
        self._trips, self._rules, size = trips, rules, len(trips.start)
        # A trip that takes no time and has no layover could otherwise follow itself.
        self._ready = np.maximum(trips.end + trips.layover, trips.start + 1)
        self._first_departure = 3 * size if rules.has_depot else size
        self.arrival = _ranks(self._ready, trips.destination)
        self.departure = self._first_departure + _ranks(trips.start, trips.origin)
        self.yard = self._first_departure + size
        seconds = self._ready.max() - trips.start.min() + 2 * np.nanmax(rules.seconds)
        dearest = rules.cost_per_hour * seconds / SECONDS_PER_HOUR + 2 * rules.cost_per_km * np.nanmax(rules.km)
        self._scale = _STEPS / (dearest or rules.fixed_cost or 1.0)
        decisive = 2 * _STEPS * (size + 1)
        self._fixed = round(decisive if rules.fixed_cost is None else min(self._scale * rules.fixed_cost, decisive))

    def _clock(self, seconds: FloatArray) -> IntArray:
        """The cost of time. That of a wait is a difference of two, so rounding does not add up along a chain."""
        return np.rint(seconds * (self._scale * self._rules.cost_per_hour / SECONDS_PER_HOUR)).astype(np.int64)

    def _fuel(self, km: FloatArray) -> IntArray:
        return np.rint(km * (self._scale * self._rules.cost_per_km)).astype(np.int64)

    def arcs(self, monitor: Monitor) -> Arcs:
        trips = self._trips
        parts = [
            self._waits(self.arrival, trips.destination, self._ready),
            self._waits(self.departure, trips.origin, trips.start),
            *self._links(monitor),
            *(self._depot_arcs() if self._rules.has_depot else self._yard_arcs(self.departure, self.arrival)),
        ]
        tail, head, cost = map(np.concatenate, zip(*parts))
        order = np.lexsort((head, tail))
        return Arcs(tail[order], head[order], cost[order])

    def _waits(self, node: IntArray, place: IntArray, time: IntArray) -> Arcs:
        order = np.argsort(node)
        stays = np.diff(place[order]) == 0
        return Arcs(node[order][:-1][stays], node[order][1:][stays], np.diff(self._clock(time[order]))[stays])

    def _links(self, monitor: Monitor) -> list[Arcs]:
        """From arrivals to departures, at the same terminal or after an empty run."""
        trips, rules, parts, total = self._trips, self._rules, [], 0
        arriving, leaving = np.argsort(self.arrival), np.argsort(self.departure)
        place, ready = trips.destination[arriving], self._ready[arriving]
        paid_from = self._clock(ready) - self._clock(trips.layover[arriving])
        for own in np.split(leaving, np.flatnonzero(run_starts(trips.origin[leaving]))[1:]):
            monitor.check()
            terminal = trips.origin[own[0]]
            first = np.searchsorted(trips.start[own], ready + rules.seconds[place, terminal])  # NaN sorts last
            is_latest = np.append((np.diff(first) != 0) | (np.diff(place) != 0), True)
            tail = np.flatnonzero(is_latest & (first < len(own)))
            onward = own[first[tail]]
            cost = self._clock(trips.start[onward]) - paid_from[tail] + self._fuel(rules.km[place[tail], terminal])
            parts.append(Arcs(tail, self.departure[onward], cost))
            if (total := total + len(tail)) > MOST_ARCS:
                raise InputError(
                    f"The trips can be linked in more than {MOST_ARCS:,} ways. "
                    "Limit the time of an empty run, or keep groups of trips apart."
                )
        return parts

    def _depot_arcs(self) -> list[Arcs]:
        trips, rules, size = self._trips, self._rules, len(self.arrival)
        back, out = rules.seconds[trips.destination, -1], rules.seconds[-1, trips.origin]
        rested = np.maximum(self._ready, trips.end + rules.depot_stay) + back
        node = size + _ranks(np.append(rested, trips.start - out))  # stable, so a return comes before a start
        line = np.sort(node)
        return [
            Arcs(self.arrival, node[:size], self._clock(back) + self._fuel(rules.km[trips.destination, -1])),
            Arcs(node[size:], self.departure, self._clock(out) + self._fuel(rules.km[-1, trips.origin])),
            Arcs(line[:-1], line[1:], 0 * line[1:]),
            *self._yard_arcs(line[:1], line[-1:]),
        ]

    def _yard_arcs(self, first: IntArray, last: IntArray) -> list[Arcs]:
        return [
            Arcs(np.full(len(first), self.yard), first, np.full(len(first), self._fixed)),
            Arcs(last, np.full(len(last), self.yard), 0 * last),
        ]

    def followed(self, arcs: Arcs, flow: IntArray) -> tuple[IntArray, BoolArray]:
        """Follow the vehicles, each known by its last trip. At a terminal the first to come is the first to go."""
        size, used = len(self.arrival), flow > 0
        waiting: list[deque[int]] = [deque() for _ in range(self.yard + 1)]
        before, via_depot = np.full(size, NONE), np.zeros(size + 1, bool)  # the last entry is NONE's
        via_depot[NONE] = self._rules.has_depot
        exits: list[list[tuple[int, int]]] = [[] for _ in waiting]
        for tail, head, vehicles in zip(arcs.tail[used].tolist(), arcs.head[used].tolist(), flow[used].tolist()):
            if tail == self.yard:
                waiting[head] += [NONE] * vehicles
            else:
                exits[tail].append((head, vehicles))
        arriving, leaving = np.argsort(self.arrival).tolist(), np.argsort(self.departure).tolist()
        for node, queue in enumerate(waiting[:-1]):
            if node < size:
                queue.append(arriving[node])
            elif node >= self._first_departure:
                before[leaving[node - self._first_departure]] = queue.popleft()
            for head, vehicles in reversed(exits[node]):  # the wait leads to the nearest node, so it comes last
                # The depot sends out the vehicle that came in last, so that spare ones serve only the peaks.
                take = queue.pop if size <= node < self._first_departure <= head else queue.popleft
                gone = [take() for _ in range(vehicles)]
                if node < size <= head < self._first_departure:
                    via_depot[gone] = True
                if head == node + 1:
                    waiting[head].extendleft(reversed(gone))
                else:
                    waiting[head] += gone
        return before, via_depot[before]
