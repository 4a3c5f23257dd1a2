"""One walk through the plans: annealing with three kinds of move, or Old Bachelor Acceptance with one."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel
from ...engines.random_numbers import acceptance_threshold, random_integer, uniform
from ..contiguity.floods import NONE, Change, Flood, border, cut_off, flip
from .moves import Tree, best_cut, dissolve, grow_tree, split
from .state import (
    Costs,
    Members,
    Places,
    Plan,
    Territory,
    cost_of,
    cost_with,
    count_in,
    excess_of,
    link,
    tug,
    unlink,
)

REFUSED, IMPOSSIBLE = math.inf, -math.inf


class Model(NamedTuple):
    land: Territory
    places: Places
    costs: Costs


class Room(NamedTuple):
    change: Change
    flood: Flood
    tree: Tree
    seed: IntArray
    touched: IntArray  # the two or three districts of a change
    after: FloatArray  # their new costs, and then their new excesses


class Record(NamedTuple):
    """The best plan is copied only when the walk is about to leave it."""

    best: IntArray  # by zone
    numbers: FloatArray  # indexed by the names below


NOW, BEST, UNSAVED, THRESHOLD, INEQUALITY = range(5)


@kernel
def take_stock(model: Model, plan: Plan, members: Members) -> float:
    """Fill empty totals from ``plan.district``, and return the objective."""
    places, costs, total = model.places, model.costs, 0.0
    for zone in range(len(plan.district)):
        district = plan.district[zone]
        count_in(costs, plan, zone, places.people[zone], district, 1)
        if costs.compactness > 0.0:
            tug(places, members, zone, district, 1.0)
        link(members, zone, district)
    for district in range(len(plan.size)):
        plan.cost[district] = cost_with(costs, plan, district, 0, 0.0, 0)
        if costs.compactness > 0.0:
            plan.excess[district] = excess_of(places, members, district, plan.people[district])
        total += plan.cost[district] + costs.compactness * plan.excess[district]
    return total


@kernel
def anneal(
    model: Model, plan: Plan, members: Members, room: Room, record: Record, steps: int, heat: float, leaps: float
) -> None:
    """Try so many moves at one temperature; ``leaps`` sets how many of them redraw whole districts."""
    land, seed, label, touched = model.land, room.seed, plan.district, room.touched
    for _ in range(steps):
        entry = border(land.usable, label, seed)
        if entry == NONE:
            continue
        zone = land.usable.source[entry]
        touched[0], touched[1] = label[zone], label[land.usable.zone[entry]]
        allowance = acceptance_threshold(seed, heat)
        # A leap takes time in proportion to its zones, so its chance is in inverse proportion.
        chance, third = uniform(seed), random_integer(seed, len(label))
        recombining = min(0.5 * leaps / (plan.size[touched[0]] + plan.size[touched[1]]), 0.25)
        if chance < recombining:
            _try_recombining(model, plan, members, room, record, zone, allowance)
        elif chance < recombining + min(leaps / plan.size[label[third]], 0.25):
            _try_relocating(model, plan, members, room, record, third, allowance)
        else:
            _try_flip(model, plan, members, room, record, zone, allowance, False)


@kernel
def old_bachelor(
    model: Model, plan: Plan, members: Members, room: Room, record: Record, steps: int, rise: float, fall: float
) -> None:
    """Ricca's section 4: the threshold rises after each refusal, and falls after each improvement."""
    land, label, numbers = model.land, plan.district, record.numbers
    for _ in range(steps):
        entry = border(land.usable, label, room.seed)
        if entry == NONE:
            continue
        zone = land.usable.source[entry]
        room.touched[0], room.touched[1] = label[zone], label[land.usable.zone[entry]]
        outcome = _try_flip(model, plan, members, room, record, zone, numbers[THRESHOLD], True)
        if outcome == REFUSED:
            numbers[THRESHOLD] += rise
        elif IMPOSSIBLE < outcome < 0.0:
            numbers[THRESHOLD] -= fall


@kernel
def _hopeless(costs: Costs, plan: Plan, touched: IntArray, districts: int, cost: float, allowance: float) -> bool:
    """Whether districts at this new cost would be refused even if they became perfectly compact."""
    for at in range(districts):
        cost -= plan.cost[touched[at]] + costs.compactness * plan.excess[touched[at]]
    return cost > allowance


@kernel
def _try_flip(
    model: Model, plan: Plan, members: Members, room: Room, record: Record, zone: int, allowance: float, alone: bool
) -> float:
    costs, source, target, people = model.costs, room.touched[0], room.touched[1], model.places.people[zone]
    if plan.size[source] == 1 or model.land.locked[zone]:
        return IMPOSSIBLE
    cost = cost_with(costs, plan, source, zone, people, -1) + cost_with(costs, plan, target, zone, people, 1)
    if _hopeless(costs, plan, room.touched, 2, cost, allowance):
        return REFUSED
    count = flip(model.land.usable, plan.district, zone, target, alone, room.change, room.flood)
    return _try(model, plan, members, room, record, count, 2, allowance, True)


@kernel
def _try_recombining(
    model: Model, plan: Plan, members: Members, room: Room, record: Record, zone: int, allowance: float
) -> None:
    """Merge two neighbours, and split them anew along a random spanning tree."""
    costs, a, b, tree = model.costs, room.touched[0], room.touched[1], room.tree
    size = grow_tree(model.land.usable, costs, model.places, plan.district, zone, b, tree, room.flood, room.seed)
    cut, cost = best_cut(costs, tree, size, 0.2 * costs.compactness, room.seed)
    if not _hopeless(costs, plan, room.touched, 2, cost, allowance):
        count = split(tree, size, cut, plan.district, a, b, room.change)
        _try(model, plan, members, room, record, count, 2, allowance, False)


