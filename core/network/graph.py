"""The routing graph: the network with its junctions expanded, so that every path in it is a legal route.

The network has nodes and links; the graph has *vertices* and *edges*.

- Most nodes are one vertex, which has the node's number.
- A *barred* node, such as a zone's centroid, must not be passed through. It has a second vertex, where its links end.
- A junction with a turn penalty or ban is *expanded*: it has a vertex for each link that arrives or departs, and an
  edge for each allowed movement between those.

So a network without turns pays nothing for them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..common.arrays import BoolArray, FloatArray, IntArray
from ..common.connectivity import in_largest_component, strong_components
from .network import Network, Turns
from .turns import movements


class Graph(NamedTuple):
    """The first edges are the open links, and the next the allowed turns. The rest start and end routes."""

    vertex_count: int
    tail: IntArray  # by edge
    head: IntArray  # by edge
    penalty: FloatArray  # by edge, in minutes
    links: IntArray  # the open ones, in rising order: edge i is links[i]
    turns: Turns  # every movement at the expanded junctions, banned ones too
    start_vertex: IntArray  # by node: the vertex where routes from it start; valid for terminals
    end_vertex: IntArray  # by node: the vertex where routes to it end; valid for terminals

    def by_edge(self, by_link: FloatArray) -> FloatArray:
        """Values of the links as values of the edges, with zero for the edges that are no links."""
        return np.append(by_link[self.links], np.zeros(len(self.tail) - len(self.links)))


def routing_graph(network: Network, barred: IntArray, terminals: IntArray, *, all_turns: bool = False) -> Graph:
    """Expand the junctions that need it.

    Args:
        barred: the nodes that no route may pass through.
        terminals: the nodes where a route may start or end.
        all_turns: expand every junction, so that its movements can be counted.
    """
    node_count = len(network.nodes.ids)
    links = np.flatnonzero(network.is_open)
    tail_node = network.column("tail")
    head_node = network.column("head")

    is_expanded = np.full(node_count, all_turns)
    is_expanded[head_node[network.turns.arrival]] = True
    is_expanded[barred] = False
    expanded_terminals = np.unique(terminals[is_expanded[terminals]])
    arriving = links[is_expanded[head_node[links]]]
    departing = links[is_expanded[tail_node[links]]]

    # The new vertices: the ends of split nodes, then the heads of arriving links, then the tails of departing ones.
    split_nodes = np.union1d(barred, expanded_terminals)
    first_arrival_vertex = node_count + len(split_nodes)
    first_departure_vertex = first_arrival_vertex + len(arriving)
    end_vertex = np.arange(node_count)
    end_vertex[split_nodes] = node_count + np.arange(len(split_nodes))
    head_vertex = end_vertex[head_node]
    head_vertex[arriving] = first_arrival_vertex + np.arange(len(arriving))
    tail_vertex = tail_node.copy()
    tail_vertex[departing] = first_departure_vertex + np.arange(len(departing))

    turns = movements(network, is_expanded)
    is_allowed = np.isfinite(turns.penalty)
    # At an expanded terminal, a route may start on any departing link and end on any arriving one, at no cost.
    first_links = departing[np.isin(tail_node[departing], expanded_terminals)]
    last_links = arriving[np.isin(head_node[arriving], expanded_terminals)]
    edge_groups = [  # tail, head and penalty
        (tail_vertex[links], head_vertex[links], np.zeros(len(links))),
        (head_vertex[turns.arrival[is_allowed]], tail_vertex[turns.departure[is_allowed]], turns.penalty[is_allowed]),
        (tail_node[first_links], tail_vertex[first_links], np.zeros(len(first_links))),
        (head_vertex[last_links], end_vertex[head_node[last_links]], np.zeros(len(last_links))),
    ]
    tail, head, penalty = map(np.concatenate, zip(*edge_groups))
    return Graph(
        vertex_count=first_departure_vertex + len(departing),
        tail=tail,
        head=head,
        penalty=penalty,
        links=links,
        turns=turns,
        start_vertex=np.arange(node_count),
        end_vertex=end_vertex,
    )


def through_graph(network: Network, barred: IntArray) -> Graph:
    """The routing graph without terminals, for routes from link to link."""
    return routing_graph(network, barred, terminals=np.zeros(0, np.int64))


def main_links(network: Network, barred: IntArray) -> BoolArray:
    """By link, whether it is on the *main part*: the strongly connected component that has the most links."""
    graph = through_graph(network, barred)
    component = strong_components(graph.tail, graph.head, graph.vertex_count)
    tail_component = component[graph.tail[: len(graph.links)]]
    head_component = component[graph.head[: len(graph.links)]]
    is_internal = tail_component == head_component
    is_main = np.zeros(len(network.links), bool)
    if is_internal.any():
        is_main[graph.links[is_internal]] = in_largest_component(tail_component[is_internal])
    return is_main
