"""Random zonings, and the moves of single stops that keep every zone contiguous."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, IntArray
from ...common.connectivity import adjacency_lists, breadth_first
from ..contiguity.flips import NONE, Adjacency, MoveList, Traversal, list_flip
from ..contiguity.plans import grow_regions
from .problem import Problem


class Move(NamedTuple):
    stop: int
    zone: int  # that it goes to


def random_zoning(problem: Problem, rng: np.random.Generator) -> IntArray:
    """Zones grown from the locked ones and from random stops, with one at least in each connected component."""
    zoning = problem.connected_lock.copy()
    adjacent = adjacency_lists(rng.permutation(problem.links), len(zoning))
    order = rng.permutation(len(zoning))
    everywhere = np.ones(len(zoning), bool)
    reached = set(breadth_first(np.flatnonzero(zoning != NONE).tolist(), adjacent, everywhere))
    for stop in order.tolist():
        if stop not in reached:
            reached.update(breadth_first([stop], adjacent, everywhere))
            zoning[stop] = zoning.max() + 1
    zone_count = zoning.max() + 1
    new_roots = order[zoning[order] == NONE][: problem.max_zones - zone_count]
    zoning[new_roots] = zone_count + np.arange(len(new_roots))
    grow_regions(zoning, order[zoning[order] != NONE], adjacent)
    return zoning


class Mover:
    """Lists moves, and makes them on copies of a zoning."""

    def __init__(self, problem: Problem) -> None:
        stop_count = len(problem.lock)
        self._problem = problem
        self._adjacent = adjacency_lists(problem.links, stop_count)
        self._graph = Adjacency.from_pairs(problem.links, stop_count)
        self._move_list = MoveList.allocate(stop_count)
        self._traversal = Traversal.allocate(stop_count)

    def border_stops(self, zoning: IntArray) -> IntArray:
        links = self._problem.links
        return np.unique(links[zoning[links[:, 0]] != zoning[links[:, 1]]])

    def moves(self, zoning: IntArray, stops: Iterable[int]) -> Iterator[Move]:
        """Of these stops, to a neighbouring zone, or to a new one if another is allowed."""
        sizes = np.bincount(zoning, minlength=self._problem.max_zones)
        first_empty = np.flatnonzero(sizes == 0)[:1].tolist()
        for stop in stops:
            targets = {*zoning[self._adjacent[stop]].tolist(), *first_empty} - {zoning[stop]}
            for zone in sorted(targets):
                yield Move(int(stop), zone)

    def moved(self, zoning: IntArray, move: Move, *, alone: bool = True) -> IntArray | None:
        """The zoning after a move, if that is feasible. Unless ``alone``, the stop takes along those it detaches."""
        stop, zone = move
        if zone not in zoning[self._adjacent[stop]] and zone in zoning:  # it has drawn back since the move was listed
            return None
        count = list_flip(self._graph, zoning, stop, zone, alone, self._move_list, self._traversal)
        stops = np.array(self._move_list.node[:count], np.int64)
        if not count or (self._problem.lock[stops] != NONE).any():
            return None
        zoning = zoning.copy()
        zoning[stops] = zone
        return zoning

    def have_same_zone_graph(self, zoning: IntArray, other: IntArray) -> bool:
        """Whether the same zones border on each other."""
        return bool((self._zone_graph(zoning) == self._zone_graph(other)).all())

    def _zone_graph(self, zoning: IntArray) -> BoolArray:
        a, b = zoning[self._problem.links].T
        touches = np.eye(self._problem.max_zones, dtype=bool)
        touches[a, b] = touches[b, a] = True
        return touches
