"""Checks flows against Wardrop's definition with networkx. It shares no code with the solvers."""

import math
from collections import Counter

import networkx as nx
import pytest


def true_gap(roads, zones, demand, flows):
    """The relative gap of flows by row of one-way ``roads``, and the trips with no route.

    Fails if the flows do not carry the demand, or pass through a closed zone.
    """
    node = dict(zip(zones["zone_id"], zones["node_id"]))
    closed = set(zones["node_id"][~zones["through"].astype(bool)])
    graph = nx.MultiDiGraph()
    balance = Counter()
    inflow = Counter()
    total = []
    for road, flow in zip(roads.itertuples(), flows):
        assert flow >= 0
        cost = road.time_min * (1 + road.alpha * (flow / road.capacity) ** road.beta)
        graph.add_edge(road.from_node, road.to_node, cost=cost)
        balance[road.from_node] -= flow
        balance[road.to_node] += flow
        inflow[road.to_node] += flow
        total.append(flow * cost)
    least = []
    lost = 0.0
    for origin, rows in demand.groupby("origin"):
        start = node[origin]
        view = nx.subgraph_view(graph, filter_edge=lambda a, b, key, start=start: a == start or a not in closed)
        costs = nx.single_source_dijkstra_path_length(view, start, weight="cost")
        for end, trips in zip(rows["destination"].map(node), rows["trips"]):
            if end not in costs:
                lost += trips
            elif end != start:
                least.append(trips * costs[end])
                balance[start] += trips
                balance[end] -= trips
                inflow[end] -= trips
    assert max(map(abs, balance.values())) == pytest.approx(0, abs=1e-7)
    assert all(abs(inflow[zone]) < 1e-7 for zone in closed)
    return (1 - math.fsum(least) / math.fsum(total) if any(total) else 0.0), lost
