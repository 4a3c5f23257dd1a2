"""Journey search. One search serves all groups that share a goal, whatever their times."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Callable, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ...common.arrays import FloatArray, IntArray, concatenated_ranges, matching_pairs, offsets, run_starts
from ...engines.kernels import COMPILED, floats, ints, kernel_array
from ...engines.threads import Threads
from ..options import Weights
from .graph import build_graph
from .model import Access, Calls, Changes, Groups, Journeys
from .sweeps import Arcs, Labels, spread, sweep, trade_offs

Result = TypeVar("Result")
_NOISE = 1e-7  # weighted seconds: sums of the same costs in another order differ by less
_BOUNDLESS = 1e18  # a budget that is still below the infinite cost from a dead end


class Goal(NamedTuple):
    """A place at which searches end, and each node at which one of its groups can begin."""

    side: Side
    place: int
    group: IntArray
    node: IntArray
    cost: FloatArray  # up to that node


class Offers(NamedTuple):
    """Journeys that are not yet traced."""

    group: IntArray
    cost: FloatArray
    price: FloatArray
    step: IntArray  # the first of each
    onward: IntArray  # by step: the next, or -1
    call: IntArray  # by step: as in the graph
    arrives: bool

    def best(self, value: FloatArray, below: FloatArray) -> Journeys:
        """For each group the offer of least value, if that is below the group's bound."""
        good = np.flatnonzero(value < below[self.group])
        good = good[np.lexsort((value[good], self.group[good]))]
        return self.trace(good[run_starts(self.group[good])])

    def trace(self, chosen: IntArray) -> Journeys:
        who, step, before = np.arange(len(chosen)), self.step[chosen], np.full(len(chosen), -1)
        owners, calls = [who[:0]], [who[:0]]
        while len(who):  # note the first and the last leg of each ride
            call = np.where(step < 0, -1, self.call[step])
            turns = (call < 0) != (before < 0)
            owners.append(who[turns])
            calls.append(np.maximum(call, before)[turns])
            going = step >= 0
            who, step, before = who[going], self.onward[step[going]], call[going]
        way = -1 if self.arrives else 1
        owner, call = np.concatenate(owners[::way]), np.concatenate(calls[::way])
        call, first = call[np.argsort(owner, kind="stable")], offsets(np.bincount(owner, minlength=len(chosen)) // 2)
        return Journeys(self.group[chosen], self.cost[chosen], first, call[::2], call[1::2] + 1)


class Side:
    """The graph for the groups with one kind of target."""

    def __init__(
        self, calls: Calls, changes: Changes, access: Access, groups: Groups, weights: Weights, arrives: bool
    ) -> None:
        own = np.flatnonzero((groups.arrives == arrives) & (groups.origin != groups.destination))
        start, goal = (groups.destination, groups.origin) if arrives else (groups.origin, groups.destination)
        target = groups.target[own]
        bound = target.max(initial=0) if arrives else target.min(initial=calls.departure.max() + 1)
        self.graph = graph = build_graph(calls, changes, weights, arrives, bound)
        self.arrives, self.size = arrives, len(graph.call)
        self._access, self._walk_cost = access, weights.walk_weight * access.access_walk
        self._room = 4 * self.size + 16

        own = own[np.argsort(goal[own], kind="stable")]
        at, walk = matching_pairs(start[own], access.place)
        ready = groups.target[own[at]] * (-1 if arrives else 1) + access.access_walk[walk]
        caught, node = graph.starts.catch(access.near_stop[walk], ready)
        weight = weights.early_weight if arrives else weights.late_weight
        group, cost = (
            own[at[caught]],
            self._walk_cost[walk[caught]] + weight * (graph.starts.time[node] - ready[caught]),
        )
        cuts = [*np.flatnonzero(run_starts(goal[group])).tolist(), len(group)]
        self.goals = [Goal(self, goal[group[a]], group[a:b], node[a:b], cost[a:b]) for a, b in zip(cuts, cuts[1:])]

    @cached_property
    def _arcs(self) -> Arcs:
        return Arcs(*map(kernel_array, self.graph[:3]))

    @cached_property
    def _turned(self) -> tuple[IntArray, IntArray, IntArray]:
        """Each arc's tail, the arcs by head, and where each head's begin."""
        head, tail = self.graph.head, np.repeat(np.arange(self.size), np.diff(self.graph.first))
        return tail, np.argsort(head, kind="stable"), offsets(np.bincount(head, minlength=self.size))

    def by_node(self, prices: FloatArray) -> FloatArray:
        return np.append(prices, 0.0)[self.graph.call]

    def ending(self, place: int) -> FloatArray:
        """By node, the cost of alighting there and walking to a place."""
        walks = slice(*np.searchsorted(self._access.place, [place, place + 1]))
        begin, end = (np.searchsorted(self.graph.exit_stop, self._access.near_stop[walks] + by) for by in (0, 1))
        costs = np.full(self.size, np.inf)
        costs[self.graph.exits[concatenated_ranges(begin, end - begin)]] = np.repeat(
            self._walk_cost[walks], end - begin
        )
        return costs

    def tree(self, place: int, cost: FloatArray) -> tuple[FloatArray, IntArray]:
        """By node, the least cost to a place and the next node, which is the same on both engines."""
        ending, onward, head = self.ending(place), np.full(self.size, -1), self.graph.head
        if COMPILED:
            sweep(Arcs(self.graph.first, head, cost), ending, onward)
            return ending, onward
        (tail, arcs, first), exits = self._turned, np.flatnonzero(ending < np.inf)
        parts = np.r_[cost[arcs], ending[exits]], np.r_[tail[arcs], exits], np.r_[first, len(arcs) + len(exits)]
        to_go = dijkstra(csr_matrix(parts, shape=(self.size + 1,) * 2), indices=self.size)[:-1]
        tight = np.flatnonzero((cost + to_go[head] == to_go[tail]) & (to_go < ending)[tail])
        tight = tight[run_starts(tail[tight])]
        onward[tail[tight]] = head[tight]
        return to_go, onward

    def offers(self, goal: Goal, prices: FloatArray, limit: FloatArray, top: float) -> Offers:
        """The journeys within their groups' cost limits that no other beats in both cost and price, and some more."""
        left = np.minimum(limit[goal.group] - goal.cost + _NOISE, _BOUNDLESS)
        asking = np.flatnonzero(left >= 0)
        budget, alive = np.full(self.size, -1.0), ints(self.size)
        np.maximum.at(budget, goal.node[asking], left[asking])
        budget, to_go = kernel_array(budget), kernel_array(self.tree(goal.place, self.graph.cost)[0])
        alive, ending = alive[: spread(self._arcs, to_go, budget, alive)], kernel_array(self.ending(goal.place))
        while True:
            room, degree = self._room, np.diff(self.graph.first).max()
            by_label = floats(room), floats(room), ints(room), ints(room)
            labels = Labels(ints(self.size), ints(self.size), ints(degree), *by_label)
            if (size := trade_offs(self._arcs, alive, ending, budget, prices, top, labels)) >= 0:
                break
            self._room = 2 * room
        begin, end = (np.asarray(part)[goal.node[asking]] for part in (labels.begin, labels.end))
        cost, price = (np.asarray(part[:size], float) for part in (labels.cost, labels.price))
        node, onward = (np.asarray(part[:size], np.int64) for part in (labels.node, labels.onward))
        label, entry = concatenated_ranges(begin, end - begin), np.repeat(asking, end - begin)
        within = cost[label] <= left[entry]
        label, entry = label[within], entry[within]
        total = goal.cost[entry] + cost[label]
        return Offers(goal.group[entry], total, price[label], label, onward, self.graph.call[node], self.arrives)


class Search:
    def __init__(
        self, calls: Calls, changes: Changes, access: Access, groups: Groups, weights: Weights, threads: Threads
    ) -> None:
        kinds = np.unique(groups.arrives).tolist()
        self.sides = [Side(calls, changes, access, groups, weights, arrives) for arrives in kinds]
        self.goals = [goal for side in self.sides for goal in side.goals]
        self._threads = threads

    def cheapest(self, prices: FloatArray, below: FloatArray, goals: Sequence[Goal] | None = None) -> Journeys:
        """Each group's journey of least cost plus prices of legs, if that sum is below the group's bound."""
        costs = {side: side.graph.cost + side.by_node(prices)[side.graph.head] for side in self.sides}

        def find(goal: Goal) -> Journeys:
            to_go, onward = goal.side.tree(goal.place, costs[goal.side])
            total, call = goal.cost + to_go[goal.node], goal.side.graph.call
            offers = Offers(goal.group, total, np.zeros(len(total)), goal.node, onward, call, goal.side.arrives)
            return offers.best(total, below)

        found = Journeys.chained(self._threads.map(find, self.goals if goals is None else goals))
        return found._replace(cost=found.cost - found.legs(len(prices)) @ prices) if prices.any() else found

    def browse(
        self, prices: FloatArray, limit: FloatArray, top: float, visit: Callable[[Offers], Result]
    ) -> list[Result]:
        """Visit each goal's offers below the top price. A negative limit leaves its group out."""
        by_node = {side: kernel_array(side.by_node(prices)) for side in self.sides}
        goals = [goal for goal in self.goals if (limit[goal.group] >= 0).any()]
        return self._threads.map(lambda goal: visit(goal.side.offers(goal, by_node[goal.side], limit, top)), goals)
