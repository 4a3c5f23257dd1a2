"""How one pair shifts flow among its paths in Galligari's (2017) methods: a direction, and a length along it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from ...engines.kernels import kernel_part
from .balance import Scratch, unshared
from .delay import Curves, Load, cost_and_slope
from .paths import Paths

# Which paths give flow: to the cheapest path in the first three, and to all that are below the mean in the last.
DEAREST, ALL_IN_TURN, ALL_AT_ONCE, TOWARDS_MEAN = range(4)

# The thesis's settings (section 2.8.3).
_CONTRACTION, _SUFFICIENT_DECREASE, _FLOW_PER_MINUTE = 0.5, 1e-8, 1e3
_MOST_CONTRACTIONS = 50  # by then the step is lost in rounding
_NEARLY_ONE = 1.0 - 1e-15


class Rule(NamedTuple):
    givers: int
    is_newton: bool  # else the length starts in proportion to the saving, and the period of searches is fixed
    is_searched: bool  # whether the length is cut until the objective falls
    stretch: float  # of the length


class Traffic(NamedTuple):
    """What one class meets."""

    curves: Curves
    load: Load
    extra: FloatArray  # by link; empty if it is all zero


class Room(NamedTuple):
    """A direction is the start of ``scratch.links``, and those links' weights."""

    scratch: Scratch
    weight: FloatArray  # by link: the flow that it gains in a step of length one
    by_path: FloatArray  # a path's cost at first, and then its weight


class _Direction(NamedTuple):
    size: int  # its number of links
    saving: float  # how fast the objective falls along it
    square: float  # of its norm, over the paths
    longest: float  # the step that empties a path


@kernel_part
def equilibrate(
    rule: Rule, traffic: Traffic, paths: Paths, first: int, last: int, is_due: bool, room: Room
) -> tuple[float, bool]:
    """One step among the paths first:last. Returns the quadratic model's decrease, and whether a path was emptied."""
    flow, by_path = paths.flow, room.by_path
    cheap, dear = _extremes(traffic, paths, first, last, is_due, by_path)
    if dear < 0 or by_path[dear] <= by_path[cheap]:
        return 0.0, False
    if rule.givers == DEAREST:
        first, last = dear, dear + 1
    decrease, has_emptied, length = 0.0, False, 1.0
    if rule.givers == TOWARDS_MEAN:
        saving, square, longest = _towards_mean(flow, first, last, cheap, by_path)
        direction = _Direction(_gather(paths, first, last, room), saving, square, longest)
        length, decrease = _length(rule, traffic, direction, room)
    else:
        gained = 0.0
        for giver in range(first, last):
            by_path[giver] = 0.0
            if giver != cheap and flow[giver] > 0.0:
                direction = _swap(traffic, paths, giver, cheap, room)
                amount, own = _length(rule, traffic, direction, room)
                decrease, has_emptied = decrease + own, has_emptied or amount == flow[giver]
                if rule.givers == ALL_AT_ONCE:
                    by_path[giver], gained = -amount, gained + amount
                elif amount > 0.0:
                    flow[giver] -= amount
                    flow[cheap] += amount
                    _move(traffic, direction.size, amount, room)
        if rule.givers != ALL_AT_ONCE:
            return decrease, has_emptied
        by_path[cheap] = gained
        direction = _Direction(_gather(paths, first, last, room), 0.0, 0.0, 1.0)
    for path in range(first, last):
        is_spent = by_path[path] < 0.0 and length >= flow[path] / -by_path[path]  # leaves no crumb of rounding
        flow[path] = 0.0 if is_spent else max(flow[path] + length * by_path[path], 0.0)
    _move(traffic, direction.size, length, room)
    return decrease, has_emptied


@kernel_part
def _extremes(
    traffic: Traffic, paths: Paths, first: int, last: int, is_due: bool, costs: FloatArray
) -> tuple[int, int]:
    """The cheapest path and the dearest used one. An idle path counts only just after a search."""
    link_cost, extra = traffic.load.cost, traffic.extra
    cheap, dear, least, most = -1, -1, np.inf, -np.inf
    for path in range(first, last):
        if paths.flow[path] > 0.0 or is_due:
            cost, links = 0.0, paths.links[paths.start[path] : paths.start[path + 1]]
            for link in links:
                cost += link_cost[link]
            if len(extra):
                for link in links:
                    cost += extra[link]
            costs[path] = cost
            if cost < least:
                cheap, least = path, cost
            if cost > most and paths.flow[path] > 0.0:
                dear, most = path, cost
    return cheap, dear


@kernel_part
def _swap(traffic: Traffic, paths: Paths, giver: int, taker: int, room: Room) -> _Direction:
    start, saving = paths.start, 0.0
    middle, end = unshared(paths.links, start[giver], start[giver + 1], start[taker], start[taker + 1], room.scratch)
    for at in range(end):
        link, weight = room.scratch.links[at], -1.0 if at < middle else 1.0
        room.weight[link] = weight
        saving -= weight * (traffic.load.cost[link] + (traffic.extra[link] if len(traffic.extra) else 0.0))
    return _Direction(end, saving, 2.0, paths.flow[giver])


