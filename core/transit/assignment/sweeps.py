"""Searches that visit the nodes of an acyclic graph once, in order."""

from __future__ import annotations

from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel

_INFINITY = float("inf")
_SAME_PRICE = 1e-10  # below the accuracy of the duals


class Arcs(NamedTuple):
    first: IntArray
    head: IntArray
    cost: FloatArray


class Labels(NamedTuple):
    """Ways from a node to the goal. Node n has begin[n]:end[n], in rising cost and falling price."""

    begin: IntArray
    end: IntArray
    cursor: IntArray  # room for one node's arcs
    cost: FloatArray
    price: FloatArray
    node: IntArray
    onward: IntArray  # the rest of the way, or -1


@kernel
def sweep(arcs: Arcs, to_go: FloatArray, onward: IntArray) -> None:
    """Turn the costs of ending at each node into the least costs from there, and note the next nodes."""
    for node in range(len(to_go) - 1, -1, -1):
        least, choice = to_go[node], -1
        for arc in range(arcs.first[node], arcs.first[node + 1]):
            cost = arcs.cost[arc] + to_go[arcs.head[arc]]
            if cost < least:
                least, choice = cost, arcs.head[arc]
        to_go[node], onward[node] = least, choice


@kernel
def spread(arcs: Arcs, to_go: FloatArray, budget: FloatArray, alive: IntArray) -> int:
    """Carry forward what passengers may still spend. List the nodes from which that reaches the goal."""
    size = 0
    for node in range(len(to_go)):
        left = budget[node]
        if left >= to_go[node]:
            alive[size] = node
            size += 1
            for arc in range(arcs.first[node], arcs.first[node + 1]):
                if left - arcs.cost[arc] > budget[arcs.head[arc]]:
                    budget[arcs.head[arc]] = left - arcs.cost[arc]
    return size


@kernel
def trade_offs(
    arcs: Arcs, alive: IntArray, ending: FloatArray, budget: FloatArray, prices: FloatArray, top: float, labels: Labels
) -> int:
    """Label the ways within budget and below the top price that no other beats in both cost and price.

    Returns their number, or -1 if the room is too small.
    """
    size = 0
    for at in range(len(alive) - 1, -1, -1):
        node = alive[at]
        first, degree = arcs.first[node], arcs.first[node + 1] - arcs.first[node]
        for way in range(degree):
            labels.cursor[way] = labels.begin[arcs.head[first + way]]
        labels.begin[node] = size
        to_beat = top - prices[node]
        while to_beat > _SAME_PRICE:
            cost, price, onward = ending[node], 0.0, -1
            for way in range(degree):
                label, end = labels.cursor[way], labels.end[arcs.head[first + way]]
                while label < end and labels.price[label] >= to_beat - _SAME_PRICE:
                    label += 1
                labels.cursor[way] = label
                if label < end:
                    other = arcs.cost[first + way] + labels.cost[label]
                    if other < cost or (other == cost and labels.price[label] < price):
                        cost, price, onward = other, labels.price[label], label
            if cost > budget[node] or cost == _INFINITY:
                break
            if size == len(labels.cost):
                return -1
            labels.cost[size], labels.price[size] = cost, price + prices[node]
            labels.node[size], labels.onward[size] = node, onward
            size += 1
            to_beat = price
        labels.end[node] = size
    return size
