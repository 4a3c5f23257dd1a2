"""Kernels that move a graph's nodes, here called zones, between districts that must stay in one piece."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import IntArray, offsets
from ...engines.kernels import ints, kernel, kernel_array
from ...engines.random_numbers import random_integer

NONE = -1


class Links(NamedTuple):
    """Zone z's neighbours are zone[first[z]:first[z + 1]]."""

    first: IntArray
    zone: IntArray
    source: IntArray  # by entry of ``zone``: the zone whose neighbour it is

    @classmethod
    def of(cls, pairs: IntArray, size: int) -> Links:
        source, zone = np.concatenate([pairs, pairs[:, ::-1]]).astype(np.int64).T
        order = np.lexsort((zone, source))
        return cls(
            kernel_array(offsets(np.bincount(source, minlength=size))),
            kernel_array(zone[order]),
            kernel_array(source[order]),
        )


class Change(NamedTuple):
    """A list of zones that are to move. Its length is passed beside it."""

    zone: IntArray
    old: IntArray
    new: IntArray

    @classmethod
    def of(cls, size: int) -> Change:
        return cls(ints(size), ints(size), ints(size))


class Flood(NamedTuple):
    """Room for searches that start at several zones at once; by zone, with one more for the outside."""

    clock: IntArray  # one number, which rises with each search
    seen: IntArray  # the clock when the zone was last reached
    leader: IntArray  # a zone of the same flood; following these leads to one that stands for it
    waiting: IntArray  # by such a zone: how many of its flood are still in the queue
    queue: IntArray

    @classmethod
    def of(cls, size: int) -> Flood:
        return cls(ints(1), *(ints(size + 1) for _ in range(4)))


@kernel
def border(links: Links, label: IntArray, seed: IntArray) -> int:
    """A random entry of the links between two districts, or NONE if a good many draws find none."""
    source, zone = links.source, links.zone
    for _ in range(64):
        entry = random_integer(seed, len(source))
        if label[source[entry]] != label[zone[entry]]:
            return entry
    return NONE


@kernel
def _root(leader: IntArray, zone: int) -> int:
    while leader[zone] != zone:
        leader[zone] = leader[leader[zone]]
        zone = leader[zone]
    return zone


@kernel
def cut_off(
    links: Links,
    outside: IntArray,
    label: IntArray,
    district: int,
    within: bool,
    zones: IntArray,
    count: int,
    flood: Flood,
) -> int:
    """Test whether the zones next to the given ones still reach each other, ``within`` a district or around it.

    Around it, the outside joins all zones on the outer edge. Floods from all those zones advance together, so
    the work is small whether they soon meet or one soon runs dry. Returns 0 if they all meet, and otherwise the
    size of a piece that is cut off, whose zones then lead the queue.
    """
    clock, seen, leader, waiting, queue = flood
    first, neighbours, world = links.first, links.zone, len(label)
    clock[0] += 1
    now, end, floods = clock[0], 0, 0
    leader[world], waiting[world] = world, 1  # the outside never runs dry
    for at in range(count):
        zone = zones[at]
        if (label[zone] == district) == within:
            continue
        if not within and outside[zone] and seen[world] != now:
            seen[world] = now
            floods += 1
        for entry in range(first[zone], first[zone + 1]):
            other = neighbours[entry]
            if seen[other] != now and (label[other] == district) == within:
                seen[other], leader[other], waiting[other], queue[end] = now, other, 1, other
                end += 1
                floods += 1
    at = 0
    while floods > 1:
        zone = queue[at]
        at += 1
        own, last = _root(leader, zone), first[zone + 1]
        for entry in range(first[zone], last + (1 if not within and outside[zone] else 0)):
            other = neighbours[entry] if entry < last else world
            if other != world and (label[other] == district) != within:
                continue
            if seen[other] != now:
                seen[other], leader[other] = now, own
                waiting[own] += 1
                if other != world:
                    queue[end] = other
                    end += 1
            elif _root(leader, other) != own:
                theirs = _root(leader, other)
                leader[theirs] = own
                waiting[own] += waiting[theirs]
                floods -= 1
        waiting[own] -= 1
        if waiting[own] == 0 and floods > 1:
            size = 0
            for place in range(end):
                if _root(leader, queue[place]) == own:
                    queue[size] = queue[place]
                    size += 1
            return size
    return 0


@kernel
def flip(links: Links, label: IntArray, zone: int, target: int, alone: bool, change: Change, flood: Flood) -> int:
    """List the move of a zone to another district, with the pieces that hang on it unless it must go ``alone``."""
    source = label[zone]
    change.zone[0], change.old[0], change.new[0], label[zone] = zone, source, target, target
    count = 1
    while True:  # within a district the outside is never looked at, so any array stands in for it
        size = cut_off(links, label, label, source, True, change.zone, 1, flood)
        for at in range(size):
            piece = flood.queue[at]
            change.zone[count], change.old[count], change.new[count], label[piece] = piece, source, target, target
            count += 1
        if alone or size == 0:
            break
    for at in range(count):
        label[change.zone[at]] = source
    return 0 if alone and count > 1 else count
