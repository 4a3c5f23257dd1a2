"""Small towns, and the total time of all their layouts, from listed paths. It shares no code with the product."""

import itertools
from functools import cache, cached_property

import networkx as nx
import numpy as np
import pandas as pd

from support.instances import layer, line

STATES = ("both", "forward", "backward")


def grid_town(columns, rows, seed, trips=4000.0, zones=4):
    """Synthetic: a skewed grid of two-way streets, with zones on some of its nodes."""
    rng = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(columns, rows)
    number = {node: at + 1 for at, node in enumerate(graph)}
    xy = {node: 300 * np.array(node) + rng.uniform(-50, 50, 2) for node in graph}
    width = rng.choice([6.0, 7.0, 10.0], len(graph.edges))
    roads = layer(
        [line(xy[a], xy[b]) for a, b in graph.edges],
        link_id=range(1, len(width) + 1),
        from_node=[number[a] for a, _ in graph.edges],
        to_node=[number[b] for _, b in graph.edges],
        direction="both",
        speed_kmh=40.0,
        width_m=width,
        capacity=60 * width,
    )
    nodes = rng.permutation(len(number))[:zones] + 1
    pairs = pd.DataFrame(list(itertools.permutations(nodes, 2)), columns=["origin", "destination"])
    mass = rng.exponential(1, len(pairs)) ** 2
    places = pd.DataFrame({"zone_id": nodes, "node_id": nodes, "through": True})
    return roads, places, pairs.assign(trips=trips * mass / mass.sum())


def seven_streets():
    """Each has a zone at both ends, so that none runs on into the next."""
    roads, zones, demand = grid_town(3, 2, 3, 4500, zones=6)
    return roads.assign(length_m=roads.length), zones, demand


def is_connected(roads, directions):
    graph = nx.DiGraph()
    for start, end, direction in zip(roads["from_node"], roads["to_node"], directions):
        graph.add_edges_from([(start, end)] * (direction != "backward") + [(end, start)] * (direction != "forward"))
    return nx.is_strongly_connected(graph)


def connected_layouts(roads):
    """Each is a direction for every road."""
    ends = {end: roads[end].tolist() for end in ("from_node", "to_node")}
    return [layout for layout in itertools.product(STATES, repeat=len(roads)) if is_connected(ends, layout)]


@cache
def all_totals(cost_model):
    """By connected layout of the seven streets, the vehicle-minutes at its equilibrium."""
    roads, _, demand = seven_streets()
    layouts = connected_layouts(roads)
    town = Layouts(roads, demand, layouts)
    flow, minutes = town.user_equilibrium() if cost_model == "bpr" else town.signal_equilibrium()
    return dict(zip(layouts, (flow * minutes).sum(axis=1)))


