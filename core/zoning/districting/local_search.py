"""The kernels of the two searches: simulated annealing, and Old Bachelor Acceptance (Ricca, section 4).

Both draw a move at a border, and accept it if it raises the objective by no more than a threshold. There are three
moves, of which Old Bachelor Acceptance uses only the first:

- A *flip* moves a zone to a neighbouring district.
- A *recombination* merges two neighbouring districts, and splits them anew.
- A *merge-split* merges two neighbouring districts, and splits a third.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel
from ...engines.random_numbers import acceptance_threshold, random_integer, uniform
from ..contiguity.flips import NONE, MoveList, Traversal, detached_piece, list_flip, random_border_entry
from .recombination import SpanningTree, best_cut, grow_tree, list_merge, list_split
from .state import (
    Centroids,
    Costs,
    Members,
    Plan,
    Territory,
    add_member,
    cost_with_zone,
    district_cost,
    district_noncompactness,
    remove_member,
    update_distance_sums,
    update_totals,
)

# What a move returns in place of its change in the objective, if it was not made.
REJECTED = math.inf
INFEASIBLE = -math.inf

_MAX_REDRAW_PROBABILITY = 0.25  # of a recombination, and also of a merge-split
_MIN_IMPROVEMENT = 1e-14  # less is rounding


class Model(NamedTuple):
    """What a search reads and never changes."""

    territory: Territory
    centroids: Centroids
    costs: Costs


class Workspace(NamedTuple):
    move: MoveList
    traversal: Traversal
    tree: SpanningTree
    rng: IntArray  # the state of the random numbers
    affected: IntArray  # the two or three districts of the move on trial
    new_cost: FloatArray  # by position in ``affected``
    new_noncompactness: FloatArray  # by position in ``affected``


class Progress(NamedTuple):
    """The best plan so far, and the search's running figures."""

    best_plan: IntArray  # by zone. It is copied only when the search is about to leave it
    figures: FloatArray  # indexed by the names below


OBJECTIVE = 0  # of the current plan
BEST_OBJECTIVE = 1
CURRENT_IS_BEST = 2  # 1 while ``best_plan`` is out of date, and else 0
THRESHOLD = 3  # of Old Bachelor Acceptance
CURRENT_INEQUALITY = 4
FIGURE_COUNT = 5


@kernel
def fill_totals(model: Model, plan: Plan, members: Members) -> float:
    """Fill empty totals and lists from ``plan.district``, and return the sum of the districts' costs."""
    centroids = model.centroids
    costs = model.costs
    for zone in range(len(plan.district)):
        district = plan.district[zone]
        update_totals(costs, plan, zone, centroids.population[zone], district, 1)
        if costs.compactness_weight > 0.0:
            update_distance_sums(centroids, members, zone, district, 1.0)
        add_member(members, zone, district)
    total = 0.0
    for district in range(len(plan.size)):
        plan.cost[district] = cost_with_zone(costs, plan, district, 0, 0.0, 0)
        if costs.compactness_weight > 0.0:
            population = plan.population[district]
            plan.noncompactness[district] = district_noncompactness(centroids, members, district, population)
        total += plan.cost[district] + costs.compactness_weight * plan.noncompactness[district]
    return total


@kernel
def anneal(
    model: Model,
    plan: Plan,
    members: Members,
    work: Workspace,
    progress: Progress,
    move_count: int,
    temperature: float,
    redraw_rate: float,
) -> None:
    """Try so many moves at one temperature.

    A move that redraws whole districts takes time in proportion to their zones. So its probability is ``redraw_rate``
    divided by the number of those zones.
    """
    graph = model.territory.usable
    rng = work.rng
    district = plan.district
    affected = work.affected
    for _ in range(move_count):
        entry = random_border_entry(graph, district, rng)
        if entry == NONE:
            continue
        zone = graph.source[entry]
        affected[0] = district[zone]
        affected[1] = district[graph.neighbour[entry]]
        threshold = acceptance_threshold(rng, temperature)
        draw = uniform(rng)
        third_zone = random_integer(rng, len(district))
        pair_size = plan.size[affected[0]] + plan.size[affected[1]]
        recombining = min(0.5 * redraw_rate / pair_size, _MAX_REDRAW_PROBABILITY)
        if draw < recombining:
            _try_recombination(model, plan, members, work, progress, zone, threshold)
        elif draw < recombining + min(redraw_rate / plan.size[district[third_zone]], _MAX_REDRAW_PROBABILITY):
            _try_merge_split(model, plan, members, work, progress, third_zone, threshold)
        else:
            _try_flip(model, plan, members, work, progress, zone, threshold, False)


