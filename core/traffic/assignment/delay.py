"""Link cost against flow. With x for flow / capacity, it is the sum of four terms, of which a link has few:

- ``fixed``.
- BPR: ``scale * x ** power``.
- A hyperbola through zero, ``height * (sqrt((x - centre) ** 2 + bend) + x - its value at 0)``. Spiess's conical
  function and Akçelik's both have this form.
- A toll that starts at some flow: ``surcharge * max(flow - onset, 0)``.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel

# A power under 1 has no slope at zero flow, so slopes are taken at no less than this share of capacity.
_LEAST_RATIO = 1e-30
# A change below this share of a link's flow follows the tangent, which saves working out a power.
_TANGENT_SHARE = 1e-3
_UNUSED = np.zeros(0)


class Curves(NamedTuple):
    """By link, in minutes. A link of constant cost has scale 0, capacity 1 and power 1.

    The arrays of a term that no link has are empty.
    """

    fixed: FloatArray  # free-flow time, and weighted distance and toll
    scale: FloatArray  # the delay at capacity
    capacity: FloatArray
    power: FloatArray
    height: FloatArray = _UNUSED
    centre: FloatArray = _UNUSED
    bend: FloatArray = _UNUSED  # above zero
    surcharge: FloatArray = _UNUSED
    onset: FloatArray = _UNUSED
    is_marginal: bool = False  # of the hyperbolas; a marginal BPR curve is just a steeper one

    def marginal(self) -> Curves:
        """What one more vehicle costs all of a link's users. At its equilibrium their total cost is least."""
        return self._replace(scale=self.scale * (self.power + 1), is_marginal=True)

    def delay(self, flow: FloatArray) -> FloatArray:
        """Without ``fixed`` and the toll."""
        return self._rise(flow)[0]

    def toll(self, flow: FloatArray) -> FloatArray:
        return self.surcharge * np.maximum(flow - self.onset, 0) if len(self.surcharge) else np.zeros(len(flow))

    def _rise(self, flow: FloatArray) -> tuple[FloatArray, FloatArray]:
        delay, floor = self.scale * (flow / self.capacity) ** self.power, self.capacity * _LEAST_RATIO
        slope = self.power * np.where(flow > floor, delay, self.scale * _LEAST_RATIO**self.power)
        slope /= np.maximum(flow, floor)
        if len(self.height):
            rise, steepness = hyperbola(flow / self.capacity, self.centre, self.bend, self.is_marginal)
            return delay + self.height * np.maximum(rise, 0), slope + self.height * steepness / self.capacity
        return delay, slope

    def loaded(self, flow: FloatArray) -> Load:
        delay, slope = self._rise(flow)
        if len(self.surcharge):
            return Load(flow, self.fixed + delay + self.toll(flow), slope + self.surcharge * (flow > self.onset))
        return Load(flow, self.fixed + delay, slope)

    def integral(self, flow: FloatArray) -> FloatArray:
        """Each link's term of Beckmann's objective, without the toll."""
        x = flow / self.capacity
        total = flow * (self.fixed + self.scale * x**self.power / (self.power + 1))
        if not len(self.height):
            return total
        if self.is_marginal:
            return total + self.height * flow * hyperbola(x, self.centre, self.bend, False)[0]
        ends = np.array([x - self.centre, -self.centre])
        roots = np.sqrt(ends**2 + self.bend)
        areas = (ends * roots + self.bend * np.arcsinh(ends / np.sqrt(self.bend))) / 2
        return total + self.height * self.capacity * (areas[0] - areas[1] + x * (x / 2 - roots[1]))


class Load(NamedTuple):
    """By link."""

    flow: FloatArray  # in car equivalents, with the preload
    cost: FloatArray  # what all classes pay
    slope: FloatArray  # of cost against flow


def hyperbola(x: Any, centre: Any, bend: Any, is_marginal: bool) -> tuple[Any, Any]:
    """Its value and its slope, for numbers or arrays."""
    root = ((x - centre) ** 2 + bend) ** 0.5
    rise, slope = root + x - (centre**2 + bend) ** 0.5, 1.0 + (x - centre) / root
    return (rise + x * slope, 2.0 * slope + x * bend / root**3) if is_marginal else (rise, slope)


_hyperbola = kernel(hyperbola)


@kernel
def cost_and_slope(curves: Curves, link: int, flow: float) -> tuple[float, float]:
    capacity, power = curves.capacity[link], curves.power[link]
    ratio = max(flow / capacity, _LEAST_RATIO)
    rise = curves.scale[link] * (ratio * ratio * ratio if power == 4.0 else ratio ** (power - 1.0))
    cost, slope = curves.fixed[link] + rise * max(flow, 0.0) / capacity, power * rise / capacity
    if len(curves.height):
        rise, steepness = _hyperbola(ratio, curves.centre[link], curves.bend[link], curves.is_marginal)
        cost, slope = cost + curves.height[link] * max(rise, 0.0), slope + curves.height[link] * steepness / capacity
    if len(curves.surcharge) and flow > curves.onset[link]:
        cost, slope = cost + curves.surcharge[link] * (flow - curves.onset[link]), slope + curves.surcharge[link]
    return cost, slope


@kernel
def add_flow(curves: Curves, load: Load, links: IntArray, start: int, end: int, change: float) -> float:
    """Add flow to ``links[start:end]``, and return what they cost now."""
    flow, cost, slope = load
    # A hyperbola can turn sharply, and a toll has a corner.
    total, share = 0.0, 0.0 if len(curves.height) or len(curves.surcharge) else _TANGENT_SHARE
    for at in range(start, end):
        link = links[at]
        flow[link] += change
        if abs(change) < share * flow[link]:
            cost[link] += slope[link] * change
        else:
            cost[link], slope[link] = cost_and_slope(curves, link, flow[link])
        total += cost[link]
    return total
