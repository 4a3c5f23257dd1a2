"""How one pair shifts flow among its paths in Galligari's (2017) methods: a direction, and a step length along it.

A direction gives each path and each edge a *weight*: the flow that it gains in a step of length one.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from ...engines.kernels import kernel_part
from .equilibration import EdgeWorkspace, list_unshared_edges
from .path_store import Paths
from .volume_delay import CostFunctions, EdgeState, cost_and_slope

# The kinds of direction.
FROM_DEAREST = 0  # from the dearest used path to the cheapest
ALL_IN_TURN = 1  # from each used path to the cheapest, at the costs that the shift before it left
ALL_AT_ONCE = 2  # from each used path to the cheapest, all at the same costs
TOWARDS_MEAN = 3  # from the paths above the mean cost to those below it

# The thesis's settings of the line search (section 2.8.3).
_CONTRACTION = 0.5
_SUFFICIENT_DECREASE = 1e-8
_FLOW_PER_MINUTE = 1e3  # the first trial step of ``ismo``, for each minute saved

_MAX_CONTRACTIONS = 50  # by then the step is lost in rounding
_NEARLY_ONE = 1.0 - 1e-15


class StepRule(NamedTuple):
    direction: int  # one of the kinds above
    is_newton: bool = True  # else the step starts in proportion to the saving, and the period of searches is fixed
    has_line_search: bool = True  # whether the step is cut until the objective falls enough
    step_factor: float = 1.0


class ClassCosts(NamedTuple):
    """What one class pays."""

    functions: CostFunctions
    state: EdgeState
    class_cost: FloatArray  # by edge; empty if it is all zero


class Workspace(NamedTuple):
    listed: EdgeWorkspace  # the direction's edges are at the start of ``listed.edges``
    edge_weight: FloatArray  # by edge; valid for the direction's edges
    by_path: FloatArray  # a path's cost at first, and then its weight


class _Direction(NamedTuple):
    edge_count: int
    saving: float  # how fast the objective falls along it
    squared_norm: float  # of the paths' weights
    max_length: float  # the step that empties a path


@kernel_part
def shift_pair_flows(
    rule: StepRule, costs: ClassCosts, paths: Paths, first: int, last: int, is_due: bool, workspace: Workspace
) -> tuple[float, bool]:
    """One step among the paths first:last. Returns the quadratic model's decrease, and whether a path was emptied."""
    flow = paths.flow
    by_path = workspace.by_path
    cheapest, dearest = _cheapest_and_dearest(costs, paths, first, last, is_due, by_path)
    if dearest < 0 or by_path[dearest] <= by_path[cheapest]:
        return 0.0, False
    if rule.direction == FROM_DEAREST:
        first = dearest
        last = dearest + 1
    decrease = 0.0
    has_emptied = False
    length = 1.0
    if rule.direction == TOWARDS_MEAN:
        squared_norm, max_length = _weigh_towards_mean(flow, first, last, cheapest, by_path)
        edge_count = _weigh_edges(paths, first, last, workspace)
        direction = _Direction(edge_count, squared_norm, squared_norm, max_length)  # its saving is its squared norm
        length, decrease = _step_length(rule, costs, direction, workspace)
    else:
        gained = 0.0
        for giver in range(first, last):
            by_path[giver] = 0.0
            if giver != cheapest and flow[giver] > 0.0:
                direction = _between_two_paths(costs, paths, giver, cheapest, workspace)
                amount, giver_decrease = _step_length(rule, costs, direction, workspace)
                decrease += giver_decrease
                has_emptied = has_emptied or amount == flow[giver]
                if rule.direction == ALL_AT_ONCE:
                    by_path[giver] = -amount
                    gained += amount
                elif amount > 0.0:
                    flow[giver] -= amount
                    flow[cheapest] += amount
                    _shift_edge_flows(costs, direction.edge_count, amount, workspace)
        if rule.direction != ALL_AT_ONCE:
            return decrease, has_emptied
        by_path[cheapest] = gained
        edge_count = _weigh_edges(paths, first, last, workspace)
    for path in range(first, last):
        is_emptied = by_path[path] < 0.0 and length >= flow[path] / -by_path[path]  # exactly, whatever the rounding
        flow[path] = 0.0 if is_emptied else max(flow[path] + length * by_path[path], 0.0)
    _shift_edge_flows(costs, edge_count, length, workspace)
    return decrease, has_emptied


