"""Kernels for shortest paths on an acyclic graph. Each visits the nodes once, in or against topological order.

``pareto_labels`` is a bicriteria label-setting search. Its two criteria are a path's generalised *cost*, and its
*price*: the sum of the dual prices, or of the crowding penalties, of the legs that it rides.
"""

from __future__ import annotations

from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel

_INFINITY = float("inf")
_PRICE_EPSILON = 1e-10  # prices that differ by less are equal; it is below the accuracy of the duals


class Arcs(NamedTuple):
    """In forward-star order, as in ``graph.Graph``."""

    first_out: IntArray
    head: IntArray
    cost: FloatArray


class Labels(NamedTuple):
    """A label is a path from a node to the sink. Node n has begin[n]:end[n], in rising cost and falling price."""

    begin: IntArray  # by node
    end: IntArray  # by node
    cursor: IntArray  # a workspace, by arc out of the current node: the next label of its head to look at
    cost: FloatArray  # by label
    price: FloatArray  # by label
    node: IntArray  # by label
    successor: IntArray  # by label: that of the rest of the path, or -1 at its end


@kernel
def shortest_paths(arcs: Arcs, cost_to_go: FloatArray, successor: IntArray) -> None:
    """Turn the costs of ending at each node into the least costs from there. ``successor`` gets the next node or -1."""
    for node in range(len(cost_to_go) - 1, -1, -1):
        min_cost = cost_to_go[node]
        best_head = -1
        for arc in range(arcs.first_out[node], arcs.first_out[node + 1]):
            cost = arcs.cost[arc] + cost_to_go[arcs.head[arc]]
            if cost < min_cost:
                min_cost = cost
                best_head = arcs.head[arc]
        cost_to_go[node] = min_cost
        successor[node] = best_head


@kernel
def propagate_budgets(arcs: Arcs, cost_to_go: FloatArray, budget: FloatArray, active: IntArray) -> int:
    """Carry ``budget`` forward: by node, the most that any passenger there may still spend.

    The nodes whose budget reaches the sink are listed in ``active``, and their number is returned.
    """
    active_count = 0
    for node in range(len(cost_to_go)):
        remaining = budget[node]
        if remaining >= cost_to_go[node]:
            active[active_count] = node
            active_count += 1
            for arc in range(arcs.first_out[node], arcs.first_out[node + 1]):
                if remaining - arcs.cost[arc] > budget[arcs.head[arc]]:
                    budget[arcs.head[arc]] = remaining - arcs.cost[arc]
    return active_count


@kernel
def pareto_labels(
    arcs: Arcs,
    active: IntArray,
    exit_cost: FloatArray,
    budget: FloatArray,
    node_price: FloatArray,
    max_price: float,
    labels: Labels,
) -> int:
    """Label the non-dominated paths from the active nodes that cost at most the budget, and are below ``max_price``.

    A node's labels are a merge of its successors' sorted lists. Returns the number of labels, or -1 if their arrays
    are too short.
    """
    label_count = 0
    for position in range(len(active) - 1, -1, -1):
        node = active[position]
        first_arc = arcs.first_out[node]
        degree = arcs.first_out[node + 1] - first_arc
        for offset in range(degree):
            labels.cursor[offset] = labels.begin[arcs.head[first_arc + offset]]
        labels.begin[node] = label_count
        price_to_beat = max_price - node_price[node]
        while price_to_beat > _PRICE_EPSILON:
            # Find the cheapest way on whose price is lower than the last label's. Ending here has no price.
            cost = exit_cost[node]
            price = 0.0
            successor = -1
            for offset in range(degree):
                label = labels.cursor[offset]
                end = labels.end[arcs.head[first_arc + offset]]
                while label < end and labels.price[label] >= price_to_beat - _PRICE_EPSILON:
                    label += 1
                labels.cursor[offset] = label
                if label < end:
                    path_cost = arcs.cost[first_arc + offset] + labels.cost[label]
                    if path_cost < cost or (path_cost == cost and labels.price[label] < price):
                        cost = path_cost
                        price = labels.price[label]
                        successor = label
            if cost > budget[node] or cost == _INFINITY:
                break
            if label_count == len(labels.cost):
                return -1
            labels.cost[label_count] = cost
            labels.price[label_count] = price + node_price[node]
            labels.node[label_count] = node
            labels.successor[label_count] = successor
            label_count += 1
            price_to_beat = price
        labels.end[node] = label_count
    return label_count
