"""Finding the enclaves of a whole plan: the districts that lie inside another."""

from __future__ import annotations

import numpy as np

from ...common.arrays import IntArray
from ...common.connectivity import adjacency_lists
from .problem import NO_DISTRICT, Problem


def enclosing_districts(problem: Problem, plan: IntArray) -> IntArray:
    """By district, the outermost one that lies between it and the outer edge, or NO_DISTRICT.

    Such a one is an articulation point (cut vertex) of the graph of the districts and the exterior. These are found
    from the low points of a depth-first search that starts at the exterior.
    """
    exterior = int(plan.max()) + 1
    on_edge = plan[problem.on_outer_edge]
    exterior_pairs = np.column_stack([on_edge, np.full(len(on_edge), exterior)])
    pairs = np.unique(np.concatenate([plan[problem.touching], exterior_pairs]), axis=0)
    adjacent = adjacency_lists(pairs, exterior + 1)

    depth = {exterior: 0}
    low_point = {exterior: 0}  # the least depth that a link from the district's subtree reaches
    parent = {exterior: exterior}
    preorder = []
    stack = [(exterior, iter(adjacent[exterior]))]
    while stack:
        district, untried = stack[-1]
        other = next(untried, None)
        if other is None:
            stack.pop()
            low_point[parent[district]] = min(low_point[parent[district]], low_point[district])
        elif other in depth:
            low_point[district] = min(low_point[district], depth[other])
        else:
            depth[other] = low_point[other] = len(stack)
            parent[other] = district
            preorder.append(other)
            stack.append((other, iter(adjacent[other])))

    enclosing = np.full(exterior + 1, NO_DISTRICT)
    for district in preorder:
        above = parent[district]
        if enclosing[above] != NO_DISTRICT:
            enclosing[district] = enclosing[above]
        elif above != exterior and low_point[district] >= depth[above]:
            enclosing[district] = above
    return enclosing[:exterior]
