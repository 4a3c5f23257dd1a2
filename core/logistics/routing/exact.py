"""The ``exact`` method: branch and cut on Toth and Vigo's directed model.

HiGHS cannot be interrupted, and older SciPy holds the interpreter's lock while it runs. So it only gets linear
programmes, which are kept small by pricing arcs in and dropping slack cuts, and the branching is done here.
"""

from __future__ import annotations

import heapq
import itertools
import math
import time
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from ...common.arrays import FloatArray
from ...common.monitor import Monitor
from .cuts import TRACE, Cut, Graph
from .problem import Plan, Problem, route_cost

MOST_STOPS = 150
_TOLERANCE = 1e-7  # a plan is optimal if none is cheaper by this share
_MOST_BYTES = 400e6  # in open branches, at which the search ends with its bound
_FIRST_ARCS = 6  # into and out of each stop, before any are priced in
_TRIALS = 4  # ways of branching that are compared
_STALL = 3  # rounds of cuts that must together close a share of the gap
_HEADWAY = 0.005  # that share
_LOOSE = 0.03  # a cut with this much slack is dropped


class Proof(NamedTuple):
    plan: Plan  # the start, unless a better plan was found
    bound: float  # on the cost of plans with all stops (and vehicles, if all must drive); infinite if there is none
    is_optimal: bool


class _Branch(NamedTuple):
    bound: float
    is_open: Any  # by arc: whether a better plan in this branch may use it
    is_listed: Any  # by arc: whether the linear programme has it
    rules: tuple[Cut, ...]  # what defines the branch
    cuts: tuple[Cut, ...]


class _StoppedError(Exception):
    """The time is up, or HiGHS gave no answer."""


def unsupported(problem: Problem) -> str | None:
    """What the problem has that the model cannot hold, in words that follow "cannot handle"."""
    kinds, earliest = problem.kinds, problem.places.earliest
    if problem.size > MOST_STOPS:
        return f"more than {MOST_STOPS} stops"
    if len(kinds.type) > 1:
        return "several vehicle types or depots"
    if kinds.per_minute.any() and earliest[: problem.size].max(initial=-math.inf) > earliest[kinds.start[0]]:
        return "an hourly cost together with time windows that can make a driver wait"
    return None


