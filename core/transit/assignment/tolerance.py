"""Capacity-constrained assignment by column generation (the paper's eq. 5.2).

It finds the least tolerance within which all passengers fit, and within that the flow with the least sum of excesses.
The pricing problem is a resource-constrained shortest path: the least price, at a cost within the tolerance.

The paper raises the tolerance by one journey at a time. Here any dual prices give a Lagrangian bound on the number
left unassigned at every tolerance, so it rises straight to the first value that those prices cannot rule out. It never
passes the least one, and is therefore exact as soon as everybody fits.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...common.arrays import FloatArray, run_starts
from ...common.monitor import Monitor
from .master import FLOW_EPSILON, MasterProblem, MasterSolution
from .model import Journeys, cost_unit
from .search import Candidates, JourneySearch

_DUAL_EPSILON = 1e-7  # the least reduced cost that is not the solver's noise
_MIN_TOLERANCE = _DUAL_EPSILON / 100  # so that rounding cannot rule out a journey as good as the shortest
_MAX_FINITE_TOLERANCE = 100.0  # beyond it, the search looks at all journeys
_ITERATIONS_AT_HALF_PROGRESS = 25  # their number is not known in advance


class ColumnGeneration:
    def __init__(self, search: JourneySearch, master: MasterProblem, monitor: Monitor) -> None:
        self._search = search
        self._master = master
        self._monitor = monitor
        self._iterations = 0

    def solve(self, max_tolerance: float) -> tuple[Journeys, FloatArray]:
        """The journeys and their flows. If not all passengers fit within ``max_tolerance``, as many as can do."""
        tolerance, solution = self._min_tolerance(0.0, max_tolerance)
        if solution.unassigned > FLOW_EPSILON:
            # A smaller tolerance may carry just as many, so start again with that number as the aim.
            self._master.drop_columns()
            tolerance, solution = self._min_tolerance(solution.unassigned, max_tolerance)
        max_unassigned = solution.unassigned
        while True:
            solution = self._solve_master(max_unassigned)
            has_added = self._generate_columns(solution, tolerance, is_phase_two=True)
            if solution.is_feasible and not has_added:
                return self._master.journeys, solution.flow

    def _solve_master(self, max_unassigned: float | None = None) -> MasterSolution:
        self._iterations += 1
        self._monitor.progress(self._iterations / (self._iterations + _ITERATIONS_AT_HALF_PROGRESS))
        return self._master.solve(max_unassigned)

    def _min_tolerance(self, max_unassigned: float, max_tolerance: float) -> tuple[float, MasterSolution]:
        """Phase one: the least tolerance that leaves at most so many unassigned, else ``max_tolerance``."""
        tolerance = 0.0
        while True:
            solution = self._solve_master()
            if solution.unassigned > max_unassigned + FLOW_EPSILON:
                previous = tolerance
                tolerance = self._raised_tolerance(solution, previous, max_unassigned, max_tolerance)
                if tolerance > previous:  # which happens only so often, so columns cannot come and go for ever
                    self._master.drop_columns(solution)
                if self._generate_columns(solution, tolerance, is_phase_two=False):
                    continue
            if solution.is_feasible:
                return tolerance, solution

    def _max_costs(self, solution: MasterSolution, tolerance: float | FloatArray) -> FloatArray:
        """By group: the most that a journey may cost, or -1 if the group's dual is zero and so cannot be beaten."""
        min_cost = self._master.min_cost
        tolerated_cost = min_cost + cost_unit(min_cost) * np.maximum(tolerance, _MIN_TOLERANCE)
        return np.where(solution.group_duals > _DUAL_EPSILON, tolerated_cost, -1)

    def _raised_tolerance(
        self, solution: MasterSolution, tolerance: float, max_unassigned: float, max_tolerance: float
    ) -> float:
        """The least tolerance from this one on at which the duals do not prove that too many stay unassigned."""
        needed = self._master.dual_bound(solution) - max_unassigned - FLOW_EPSILON  # by how much the bound must fall
        horizon = tolerance  # how far the search has looked
        while needed > 0 and horizon < max_tolerance:
            horizon = 2 * horizon + 0.25 if horizon < _MAX_FINITE_TOLERANCE else np.inf
            horizon = min(horizon, max_tolerance)
            by_sink = self._search.map_pareto(
                partial(self._bound_reductions, solution),
                solution.leg_prices,
                self._max_costs(solution, horizon),
                max_price=1.0,  # the cost of an unassigned passenger
            )
            excess, reduction = np.hstack([np.zeros((2, 0)), *by_sink])
            order = np.argsort(excess)
            enough = np.searchsorted(np.cumsum(reduction[order]), needed)
            if enough < len(order):
                return max(float(excess[order[enough]]), tolerance)
        return horizon

    def _bound_reductions(self, solution: MasterSolution, candidates: Candidates) -> FloatArray:
        """Two rows: the excess of each journey that lowers its group's dual, and by how much that lowers the bound."""
        order = np.lexsort((candidates.cost, candidates.group))
        group = candidates.group[order]
        starts_group = run_starts(group)
        dual = solution.group_duals[group]
        # A running minimum within each group. Prices are at most 1, so these offsets keep the groups apart.
        offset = 2.0 * np.cumsum(starts_group)
        price = np.minimum(candidates.price[order], dual)
        new_dual = np.minimum.accumulate(price - offset) + offset
        previous_dual = np.where(starts_group, dual, np.roll(new_dual, 1))
        decrease = previous_dual - new_dual
        excess = self._master.excess(group, candidates.cost[order])
        return np.array([excess, decrease * self._master.passengers[group]])[:, decrease > _DUAL_EPSILON]

    def _generate_columns(self, solution: MasterSolution, tolerance: float, *, is_phase_two: bool) -> bool:
        """Pricing: add each group's journey of most negative reduced cost. Returns whether any group has one."""
        master = self._master
        duals = solution.group_duals
        bound = duals - _DUAL_EPSILON

        def best(candidates: Candidates) -> Journeys:
            value = candidates.price
            if is_phase_two:
                value = value + master.excess(candidates.group, candidates.cost)
            return candidates.best(value, bound)

        # In phase two, an excess above the group's dual cannot give a negative reduced cost.
        max_cost = self._max_costs(solution, np.minimum(duals, tolerance) if is_phase_two else tolerance)
        by_sink = self._search.map_pareto(best, solution.leg_prices, max_cost, max_price=float(duals.max()))
        journeys = Journeys.concatenate(by_sink)
        master.add_columns(journeys)
        return len(journeys.group) > 0
