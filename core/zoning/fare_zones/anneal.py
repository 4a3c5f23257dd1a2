"""Annealing on the sums of ``tally``: stops flip to other zones, and now and then a zone leaps elsewhere."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel, kernel_part
from ...engines.random_numbers import acceptance_threshold, random_integer, uniform
from ..contiguity.floods import NONE, Change, Flood, Links, border, flip
from .tally import Scheme, Scratch, Sheet, Terms, cell, cell_cost, counting_cost, sheet_cost

NOW, BEST, FLIPS = 0, 1, 2  # in ``State.numbers``: two costs, and the stops moved since the sums were made afresh
_LEAPING = 30.0  # a leap reads all terms, so its chance is this over their number
_FOUNDING = 0.1  # the share of flips that go to an empty zone, if there is one
_FEW = 4  # a flip of more stops, or one that changes a graph of more zones, is tried seldom in proportion


class Model(NamedTuple):
    links: Links
    lock: IntArray
    terms: Terms
    scheme: Scheme


class State(NamedTuple):
    zoning: IntArray
    size: IntArray  # by zone
    sums: FloatArray  # by zone and stop: the vector of the journeys between the two
    sheet: Sheet
    best: IntArray  # the zoning of the least cost
    numbers: FloatArray


class Room(NamedTuple):
    change: Change
    flood: Flood
    scratch: Scratch
    trial: Sheet
    zoning: IntArray  # on trial
    moving: FloatArray  # by zone: the vector between it and the stops that flip; last, the one among those stops
    seed: IntArray


@kernel_part
def _copy(source: FloatArray, target: FloatArray) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@kernel_part
def _clear(numbers: FloatArray, start: int, count: int) -> None:
    for at in range(start, start + count):
        numbers[at] = 0


@kernel_part
def _fill(model: Model, zoning: IntArray, sheet: Sheet, scratch: Scratch) -> float:
    """Draw up a zoning's sheet, and return its cost."""
    terms, scheme, links = model.terms, model.scheme, model.links
    _clear(sheet.contacts, 0, len(sheet.contacts))
    _clear(sheet.cells, 0, len(sheet.cells))
    for entry in range(len(links.zone)):
        sheet.contacts[zoning[links.source[entry]] * scheme.zones + zoning[links.zone[entry]]] += 1
    for stop in range(len(zoning)):
        for entry in range(terms.first[stop], terms.first[stop + 1]):
            if terms.other[entry] > stop:  # these are listed last, and are met from their other end
                break
            at = cell(scheme, zoning[stop], zoning[terms.other[entry]]) + terms.slot[entry]
            sheet.cells[at] += terms.low[entry]
            sheet.cells[at + 1] += terms.high[entry]
    return sheet_cost(scheme, sheet, scratch)


@kernel_part
def _carry(model: Model, state: State, stop: int, old: int, new: int) -> None:
    """Move a stop's terms from one zone's sums to another's. Most of the search's time is spent here."""
    terms, span = model.terms, len(state.zoning) * model.scheme.width
    place, low, high, sums, source, target = terms.place, terms.low, terms.high, state.sums, old * span, new * span
    state.size[old] -= 1
    state.size[new] += 1
    for entry in range(terms.first[stop], terms.first[stop + 1]):
        at, first, second = place[entry], low[entry], high[entry]
        sums[source + at] -= first
        sums[source + at + 1] -= second
        sums[target + at] += first
        sums[target + at + 1] += second


@kernel
def take_stock(model: Model, state: State, scratch: Scratch) -> None:
    """Make all sums afresh, which rids them of what subtracting large numbers has left behind."""
    _clear(state.size, 0, len(state.size))
    _clear(state.sums, 0, len(state.sums))
    for stop in range(len(state.zoning)):
        _carry(model, state, stop, model.scheme.zones, state.zoning[stop])  # from a spare zone past the last
    state.numbers[NOW], state.numbers[FLIPS] = _fill(model, state.zoning, state.sheet, scratch), 0.0