@kernel_part
def _towards_mean(
    flow: FloatArray, first: int, last: int, cheap: int, by_path: FloatArray
) -> tuple[float, float, float]:
    """Turn the paths' costs into the weights of eq. 2.45. Returns their saving, square and longest step."""
    least, total, count = by_path[cheap], 0.0, 0
    for path in range(first, last):
        if flow[path] > 0.0 or path == cheap:
            by_path[path] -= least  # else the mean's rounding would make or lose trips
            total, count = total + by_path[path], count + 1
    square, longest = 0.0, np.inf
    for path in range(first, last):
        weight = by_path[path] = total / count - by_path[path] if flow[path] > 0.0 or path == cheap else 0.0
        square += weight * weight
        if weight < 0.0:
            longest = min(longest, flow[path] / -weight)
    return square, square, longest


@kernel_part
def _gather(paths: Paths, first: int, last: int, room: Room) -> int:
    """Add the paths' weights up on their links, list those that have any, and return their number."""
    marks, links = room.scratch
    count = size = 0
    for path in range(first, last):
        if room.by_path[path] != 0.0:
            for link in paths.links[paths.start[path] : paths.start[path + 1]]:
                if not marks[link]:
                    marks[link], links[count], room.weight[link] = 1, link, 0.0
                    count += 1
                room.weight[link] += room.by_path[path]
    for at in range(count):
        link = links[size] = links[at]
        marks[link] = 0
        if room.weight[link] != 0.0:
            size += 1
    return size


@kernel_part
def _length(rule: Rule, traffic: Traffic, direction: _Direction, room: Room) -> tuple[float, float]:
    """The step, and the quadratic model's decrease without the stretch."""
    (size, saving, square, length), load, links = direction, traffic.load, room.scratch.links
    if saving <= 0.0:
        return 0.0, 0.0
    curvature = 0.0
    for link in links[:size]:
        curvature += load.slope[link] * room.weight[link] * room.weight[link]
    if not rule.is_newton:
        length = min(length, _FLOW_PER_MINUTE * saving)
    elif curvature > 0.0:
        length = min(length, saving / curvature)  # eq. 2.13
    for _ in range(_MOST_CONTRACTIONS):  # Algorithm 12
        change = -length * saving
        for link in links[: size if rule.is_searched else 0]:
            change += _above_tangent(traffic.curves, link, max(load.flow[link], 0.0), length * room.weight[link])
        if not rule.is_searched or change <= -_SUFFICIENT_DECREASE * square * length * length:
            return min(rule.stretch * length, direction.longest), length * (saving - 0.5 * length * curvature)
        length *= _CONTRACTION
    return 0.0, 0.0


@kernel_part
def _move(traffic: Traffic, size: int, length: float, room: Room) -> None:
    flow, cost, slope = traffic.load
    for link in room.scratch.links[:size]:
        flow[link] += length * room.weight[link]
        cost[link], slope[link] = cost_and_slope(traffic.curves, link, flow[link])


@kernel_part
def _above_tangent(curves: Curves, link: int, flow: float, change: float) -> float:
    """How far a link's term of the objective ends above its tangent. Subtracting the terms would give noise."""
    capacity, total = curves.capacity[link], 0.0
    x, step = flow / capacity, change / capacity
    if curves.scale[link] != 0.0:
        total += curves.scale[link] * capacity * _power_above(x, step, curves.power[link] + 1.0)
    if len(curves.height) and curves.height[link] != 0.0:
        above = _hyperbola_above(x, step, curves.centre[link], curves.bend[link], curves.is_marginal)
        total += curves.height[link] * capacity * above
    if len(curves.surcharge) and curves.surcharge[link] != 0.0:
        before = flow - curves.onset[link]
        after = before + change
        tolled = change if min(before, after) > 0.0 else max(after, 0.0) - max(before, 0.0)
        total += curves.surcharge[link] * tolled * (0.5 * tolled + min(after, 0.0))
    return total


@kernel_part
def _power_above(x: float, step: float, exponent: float) -> float:
    if abs(step) < 0.5 * x:
        growth = step / x
        return x**exponent * (math.expm1(exponent * math.log1p(growth)) - exponent * growth) / exponent
    return (max(x + step, 0.0) ** exponent - x**exponent) / exponent - x ** (exponent - 1.0) * step


@kernel_part
def _hyperbola_above(x: float, step: float, centre: float, bend: float, is_marginal: bool) -> float:
    start, end = x - centre, x - centre + step
    root, last_root = math.sqrt(start * start + bend), math.sqrt(end * end + bend)
    chord = (start + end) / (root + last_root)  # the slope between the two roots
    if is_marginal:
        return step * (step * (1.0 + chord) + x * (chord - start / root))
    arc = math.atanh(_NEARLY_ONE * step / (root + last_root))  # half the difference of the integral's two arcsinh
    return step * (0.5 * (last_root + start * chord + step) - root) + bend * arc