@kernel_part
def _cheapest_and_dearest(
    costs: ClassCosts, paths: Paths, first: int, last: int, is_due: bool, path_cost: FloatArray
) -> tuple[int, int]:
    """Fill ``path_cost``, and return the cheapest path and the dearest used one.

    An unused path counts only just after a search.
    """
    edge_cost = costs.state.cost
    class_cost = costs.class_cost
    cheapest = dearest = -1
    min_cost = np.inf
    max_cost = -np.inf
    for path in range(first, last):
        if paths.flow[path] > 0.0 or is_due:
            edges = paths.edges[paths.first_edge[path] : paths.first_edge[path + 1]]
            cost = 0.0
            for edge in edges:
                cost += edge_cost[edge]
            if len(class_cost):
                for edge in edges:
                    cost += class_cost[edge]
            path_cost[path] = cost
            if cost < min_cost:
                cheapest = path
                min_cost = cost
            if cost > max_cost and paths.flow[path] > 0.0:
                dearest = path
                max_cost = cost
    return cheapest, dearest


@kernel_part
def _between_two_paths(costs: ClassCosts, paths: Paths, giver: int, taker: int, workspace: Workspace) -> _Direction:
    first = paths.first_edge
    giver_end, end = list_unshared_edges(
        paths.edges, first[giver], first[giver + 1], first[taker], first[taker + 1], workspace.listed
    )
    saving = 0.0
    for at in range(end):
        edge = workspace.listed.edges[at]
        weight = -1.0 if at < giver_end else 1.0
        workspace.edge_weight[edge] = weight
        class_cost = costs.class_cost[edge] if len(costs.class_cost) else 0.0
        saving -= weight * (costs.state.cost[edge] + class_cost)
    return _Direction(end, saving, 2.0, paths.flow[giver])


@kernel_part
def _weigh_towards_mean(
    flow: FloatArray, first: int, last: int, cheapest: int, by_path: FloatArray
) -> tuple[float, float]:
    """Turn the paths' costs into the weights of eq. 2.45. Returns their squared norm and the longest step."""
    min_cost = by_path[cheapest]
    total = 0.0
    count = 0
    for path in range(first, last):
        if flow[path] > 0.0 or path == cheapest:
            by_path[path] -= min_cost  # else the mean's rounding would make or lose trips
            total += by_path[path]
            count += 1
    squared_norm = 0.0
    max_length = np.inf
    for path in range(first, last):
        weight = total / count - by_path[path] if flow[path] > 0.0 or path == cheapest else 0.0
        by_path[path] = weight
        squared_norm += weight * weight
        if weight < 0.0:
            max_length = min(max_length, flow[path] / -weight)
    return squared_norm, max_length


@kernel_part
def _weigh_edges(paths: Paths, first: int, last: int, workspace: Workspace) -> int:
    """Add the paths' weights up on their edges, list the edges that have any, and return their number."""
    (marks, edges), edge_weight, path_weight = workspace
    seen_count = 0
    for path in range(first, last):
        if path_weight[path] != 0.0:
            for edge in paths.edges[paths.first_edge[path] : paths.first_edge[path + 1]]:
                if not marks[edge]:
                    marks[edge] = 1
                    edges[seen_count] = edge
                    edge_weight[edge] = 0.0
                    seen_count += 1
                edge_weight[edge] += path_weight[path]
    kept_count = 0
    for at in range(seen_count):
        edge = edges[at]
        edges[kept_count] = edge
        marks[edge] = 0
        if edge_weight[edge] != 0.0:
            kept_count += 1
    return kept_count


