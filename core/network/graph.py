"""The graph that searches run on, in which every path is a legal route.

Most nodes are one *vertex*. A node that must not be passed through has a second, where its links end. A
junction with a turn penalty or ban has one for each link that arrives or departs, and an *edge* for each
allowed movement between those. So a network without turns pays nothing for them.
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

    size: int
    tail: IntArray  # by edge
    head: IntArray  # by edge
    penalty: FloatArray  # by edge, in minutes
    links: IntArray  # the open ones
    turns: Turns  # every movement at the junctions that were opened up, banned ones too
    start: IntArray  # by terminal node: the vertex where routes from it start
    end: IntArray  # by terminal node: the vertex where routes to it end

    def by_edge(self, by_link: FloatArray) -> FloatArray:
        """With zero for the edges that are no links."""
        return np.append(by_link[self.links], np.zeros(len(self.tail) - len(self.links)))


def routing_graph(network: Network, barred: IntArray, terminals: IntArray, *, all_turns: bool = False) -> Graph:
    """``barred`` lists the nodes that no route may pass through, and ``terminals`` those where one may start or end.

    ``all_turns`` opens up every junction, so that its movements can be counted.
    """
    size, links = len(network.nodes.ids), np.flatnonzero(network.is_open)
    tail, head = network.column("tail").copy(), network.column("head").copy()
    opened = np.full(size, all_turns)
    opened[head[network.turns.arrival]] = True
    opened[barred] = False
    turns = movements(network, opened)
    terminals = np.unique(terminals[opened[terminals]])

    start, end = np.arange(size), np.arange(size)
    split = np.union1d(barred, terminals)
    arriving, departing = links[opened[head[links]]], links[opened[tail[links]]]
    entering, leaving = departing[np.isin(tail[departing], terminals)], arriving[np.isin(head[arriving], terminals)]
    end[split] = size + np.arange(len(split))
    size += len(split)
    entry_tails, exit_heads, head = tail[entering], end[head[leaving]], end[head]
    head[arriving] = size + np.arange(len(arriving))
    tail[departing] = size + len(arriving) + np.arange(len(departing))

    allowed = np.isfinite(turns.penalty)
    return Graph(
        size + len(arriving) + len(departing),
        np.concatenate([tail[links], head[turns.arrival[allowed]], entry_tails, head[leaving]]),
        np.concatenate([head[links], tail[turns.departure[allowed]], tail[entering], exit_heads]),
        np.concatenate([np.zeros(len(links)), turns.penalty[allowed], np.zeros(len(entering) + len(leaving))]),
        links,
        turns,
        start,
        end,
    )


def main_links(network: Network, barred: IntArray) -> BoolArray:
    """The largest set of links from each of which a legal route leads to every other."""
    graph = routing_graph(network, barred, barred[:0])
    part, main = strong_components(graph.tail, graph.head, graph.size), np.zeros(len(network.links), bool)
    tail, head = (part[ends[: len(graph.links)]] for ends in (graph.tail, graph.head))
    if (inside := tail == head).any():
        main[graph.links[inside]] = in_largest_component(tail[inside])
    return main