class _Tree:
    def __init__(self, problem: Problem, start: Plan, deadline: float, monitor: Monitor) -> None:
        self._problem, self._deadline, self._monitor = problem, deadline, monitor
        self._graph = graph = Graph(problem)
        size, costs = problem.size, np.where(graph.is_arc, graph.cost, 0.0)
        unserved, idle, cost = start.score(problem)
        self.plan, self.cost = start, math.inf if unserved or idle else cost
        self._ceiling = float(costs.max(axis=0)[:size].sum() + costs[:, size].sum()) * 1.01 + 1  # above any plan
        self._unit = float(costs.max()) / 100 or 1.0  # keeps HiGHS's tolerances in proportion
        self._costs, self._is_whole = costs.ravel(), bool((costs == np.round(costs)).all())
        tail, head = np.divmod(np.arange(costs.size), size + 1)
        nodes = np.arange(size)[:, None]
        self._degrees = np.concatenate([tail == nodes, head == nodes])
        self._departures = (tail == size).astype(np.int8).reshape(costs.shape)

    def root(self) -> _Branch:
        graph, problem = self._graph, self._problem
        costs = np.where(graph.is_arc, graph.cost, np.inf)
        is_listed = (costs.argsort(axis=0).argsort(axis=0) < _FIRST_ARCS) | (self._departures + self._departures.T > 0)
        is_listed |= costs.argsort(axis=1).argsort(axis=1) < _FIRST_ARCS
        for _, stops in self.plan.routes():
            is_listed[stops[:-1], stops[1:]] = True
        vehicles = float(problem.vehicles[problem.kinds.type[0]])
        rules = (Cut(self._departures, vehicles), Cut(-self._departures, -vehicles if problem.uses_all else -1.0))
        return _Branch(float(costs.min(axis=0)[:-1].sum()), graph.is_arc.ravel(), is_listed.ravel(), rules, ())

    def cutoff(self) -> float:
        """A branch whose bound reaches this has no better plan."""
        margin = _TOLERANCE * self.cost
        return self._ceiling if self.cost == math.inf else self.cost - max(margin, self._is_whole * (0.999 - margin))

    def _relax(self, branch: _Branch) -> tuple[_Branch, FloatArray]:
        """The branch with its linear bound, without slack cuts and hopeless arcs, and the flow."""
        cuts, is_listed, bound = branch.rules + branch.cuts, branch.is_listed & branch.is_open, branch.bound
        rows, most = np.array([cut.row.ravel() for cut in cuts]), np.array([cut.most for cut in cuts])
        ones = np.ones(self._degrees.shape[0])
        while True:
            self._monitor.check()
            if (seconds := self._deadline - time.perf_counter()) <= 0:
                raise _StoppedError
            arcs = np.flatnonzero(is_listed)
            # A last, dear column meets all rows by itself, so that there are prices even if the listed arcs fail.
            found = linprog(
                np.append(self._costs[arcs], 2 * self.cutoff() + self._unit) / self._unit,
                np.column_stack([rows[:, arcs], most]),
                most,
                np.column_stack([self._degrees[:, arcs], ones]),
                ones,
                method="highs-ds",
                options={"presolve": False, "time_limit": seconds},
            )
            if found.status:
                raise _StoppedError
            prices, tolls = found.eqlin.marginals * self._unit, np.minimum(found.ineqlin.marginals, 0) * self._unit
            leaving, entering = (np.append(half, 0.0) for half in np.split(prices, 2))
            reduced = self._costs - (leaving[:, None] + entering).ravel()
            reduced -= np.einsum("i,ij", tolls[tolls < 0], rows[tolls < 0])
            # Lagrange's bound holds for any prices, so it rests neither on the listed arcs nor on HiGHS's accuracy.
            value = float(prices.sum() + tolls @ most + np.minimum(reduced[branch.is_open], 0).sum())
            bound = max(bound, value)
            wanted = np.flatnonzero(branch.is_open & ~is_listed & (reduced < -1e-8 * self._unit))
            if not len(wanted) or bound >= self.cutoff():
                break
            is_listed[wanted[np.argsort(reduced[wanted])[: 2 * len(ones)]]] = True
        flow = np.zeros(len(reduced))
        flow[arcs] = found.x[:-1]
        is_open = branch.is_open & ((value + reduced < self.cutoff()) | (flow > TRACE))
        tight = tuple(itertools.compress(branch.cuts, found.ineqlin.residual[len(branch.rules) :] < _LOOSE))
        return _Branch(bound, is_open, is_listed, branch.rules, tight), flow.reshape(self._departures.shape)

    def _judge(self, flow: FloatArray) -> list[Cut]:
        """Cuts for the routes of a whole flow that break a rule. If there are none, its plan is kept if better."""
        problem, following, routes = self._problem, flow.argmax(axis=1).tolist(), []
        for first in np.flatnonzero(flow[-1] > 0.5).tolist():
            routes.append([first])
            while (stop := following[routes[-1][-1]]) < problem.size:
                routes[-1].append(stop)
        costs = [route_cost(problem, 0, np.array(stops), len(stops)) for stops in routes]
        if sum(costs) < self.cost:
            self.plan, self.cost = Plan.of([(0, stops) for stops in routes]), float(sum(costs))
        return [self._graph.route_cut(stops) for stops, cost in zip(routes, costs) if cost == math.inf]

    def tightened(self, branch: _Branch) -> tuple[_Branch, list[Cut] | None]:
        """After a round of cuts, and the ways to split it: none if it is solved, None if a whole flow was cut off."""
        graph, (branch, flow) = self._graph, self._relax(branch)
        if branch.bound >= self.cutoff():
            return branch, []
        members, inflow, load = graph.sets(flow)
        cuts = graph.capacity_cuts(members, inflow, load) + graph.path_cuts(flow)
        if np.abs(flow - np.round(flow)).max() < TRACE:
            cuts = cuts or self._judge(flow)
            return branch._replace(cuts=(*branch.cuts, *cuts)), None if cuts else []
        return branch._replace(cuts=(*branch.cuts, *cuts)), self._ways(flow, members, inflow, load)

    def _ways(self, flow: FloatArray, members: Any, inflow: FloatArray, load: FloatArray) -> list[Cut]:
        """Cuts that the flow breaks along with their opposites: on the number of routes, into sets, or on arcs."""
        routes, off = flow[-1].sum(), np.abs(inflow % 1 - 0.5)
        if abs(routes - round(routes)) > 0.05:
            return [Cut(self._departures, float(math.floor(routes)))]
        sets = np.flatnonzero(off < 0.4)
        sets = sets[np.argsort((off + 0.2)[sets] * inflow[sets] ** 2 / (np.minimum(load[sets], 1) + 0.1))]
        ways = [self._graph.entering(members[at], math.ceil(inflow[at])) for at in sets[: _TRIALS - 1]]
        both = np.triu(flow + flow.T)
        is_edge = np.abs(both - np.round(both)).max() > 0.05
        amounts = both if is_edge else flow
        off = np.abs(amounts - np.round(amounts))
        tail, head = np.unravel_index(
            np.argmax(off * (self._graph.cost * self._graph.is_arc + self._unit) * (off >= off.max() / 2)), flow.shape
        )
        row = np.zeros(flow.shape, np.int8)
        row[tail, head], row[head, tail] = 1, is_edge
        return [*ways, Cut(row, float(math.floor(amounts[tail, head])))]

    def split(self, branch: _Branch, ways: list[Cut]) -> list[_Branch]:
        """The two halves of the way that raises their bounds most."""
        best, most = [], -math.inf
        for way in ways:
            halves = [self._relax(branch._replace(rules=(*branch.rules, cut)))[0] for cut in (way, way.opposite())]
            gain = math.prod(min(half.bound, self.cutoff()) - branch.bound + TRACE * self._unit for half in halves)
            if any(half.bound >= self.cutoff() for half in halves):
                return halves
            if gain > most:
                best, most = halves, gain
        return best