@kernel_part
def _step_length(rule: StepRule, costs: ClassCosts, direction: _Direction, workspace: Workspace) -> tuple[float, float]:
    """The step, and the quadratic model's decrease without the rule's step factor."""
    edge_count, saving, squared_norm, max_length = direction
    if saving <= 0.0:
        return 0.0, 0.0
    state = costs.state
    edges = workspace.listed.edges[:edge_count]
    weight = workspace.edge_weight
    curvature = 0.0
    for edge in edges:
        curvature += state.slope[edge] * weight[edge] * weight[edge]
    length = max_length
    if not rule.is_newton:
        length = min(length, _FLOW_PER_MINUTE * saving)
    elif curvature > 0.0:
        length = min(length, saving / curvature)  # eq. 2.13
    for _ in range(_MAX_CONTRACTIONS):  # backtracking, by Algorithm 12
        change = -length * saving  # of the objective
        if rule.has_line_search:
            for edge in edges:
                change += above_tangent(costs.functions, edge, max(state.flow[edge], 0.0), length * weight[edge])
        if not rule.has_line_search or change <= -_SUFFICIENT_DECREASE * squared_norm * length * length:
            return min(rule.step_factor * length, max_length), length * (saving - 0.5 * length * curvature)
        length *= _CONTRACTION
    return 0.0, 0.0


@kernel_part
def _shift_edge_flows(costs: ClassCosts, edge_count: int, length: float, workspace: Workspace) -> None:
    flow, cost, slope = costs.state
    for edge in workspace.listed.edges[:edge_count]:
        flow[edge] += length * workspace.edge_weight[edge]
        cost[edge], slope[edge] = cost_and_slope(costs.functions, edge, flow[edge])


@kernel_part
def above_tangent(functions: CostFunctions, edge: int, flow: float, change: float) -> float:
    """How far an edge's term of Beckmann's objective ends above its tangent, after a change of flow.

    Subtracting the term before from the term after would give rounding noise near the equilibrium.
    """
    capacity = functions.capacity[edge]
    x = flow / capacity
    step = change / capacity
    total = 0.0
    if functions.bpr_scale[edge] != 0.0:
        total += functions.bpr_scale[edge] * capacity * _power_above_tangent(x, step, functions.bpr_power[edge] + 1.0)
    if len(functions.height) and functions.height[edge] != 0.0:
        area = _hyperbola_above_tangent(x, step, functions.centre[edge], functions.bend[edge], functions.is_marginal)
        total += functions.height[edge] * capacity * area
    if len(functions.toll_slope) and functions.toll_slope[edge] != 0.0:
        before = flow - functions.toll_onset[edge]
        after = before + change
        tolled_change = change if min(before, after) > 0.0 else max(after, 0.0) - max(before, 0.0)
        total += functions.toll_slope[edge] * tolled_change * (0.5 * tolled_change + min(after, 0.0))
    return total


@kernel_part
def _power_above_tangent(x: float, step: float, exponent: float) -> float:
    """For ``x ** exponent / exponent``."""
    if abs(step) < 0.5 * x:
        growth = step / x
        return x**exponent * (math.expm1(exponent * math.log1p(growth)) - exponent * growth) / exponent
    return (max(x + step, 0.0) ** exponent - x**exponent) / exponent - x ** (exponent - 1.0) * step


@kernel_part
def _hyperbola_above_tangent(x: float, step: float, centre: float, bend: float, is_marginal: bool) -> float:
    """For the integral of ``hyperbola``."""
    start = x - centre
    end = start + step
    start_root = math.sqrt(start * start + bend)
    end_root = math.sqrt(end * end + bend)
    chord = (start + end) / (start_root + end_root)  # the slope between the two roots
    if is_marginal:
        return step * (step * (1.0 + chord) + x * (chord - start / start_root))
    arc = math.atanh(_NEARLY_ONE * step / (start_root + end_root))  # half the difference of the integral's two arcsinh
    return step * (0.5 * (end_root + start * chord + step) - start_root) + bend * arc
