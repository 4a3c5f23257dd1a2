"""A first plan: from the user's, or from random breadth-first spanning trees as in Ricca's section 4."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...common.arrays import IntArray
from ...common.errors import InputError
from ...common.monitor import Monitor
from ..contiguity.plans import breadth_first, mended, neighbours
from .quotas import quotas
from .study import NO_DISTRICT, Study

_ATTEMPTS, _REPAIRS = 30, 50


def enclosers(study: Study, district: IntArray) -> IntArray:
    """By district, the outermost one that lies between it and the outer edge, or NO_DISTRICT.

    Such a one is a cut vertex of the graph of districts and the outside, found by a depth-first search.
    """
    world = int(district.max()) + 1
    edge = np.column_stack([district[study.outside], np.full(study.outside.sum(), world)])
    around = neighbours(np.unique(np.concatenate([district[study.touching], edge]), axis=0), world + 1)
    depth, low, parent, order = {world: 0}, {world: 0}, {world: world}, []
    stack = [(world, iter(around[world]))]
    while stack:
        node, rest = stack[-1]
        if (other := next(rest, None)) is None:
            stack.pop()
            low[parent[node]] = min(low[parent[node]], low[node])
        elif other in depth:
            low[node] = min(low[node], depth[other])
        else:
            depth[other] = low[other] = len(stack)
            parent[other] = node
            order.append(other)
            stack.append((other, iter(around[other])))
    found = np.full(world + 1, NO_DISTRICT)
    for node in order:
        above = parent[node]
        is_cut = above != world and low[node] >= depth[above]
        found[node] = above if is_cut and found[above] == NO_DISTRICT else found[above]
    return found[:world]


def first_plan(study: Study, wanted: int, rng: np.random.Generator, monitor: Monitor) -> IntArray:
    """Connected districts, numbered from 0; those of a starting plan keep their numbers."""
    around = neighbours(study.usable, len(study.part))
    given = _mended(study, around, rng)
    study.table.warn(
        (given != study.start) & (given == NO_DISTRICT),
        "no link to the rest of their starting district",
        "They start in another.",
    )
    surrounds = np.isin(np.arange(study.part.max() + 1), enclosers(study, study.part)) & (not study.allow_enclaves)
    quota = quotas(study, given, wanted, surrounds)
    for _ in range(_ATTEMPTS):
        district, locked = _filled(study, given, quota, around, rng), np.zeros(wanted, bool)
        locked[district[study.locked]] = True
        for _ in range(_REPAIRS):
            monitor.check()
            _add_missing(study, district, quota, around, rng)
            outer = np.full(wanted, NO_DISTRICT) if study.allow_enclaves else enclosers(study, district)
            if (outer == NO_DISTRICT).all():
                return district
            part = np.zeros(wanted, np.int64)
            part[district] = study.part
            stuck = (outer != NO_DISTRICT) & (locked | (part != part[outer]))
            blamed = outer[district] != NO_DISTRICT
            if stuck.any():
                if locked[stuck.argmax()]:
                    with suppress(InputError):  # the enclave itself is the fault to report
                        opened = _with_way_out(study, district, int(stuck.argmax()), outer, around)
                        study, given = opened, _mended(opened, around, rng)
                break
            district[blamed] = outer[district][blamed]
    raise InputError(
        f"{study.table.describe_rows(blamed, 'a district that stays enclosed by another')} "
        "Allow enclaves, or change the number of districts, the groups or the locked zones."
    )


def _with_way_out(study: Study, district: IntArray, inner: int, outer: IntArray, around: list[list[int]]) -> Study:
    """The study with one more lock, which draws a locked enclave out through the district around it."""
    is_ring = (district == outer[inner]) | (outer[district] == outer[inner])
    exposed = study.outside.copy()
    exposed[study.touching[is_ring[study.touching[:, 0]] != is_ring[study.touching[:, 1]]]] = True
    start, locked = study.start.copy(), study.locked.copy()
    for zone in breadth_first(np.flatnonzero(district == inner).tolist(), around, ~locked):
        if exposed[zone]:
            start[zone], locked[zone] = inner, True
            break
    return replace(study, start=start, locked=locked)


def _mended(study: Study, around: list[list[int]], rng: np.random.Generator) -> IntArray:
    district = mended(study.table, study.usable, study.start, study.locked, around, rng)
    lost = ~np.isin(study.start, district) & (study.start != NO_DISTRICT)
    study.table.reject(lost, "a starting district that lies between locked zones", "Lock some of them too.")
    return district


def _filled(
    study: Study, given: IntArray, quota: IntArray, around: list[list[int]], rng: np.random.Generator
) -> IntArray:
    """Every zone in a district: that of the nearest root along a random breadth-first spanning tree.

    The zones of a starting plan are roots, and so are as many random ones as districts are missing.
    """
    district, order, number = given.copy(), rng.permutation(len(given)), int(given.max()) + 1
    for others in around:
        rng.shuffle(others)
    parts = np.split(order[np.argsort(study.part[order], kind="stable")], np.cumsum(np.bincount(study.part))[:-1])
    for wanted, zones in zip(quota, parts):
        new = zones[given[zones] == NO_DISTRICT][: wanted - len(set(given[zones]) - {NO_DISTRICT})]
        district[new], number = number + np.arange(len(new)), number + len(new)
    tree = breadth_first([int(zones[-1]) for zones in parts], around, np.ones(len(given), bool))
    branches = neighbours(np.array(list(tree.items())), len(given))
    for zone, parent in breadth_first(
        order[district[order] != NO_DISTRICT].tolist(), branches, district == NO_DISTRICT
    ).items():
        district[zone] = district[parent]
    return district


def _add_missing(
    study: Study, district: IntArray, quota: IntArray, around: list[list[int]], rng: np.random.Generator
) -> None:
    """Make up the number with districts of one zone. A leaf of a district's spanning tree can always be spared."""
    while len(unused := np.setdiff1d(np.arange(quota.sum()), district)):
        order = np.lexsort((rng.random(len(district)), ~study.locked))
        roots = order[np.unique(district[order], return_index=True)[1]]
        short = quota - np.bincount(study.part[roots], minlength=len(quota))
        label = district.tolist()
        inner = [[other for other in zones if label[other] == label[zone]] for zone, zones in enumerate(around)]
        is_leaf = ~study.locked
        is_leaf[list(breadth_first(roots.tolist(), inner, np.ones(len(district), bool)).values())] = False
        exposed = study.outside.copy()
        exposed[study.touching[district[study.touching[:, 0]] != district[study.touching[:, 1]]]] = True
        leaves = order[is_leaf[order] & (short[study.part[order]] > 0)]
        if not len(leaves):
            study.table.fail("the locked zones leave no room for so many districts. Unlock some, or ask for fewer.")
        for zone in leaves[np.argsort(~exposed[leaves], kind="stable")]:
            if short[study.part[zone]] > 0:
                short[study.part[zone]] -= 1
                district[zone], unused = unused[0], unused[1:]
