"""What the ruin-and-recreate search reads, and how it takes back a trial that it rejects."""

from __future__ import annotations

from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import floats, ints, kernel_part
from .problem import Problem
from .tours import NONE, Tours, clear, extend, listing, refresh, set_kind

# In ``Trial.counts``. The clock rises with each trial, and the glance with each insertion.
CLOCK, GLANCE, TOUCHED, SAVED, LOOSE, ABSENT = range(6)


class Guide(NamedTuple):
    """Worked out once from the problem."""

    km_to: FloatArray  # the matrices transposed, so that the ways to one stop lie together
    minutes_to: FloatArray
    near_count: int
    near: IntArray  # by stop and rank: the nearest stops, itself first
    alone: FloatArray  # by stop and kind: the cost of a route for it alone
    keys: FloatArray  # by way of sorting and stop: the least is inserted first
    worth: float  # of serving a stop: more than any route costs
    may_reverse: bool  # whether a route driven backwards is likely to be lawful


class Trial(NamedTuple):
    counts: IntArray
    loose: IntArray  # the stops that wait to be inserted
    absent: IntArray  # the unserved stops
    touched: IntArray  # the routes that were changed, in that order
    old_kind: IntArray  # by place in that list
    old_end: IntArray  # where each one's stops end in ``saved``
    saved: IntArray
    old_sums: FloatArray  # their cost and their excess, before
    stamp: IntArray  # by route: the clock when it was last touched
    ruined: IntArray  # by route: the clock when it last lost a string
    seen: IntArray  # by route: the glance when it was last scanned
    stops: IntArray  # room for a listing
    keys: FloatArray  # room for sorting
    seed: IntArray

    @classmethod
    def of(cls, size: int, slots: int, seed: IntArray) -> Trial:
        lists = ints(6), ints(size), ints(size), ints(slots), ints(slots), ints(slots), ints(size), floats(2)
        return cls(*lists, ints(slots, NONE), ints(slots, NONE), ints(slots, NONE), ints(size), floats(size), seed)


@kernel_part
def begin(trial: Trial) -> None:
    trial.counts[CLOCK] += 1
    trial.counts[TOUCHED] = trial.counts[SAVED] = trial.counts[LOOSE] = 0
    trial.old_sums[0] = trial.old_sums[1] = 0.0


@kernel_part
def touch(problem: Problem, tours: Tours, trial: Trial, route: int) -> None:
    """Call this before changing a route."""
    counts, routes = trial.counts, tours.routes
    if trial.stamp[route] != counts[CLOCK]:
        at = counts[TOUCHED]
        trial.stamp[route], trial.touched[at], trial.old_kind[at] = counts[CLOCK], route, routes.kind[route]
        if routes.kind[route] != NONE:
            counts[SAVED] = listing(problem, tours, route, trial.saved, counts[SAVED])
            trial.old_sums[0] += routes.cost[route]
            trial.old_sums[1] += routes.excess[route]
        trial.old_end[at], counts[TOUCHED] = counts[SAVED], at + 1


@kernel_part
def take_back(problem: Problem, tours: Tours, trial: Trial) -> None:
    for at in range(trial.counts[LOOSE]):
        tours.nodes.route[trial.loose[at]] = NONE
    for at in range(trial.counts[TOUCHED]):
        route = trial.touched[at]
        set_kind(problem, tours, route, trial.old_kind[at])
        if trial.old_kind[at] != NONE:
            clear(problem, tours, route)
            extend(problem, tours, route, trial.saved, trial.old_end[at - 1] if at else 0, trial.old_end[at])
            refresh(problem, tours, route)