@kernel
def old_bachelor(
    model: Model,
    plan: Plan,
    members: Members,
    work: Workspace,
    progress: Progress,
    move_count: int,
    rise: float,
    fall: float,
) -> None:
    """Try so many flips of single zones. The threshold rises after each rejection, and falls after each improvement."""
    graph = model.territory.usable
    district = plan.district
    figures = progress.figures
    for _ in range(move_count):
        entry = random_border_entry(graph, district, work.rng)
        if entry == NONE:
            continue
        zone = graph.source[entry]
        work.affected[0] = district[zone]
        work.affected[1] = district[graph.neighbour[entry]]
        change = _try_flip(model, plan, members, work, progress, zone, figures[THRESHOLD], True)
        if change == REJECTED:
            figures[THRESHOLD] += rise
        elif INFEASIBLE < change < 0.0:
            figures[THRESHOLD] -= fall


@kernel
def _min_change(costs: Costs, plan: Plan, affected: IntArray, affected_count: int, new_cost: float) -> float:
    """The change in the objective if districts had this cost and were perfectly compact.

    This bound rejects most moves before the slow work on contiguity and compactness.
    """
    change = new_cost
    for position in range(affected_count):
        district = affected[position]
        change -= plan.cost[district] + costs.compactness_weight * plan.noncompactness[district]
    return change


@kernel
def _try_flip(
    model: Model,
    plan: Plan,
    members: Members,
    work: Workspace,
    progress: Progress,
    zone: int,
    threshold: float,
    alone: bool,
) -> float:
    """Move a zone from the first affected district to the second; unless ``alone``, with the pieces it detaches."""
    costs = model.costs
    source = work.affected[0]
    target = work.affected[1]
    if plan.size[source] == 1 or model.territory.is_locked[zone]:
        return INFEASIBLE
    population = model.centroids.population[zone]
    cost = cost_with_zone(costs, plan, source, zone, population, -1)
    cost += cost_with_zone(costs, plan, target, zone, population, 1)
    if _min_change(costs, plan, work.affected, 2, cost) > threshold:
        return REJECTED
    length = list_flip(model.territory.usable, plan.district, zone, target, alone, work.move, work.traversal)
    return _try_move(model, plan, members, work, progress, length, 2, threshold, True)


@kernel
def _try_recombination(
    model: Model, plan: Plan, members: Members, work: Workspace, progress: Progress, root: int, threshold: float
) -> None:
    """Merge the two affected districts, and split them anew along a random spanning tree."""
    territory, centroids, costs = model
    tree = work.tree
    a = work.affected[0]
    b = work.affected[1]
    size = grow_tree(territory.usable, costs, centroids, plan.district, root, b, tree, work.traversal, work.rng)
    cut, cost = best_cut(costs, tree, size, work.rng)
    if _min_change(costs, plan, work.affected, 2, cost) > threshold:
        return
    length = list_split(tree, size, cut, plan.district, a, b, work.move)
    _try_move(model, plan, members, work, progress, length, 2, threshold, False)


@kernel
def _try_merge_split(
    model: Model, plan: Plan, members: Members, work: Workspace, progress: Progress, root: int, threshold: float
) -> None:
    """Merge the two affected districts, and use the number that is freed to split the root's district."""
    territory, centroids, costs = model
    affected = work.affected
    tree = work.tree
    freed = affected[0]
    kept = affected[1]
    third = plan.district[root]
    if third in (freed, kept) or plan.size[third] == 1:
        return
    if territory.component[root] != territory.component[members.head[freed]]:  # each keeps its number of districts
        return
    if plan.size[freed] > plan.size[kept]:
        freed, kept = kept, freed
    affected[2] = third

    variable_count = costs.variable_count
    squared_sums = 0.0
    for variable in range(variable_count):
        total = plan.sums[freed * variable_count + variable] + plan.sums[kept * variable_count + variable]
        squared_sums += total * total
    merged_size = plan.size[freed] + plan.size[kept]
    merged_cost = district_cost(costs, merged_size, plan.population[freed] + plan.population[kept], squared_sums)
    size = grow_tree(territory.usable, costs, centroids, plan.district, root, third, tree, work.traversal, work.rng)
    cut, split_cost = best_cut(costs, tree, size, work.rng)
    if _min_change(costs, plan, affected, 3, merged_cost + split_cost) > threshold:
        return
    length = list_split(tree, size, cut, plan.district, third, freed, work.move)
    length = list_merge(members, freed, kept, work.move, length)
    _try_move(model, plan, members, work, progress, length, 3, threshold, False)


