"""The least tolerance within which all passengers fit, and their least relative cost flow (the paper's eq. 5.2).

The paper raises the tolerance by one journey at a time. Here any prices of seats bound the number left behind at
every tolerance, so it rises straight to the first value that those prices cannot rule out. It never passes the
least one, and is therefore exact as soon as everybody fits.
"""

from __future__ import annotations

import numpy as np

from ...common.arrays import FloatArray, run_starts
from ...common.monitor import Monitor
from .master import TINY, Master, Plan
from .model import Journeys
from .search import Offers, Search

_GAIN = 1e-7  # the least reduced cost that is not the solver's noise
_FAR = 100.0  # beyond this tolerance the search looks at all journeys


class Seating:
    def __init__(self, search: Search, master: Master, monitor: Monitor) -> None:
        self._search, self._master, self._monitor = search, master, monitor
        self.rounds = 0

    def solve(self, most: float) -> tuple[Journeys, FloatArray]:
        """The journeys and their flows. If not all fit within ``most``, as many as can do."""
        tolerance, plan = self._fit(0.0, most)
        if plan.left > TINY:
            self._master.forget()
            tolerance, plan = self._fit(plan.left, most)
        most_left = plan.left
        while True:
            plan = self._plan(most_left)
            if not self._extend(plan, tolerance, 1.0) and plan.fits:
                return self._master.journeys, plan.flow

    def _plan(self, most_left: float | None = None) -> Plan:
        self.rounds += 1
        self._monitor.progress(self.rounds / (self.rounds + 25))
        return self._master.solve(most_left)

    def _fit(self, allowed: float, most: float) -> tuple[float, Plan]:
        """The least tolerance that leaves no more than ``allowed`` behind; else ``most`` and the best plan there."""
        tolerance = 0.0
        while True:
            plan = self._plan()
            if plan.left > allowed + TINY:
                before, tolerance = tolerance, self._raised(plan, tolerance, allowed, most)
                if tolerance > before:  # which happens only so often, so journeys cannot come and go for ever
                    self._master.forget(plan)
                if self._extend(plan, tolerance, 0.0):
                    continue
            if plan.fits:
                return tolerance, plan

    def _limits(self, plan: Plan, excess: float | FloatArray) -> FloatArray:
        return np.where(plan.paid > _GAIN, self._master.least + self._master.unit * np.maximum(excess, _GAIN / 100), -1)

    def _raised(self, plan: Plan, tolerance: float, allowed: float, most: float) -> float:
        """The least tolerance from this one on at which the plan's prices do not prove that too many stay behind."""
        master = self._master

        def savings(offers: Offers) -> FloatArray:
            """The excess of each journey that lowers what its group pays, and by how much in all."""
            order = np.lexsort((offers.cost, offers.group))
            group, starts = offers.group[order], run_starts(offers.group[order])
            paid, drop = plan.paid[group], 2.0 * np.cumsum(starts)  # prices are at most 1, so groups stay apart
            lowest = np.minimum.accumulate(np.minimum(offers.price[order], paid) - drop) + drop
            saving = np.where(starts, paid, np.roll(lowest, 1)) - lowest
            return np.array([master.excess(group, offers.cost[order]), saving * master.trips[group]])[:, saving > _GAIN]

        needed, reach = master.bound(plan) - allowed - TINY, tolerance
        while needed > 0 and reach < most:
            reach = min(2 * reach + 0.25 if reach < _FAR else np.inf, most)
            found = self._search.browse(plan.prices, self._limits(plan, reach), 1.0, savings)
            excess, saving = np.hstack([np.zeros((2, 0)), *found])
            order = np.argsort(excess)
            if (enough := np.searchsorted(np.cumsum(saving[order]), needed)) < len(order):
                return max(float(excess[order[enough]]), tolerance)
        return reach

    def _extend(self, plan: Plan, tolerance: float, weight: float) -> bool:
        """Add each group's journey of least price plus weighted excess, if that is less than the group pays."""
        master, below = self._master, plan.paid - _GAIN

        def best(offers: Offers) -> Journeys:
            return offers.best(offers.price + weight * master.excess(offers.group, offers.cost), below)

        limits = self._limits(plan, np.minimum(plan.paid, tolerance) if weight else tolerance)
        found = Journeys.chained(self._search.browse(plan.prices, limits, float(plan.paid.max()), best))
        master.add(found)
        return len(found.group) > 0
