"""Legal routes by networkx, on the line graph, whose vertices are the links. It shares no code with Viario's graph."""

import math

import networkx as nx
import numpy as np
import pandas as pd


def link_graph(links, turns, cost, barred=()):
    """A vertex for each row of one-way ``links``, and ("from", node) and ("to", node) for each node."""
    rules = {}
    for turn in turns.itertuples():
        penalty = math.inf if turn.banned else turn.penalty_min
        rules[turn.from_link, turn.via_node, turn.to_link] = penalty
    weighted = links.assign(weight=cost).reset_index(drop=True)
    rows = list(weighted.dropna(subset=["weight"]).itertuples())
    graph = nx.DiGraph()
    exits = {}
    for row in rows:
        exits.setdefault(row.from_node, []).append(row)
        graph.add_edge(("from", row.from_node), row.Index, weight=row.weight)
        graph.add_edge(row.Index, ("to", row.to_node), weight=0)
    for row in rows:
        if row.to_node in barred:
            continue
        for onward in exits.get(row.to_node, ()):
            penalty = rules.get((row.link_id, row.to_node, onward.link_id), 0)
            if penalty < math.inf:
                graph.add_edge(row.Index, onward.Index, weight=onward.weight + penalty)
    return graph


def shortest_costs(graph, starts, ends):
    """By start and end node; NaN where there is no route."""
    table = []
    for start in starts:
        found = nx.single_source_dijkstra_path_length(graph, ("from", start)) if ("from", start) in graph else {}
        table.append([0 if end == start else found.get(("to", end), math.nan) for end in ends])
    return np.array(table, float)


def random_turns(roads, seed):
    """Bans and penalties on a third of the movements between one-way roads."""
    rng = np.random.default_rng(seed)
    turns = roads.merge(roads, left_on="to_node", right_on="from_node")[["link_id_x", "to_node_x", "link_id_y"]]
    turns = turns.set_axis(["from_link", "via_node", "to_link"], axis=1)[rng.random(len(turns)) < 0.33]
    return pd.DataFrame(turns).assign(
        banned=rng.random(len(turns)) < 0.5, penalty_min=rng.choice([0, 0.5, 2], len(turns))
    )