@kernel
def anneal(model: Model, state: State, room: Room, steps: int, heat: float) -> None:
    """Try so many moves at one temperature, which is a share of the cost."""
    seed, zoning, numbers = room.seed, state.zoning, state.numbers
    leaping = min(_LEAPING / len(model.terms.other), 0.2)
    for _ in range(steps):
        limit, chance = numbers[NOW] * math.exp(acceptance_threshold(seed, heat)), uniform(seed)
        entry, is_stale = border(model.links, zoning, seed), False
        if chance < leaping:
            is_stale = _leap(model, state, room, entry, limit)
        else:
            stop, zone = NONE, _empty(state.size) if chance > 1 - _FOUNDING else NONE
            if zone != NONE:
                stop = random_integer(seed, len(zoning))
            elif entry != NONE:
                stop, zone = model.links.source[entry], zoning[model.links.zone[entry]]
            if stop != NONE:
                is_stale = _flip(model, state, room, stop, zone, limit)
        if is_stale or numbers[FLIPS] > 30 * len(zoning):
            take_stock(model, state, room.scratch)
        if numbers[NOW] < numbers[BEST]:
            numbers[BEST] = numbers[NOW]
            _copy(zoning, state.best)


@kernel_part
def _empty(size: IntArray) -> int:
    for zone in range(len(size) - 1):
        if size[zone] == 0:
            return zone
    return NONE


@kernel_part
def _relabel(model: Model, state: State, stops: IntArray, count: int, zone: int) -> bool:
    """Move stops in the zoning and its contacts. True if the graph of the zones may have changed."""
    links, zones, zoning, contacts, has_changed = (
        model.links,
        model.scheme.zones,
        state.zoning,
        state.sheet.contacts,
        False,
    )
    for at in range(count):
        stop = stops[at]
        for sign in (1, -1):  # adding first, a border that only shifts is never seen to vanish
            own = zone if sign == 1 else zoning[stop]
            for entry in range(links.first[stop], links.first[stop + 1]):
                other = zoning[links.zone[entry]]
                if other != own:
                    contacts[own * zones + other] += sign
                    contacts[other * zones + own] += sign
                    has_changed |= contacts[own * zones + other] == max(sign, 0)
        zoning[stop] = zone
    return has_changed


@kernel_part
def _gather(model: Model, state: State, room: Room, count: int, old: int) -> None:
    """Fill ``room.moving`` for the listed stops."""
    terms, zones, width, moving, size = (
        model.terms,
        model.scheme.zones,
        model.scheme.width,
        room.moving,
        len(state.zoning),
    )
    _clear(moving, 0, len(moving))
    room.flood.clock[0] += 1
    for at in range(count):
        stop = room.change.zone[at]
        for zone in range(zones):
            for slot in range(width):
                moving[zone * width + slot] += state.sums[(zone * size + stop) * width + slot]
        for entry in range(terms.first[stop], terms.first[stop + 1] if at else 0):
            if room.flood.seen[terms.other[entry]] == room.flood.clock[0]:
                moving[zones * width + terms.slot[entry]] += terms.low[entry]
                moving[zones * width + terms.slot[entry] + 1] += terms.high[entry]
        room.flood.seen[stop] = room.flood.clock[0]
    for slot in range(width):
        moving[old * width + slot] -= 2 * moving[zones * width + slot]


@kernel_part
def _shift(scheme: Scheme, cells: FloatArray, moving: FloatArray, old: int, new: int) -> None:
    for zone in range(scheme.zones + 1):
        is_inner = zone == scheme.zones
        source, target = cell(scheme, old, old if is_inner else zone), cell(scheme, new, new if is_inner else zone)
        for slot in range(scheme.width):
            cells[source + slot] -= moving[zone * scheme.width + slot]
            cells[target + slot] += moving[zone * scheme.width + slot]


@kernel_part
def _cost_on_same_graph(scheme: Scheme, state: State, room: Room, old: int, new: int) -> float:
    sheet, trial, zones, width = state.sheet, room.trial, scheme.zones, scheme.width
    if scheme.is_counting:
        _copy(sheet.tickets, trial.tickets)
        for zone in range(zones):
            source, target = sheet.borders[old * zones + zone] * width, sheet.borders[new * zones + zone] * width
            for slot in range(width if source != target else 0):
                trial.tickets[source + slot] -= room.moving[zone * width + slot]
                trial.tickets[target + slot] += room.moving[zone * width + slot]
        return counting_cost(scheme, trial.tickets, room.scratch)
    for own in (old, new):
        for zone in range(zones):
            for at in range(cell(scheme, own, zone), cell(scheme, own, zone) + width):
                trial.cells[at] = sheet.cells[at]
    _shift(scheme, trial.cells, room.moving, old, new)
    cost = state.numbers[NOW]
    for own in (old, new):
        for zone in range(zones):
            if own == old or zone != old:
                cost += cell_cost(scheme, trial.cells, sheet.borders, own, zone)
                cost -= cell_cost(scheme, sheet.cells, sheet.borders, own, zone)
    return cost


