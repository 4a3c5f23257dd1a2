"""Small synthetic timetables, and a reference model of journeys that shares no code with the product."""

from collections import defaultdict
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linprog

WEIGHTS = {"ride_weight": 1.25, "wait_weight": 2, "walk_weight": 3, "late_weight": 0.5, "early_weight": 0.75}
TRANSFER_PENALTY = 5


def timetable(**trips):
    """``T="A 480, B 490"`` calls at A and B at those minutes."""
    calls = [(trip, *call.split()) for trip, text in trips.items() for call in text.split(",")]
    return pd.DataFrame(calls, columns=["trip_id", "stop_id", "departure_min"]).astype({"departure_min": float})


def groups(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips", "depart_after", "arrive_by"])


def random_case(seed, trip_count=14, stop_count=5, group_count=8):
    """A timetable with dwells, instant legs and closed doors; its stops; groups; and transfer times."""
    rng = np.random.RandomState(seed)
    calls = []
    for trip in range(trip_count):
        time = 480 + rng.randint(50)
        for sequence, stop in enumerate(rng.permutation(stop_count)[: rng.randint(2, 5)]):
            dwell = rng.randint(2)
            calls.append((trip, sequence, stop, time, time + dwell, rng.rand() > 0.1, rng.rand() > 0.1))
            time += dwell + rng.randint(8)
    demand = []
    for _ in range(group_count):
        times = (475 + rng.randint(25), None) if rng.rand() < 0.5 else (None, 520 + rng.randint(30))
        demand.append((*rng.permutation(stop_count)[:2], rng.randint(1, 12), *times))
    transfers = [(stop, stop, rng.randint(3)) for stop in range(stop_count)] + [(0, 1, 3), (3, 2, 1)]
    columns = ["trip_id", "sequence", "stop_id", "arrival_min", "departure_min", "can_board", "can_alight"]
    return (
        pd.DataFrame(calls, columns=columns),
        pd.DataFrame({"stop_id": range(stop_count)}),
        groups(*demand),
        pd.DataFrame(transfers, columns=["from_stop", "to_stop", "time_min"]),
    )


class Journey(NamedTuple):
    group: int
    cost: float
    excess: float
    legs: list  # each is a trip and a sequence number


def only_that_stop(stop):
    return {stop: 0}


class ReferenceNetwork:
    """A time-expanded network in networkx, with a transfer arc for every pair of trips.

    ``transfers`` maps two stops to the walk and the minimum transfer time. All times are minutes.
    """

    def __init__(self, calls, transfers):
        self.graph = nx.DiGraph()
        self.boardings = defaultdict(list)  # by stop: nodes and their times
        self.alightings = defaultdict(list)
        instant_arrivals = set()
        rows = list(calls.sort_values(["trip_id", "sequence"]).itertuples())
        for call, next_call in zip(rows, rows[1:]):
            if call.trip_id != next_call.trip_id:
                continue
            departure = ("depart", call.trip_id, call.sequence)
            arrival = ("arrive", call.trip_id, next_call.sequence)
            next_departure = ("depart", call.trip_id, next_call.sequence)
            running_time = next_call.arrival_min - call.departure_min
            dwell_time = next_call.departure_min - next_call.arrival_min
            self._add_arc(departure, arrival, WEIGHTS["ride_weight"] * running_time)
            self._add_arc(arrival, next_departure, WEIGHTS["ride_weight"] * dwell_time)
            if call.can_board:
                self.boardings[call.stop_id].append((departure, call.departure_min))
            if next_call.can_alight:
                self.alightings[next_call.stop_id].append((arrival, next_call.arrival_min))
            if running_time == 0:
                instant_arrivals.add(arrival)

        for (from_stop, to_stop), (walk, min_time) in transfers.items():
            for arrival, arrival_time in self.alightings[from_stop]:
                needed = min_time or 0.01 * (arrival in instant_arrivals)
                for departure, departure_time in self.boardings[to_stop]:
                    if departure_time - arrival_time >= needed - 1e-9:
                        waiting = WEIGHTS["wait_weight"] * (departure_time - arrival_time - walk)
                        self._add_arc(arrival, departure, TRANSFER_PENALTY + WEIGHTS["walk_weight"] * walk + waiting)

    @classmethod
    def of_case(cls, calls, transfers):
        return cls(calls, {(a, b): (time * (a != b), time) for a, b, time in transfers.itertuples(index=False)})

    def _add_arc(self, tail, head, cost):
        if not self.graph.has_edge(tail, head):
            self.graph.add_edge(tail, head, weight=cost)

    def _graph_for(self, group, access):
        """With the nodes "start" and "end" joined for one group. ``access`` gives a place's walks, by stop."""
        self.graph.remove_nodes_from(["start", "end"])
        self.graph.add_nodes_from(["start", "end"])
        for stop, walk in access(group.origin).items():
            for node, time in self.boardings[stop]:
                late = 0 if pd.isna(group.depart_after) else time - walk - group.depart_after
                if late >= -1e-9:
                    self._add_arc("start", node, WEIGHTS["late_weight"] * late + WEIGHTS["walk_weight"] * walk)
        for stop, walk in access(group.destination).items():
            for node, time in self.alightings[stop]:
                early = 0 if pd.isna(group.arrive_by) else group.arrive_by - time - walk
                if early >= -1e-9:
                    self._add_arc(node, "end", WEIGHTS["early_weight"] * early + WEIGHTS["walk_weight"] * walk)
        return self.graph

    def min_cost(self, group, access=only_that_stop):
        try:
            return nx.dijkstra_path_length(self._graph_for(group, access), "start", "end")
        except nx.NetworkXNoPath:
            return np.inf

    def all_journeys(self, demand):
        journeys = []
        for number, group in enumerate(demand.itertuples()):
            paths = list(nx.all_simple_paths(self._graph_for(group, only_that_stop), "start", "end"))
            costs = [nx.path_weight(self.graph, path, "weight") for path in paths]
            for path, cost in zip(paths, costs):
                legs = [node[1:] for node in path if node[0] == "depart"]
                excess = (cost - min(costs)) / max(min(costs), 1)
                journeys.append(Journey(group=number, cost=cost, excess=excess, legs=legs))
        return journeys


def least_tolerance(journeys, passengers, capacity, max_tolerance=np.inf):
    """The most passengers that fit, the least tolerance for them, and their least sum of excesses."""

    def solve(tolerance, carried=None):
        """The most passengers that fit; or given their number, the least sum of excesses."""
        allowed = [journey for journey in journeys if journey.excess <= tolerance + 1e-12]
        legs = sorted({leg for journey in allowed for leg in journey.legs})
        leg_rows = [[leg in journey.legs for journey in allowed] for leg in legs]
        group_rows = [[journey.group == group for journey in allowed] for group in range(len(passengers))]
        matrix = np.array(leg_rows + group_rows, float)
        limits = [capacity] * len(legs) + list(passengers)
        if carried is None:
            return -linprog([-1] * len(allowed), matrix, limits).fun
        excesses = [journey.excess for journey in allowed]
        return linprog(excesses, matrix, limits, A_eq=[[1] * len(allowed)], b_eq=[carried]).fun

    carried = solve(max_tolerance)
    tolerances = sorted({journey.excess for journey in journeys})
    while len(tolerances) > 1:  # bisection
        half = (len(tolerances) + 1) // 2
        is_enough = solve(tolerances[half - 1]) > carried - 1e-7
        tolerances = tolerances[:half] if is_enough else tolerances[half:]
    return carried, tolerances[0], solve(tolerances[0], carried)
