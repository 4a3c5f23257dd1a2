"""The tariff zoning problem as arrays, and the borders that lie between zones.

A *zoning* is an array that gives each stop a zone's number. Numbers may go unused.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.connectivity import adjacency_matrix
from ...engines.messages import Payload, from_payload
from ..contiguity.floods import NONE

APART = 16_000  # the borders between zones that no way joins; twice this fits in 16 bits
_FEW_ZONES = 48  # up to here, NumPy is done with all pairs before SciPy has checked its input


class Rules(NamedTuple):
    tariff: str
    norm: str
    rising: bool
    step: float  # 0 for any price
    floor: float  # the least revenue, in money


class Journeys(NamedTuple):
    """The pairs of stops that count, cheapest first. Two directions with one fare are one journey."""

    a: IntArray
    b: IntArray
    fare: FloatArray
    weight: FloatArray  # of both directions together, above zero
    peak: FloatArray  # the greater of their weights, which is what the largest deviation sees
    riders: FloatArray

    @classmethod
    def merged(
        cls, origin: IntArray, end: IntArray, fare: FloatArray, weight: FloatArray, riders: FloatArray
    ) -> Journeys:
        kept = np.flatnonzero(weight > 0)
        a, b = np.minimum(origin, end).astype(np.int32), np.maximum(origin, end).astype(np.int32)
        pair = a.astype(np.int64) << 32 | b
        order = kept[np.lexsort((pair[kept], fare[kept]))]
        starts = np.flatnonzero(run_starts(pair[order]) | run_starts(fare[order]))
        first, weight = order[starts], weight[order]
        sums = np.add.reduceat(weight, starts), np.maximum.reduceat(weight, starts)
        return cls(a[first], b[first], fare[first], *sums, np.add.reduceat(riders[order], starts))

    def take(self, at: IntArray) -> Journeys:
        return Journeys(*(column[at] for column in self))


class Problem(NamedTuple):
    links: IntArray  # pairs of stops, the shortest first
    link_fare: FloatArray  # by link: today's fare between its stops, or an estimate
    lock: IntArray  # by stop: the zone that it must stay in, or NONE; these zones are numbered from 0
    core: IntArray  # by stop: the same, with the stops on the ways between a zone's locked stops
    journeys: Journeys
    rules: Rules
    most_zones: int

    def packed(self) -> Payload:
        return self._asdict() | self.journeys._asdict() | {"journeys": None, "rules": self.rules._asdict()}

    @classmethod
    def unpacked(cls, payload: Payload) -> Problem:
        return from_payload(cls, payload, journeys=from_payload(Journeys, payload), rules=Rules(**payload["rules"]))

    def tidied(self, zoning: IntArray) -> IntArray:
        """Numbered without gaps: the locked zones keep their numbers, and the rest follow in the stops' order."""
        order = np.concatenate([np.flatnonzero(self.lock != NONE), np.arange(len(zoning))])
        rank = np.concatenate([self.lock[self.lock != NONE], self.lock.max() + 1 + np.arange(len(zoning))])
        _, first, number = np.unique(zoning[order], return_index=True, return_inverse=True)
        return np.argsort(np.argsort(rank[first]))[number[-len(zoning) :]]


def count_borders(links: IntArray, zoning: IntArray) -> IntArray:
    """By two zones: the least number of borders on a way between them, or APART."""
    size, (a, b) = int(zoning.max()) + 1, zoning[links].T
    if size > _FEW_ZONES:
        found = csgraph.shortest_path(adjacency_matrix(a, b, size), "D", directed=False, unweighted=True)
        return np.minimum(found, APART).astype(np.int16)
    borders = np.full((size, size), APART, np.int16)
    borders[a, b] = borders[b, a] = 1
    np.fill_diagonal(borders, 0)
    for via in range(size):
        np.minimum(borders, borders[via, :, None] + borders[via], out=borders)
    return borders
