"""A first plan: from the user's, or from random breadth-first spanning trees as in Ricca's section 4."""

from __future__ import annotations

import heapq
from collections import deque
from collections.abc import Iterable

import numpy as np

from ..arrays import BoolArray, IntArray
from ..errors import InputError
from ..monitor import Monitor
from ..network.connectivity import groups
from ..wording import amount, count
from .study import NO_DISTRICT, Study

_ATTEMPTS, _REPAIRS = 30, 50


def pieces(study: Study, district: IntArray) -> IntArray:
    """By zone, a number for each connected piece of a district."""
    a, b = study.usable[district[study.usable[:, 0]] == district[study.usable[:, 1]]].T
    return groups(a, b, len(district))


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
    given = _mended(study, around)
    quota = _quotas(study, given, wanted)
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
                break
            district[blamed] = outer[district][blamed]
    raise InputError(
        f"{study.table.described(blamed, 'a district that stays enclosed by another')} "
        "Allow enclaves, or change the number of districts, the groups or the locked zones."
    )


def neighbours(pairs: IntArray, size: int) -> list[list[int]]:
    around: list[list[int]] = [[] for _ in range(size)]
    for a, b in pairs[pairs[:, 0] != pairs[:, 1]].tolist():
        around[a].append(b)
        around[b].append(a)
    return around


def _search(roots: Iterable[int], around: list[list[int]], free: BoolArray) -> dict[int, int]:
    """Breadth first through the free zones: each zone's parent, in the order reached. A root is its own."""
    parent = {root: root for root in roots}
    queue, is_free = deque(parent), free.tolist()
    while queue:
        for other in around[zone := queue.popleft()]:
            if is_free[other] and other not in parent:
                parent[other] = zone
                queue.append(other)
    return parent


def _mended(study: Study, around: list[list[int]]) -> IntArray:
    """The starting plan with each district cut down to one piece, which holds all its locked zones."""
    district, held = study.start.copy(), study.locked.copy()
    for number in np.unique(district[held]):
        own = np.flatnonzero(study.locked & (district == number)).tolist()
        if len(set(pieces(study, district)[own])) > 1:
            parent = _search([own[0]], around, ~held | (district == number))
            lost = np.isin(np.arange(len(district)), [zone for zone in own if zone not in parent])
            study.table.reject(lost, "a lock, but no way to its district's other locked zones", "Unlock them.")
            for zone in own:
                while parent[zone] != zone:
                    district[zone], held[zone], zone = number, True, parent[zone]
    piece = pieces(study, district)
    worth = (np.bincount(piece) + len(piece) * np.bincount(piece, held))[piece] - piece / len(piece)
    best = np.zeros(district.max() + 2)
    np.maximum.at(best, district, worth)
    astray = (district != NO_DISTRICT) & (worth < best[district])
    study.table.warn(astray, "no link to the rest of their starting district", "They start in another.")
    district[astray] = NO_DISTRICT
    lost = ~np.isin(study.start, district) & (study.start != NO_DISTRICT)
    study.table.reject(lost, "a starting district that lies between locked zones", "Lock some of them too.")
    return district


def _quotas(study: Study, given: IntArray, wanted: int) -> IntArray:
    """By part, its number of districts: shared out by population, by Sainte-Laguë's highest averages."""
    table, (least, most) = study.table, study.bounds
    size, people = np.bincount(study.part), np.bincount(study.part, study.people)
    if wanted > size.sum():
        table.fail(f"{wanted:,} districts cannot be made of {count(int(size.sum()), 'zone')}. Ask for fewer.")
    if wanted < len(size):
        smaller = table.described(study.part != size.argmax(), "no link to the largest part")
        raise InputError(
            f"{smaller} Barriers, groups or islands leave {len(size):,} separate parts, which need more than "
            f"{count(wanted, 'district')}. Ask for at least {len(size):,}, or join the parts."
        )
    table.reject(study.people > most, f"more people than the greatest population, {amount(most)}", "Raise that.")
    table.reject(
        (people < least)[study.part],
        f"fewer people in their whole separate part than the least population, {amount(least)}",
        "Lower that, or join the parts.",
    )
    low = np.maximum(np.ceil(people / most - 1e-12), 1).astype(np.int64)
    high = np.minimum(np.floor(people / least + 1e-12), size).astype(np.int64) if least else size
    if not low.sum() <= wanted <= high.sum() or (low > high).any():
        fits = f"{low.sum():,} to {high.sum():,} districts" if (low <= high).all() else "no number of districts"
        table.fail(
            f"{amount(people.sum())} people in {count(wanted, 'district')} average {amount(people.sum() / wanted)}. "
            f"The least and greatest population allow {fits}. Widen them, or change the number."
        )
    firsts = np.unique(given, return_index=True)[1]
    low = np.maximum(low, np.bincount(study.part[firsts[given[firsts] != NO_DISTRICT]], minlength=len(size)))
    spare = np.bincount(study.part, ~study.locked) + np.bincount(study.part[_first_locks(study)], minlength=len(size))
    high = np.minimum(high, spare)
    if not low.sum() <= wanted <= high.sum():
        table.fail(f"the starting plan and its locks allow {low.sum():,} to {high.sum():,} districts, not {wanted:,}.")
    claims = [(-people[part] / (low[part] + 0.5), part) for part in np.flatnonzero(low < high)]
    heapq.heapify(claims)
    for _ in range(wanted - low.sum()):
        _, part = heapq.heappop(claims)
        low[part] += 1
        if low[part] < high[part]:
            heapq.heappush(claims, (-people[part] / (low[part] + 0.5), part))
    return low


def _first_locks(study: Study) -> IntArray:
    locked = np.flatnonzero(study.locked)
    return locked[np.unique(study.start[locked], return_index=True)[1]]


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
    tree = _search([int(zones[-1]) for zones in parts], around, np.ones(len(given), bool))
    branches = neighbours(np.array(list(tree.items())), len(given))
    for zone, parent in _search(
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
        is_leaf[list(_search(roots.tolist(), inner, np.ones(len(district), bool)).values())] = False
        exposed = study.outside.copy()
        exposed[study.touching[district[study.touching[:, 0]] != district[study.touching[:, 1]]]] = True
        leaves = order[is_leaf[order] & (short[study.part[order]] > 0)]
        if not len(leaves):
            study.table.fail("the locked zones leave no room for so many districts. Unlock some, or ask for fewer.")
        for zone in leaves[np.argsort(~exposed[leaves], kind="stable")]:
            if short[study.part[zone]] > 0:
                short[study.part[zone]] -= 1
                district[zone], unused = unused[0], unused[1:]
