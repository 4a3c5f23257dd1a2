"""The linear programme that shares the seats among the journeys found so far.

Everybody starts on their best journey, and the variables move passengers off it. So only groups that meet a full
leg take part, and only legs that have been seen nearly full have a row.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_matrix, hstack, vstack

from ...common.arrays import FloatArray, IntArray, dot
from ...common.errors import ViarioError
from .model import Journeys, cost_unit, least_by

TINY = 1e-6  # passengers: ten times the solver's tolerance
_NEARLY_FULL = 0.9


class Plan(NamedTuple):
    flow: FloatArray  # by journey
    left: float  # passengers without a seat
    prices: FloatArray  # by leg: the duals of the seats
    paid: FloatArray  # by group: the least value of a known journey, or of staying behind
    fits: bool  # whether the legs without a row hold their loads too


class Master:
    def __init__(self, best: Journeys, trips: FloatArray, seats: FloatArray) -> None:
        self.least = least_by(best.group, best.cost, len(trips))
        self.unit, self.seats = cost_unit(self.least), seats
        self.trips = np.where(self.least < np.inf, trips, 0.0)
        self.journeys, self._best = best, len(best.group)  # those come first
        self._legs = best.legs(len(seats))
        self._best_of = np.zeros(len(trips), np.int64)
        self._best_of[best.group] = np.arange(self._best)
        self._loads = self._legs.T @ trips[best.group]
        self._watched = self._loads > seats

    def excess(self, group: IntArray, cost: FloatArray) -> FloatArray:
        return np.maximum(cost - self.least[group], 0) / self.unit[group]

    def add(self, journeys: Journeys) -> None:
        self.journeys = Journeys.chained([self.journeys, journeys])
        self._legs = vstack([self._legs, journeys.legs(len(self.seats))], "csr")

    def forget(self, plan: Plan | None = None) -> None:
        """Drop the journeys that are not worth a plan's prices, or else all. Each group's best one stays."""
        is_kept = np.arange(len(self.journeys.group)) < self._best
        if plan is not None:
            is_kept |= (plan.flow > 0) | (self._legs @ plan.prices <= plan.paid[self.journeys.group] + TINY)
        kept = np.flatnonzero(is_kept)
        self.journeys, self._legs = self.journeys.take(kept), self._legs[kept]

    def bound(self, plan: Plan) -> float:
        """The dual's value: at least so many stay behind, unless a group has a journey cheaper than it pays."""
        return dot(self.trips, plan.paid) - dot(self.seats[self._watched], plan.prices[self._watched])

    def solve(self, most_left: float | None = None) -> Plan:
        """Leave the fewest behind; or, given how many may be, find the least sum of relative costs."""
        group, rows, groups = self.journeys.group, np.flatnonzero(self._watched), len(self.trips)
        legs = self._legs[:, rows]
        is_hit = np.diff(legs.indptr)[self._best_of] > 0
        moves = self._best + np.flatnonzero(is_hit[group[self._best :]])
        stays = np.flatnonzero(is_hit & (self.trips > 0) & (most_left != 0))
        mover, is_stay = np.r_[group[moves], stays], np.r_[np.zeros(len(moves)), np.ones(len(stays))]
        effect = vstack([legs[moves], csr_matrix((len(stays), len(rows)))], "csr") - legs[self._best_of[mover]]
        room, value = self.seats[rows] - self._loads[rows], np.zeros(len(group))
        if most_left is None:
            moved, duals = _pooled_optimum(is_stay, effect, room, mover, self.trips)
        else:
            value, effect = self.excess(group, self.journeys.cost), hstack([effect, csr_matrix(is_stay[:, None])])
            costs = np.r_[value[moves], np.zeros(len(stays))]
            moved, duals = _optimum(costs, effect, np.append(room, most_left), mover, self.trips)

        flow, prices = np.zeros(len(group)), np.zeros(len(self.seats))
        flow[: self._best] = (self.trips - np.bincount(mover, moved, groups))[group[: self._best]]
        flow[moves], prices[rows] = moved[: len(moves)], duals[: len(rows)]
        loads = self._legs.T @ flow
        fits = not (loads > self.seats + TINY / 10)[~self._watched].any()
        if not fits:
            self._watched |= loads > _NEARLY_FULL * self.seats
        staying = 1.0 if most_left is None else duals[-1] if most_left else np.inf
        paid = least_by(group, value + self._legs @ prices, groups, staying)
        return Plan(flow, dot(moved, is_stay), prices, np.where(self.trips > 0, paid, 0.0), fits)


def _pooled_optimum(
    is_stay: FloatArray, effect: csr_matrix, room: FloatArray, mover: IntArray, trips: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """While costs do not count, groups whose moves have the same effects are one. Hashes of 64 bits find them."""
    rng = np.random.RandomState(0)
    hashes = effect.astype(np.int64) @ rng.randint(2**63, size=len(room), dtype=np.int64) + is_stay.astype(np.int64)
    kind = np.unique(hashes, return_inverse=True)[1]
    own = np.unique(mover * len(kind) + kind, return_index=True)[1]
    members, member = np.unique(mover[own], return_inverse=True)
    hashes = np.zeros(len(members), np.int64)
    np.add.at(hashes, member, rng.randint(2**63, size=len(kind), dtype=np.int64)[kind[own]])
    pool_of = np.unique(hashes, return_inverse=True)[1]
    pool, sizes = pool_of[member], np.bincount(pool_of, trips[members])
    _, first, variable = np.unique(pool * len(kind) + kind[own], return_index=True, return_inverse=True)
    pooled, duals = _optimum(is_stay[own[first]], effect[own[first]], room, pool[first], sizes)
    moved = np.zeros(len(mover))
    moved[own] = pooled[variable] * trips[mover[own]] / sizes[pool]
    return moved, duals


def _optimum(
    costs: FloatArray, effect: csr_matrix, room: FloatArray, mover: IntArray, trips: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The cheapest moves whose effects fit the room, and the duals of the room. A group moves at most its trips."""
    if not len(costs):
        return costs, np.zeros(len(room))
    shared = np.flatnonzero(np.bincount(mover)[mover] > 1)  # for the others a bound will do
    members, member = np.unique(mover[shared], return_inverse=True)
    shares = csr_matrix((np.ones(len(shared)), (member, shared)), shape=(len(members), len(mover)))
    bounds = np.column_stack([np.zeros(len(mover)), trips[mover]])
    matrix, limits = vstack([effect.T, shares], "csc"), np.r_[room, trips[members]]
    # The interior point method is faster here, but the least tolerance may leave it no interior.
    for method in ("highs-ipm", "highs-ds"):
        if (found := linprog(costs, A_ub=matrix, b_ub=limits, bounds=bounds, method=method)).success:
            return np.maximum(found.x, 0), np.maximum(-found.ineqlin.marginals[: len(room)], 0)
    raise ViarioError(f"The seats could not be shared out ({found.message}). Try the method equilibrium.")