class Layouts:
    """Many layouts of a grid town, solved side by side: arrays have a row for each.

    The links are all roads forward, and then all roads backward.
    """

    def __init__(self, roads, demand, layouts):
        self.roads = pd.concat([roads, roads])
        self.tail = np.append(roads["from_node"], roads["to_node"])
        self.head = np.append(roads["to_node"], roads["from_node"])
        directions = np.array(layouts)
        self.is_open = np.hstack([directions != "backward", directions != "forward"])
        self.halves = np.tile(np.where(directions == "both", 1, 2), 2)  # of its road, that an open link has
        self.demand = demand

        graph = nx.DiGraph((*ends, {"link": link}) for link, ends in enumerate(zip(self.tail, self.head)))
        self.uses = []  # by pair: whether each of its paths uses each link
        for ends in zip(demand["origin"], demand["destination"]):
            paths = [[graph.edges[edge]["link"] for edge in path] for path in nx.all_simple_edge_paths(graph, *ends)]
            self.uses.append(np.array([np.isin(range(len(self.tail)), path) for path in paths], float))

    def user_equilibrium(self):
        """Flows and minutes by link. Each pair in turn moves trips from its slowest used path to its quickest."""
        free = 0.06 * (self.roads["length_m"] / self.roads["speed_kmh"]).to_numpy()
        capacity = self.halves * self.roads["capacity"].to_numpy()
        rows = np.arange(len(capacity))
        barred = [np.where(~self.is_open @ uses.T > 0, np.inf, 0) for uses in self.uses]
        path_flows = [np.zeros(bars.shape) for bars in barred]
        for path_flow, bars, trips in zip(path_flows, barred, self.demand["trips"]):
            path_flow[rows, bars.argmin(axis=1)] = trips
        flow = sum(path_flow @ uses for path_flow, uses in zip(path_flows, self.uses))

        for _ in range(5000):
            largest_saving = 0
            for path_flow, bars, uses in zip(path_flows, barred, self.uses):
                cubed = (flow / capacity) ** 3
                minutes = free * (1 + 0.15 * cubed * flow / capacity)
                cost = minutes @ uses.T + bars
                quick = cost.argmin(axis=1)
                slow = np.where(path_flow > 0, cost, 0).argmax(axis=1)
                saving = cost[rows, slow] - cost[rows, quick]
                change = uses[quick] - uses[slow]
                slope = (np.abs(change) * free * 0.6 * cubed / capacity).sum(axis=1)
                moved = np.minimum(path_flow[rows, slow], saving / np.maximum(slope, 1e-12))
                path_flow[rows, slow] -= moved
                path_flow[rows, quick] += moved
                flow += moved[:, None] * change
                largest_saving = max(largest_saving, saving.max())
            if largest_saving < 1e-9:
                return flow, minutes
        raise AssertionError(f"No equilibrium: a trip can still save {largest_saving} minutes.")

    def signal_equilibrium(self):
        """Flows and minutes by link, with the default signals: logit loadings are averaged until they repeat."""
        width = self.halves * self.roads["width_m"].to_numpy() / 2
        free = 0.06 * self.roads["length_m"].to_numpy() / (28 + 2.5 * width)
        uses = np.vstack(self.uses)
        pair = np.repeat(np.arange(len(self.uses)), [len(paths) for paths in self.uses])
        same_pair = (pair[:, None] == pair).astype(float)
        trips = self.demand["trips"].to_numpy()[pair]
        is_efficient = self._efficient_paths(free)

        def loading(minutes):
            weight = is_efficient * np.exp(-0.5 * minutes @ uses.T)
            return (trips * weight / (weight @ same_pair)) @ uses

        flow = loading(free)
        for _ in range(20_000):
            minutes = free + self._signal_delays(flow, 0.9 * 525 * width) / 60
            change = loading(minutes) - flow
            if np.abs(change).max() < 1e-6:
                return flow, minutes
            flow += 0.1 * change
        raise AssertionError(f"No equilibrium: a link's flow still changes by {np.abs(change).max()}.")

    def _efficient_paths(self, free):
        """By path of all pairs: whether it is open, and each link leads farther from the origin at free flow."""
        size = self.tail.max() + 1
        distance = np.tile(np.where(np.eye(size), 0, np.inf), (len(free), 1, 1))
        distance[:, self.tail, self.head] = np.where(self.is_open, free, np.inf)
        for via in range(size):  # Floyd and Warshall
            distance = np.minimum(distance, distance[:, :, [via]] + distance[:, [via], :])
        leads_away = self.is_open[:, None] & (distance[:, :, self.tail] < distance[:, :, self.head])
        return np.hstack([~leads_away[:, start] @ uses.T == 0 for start, uses in zip(self.demand["origin"], self.uses)])

    @cached_property
    def _phases(self):
        """For each junction of three or more streets, its approaches from east or west, and the others."""
        west, south, east, north = self.roads.bounds.to_numpy().T
        is_level = east - west > north - south
        junctions = np.flatnonzero(np.bincount(self.head) >= 3)
        return [((self.head == node) & is_level, (self.head == node) & ~is_level) for node in junctions]

    def _signal_delays(self, flow, saturation_flow):
        """The Highway Capacity Manual's seconds over a quarter of an hour.

        A cycle of 90 s has 82 s of green. The phases share it by their busiest approaches, with 7 s at least.
        """
        delay = np.zeros(flow.shape)
        for phases in self._phases:
            busiest = [(flow / saturation_flow)[:, links].max(axis=1, keepdims=True) for links in phases]
            for links, ratio in zip(phases, busiest):
                green = np.clip(82 * ratio / sum(busiest), 7, 75) / 90
                capacity = green * saturation_flow[:, links]
                x = flow[:, links] / capacity
                uniform = 45 * (1 - green) ** 2 / (1 - green * np.minimum(x, 1))
                delay[:, links] = uniform + 225 * (x - 1 + np.sqrt((x - 1) ** 2 + 16 * x / capacity))
        return delay
