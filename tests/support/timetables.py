"""Small synthetic timetables, and a plain model of journeys that shares no code with the product."""

from collections import defaultdict

import networkx as nx
import numpy as np
import pandas as pd
from scipy.optimize import linprog

WEIGHTS = {"ride_weight": 1.25, "wait_weight": 2, "walk_weight": 3, "late_weight": 0.5, "early_weight": 0.75}
PENALTY = 5


def timetable(**trips):
    """``T="A 480, B 490"`` calls at A and B at those minutes."""
    calls = [(trip, *call.split()) for trip, text in trips.items() for call in text.split(",")]
    return pd.DataFrame(calls, columns=["trip_id", "stop_id", "departure_min"]).astype({"departure_min": float})


def groups(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips", "depart_after", "arrive_by"])


def random_case(seed, trips=14, stops=5, size=8):
    """A timetable with dwells, instant legs and closed doors; its stops; groups; and transfer times."""
    rng, rows = np.random.RandomState(seed), []
    for trip in range(trips):
        time = 480 + rng.randint(50)
        for at, stop in enumerate(rng.permutation(stops)[: rng.randint(2, 5)]):
            dwell = rng.randint(2)
            rows.append((trip, at, stop, time, time + dwell, rng.rand() > 0.1, rng.rand() > 0.1))
            time += dwell + rng.randint(8)
    columns = ["trip_id", "sequence", "stop_id", "arrival_min", "departure_min", "can_board", "can_alight"]
    demand = []
    for _ in range(size):
        times = (475 + rng.randint(25), None) if rng.rand() < 0.5 else (None, 520 + rng.randint(30))
        demand.append((*rng.permutation(stops)[:2], rng.randint(1, 12), *times))
    changes = [(stop, stop, rng.randint(3)) for stop in range(stops)] + [(0, 1, 3), (3, 2, 1)]
    transfers = pd.DataFrame(changes, columns=["from_stop", "to_stop", "time_min"])
    return pd.DataFrame(rows, columns=columns), pd.DataFrame({"stop_id": range(stops)}), groups(*demand), transfers


class Plain:
    """Transfers join all pairs of trips. ``changes`` maps two stops to the walk and the least time, in minutes."""

    def __init__(self, calls, changes):
        self.graph, self.on, self.off = nx.DiGraph(), defaultdict(list), defaultdict(list)
        rows = list(calls.sort_values(["trip_id", "sequence"]).itertuples())
        instant = set()
        for call, then in zip(rows, rows[1:]):
            if call.trip_id != then.trip_id:
                continue
            leaves, arrives = ("leave", call.trip_id, call.sequence), ("arrive", then.trip_id, then.sequence)
            self._arc(leaves, arrives, WEIGHTS["ride_weight"] * (then.arrival_min - call.departure_min))
            self._arc(
                arrives, ("leave", *arrives[1:]), WEIGHTS["ride_weight"] * (then.departure_min - then.arrival_min)
            )
            self.on[call.stop_id] += [(leaves, call.departure_min)] * call.can_board
            self.off[then.stop_id] += [(arrives, then.arrival_min)] * then.can_alight
            instant |= {arrives} if then.arrival_min == call.departure_min else set()
        for (start, end), (walk, least) in changes.items():
            for arrives, there in self.off[start]:
                for leaves, gone in self.on[end]:
                    if gone - there >= (least or 0.01 * (arrives in instant)) - 1e-9:
                        waiting = WEIGHTS["wait_weight"] * (gone - there - walk)
                        self._arc(arrives, leaves, PENALTY + WEIGHTS["walk_weight"] * walk + waiting)

    @classmethod
    def of_case(cls, calls, transfers):
        return cls(calls, {(a, b): (time * (a != b), time) for a, b, time in transfers.itertuples(index=False)})

    def _arc(self, tail, head, cost):
        if not self.graph.has_edge(tail, head):
            self.graph.add_edge(tail, head, weight=cost)

    def _for(self, group, near):
        self.graph.remove_nodes_from(["start", "end"])
        self.graph.add_nodes_from(["start", "end"])
        for stop, walk in near(group.origin).items():
            for node, time in self.on[stop]:
                if (late := 0 if pd.isna(group.depart_after) else time - walk - group.depart_after) >= -1e-9:
                    self._arc("start", node, WEIGHTS["late_weight"] * late + WEIGHTS["walk_weight"] * walk)
        for stop, walk in near(group.destination).items():
            for node, time in self.off[stop]:
                if (early := 0 if pd.isna(group.arrive_by) else group.arrive_by - time - walk) >= -1e-9:
                    self._arc(node, "end", WEIGHTS["early_weight"] * early + WEIGHTS["walk_weight"] * walk)
        return self.graph

    def least(self, group, near=lambda stop: {stop: 0}):
        try:
            return nx.dijkstra_path_length(self._for(group, near), "start", "end")
        except nx.NetworkXNoPath:
            return np.inf

    def journeys(self, demand):
        """Every one: its group, its cost, its excess, and its legs as trips and sequence numbers."""
        found = []
        for at, group in enumerate(demand.itertuples()):
            paths = list(nx.all_simple_paths(self._for(group, lambda stop: {stop: 0}), "start", "end"))
            costs = [nx.path_weight(self.graph, path, "weight") for path in paths]
            for path, cost in zip(paths, costs):
                legs = [node[1:] for node in path if node[0] == "leave"]
                found.append((at, cost, (cost - min(costs)) / max(min(costs), 1), legs))
        return found


def least_tolerance(journeys, trips, seats, most=np.inf):
    """The most passengers that fit, the least tolerance for them, and their least sum of excesses."""

    def solve(tolerance, carried=None):
        own = [journey for journey in journeys if journey[2] <= tolerance + 1e-12]
        legs = sorted({leg for journey in own for leg in journey[3]})
        rows = [[leg in j[3] for j in own] for leg in legs] + [[j[0] == k for j in own] for k in range(len(trips))]
        limits = [seats] * len(legs) + list(trips)
        if carried is None:
            return -linprog([-1] * len(own), np.array(rows, float), limits).fun
        return linprog([j[2] for j in own], np.array(rows, float), limits, [[1] * len(own)], [carried]).fun

    carried, values = solve(most), sorted({journey[2] for journey in journeys})
    while len(values) > 1:
        half = (len(values) + 1) // 2
        values = values[:half] if solve(values[half - 1]) > carried - 1e-7 else values[half:]
    return carried, values[0], solve(values[0], carried)
