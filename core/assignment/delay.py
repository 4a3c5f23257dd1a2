"""Link cost against flow: ``fixed + scale * (flow / capacity) ** power``, the BPR curve plus constants."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import FloatArray, IntArray
from ..engines.kernels import kernel

# A power under 1 has no slope at zero flow, so slopes are taken at no less than this share of capacity.
_LEAST_RATIO = 1e-30
# A change below this share of a link's flow follows the tangent, which saves working out a power.
_TANGENT_SHARE = 1e-3


class Curves(NamedTuple):
    """By link. A link of constant cost has scale 0, capacity 1 and power 1."""

    fixed: FloatArray  # minutes: free-flow time, and weighted distance and toll
    scale: FloatArray  # minutes: the delay at capacity
    capacity: FloatArray
    power: FloatArray

    def delay(self, flow: FloatArray) -> FloatArray:
        return self.scale * (flow / self.capacity) ** self.power

    def loaded(self, flow: FloatArray) -> Load:
        delay = self.delay(flow)
        floor = self.capacity * _LEAST_RATIO
        slope = self.power * np.where(flow > floor, delay, self.scale * _LEAST_RATIO**self.power)
        return Load(flow, self.fixed + delay, slope / np.maximum(flow, floor))

    def integral(self, flow: FloatArray) -> FloatArray:
        """Each link's term of Beckmann's objective."""
        return flow * (self.fixed + self.delay(flow) / (self.power + 1))


class Load(NamedTuple):
    """By link."""

    flow: FloatArray
    cost: FloatArray
    slope: FloatArray  # of cost against flow

    def total(self) -> float:
        return float(np.sum(self.flow * self.cost))


@kernel
def cost_and_slope(curves: Curves, link: int, flow: float) -> tuple[float, float]:
    capacity, power = curves.capacity[link], curves.power[link]
    ratio = max(flow / capacity, _LEAST_RATIO)
    rise = curves.scale[link] * (ratio * ratio * ratio if power == 4.0 else ratio ** (power - 1.0))
    return curves.fixed[link] + rise * max(flow, 0.0) / capacity, power * rise / capacity


@kernel
def add_flow(curves: Curves, load: Load, links: IntArray, start: int, end: int, change: float) -> float:
    """Add flow to ``links[start:end]``, and return what they cost now."""
    flow, cost, slope = load
    total = 0.0
    for at in range(start, end):
        link = links[at]
        flow[link] += change
        if abs(change) < _TANGENT_SHARE * flow[link]:
            cost[link] += slope[link] * change
        else:
            cost[link], slope[link] = cost_and_slope(curves, link, flow[link])
        total += cost[link]
    return total