@kernel
def _try_relocating(
    model: Model, plan: Plan, members: Members, room: Room, record: Record, root: int, allowance: float
) -> None:
    """Merge two neighbours, and use the number that is freed to split a third district of the same part."""
    land, costs, touched, tree = model.land, model.costs, room.touched, room.tree
    a, b, c = touched[0], touched[1], plan.district[root]
    if c in (a, b) or plan.size[c] == 1 or land.part[root] != land.part[members.head[a]]:
        return
    if plan.size[a] > plan.size[b]:
        a, b = b, a
    touched[2], square = c, 0.0
    for variable in range(costs.width):
        total = plan.sums[a * costs.width + variable] + plan.sums[b * costs.width + variable]
        square += total * total
    merged = cost_of(costs, plan.size[a] + plan.size[b], plan.people[a] + plan.people[b], square)
    size = grow_tree(land.usable, costs, model.places, plan.district, root, c, tree, room.flood, room.seed)
    cut, cost = best_cut(costs, tree, size, 0.2 * costs.compactness, room.seed)
    if not _hopeless(costs, plan, touched, 3, merged + cost, allowance):
        count = dissolve(members, a, b, room.change, split(tree, size, cut, plan.district, c, a, room.change))
        _try(model, plan, members, room, record, count, 3, allowance, False)


@kernel
def _try(
    model: Model,
    plan: Plan,
    members: Members,
    room: Room,
    record: Record,
    count: int,
    districts: int,
    allowance: float,
    is_flip: bool,
) -> float:
    """Make the listed change if it is lawful and costs at most the allowance. Returns what it cost, or why not."""
    land, places, costs = model
    change, touched, after = room.change, room.touched, room.after
    for at in range(count):
        if land.locked[change.zone[at]]:
            return IMPOSSIBLE
    if count == 0:
        return IMPOSSIBLE
    inequality = record.numbers[INEQUALITY] - _inequality(costs, plan, touched, districts)
    _move(costs, places, plan, members, change.zone, change.old, change.new, count)
    inequality += _inequality(costs, plan, touched, districts)
    rise = max(inequality, costs.most_inequality) - max(record.numbers[INEQUALITY], costs.most_inequality)
    for at in range(districts):
        district = touched[at]
        after[at] = cost_with(costs, plan, district, 0, 0.0, 0)
        after[3 + at] = excess_of(places, members, district, plan.people[district]) if costs.compactness > 0.0 else 0.0
        rise += after[at] - plan.cost[district] + costs.compactness * (after[3 + at] - plan.excess[district])
    if rise > allowance:
        rise = REFUSED
    elif not land.allow_enclaves and _encloses(land, plan.district, members, room, count if is_flip else 0, districts):
        rise = IMPOSSIBLE
    if abs(rise) == math.inf:
        _move(costs, places, plan, members, change.zone, change.new, change.old, count)
        return rise
    for at in range(districts):
        plan.cost[touched[at]], plan.excess[touched[at]] = after[at], after[3 + at]
    record.numbers[INEQUALITY] = inequality
    _note(record, plan.district, change, count, rise)
    return rise


@kernel
def _inequality(costs: Costs, plan: Plan, touched: IntArray, districts: int) -> float:
    """Some districts' part of the index."""
    total = 0.0
    for at in range(districts):
        total += abs(plan.people[touched[at]] - costs.mean)
    return total / (costs.mean * len(plan.size))


@kernel
def _move(
    costs: Costs,
    places: Places,
    plan: Plan,
    members: Members,
    zones: IntArray,
    old: IntArray,
    new: IntArray,
    count: int,
) -> None:
    for at in range(count):
        zone, people = zones[at], places.people[zones[at]]
        plan.district[zone] = new[at]
        count_in(costs, plan, zone, people, old[at], -1)
        count_in(costs, plan, zone, people, new[at], 1)
        unlink(members, zone, old[at])
        if costs.compactness > 0.0:
            tug(places, members, zone, old[at], -1.0)
            tug(places, members, zone, new[at], 1.0)
        link(members, zone, new[at])


@kernel
def _encloses(land: Territory, label: IntArray, members: Members, room: Room, flipped: int, districts: int) -> bool:
    """A flip can close a ring only next to the ``flipped`` zones. After other moves, look all round each district."""
    for at in range(districts):
        district, zones, count = room.touched[at], room.change.zone, flipped
        if not flipped:
            zones, zone = room.tree.zone, members.head[district]
            while zone != NONE:
                zones[count], zone = zone, members.after[zone]
                count += 1
        if cut_off(land.touching, land.outside, label, district, False, zones, count, room.flood):
            return True
    return False


@kernel
def _note(record: Record, label: IntArray, change: Change, count: int, rise: float) -> None:
    best, numbers = record
    if rise > 0.0 and numbers[UNSAVED] > 0.0:
        for zone in range(len(label)):
            best[zone] = label[zone]
        for at in range(count):
            best[change.zone[at]] = change.old[at]
        numbers[UNSAVED] = 0.0
    numbers[NOW] += rise
    if numbers[NOW] < numbers[BEST] - 1e-14:
        numbers[BEST], numbers[UNSAVED] = numbers[NOW], 1.0