@kernel
def _try_move(
    model: Model,
    plan: Plan,
    members: Members,
    work: Workspace,
    progress: Progress,
    length: int,
    affected_count: int,
    threshold: float,
    is_flip: bool,
) -> float:
    """Make the listed move if it is feasible and within the threshold. Returns the objective's change, or why not."""
    territory, centroids, costs = model
    move = work.move
    affected = work.affected
    new_cost = work.new_cost
    new_noncompactness = work.new_noncompactness
    if length == 0:
        return INFEASIBLE
    for position in range(length):
        if territory.is_locked[move.node[position]]:
            return INFEASIBLE

    old_inequality = progress.figures[CURRENT_INEQUALITY]
    inequality = old_inequality - _inequality(costs, plan, affected, affected_count)
    _move_zones(costs, centroids, plan, members, move.node, move.old, move.new, length)
    inequality += _inequality(costs, plan, affected, affected_count)
    change = max(inequality, costs.max_inequality) - max(old_inequality, costs.max_inequality)
    for position in range(affected_count):
        district = affected[position]
        cost = cost_with_zone(costs, plan, district, 0, 0.0, 0)
        noncompactness = 0.0
        if costs.compactness_weight > 0.0:
            noncompactness = district_noncompactness(centroids, members, district, plan.population[district])
        new_cost[position] = cost
        new_noncompactness[position] = noncompactness
        compactness_change = costs.compactness_weight * (noncompactness - plan.noncompactness[district])
        change += cost - plan.cost[district] + compactness_change

    flipped = length if is_flip else 0
    if change > threshold:
        change = REJECTED
    elif not territory.allow_enclaves and _encloses(territory, plan.district, members, work, flipped, affected_count):
        change = INFEASIBLE
    if abs(change) == math.inf:
        _move_zones(costs, centroids, plan, members, move.node, move.new, move.old, length)
        return change

    for position in range(affected_count):
        plan.cost[affected[position]] = new_cost[position]
        plan.noncompactness[affected[position]] = new_noncompactness[position]
    progress.figures[CURRENT_INEQUALITY] = inequality
    _record_move(progress, plan.district, move, length, change)
    return change


@kernel
def _inequality(costs: Costs, plan: Plan, affected: IntArray, affected_count: int) -> float:
    """The affected districts' part of the inequality index."""
    total = 0.0
    for position in range(affected_count):
        total += abs(plan.population[affected[position]] - costs.mean_population)
    return total / (costs.mean_population * len(plan.size))


@kernel
def _move_zones(
    costs: Costs,
    centroids: Centroids,
    plan: Plan,
    members: Members,
    zones: IntArray,
    old: IntArray,
    new: IntArray,
    length: int,
) -> None:
    for position in range(length):
        zone = zones[position]
        source = old[position]
        target = new[position]
        population = centroids.population[zone]
        plan.district[zone] = target
        update_totals(costs, plan, zone, population, source, -1)
        update_totals(costs, plan, zone, population, target, 1)
        remove_member(members, zone, source)
        if costs.compactness_weight > 0.0:
            update_distance_sums(centroids, members, zone, source, -1.0)
            update_distance_sums(centroids, members, zone, target, 1.0)
        add_member(members, zone, target)


@kernel
def _encloses(
    territory: Territory, plan: IntArray, members: Members, work: Workspace, flipped: int, affected_count: int
) -> bool:
    """Whether an affected district has closed a ring around others.

    A flip can close one only next to its ``flipped`` zones. For other moves that is 0, and all members are looked at.
    """
    graph = territory.touching
    for position in range(affected_count):
        district = work.affected[position]
        zones = work.move.node
        count = flipped
        if not flipped:
            zones = work.tree.zone  # the tree has served, so its array is free
            zone = members.head[district]
            while zone != NONE:
                zones[count] = zone
                count += 1
                zone = members.next[zone]
        if detached_piece(graph, territory.on_outer_edge, plan, district, False, zones, count, work.traversal):
            return True
    return False


@kernel
def _record_move(progress: Progress, plan: IntArray, move: MoveList, length: int, change: float) -> None:
    """After a move was made. If it went uphill from the best plan, that is saved as it was before the move."""
    best_plan, figures = progress
    if change > 0.0 and figures[CURRENT_IS_BEST] > 0.0:
        for zone in range(len(plan)):
            best_plan[zone] = plan[zone]
        for position in range(length):
            best_plan[move.node[position]] = move.old[position]
        figures[CURRENT_IS_BEST] = 0.0
    figures[OBJECTIVE] += change
    if figures[OBJECTIVE] < figures[BEST_OBJECTIVE] - _MIN_IMPROVEMENT:
        figures[BEST_OBJECTIVE] = figures[OBJECTIVE]
        figures[CURRENT_IS_BEST] = 1.0
