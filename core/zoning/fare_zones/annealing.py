"""The kernels of simulated annealing on the surrogate objective.

There are two moves. A *flip* takes a stop to a neighbouring or empty zone, together with the stops that it would
detach. A *merge-split* merges two neighbouring zones, and splits any zone in two.
"""

from __future__ import annotations

import math

from ...common.arrays import IntArray
from ...engines.kernels import kernel, kernel_part
from ...engines.random_numbers import acceptance_threshold, random_integer, uniform
from ..contiguity.flips import NONE, Adjacency, Traversal, list_flip, random_border_entry
from .annealing_state import (
    BEST_COST,
    COST,
    MOVED_STOPS,
    Model,
    State,
    Workspace,
    clear,
    copy,
    fill_moving_vectors,
    fill_tables,
    move_pair_vectors,
    move_stop_terms,
    recompute_sums,
    relabel,
)
from .surrogate import Surrogate, ZoneTables, counting_cost, pair_cost, pair_offset, total_cost

_MERGE_SPLIT_RATE = 30.0  # a merge-split reads all terms, so its probability is this over their number
_MAX_MERGE_SPLIT_PROBABILITY = 0.2
_NEW_ZONE_PROBABILITY = 0.1  # of a flip to an empty zone, if there is one
_MAX_CHEAP_SIZE = 4  # a flip of more stops, or one that changes a graph of more zones, is tried seldom in proportion
_MAX_MOVES_PER_STOP = 30  # after which the sums are recomputed
_MAX_COST_DROP = 1e-3  # a cost that falls to this share in one move is mostly rounding error


@kernel
def anneal(model: Model, state: State, work: Workspace, move_count: int, temperature: float) -> None:
    """Try so many moves at one temperature. That applies to the logarithm of the cost, so it has no unit."""
    graph = model.graph
    rng = work.rng
    zoning = state.zoning
    figures = state.figures
    merge_split_probability = min(_MERGE_SPLIT_RATE / len(model.terms.other), _MAX_MERGE_SPLIT_PROBABILITY)
    for _ in range(move_count):
        max_cost = figures[COST] * math.exp(acceptance_threshold(rng, temperature))
        draw = uniform(rng)
        entry = random_border_entry(graph, zoning, rng)
        needs_recomputing = False
        if draw < merge_split_probability:
            needs_recomputing = _try_merge_split(model, state, work, entry, max_cost)
        else:
            stop = NONE
            zone = _empty_zone(state.size) if draw > 1 - _NEW_ZONE_PROBABILITY else NONE
            if zone != NONE:
                stop = random_integer(rng, len(zoning))
            elif entry != NONE:
                stop = graph.source[entry]
                zone = zoning[graph.neighbour[entry]]
            if stop != NONE:
                needs_recomputing = _try_flip(model, state, work, stop, zone, max_cost)
        if needs_recomputing or figures[MOVED_STOPS] > _MAX_MOVES_PER_STOP * len(zoning):
            recompute_sums(model, state, work.cost)
        if figures[COST] < figures[BEST_COST]:
            figures[BEST_COST] = figures[COST]
            copy(zoning, state.best_zoning)


@kernel_part
def _empty_zone(size: IntArray) -> int:
    for zone in range(len(size) - 1):  # the last is the spare one
        if size[zone] == 0:
            return zone
    return NONE


@kernel_part
def _try_flip(model: Model, state: State, work: Workspace, stop: int, new: int, max_cost: float) -> bool:
    """Make a flip if the cost stays within ``max_cost``. True if the sums must be recomputed."""
    surrogate = model.surrogate
    tables = state.tables
    trial = work.trial_tables
    stops = work.move.node
    old = state.zoning[stop]
    count = list_flip(model.graph, state.zoning, stop, new, False, work.move, work.traversal)
    if count > _MAX_CHEAP_SIZE and random_integer(work.rng, count) >= _MAX_CHEAP_SIZE:
        return False
    for position in range(count):
        if model.lock[stops[position]] != NONE:
            return False
    graph_changed = relabel(model, state, stops, count, new)
    if graph_changed and random_integer(work.rng, surrogate.zone_count) >= _MAX_CHEAP_SIZE:
        relabel(model, state, stops, count, old)  # counting the borders again takes long
        return False

    fill_moving_vectors(model, state, work, count, old)
    if graph_changed:
        copy(tables.pair_vectors, trial.pair_vectors)
        move_pair_vectors(surrogate, trial.pair_vectors, work.moving_vectors, old, new)
        after_flip = ZoneTables(tables.link_counts, trial.borders, trial.pair_vectors, trial.ticket_vectors)
        cost = total_cost(surrogate, after_flip, work.cost)
    else:
        cost = _cost_on_same_graph(surrogate, state, work, old, new)
    if not 0.0 < cost <= max_cost:
        relabel(model, state, stops, count, old)
        return cost <= 0.0  # which only rounding errors can cause

    move_pair_vectors(surrogate, tables.pair_vectors, work.moving_vectors, old, new)
    copy(trial.ticket_vectors, tables.ticket_vectors)
    if graph_changed:
        copy(trial.borders, tables.borders)
    for position in range(count):
        move_stop_terms(model, state, stops[position], old, new)
    if state.size[old] == 0:  # its vectors hold only rounding errors
        row_length = len(state.zoning) * surrogate.width
        clear(state.stop_vectors, old * row_length, row_length)
        for zone in range(surrogate.zone_count):
            clear(tables.pair_vectors, pair_offset(surrogate, old, zone), surrogate.width)
    needs_recomputing = cost < _MAX_COST_DROP * state.figures[COST]
    state.figures[COST] = cost
    state.figures[MOVED_STOPS] += count
    return needs_recomputing


