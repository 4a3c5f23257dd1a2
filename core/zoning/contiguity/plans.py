"""Plans that give each node of a graph, here called a zone, a district: their pieces, locks and colours."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, IntArray
from ...common.connectivity import connected_components
from ...common.errors import InputError
from ...common.tables.table import Table
from .floods import NONE

_ATTEMPTS = 30


def pieces(pairs: IntArray, district: IntArray) -> IntArray:
    """By zone, a number for each connected piece of a district."""
    a, b = pairs[district[pairs[:, 0]] == district[pairs[:, 1]]].T
    return connected_components(a, b, len(district))


def neighbours(pairs: IntArray, size: int) -> list[list[int]]:
    around: list[list[int]] = [[] for _ in range(size)]
    for a, b in pairs[pairs[:, 0] != pairs[:, 1]].tolist():
        around[a].append(b)
        around[b].append(a)
    return around


def breadth_first(roots: Iterable[int], around: list[list[int]], free: BoolArray) -> dict[int, int]:
    """Breadth first through the free zones: each zone's parent, in the order reached. A root is its own."""
    parent = {root: root for root in roots}
    queue, is_free = deque(parent), free.tolist()
    while queue:
        zone = queue.popleft()
        for other in around[zone]:
            if is_free[other] and other not in parent:
                parent[other] = zone
                queue.append(other)
    return parent


def mended(
    table: Table, pairs: IntArray, start: IntArray, locked: BoolArray, around: list[list[int]], rng: np.random.Generator
) -> IntArray:
    """A starting plan with each district cut down to one piece, which holds all its locked zones; the rest is NONE."""
    district, held = joined_locks(table, start, locked, pieces(pairs, start), around, rng)
    piece = pieces(pairs, district)
    worth = (np.bincount(piece) + len(piece) * np.bincount(piece, held))[piece] - piece / len(piece)
    best = np.zeros(district.max() + 2)
    np.maximum.at(best, district, worth)
    district[(district != NONE) & (worth < best[district])] = NONE
    return district


def joined_locks(
    table: Table,
    start: IntArray,
    is_locked: BoolArray,
    piece: IntArray,
    around: list[list[int]],
    rng: np.random.Generator,
) -> tuple[IntArray, BoolArray]:
    """The starting plan with paths between each district's locked zones, and the zones that those hold.

    One district's paths can block another's, so several orders are tried; in the first, the districts that are
    whole already go first, and keep to their own zones.
    """
    locked = np.flatnonzero(is_locked)
    locks = [locked[at].tolist() for at in pd.Series(locked).groupby(start[locked]).indices.values()]
    locks = sorted((own for own in locks if len(own) > 1), key=lambda own: len(set(piece[own])))
    for attempt in range(_ATTEMPTS):
        district, held = start.copy(), is_locked.copy()
        for own in locks:
            table.monitor.check()
            is_own = district == district[own[0]]
            parent = breadth_first(own[:1], around, is_own)
            if attempt % 2 or not set(own) <= set(parent):
                parent = breadth_first(own[:1], around, is_own | ~held)
            if lost := [zone for zone in own if zone not in parent]:
                break
            for zone in own:
                while parent[zone] != zone:
                    district[zone], held[zone], zone = district[own[0]], True, parent[zone]
        else:
            return district, held
        for order in (locks, *around):
            rng.shuffle(order)
    problem = f"a lock, but no way to the other {table.noun}s that are locked together with it"
    raise InputError(f"{table.describe_rows(np.isin(np.arange(len(piece)), lost), problem)} Unlock them.")


def colours(touching: IntArray, district: IntArray) -> IntArray:
    """By district, a small number from 1 that no neighbour has. The most hemmed in choose first."""
    around = neighbours(np.unique(district[touching], axis=0), district.max() + 1)
    colour = np.zeros(len(around), np.int64)
    for own in sorted(range(len(around)), key=lambda own: -len(set(around[own]))):
        taken = set(colour[around[own]].tolist())
        colour[own] = next(number for number in itertools.count(1) if number not in taken)
    return colour