def solve_exactly(problem: Problem, start: Plan, deadline: float, monitor: Monitor) -> Proof:
    """Improve on a plan, or prove it best, until ``time.perf_counter`` reaches the deadline."""
    if not problem.size:
        return Proof(start, 0.0, True)
    started, tree, order = time.perf_counter(), _Tree(problem, start, deadline, monitor), itertools.count()
    root = tree.root()
    heap, most_branches = [(root.bound, next(order), root)], _MOST_BYTES / (10 * len(root.is_open) + 5000)
    while heap and heap[0][0] < tree.cutoff() and len(heap) < most_branches:
        branch, bounds = heapq.heappop(heap)[2], []
        try:
            while True:
                known = branch.cuts
                branch, ways = tree.tightened(branch)
                monitor.progress((time.perf_counter() - started) / max(deadline - started, 1e-9))
                bounds.append(branch.bound)
                gap = min(tree.cutoff() - branch.bound, 0.05 * branch.bound)
                has_stalled = len(bounds) > _STALL and bounds[-1] - bounds[-1 - _STALL] <= _HEADWAY * gap
                is_cut = bool(branch.cuts) and all(branch.cuts[-1] is not cut for cut in known)
                if ways is not None and (has_stalled or not is_cut or not ways):
                    break
            for half in tree.split(branch, ways):
                if half.bound < tree.cutoff():
                    heapq.heappush(heap, (half.bound, -next(order), half))
        except _StoppedError:
            heapq.heappush(heap, (branch.bound, next(order), branch))
            break
    if heap and heap[0][0] < tree.cutoff():
        return Proof(tree.plan, heap[0][0], False)
    return Proof(tree.plan, tree.cost, tree.cost < math.inf)
