"""The annealing's data structures, and the kernels that keep its sums up to date. ``surrogate`` explains vectors."""

from __future__ import annotations

from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import floats, ints, kernel, kernel_part
from ..contiguity.flips import Adjacency, MoveList, Traversal
from .surrogate import CostWorkspace, Surrogate, Terms, ZoneTables, pair_offset, total_cost

# Positions in ``State.figures``.
COST = 0
BEST_COST = 1
MOVED_STOPS = 2  # since the sums were recomputed


class Model(NamedTuple):
    """What stays the same throughout a stage of the cooling schedule."""

    graph: Adjacency  # of the stops
    lock: IntArray  # by stop, as in ``Problem``
    terms: Terms
    surrogate: Surrogate


class State(NamedTuple):
    """The current zoning and its sums. Arrays by zone have a spare one at the end, from which stops are moved in."""

    zoning: IntArray
    size: IntArray  # by zone: its number of stops
    stop_vectors: FloatArray  # by zone and stop: the vector of the journeys between the two
    tables: ZoneTables
    best_zoning: IntArray
    figures: FloatArray

    @classmethod
    def allocate(cls, stop_count: int, zone_count: int, width: int) -> State:
        return cls(
            zoning=ints(stop_count),
            size=ints(zone_count + 1),
            stop_vectors=floats((zone_count + 1) * stop_count * width),
            tables=ZoneTables.allocate(zone_count, width),
            best_zoning=ints(stop_count),
            figures=floats(3),
        )


class Workspace(NamedTuple):
    move: MoveList
    traversal: Traversal
    cost: CostWorkspace
    trial_tables: ZoneTables
    trial_zoning: IntArray
    moving_vectors: FloatArray  # by zone: the vector between it and the stops that flip; last, that among those stops
    rng: IntArray  # the state of the random numbers

    @classmethod
    def allocate(cls, stop_count: int, zone_count: int, width: int, rng: IntArray) -> Workspace:
        return cls(
            move=MoveList.allocate(stop_count),
            traversal=Traversal.allocate(stop_count),
            cost=CostWorkspace.allocate(zone_count, width),
            trial_tables=ZoneTables.allocate(zone_count, width),
            trial_zoning=ints(stop_count),
            moving_vectors=floats((zone_count + 1) * width),
            rng=rng,
        )


@kernel_part
def copy(source: FloatArray, target: FloatArray) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@kernel_part
def clear(numbers: FloatArray, start: int, count: int) -> None:
    for position in range(start, start + count):
        numbers[position] = 0


@kernel_part
def fill_tables(model: Model, zoning: IntArray, tables: ZoneTables, work: CostWorkspace) -> float:
    """Compute a zoning's tables from all journeys, and return its cost."""
    graph, _, terms, surrogate = model
    clear(tables.link_counts, 0, len(tables.link_counts))
    clear(tables.pair_vectors, 0, len(tables.pair_vectors))
    for entry in range(len(graph.neighbour)):
        tables.link_counts[zoning[graph.source[entry]] * surrogate.zone_count + zoning[graph.neighbour[entry]]] += 1
    for stop in range(len(zoning)):
        for entry in range(terms.first[stop], terms.first[stop + 1]):
            if terms.other[entry] > stop:  # the rest are met from their other end
                break
            offset = pair_offset(surrogate, zoning[stop], zoning[terms.other[entry]]) + terms.slot[entry]
            tables.pair_vectors[offset] += terms.first_term[entry]
            tables.pair_vectors[offset + 1] += terms.second_term[entry]
    return total_cost(surrogate, tables, work)