@kernel_part
def _flip(model: Model, state: State, room: Room, stop: int, new: int, limit: float) -> bool:
    """Move a stop and those that hang on it, if the cost stays within the limit. True if the sums are stale now."""
    scheme, sheet, trial, stops, old = model.scheme, state.sheet, room.trial, room.change.zone, state.zoning[stop]
    count = flip(model.links, state.zoning, stop, new, False, room.change, room.flood)
    if count > _FEW and random_integer(room.seed, count) >= _FEW:
        return False
    for at in range(count):
        if model.lock[stops[at]] != NONE:
            return False
    has_changed = _relabel(model, state, stops, count, new)
    if has_changed and random_integer(room.seed, scheme.zones) >= _FEW:  # counting the borders again takes long
        _relabel(model, state, stops, count, old)
        return False
    _gather(model, state, room, count, old)
    if has_changed:
        _copy(sheet.cells, trial.cells)
        _shift(scheme, trial.cells, room.moving, old, new)
        cost = sheet_cost(scheme, Sheet(sheet.contacts, trial.borders, trial.cells, trial.tickets), room.scratch)
    else:
        cost = _cost_on_same_graph(scheme, state, room, old, new)
    if not 0.0 < cost <= limit:
        _relabel(model, state, stops, count, old)
        return cost <= 0.0
    _shift(scheme, sheet.cells, room.moving, old, new)
    _copy(trial.tickets, sheet.tickets)
    if has_changed:
        _copy(trial.borders, sheet.borders)
    for at in range(count):
        _carry(model, state, stops[at], old, new)
    if state.size[old] == 0:
        _clear(state.sums, old * len(state.zoning) * scheme.width, len(state.zoning) * scheme.width)
        for zone in range(scheme.zones):
            _clear(sheet.cells, cell(scheme, old, zone), scheme.width)
    is_stale = cost < 1e-3 * state.numbers[NOW]
    state.numbers[NOW] = cost
    state.numbers[FLIPS] += count
    return is_stale


@kernel_part
def _leap(model: Model, state: State, room: Room, entry: int, limit: float) -> bool:
    """Merge the zones at a border, and split some zone by growing two from random stops. True if that is accepted."""
    links, zoning, seed, queue, seen = model.links, room.zoning, room.seed, room.flood.queue, room.flood.seen
    _copy(state.zoning, zoning)
    new, root = _empty(state.size), random_integer(seed, len(zoning))
    if entry != NONE and (new == NONE or random_integer(seed, 2)):
        new, kept = zoning[links.source[entry]], zoning[links.zone[entry]]
        for stop in range(len(zoning)):
            zoning[stop] = kept if zoning[stop] == new else zoning[stop]
        root = links.source[entry] if random_integer(seed, 3) == 0 else root
    old, rival = zoning[root], root
    for _ in range(
        1 + random_integer(seed, 4) ** 4 if links.first[root + 1] > links.first[root] else 0
    ):  # a random walk
        other = links.zone[links.first[rival] + random_integer(seed, links.first[rival + 1] - links.first[rival])]
        rival = other if zoning[other] == old else rival
    if new == NONE or rival == root:
        return False
    room.flood.clock[0] += 1
    now, waiting = room.flood.clock[0], 2
    queue[0], queue[1], seen[root], seen[rival], zoning[rival] = root, rival, now, now, new
    while waiting:
        at = random_integer(seed, waiting)
        waiting -= 1
        stop, queue[at] = queue[at], queue[waiting]
        for link in range(links.first[stop], links.first[stop + 1]):
            other = links.zone[link]
            if zoning[other] == old and seen[other] != now:
                zoning[other], seen[other], queue[waiting] = zoning[stop], now, other
                waiting += 1
    for stop in range(len(zoning)):
        if model.lock[stop] != NONE and model.lock[stop] != zoning[stop]:
            return False
    if not _fill(model, zoning, room.trial, room.scratch) <= limit:
        return False
    _copy(zoning, state.zoning)
    return True
