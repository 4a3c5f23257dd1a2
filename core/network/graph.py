"""The graph that searches run on, in which every path is a legal route."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import IntArray
from .network import Network


class Graph(NamedTuple):
    """Its *edges* are the network's open links, and its *vertices* the network's nodes.

    A node that must not be passed through has a second vertex, where its incoming links end.
    """

    size: int
    tail: IntArray  # by edge
    head: IntArray  # by edge
    link: IntArray  # by edge
    start: IntArray  # by node: the vertex where routes from it start
    end: IntArray  # by node: the vertex where routes to it end


def routing_graph(network: Network, barred: IntArray) -> Graph:
    """``barred`` lists the nodes that no route may pass through."""
    size, barred = len(network.nodes.ids), np.unique(barred)
    start, end = np.arange(size), np.arange(size)
    end[barred] = size + np.arange(len(barred))
    link = np.flatnonzero(network.is_open)
    return Graph(size + len(barred), network.column("tail")[link], end[network.column("head")[link]], link, start, end)
