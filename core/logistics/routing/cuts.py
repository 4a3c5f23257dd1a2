"""The directed graph of the ``exact`` method, and the inequalities that a flow on it may break.

Nodes are the stops and, last, the depot. Flows and rows are square arrays by from and to.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from .problem import BOTH, NO_WAY, PICKS_UP, SLACK, Problem, joined

TRACE = 1e-6  # a flow this close to a whole number is whole
_BROKEN = 0.01  # a cut that is broken by less is not worth its row
_MOST_CUTS = 40  # of each sort at a time
_MOST_PATHS = 5000  # looked at in one search


class Cut(NamedTuple):
    """The flow on the arcs, times the row, is at most ``most``."""

    row: Any
    most: float

    def opposite(self) -> Cut:
        """What the whole flows that break this cut have in common."""
        return Cut(-self.row, -self.most - 1)


class Graph:
    """The arcs that a feasible route may use, and their costs, for the problem's one kind."""

    def __init__(self, problem: Problem) -> None:
        size, kinds, places = problem.size, problem.kinds, problem.places
        self.problem, self.size = problem, size
        tails, heads = np.append(np.arange(size), kinds.start[0]), np.append(np.arange(size), kinds.end[0])
        km, minutes = (matrix[tails[:, None] * problem.width + heads] for matrix in (problem.km, problem.minutes))
        self.cost = kinds.per_km[0] * km + kinds.per_minute[0] * (minutes + places.service[heads])
        self.cost[size] += kinds.fixed[0]
        # Shares of a vehicle, a little low so that rounding never asks for one vehicle too many.
        self._loads = np.array([places.delivery[:size], places.pickup[:size]]) / (kinds.capacity[0] + 1e-9) * (1 - 1e-9)
        (delivery, pickup), rank = self._loads, places.rank[:size]
        self.is_arc = (km < NO_WAY) & ~np.eye(size + 1, dtype=bool)
        self.is_arc[:size, :size] &= (rank[:, None] < rank) | ((rank[:, None] == rank) & (rank != BOTH))
        for before, after in ((delivery, delivery), (pickup, pickup), (pickup, delivery)):
            self.is_arc[:size, :size] &= before[:, None] + after <= 1
        # Sizes that also add up to at most 1 on a route, but count large loads for more (Fekete and Schepers, 2001).
        sizes = np.concatenate([self._loads, *(np.floor((k + 1) * self._loads) / k * (1 - 1e-9) for k in range(1, 6))])
        self._sizes = sizes[sizes.any(axis=1) | (np.arange(len(sizes)) == 0)]
        if problem.needs_delivery:
            self.is_arc[size, :size] &= rank != PICKS_UP
        self._has_paths = problem.is_timed or bool(delivery.any() and pickup.any() and (rank < 0).any())
        quickest = np.where(self.is_arc, minutes, NO_WAY)
        for via in range(size):  # a detour may be quicker than the direct leg
            quickest = np.minimum(quickest, quickest[:, via, None] + places.service[via] + quickest[via])
        self._minutes, self._out, self._home = minutes.tolist(), quickest[size].tolist(), quickest[:, size].tolist()
        self._visits = np.array([places.service, places.earliest, places.latest]).T[heads].tolist()
        self._leaving = (0.0, float(places.earliest[tails[size]]), float(places.latest[tails[size]]))
        for tail, head in np.argwhere(self.is_arc).tolist() if problem.is_timed else ():
            self.is_arc[tail, head] = self._may_drive([stop for stop in (tail, head) if stop < size])

    def _may_drive(self, path: list[int]) -> bool:
        """False only if no route can have these stops one after another."""
        run, travel = self._leaving, self._out[path[0]]
        delivered = change = most_change = 0.0
        for at, stop in enumerate(path):
            run = joined(*run, travel, *self._visits[stop])
            travel = self._minutes[stop][path[at + 1]] if at + 1 < len(path) else self._home[stop]
            delivered, change = delivered + self._loads[0, stop], change + self._loads[1, stop] - self._loads[0, stop]
            most_change = max(most_change, change)
        span = joined(*run, travel, *self._visits[self.size])[0]
        return bool(
            span <= self.problem.kinds.shift[0] + 2 * SLACK and span < math.inf and delivered + most_change <= 1
        )

    def entering(self, members: Any, least: float) -> Cut:
        """At least so many routes enter a set of stops: written with the arcs within it, if those are fewer."""
        inside = np.append(members, False)
        if 2 * inside.sum() <= self.size:
            return Cut(np.outer(inside, inside).astype(np.int8), float(inside.sum() - least))
        return Cut(-np.outer(~inside, inside).astype(np.int8), -float(least))

    def sets(self, flow: FloatArray) -> tuple[Any, FloatArray, FloatArray]:
        """Sets of stops that little flow enters, with that flow and their loads in vehicles.

        From each stop a set is grown by the stop most tied to it: among all stops, and among those of its own rank.
        """
        size, rank = self.size, self.problem.places.rank[: self.size]
        ties, found = flow[:size, :size] + flow[:size, :size].T, []
        pools = [np.ones((size, size), bool)] + ([rank[:, None] == rank] if rank.min() < rank.max() else [])
        # A light and a strong liking for heavy stops lead to different sets.
        liking = np.repeat([1e-3, 0.7], len(pools) * size)[:, None] * self._loads.max(axis=0)
        pool = np.concatenate(pools * 2)
        liking[~pool] = -size
        rows = np.arange(len(liking))
        added, members, tie = rows % size, np.zeros(liking.shape, bool), np.zeros(liking.shape)
        inflow, spent = np.zeros(len(rows)), np.zeros(len(rows))
        # The rest of a pool is a set too. What enters it follows from what enters the pool and the grown set.
        to_pool = np.einsum("sn,nm->sm", pool, ties)
        into_pool = ((1 - to_pool / 2) * pool).sum(axis=1)
        for _ in range(size):
            is_inside = pool[rows, added]
            inflow, spent = inflow + 1 - tie[rows, added], spent + to_pool[rows, added] - 2
            members[rows, added] = True
            tie += ties[added]
            found.append((members[is_inside], inflow[is_inside]))
            found.append(((pool & ~members)[is_inside], (into_pool + inflow + spent)[is_inside]))
            added = np.where(members, -np.inf, tie + liking).argmax(axis=1)
        members, inflow = map(np.concatenate, zip(*found))
        packed = np.packbits(members, axis=1)
        first = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True)[1][1:]  # not the empty set
        return members[first], inflow[first], np.einsum("sn,kn->sk", members[first], self._sizes).max(axis=1)

    def capacity_cuts(self, members: Any, inflow: FloatArray, load: FloatArray) -> list[Cut]:
        """Toth and Vigo's constraints (6), with a rounded load in place of the bin packing."""
        needed = np.maximum(np.ceil(load), 1)
        broken = np.flatnonzero(needed - inflow > _BROKEN)
        broken = broken[np.argsort((inflow - needed)[broken] / np.sqrt(members[broken].sum(axis=1)), kind="stable")]
        return [self.entering(members[at], needed[at]) for at in broken[:_MOST_CUTS]]

    def path_cuts(self, flow: FloatArray) -> list[Cut]:
        """Tournament inequalities (Ascheuer, Fischetti and Grötschel, 2000) for paths that cannot be driven."""
        size, amounts = self.size, flow.tolist()
        cuts: list[Cut] = []
        onward = [np.flatnonzero(row > TRACE).tolist() for row in flow[:size, :size]]
        paths = [([stop], 0.0) for stop in range(size if self._has_paths else 0)]
        for path, missing in paths:
            if len(cuts) >= _MOST_CUTS or len(paths) > _MOST_PATHS:
                break
            for stop in onward[path[-1]]:
                lack = missing + 1 - sum(amounts[before][stop] for before in path)
                if stop in path or lack > 1 - _BROKEN:
                    continue
                if self._may_drive(longer := [*path, stop]):
                    paths.append((longer, lack))
                elif self._may_drive(longer[1:]):
                    row = np.zeros(flow.shape, np.int8)
                    row[np.ix_(longer, longer)] = np.triu(np.ones((len(longer),) * 2, np.int8), 1)
                    cuts.append(Cut(row, len(longer) - 2.0))
        return cuts

    def route_cut(self, stops: list[int]) -> Cut:
        """Forbids one whole route."""
        row = np.zeros(self.cost.shape, np.int8)
        row[[self.size, *stops], [*stops, self.size]] = 1
        return Cut(row, float(len(stops)))