@kernel_part
def move_stop_terms(model: Model, state: State, stop: int, old: int, new: int) -> None:
    """Move a stop's terms from one zone's ``stop_vectors`` to another's. Most of the search's time is spent here."""
    terms = model.terms
    offsets = terms.offset
    first_terms = terms.first_term
    second_terms = terms.second_term
    vectors = state.stop_vectors
    row_length = len(state.zoning) * model.surrogate.width
    source = old * row_length
    target = new * row_length
    state.size[old] -= 1
    state.size[new] += 1
    for entry in range(terms.first[stop], terms.first[stop + 1]):
        offset = offsets[entry]
        first_term = first_terms[entry]
        second_term = second_terms[entry]
        vectors[source + offset] -= first_term
        vectors[source + offset + 1] -= second_term
        vectors[target + offset] += first_term
        vectors[target + offset + 1] += second_term


@kernel
def recompute_sums(model: Model, state: State, work: CostWorkspace) -> None:
    """From the zoning alone, which rids the sums of the rounding errors that subtracting large terms leaves."""
    clear(state.size, 0, len(state.size))
    clear(state.stop_vectors, 0, len(state.stop_vectors))
    spare_zone = model.surrogate.zone_count
    for stop in range(len(state.zoning)):
        move_stop_terms(model, state, stop, spare_zone, state.zoning[stop])
    state.figures[COST] = fill_tables(model, state.zoning, state.tables, work)
    state.figures[MOVED_STOPS] = 0.0


@kernel_part
def relabel(model: Model, state: State, stops: IntArray, count: int, target: int) -> bool:
    """Move ``stops[:count]`` in the zoning and the link counts. True if the zone graph may have changed."""
    graph = model.graph
    zone_count = model.surrogate.zone_count
    zoning = state.zoning
    link_counts = state.tables.link_counts
    graph_changed = False
    for position in range(count):
        stop = stops[position]
        for sign in (1, -1):  # adding first, a border that only shifts is never seen to vanish
            zone = target if sign == 1 else zoning[stop]
            for entry in range(graph.first[stop], graph.first[stop + 1]):
                other = zoning[graph.neighbour[entry]]
                if other != zone:
                    link_counts[zone * zone_count + other] += sign
                    link_counts[other * zone_count + zone] += sign
                    # The first link has come, or the last has gone.
                    graph_changed |= link_counts[zone * zone_count + other] == max(sign, 0)
        zoning[stop] = target
    return graph_changed


@kernel_part
def fill_moving_vectors(model: Model, state: State, work: Workspace, count: int, old: int) -> None:
    """For the listed stops, which are leaving the zone ``old``."""
    terms = model.terms
    zone_count = model.surrogate.zone_count
    width = model.surrogate.width
    stop_count = len(state.zoning)
    moving = work.moving_vectors
    inner = zone_count * width  # the offset of the vector among the moving stops
    visited = work.traversal.visited
    work.traversal.stamp[0] += 1
    stamp = work.traversal.stamp[0]
    clear(moving, 0, len(moving))
    for position in range(count):
        stop = work.move.node[position]
        for zone in range(zone_count):
            for slot in range(width):
                moving[zone * width + slot] += state.stop_vectors[(zone * stop_count + stop) * width + slot]
        if position > 0:
            for entry in range(terms.first[stop], terms.first[stop + 1]):
                if visited[terms.other[entry]] == stamp:
                    moving[inner + terms.slot[entry]] += terms.first_term[entry]
                    moving[inner + terms.slot[entry] + 1] += terms.second_term[entry]
        visited[stop] = stamp
    for slot in range(width):  # the old zone's vector has those journeys too, from both of their ends
        moving[old * width + slot] -= 2 * moving[inner + slot]


@kernel_part
def move_pair_vectors(surrogate: Surrogate, pair_vectors: FloatArray, moving: FloatArray, old: int, new: int) -> None:
    """Move the ``moving`` vectors from the old zone's pairs to the new one's."""
    for zone in range(surrogate.zone_count + 1):
        is_inner = zone == surrogate.zone_count
        source = pair_offset(surrogate, old, old if is_inner else zone)
        target = pair_offset(surrogate, new, new if is_inner else zone)
        for slot in range(surrogate.width):
            pair_vectors[source + slot] -= moving[zone * surrogate.width + slot]
            pair_vectors[target + slot] += moving[zone * surrogate.width + slot]
