"""Small towns, and their best layouts by trying them all. Nothing here uses the design package."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd

from support.instances import layer, line
from viario import core

STATES = ("both", "forward", "backward")


def grid_town(columns, rows, seed, trips=4000.0, zones=4):
    """Synthetic: a skewed grid of two-way streets, with zones on some of its nodes."""
    rng, graph = np.random.default_rng(seed), nx.grid_2d_graph(columns, rows)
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


def is_connected(roads, directions):
    graph = nx.DiGraph()
    for start, end, direction in zip(roads["from_node"], roads["to_node"], directions):
        graph.add_edges_from([(start, end)] * (direction != "backward") + [(end, start)] * (direction != "forward"))
    return nx.is_strongly_connected(graph)


def connected_layouts(roads):
    """Each as the roads' positions in STATES."""
    every = itertools.product(range(3), repeat=len(roads))
    ends = {end: roads[end].tolist() for end in ("from_node", "to_node")}
    return [np.array(states) for states in every if is_connected(ends, [STATES[state] for state in states])]


def total_time(roads, zones, demand, cost_model):
    if cost_model == "bpr":
        return core.assign(roads, zones, demand, gap=1e-10, engine="stock").total_time
    return core.signal_timing(roads, zones, demand, engine="stock").total_time