@kernel_part
def _cost_on_same_graph(surrogate: Surrogate, state: State, work: Workspace, old: int, new: int) -> float:
    """The cost after a flip that leaves the borders between all zones as they are."""
    tables = state.tables
    trial = work.trial_tables
    moving = work.moving_vectors
    zone_count = surrogate.zone_count
    width = surrogate.width
    if surrogate.is_counting:
        copy(tables.ticket_vectors, trial.ticket_vectors)
        for zone in range(zone_count):
            source = tables.borders[old * zone_count + zone] * width
            target = tables.borders[new * zone_count + zone] * width
            if source != target:
                for slot in range(width):
                    trial.ticket_vectors[source + slot] -= moving[zone * width + slot]
                    trial.ticket_vectors[target + slot] += moving[zone * width + slot]
        return counting_cost(surrogate, trial.ticket_vectors, work.cost)

    # Under the pairs tariff, only the pairs of the two zones change their cost.
    for changed in (old, new):
        for zone in range(zone_count):
            offset = pair_offset(surrogate, changed, zone)
            for position in range(offset, offset + width):
                trial.pair_vectors[position] = tables.pair_vectors[position]
    move_pair_vectors(surrogate, trial.pair_vectors, moving, old, new)
    cost = state.figures[COST]
    for changed in (old, new):
        for zone in range(zone_count):
            if changed == old or zone != old:  # the pair of the two counts once
                cost += pair_cost(surrogate, trial.pair_vectors, tables.borders, changed, zone)
                cost -= pair_cost(surrogate, tables.pair_vectors, tables.borders, changed, zone)
    return cost


@kernel_part
def _try_merge_split(model: Model, state: State, work: Workspace, entry: int, max_cost: float) -> bool:
    """Split a zone, using an empty zone or one that is freed by merging the two at a border ``entry``.

    True if that is accepted. Only the zoning is then up to date.
    """
    graph = model.graph
    zoning = work.trial_zoning
    rng = work.rng
    copy(state.zoning, zoning)
    new = _empty_zone(state.size)
    root = random_integer(rng, len(zoning))
    if entry != NONE and (new == NONE or random_integer(rng, 2)):
        new = zoning[graph.source[entry]]
        kept = zoning[graph.neighbour[entry]]
        for stop in range(len(zoning)):
            if zoning[stop] == new:
                zoning[stop] = kept
        if random_integer(rng, 3) == 0:  # split the merged zone itself
            root = graph.source[entry]
    second_root = _random_walk(graph, zoning, root, rng)
    if new == NONE or second_root == root:
        return False
    _split_zone(graph, zoning, root, second_root, new, work.traversal, rng)
    for stop in range(len(zoning)):
        if model.lock[stop] != NONE and model.lock[stop] != zoning[stop]:
            return False
    if not fill_tables(model, zoning, work.trial_tables, work.cost) <= max_cost:  # which also rejects NaN
        return False
    copy(zoning, state.zoning)
    return True


@kernel_part
def _random_walk(graph: Adjacency, zoning: IntArray, start: int, rng: IntArray) -> int:
    """The stop at which a random walk of 1, 2, 17 or 82 steps within the start's zone ends."""
    first = graph.first
    stop = start
    if first[start + 1] > first[start]:
        for _ in range(1 + random_integer(rng, 4) ** 4):
            other = graph.neighbour[first[stop] + random_integer(rng, first[stop + 1] - first[stop])]
            if zoning[other] == zoning[start]:
                stop = other
    return stop


@kernel_part
def _split_zone(
    graph: Adjacency, zoning: IntArray, root: int, new_root: int, new: int, traversal: Traversal, rng: IntArray
) -> None:
    """Grow two regions in random order from two stops of one zone. That of ``new_root`` becomes the zone ``new``."""
    frontier = traversal.queue
    visited = traversal.visited
    traversal.stamp[0] += 1
    stamp = traversal.stamp[0]
    old = zoning[root]
    zoning[new_root] = new
    visited[root] = stamp
    visited[new_root] = stamp
    frontier[0] = root
    frontier[1] = new_root
    frontier_size = 2
    while frontier_size:
        position = random_integer(rng, frontier_size)
        stop = frontier[position]
        frontier_size -= 1
        frontier[position] = frontier[frontier_size]
        for entry in range(graph.first[stop], graph.first[stop + 1]):
            other = graph.neighbour[entry]
            if zoning[other] == old and visited[other] != stamp:
                zoning[other] = zoning[stop]
                visited[other] = stamp
                frontier[frontier_size] = other
                frontier_size += 1
