"""The data of the tabu search: its solution, its memory and its settings.

There is a numbered route for each vehicle, which may be empty. Unserved stops are in the *pool*, which moves treat as
one more route. A *move* takes one stop from its route to another.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ....common.arrays import FloatArray, IntArray
from ....engines.kernels import floats, ints
from ..problem import Plan
from .evaluation import MEASURE_COUNT

POOL = -1
NO_STOP = -1
NEIGHBOUR_COUNT = 12  # stops to whose routes a stop may move

# The tables of ``Memory`` have a row for each stop and a column for each route that it may move to. To bound their
# size, routes share the columns in rotation. The last two are for the pool, and for leaving the stop's present route.
COLUMN_COUNT = 64
POOL_COLUMN = COLUMN_COUNT - 2
REMOVAL_COLUMN = COLUMN_COUNT - 1

# Positions in ``Memory.counters``.
ITERATION = 0  # how many are done
ROUND_END = 1  # the iteration at which the round ends, unless it finds a new best plan
IMPROVEMENTS = 2  # how many new best plans there have been
SAMPLED = 3  # the stops whose moves were evaluated in this iteration; NEW_ROUND before the first
MOVE_STOP = 4  # the best of those moves: its stop
MOVE_ROUTE = 5  # and the route that it leads to
US_STOPS_LEFT = 6  # the stops that the post-optimisation, US, has yet to pass
US_STOP = 7  # the last that it passed
EMPTY_ROUTE = 8  # one of them, or else POOL
LAST_VERSION = 9  # the last that was given to a route
_COUNTER_COUNT = 10

NEW_ROUND = -1

# Positions in ``Memory.objectives``, which include the penalties.
CURRENT = 0
BEST = 1  # of the feasible plans
MOVE_DELTA = 2  # the change that the best move of this iteration makes
_OBJECTIVE_COUNT = 3


class Routes(NamedTuple):
    """Singly linked lists of stops."""

    successor: IntArray  # by stop; NO_STOP at the end
    first_stop: IntArray  # by route; NO_STOP if it is empty
    profile: IntArray  # by route

    @classmethod
    def empty(cls, stop_count: int, route_count: int) -> Routes:
        return cls(successor=ints(stop_count), first_stop=ints(route_count, NO_STOP), profile=ints(route_count))

    def to_plan(self) -> Plan:
        routes = []
        for profile, stop in zip(self.profile, self.first_stop):
            stops = []
            while stop != NO_STOP:
                stops.append(stop)
                stop = self.successor[stop]
            routes.append((profile, stops))
        return Plan.from_routes(routes)


class State(NamedTuple):
    """The solution of one round."""

    current: Routes
    best: Routes
    route: IntArray  # by stop
    needs_us: IntArray  # by stop: whether its route has changed since US tried it
    measures: FloatArray  # by route * MEASURE_COUNT + measure
    version: IntArray  # by route; new after each change
    free_vehicles: IntArray  # by vehicle type


class Memory(NamedTuple):
    """What lasts from round to round. The tables are by *cell*, which is stop * COLUMN_COUNT + column."""

    counters: IntArray
    objectives: FloatArray
    tabu_until: IntArray  # the tabu list, by cell: the iteration until which the stop may not go back
    frequency: IntArray  # the long-term memory, by cell: how often the stop went there
    cached_version: IntArray  # by cell: the route's version when the move was last evaluated
    cached_measures: FloatArray  # by cell * MEASURE_COUNT + measure: of the route after the move
    move_routes: IntArray  # the routes in question for one stop, from its present one on
    random: IntArray  # the state of the random numbers

    @classmethod
    def allocate(cls, stop_count: int, random: IntArray) -> Memory:
        cell_count = stop_count * COLUMN_COUNT
        return cls(
            counters=ints(_COUNTER_COUNT),
            objectives=floats(_OBJECTIVE_COUNT, math.inf),
            tabu_until=ints(cell_count),
            frequency=ints(cell_count),
            cached_version=ints(cell_count),
            cached_measures=floats(cell_count * MEASURE_COUNT),
            move_routes=ints(NEIGHBOUR_COUNT + 6),
            random=random,
        )


class Settings(NamedTuple):
    neighbours: IntArray  # each stop's nearest stops, the same number for all
    unserved_penalty: float  # for a stop in the pool
    idle_penalty: float  # for an empty route
    initial_weights: FloatArray  # by measure: the weight at which it about balances the cost
    frequency_penalty: float  # for a move that was made in every iteration
    patience: int  # iterations without a new best plan, after which a round ends
