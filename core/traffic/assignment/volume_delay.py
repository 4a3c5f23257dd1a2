"""Volume-delay functions: an edge's cost against its flow, with the derivative and the integral.

With x for flow / capacity, the cost is the sum of four terms, of which an edge has few:

- ``fixed``.
- The BPR function's delay, ``bpr_scale * x ** bpr_power``.
- A hyperbola through zero, ``height * (sqrt((x - centre) ** 2 + bend) + x - its value at 0)``. Spiess's conical
  function and Akçelik's function both have this form.
- A toll that starts at some flow, ``toll_slope * max(flow - toll_onset, 0)``. Only the search for capacity tolls
  sets it, as the penalty term of its augmented Lagrangian.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import FloatArray, IntArray
from ...engines.kernels import kernel

# A power under 1 has an infinite slope at zero flow, so slopes are taken at no less than this share of capacity.
_MIN_RATIO = 1e-30
# A change below this share of an edge's flow follows the tangent, which saves working out a power.
_TANGENT_SHARE = 1e-3
_UNUSED = np.zeros(0)


class EdgeState(NamedTuple):
    """By edge, a flow with its cost and that cost's derivative."""

    flow: FloatArray  # in car equivalents, with the preload
    cost: FloatArray  # the minutes that all classes pay
    slope: FloatArray  # of cost against flow


class CostFunctions(NamedTuple):
    """By edge, in minutes. An edge of constant cost has a BPR scale of 0, and a capacity and a power of 1.

    The arrays of a term that no edge has are empty.
    """

    fixed: FloatArray  # free-flow time, and weighted distance and toll
    bpr_scale: FloatArray  # the delay at capacity
    capacity: FloatArray
    bpr_power: FloatArray
    height: FloatArray = _UNUSED
    centre: FloatArray = _UNUSED
    bend: FloatArray = _UNUSED  # above zero
    toll_slope: FloatArray = _UNUSED
    toll_onset: FloatArray = _UNUSED
    is_marginal: bool = False  # of the hyperbolas; a marginal BPR function is just a steeper one

    def marginal(self) -> CostFunctions:
        """What one more vehicle costs all of an edge's users. The equilibrium of these is the system optimum."""
        return self._replace(bpr_scale=self.bpr_scale * (self.bpr_power + 1), is_marginal=True)

    def plus_fixed(self, minutes: FloatArray) -> CostFunctions:
        """With some more fixed cost on each edge."""
        return self._replace(fixed=self.fixed + minutes)

    def delay(self, flow: FloatArray) -> FloatArray:
        """The cost without ``fixed`` and the toll."""
        return self._delay_and_slope(flow)[0]

    def toll(self, flow: FloatArray) -> FloatArray:
        if not len(self.toll_slope):
            return np.zeros(len(flow))
        return self.toll_slope * np.maximum(flow - self.toll_onset, 0)

    def _delay_and_slope(self, flow: FloatArray) -> tuple[FloatArray, FloatArray]:
        delay = self.bpr_scale * (flow / self.capacity) ** self.bpr_power
        min_flow = self.capacity * _MIN_RATIO
        slope = self.bpr_power * np.where(flow > min_flow, delay, self.bpr_scale * _MIN_RATIO**self.bpr_power)
        slope /= np.maximum(flow, min_flow)
        if len(self.height):
            value, derivative = hyperbola(flow / self.capacity, self.centre, self.bend, self.is_marginal)
            delay = delay + self.height * np.maximum(value, 0)
            slope = slope + self.height * derivative / self.capacity
        return delay, slope

    def at(self, flow: FloatArray) -> EdgeState:
        delay, slope = self._delay_and_slope(flow)
        cost = self.fixed + delay
        if len(self.toll_slope):
            cost = cost + self.toll(flow)
            slope = slope + self.toll_slope * (flow > self.toll_onset)
        return EdgeState(flow=flow, cost=cost, slope=slope)

    def after_change(self, state: EdgeState, change: FloatArray) -> EdgeState:
        """The state after a change of flow. Rounding may not take a flow below zero."""
        return self.at(np.maximum(state.flow + change, 0))

    def integral(self, flow: FloatArray) -> FloatArray:
        """Each edge's term of Beckmann's objective, without the toll."""
        x = flow / self.capacity
        total = flow * (self.fixed + self.bpr_scale * x**self.bpr_power / (self.bpr_power + 1))
        if not len(self.height):
            return total
        if self.is_marginal:
            return total + self.height * flow * hyperbola(x, self.centre, self.bend, False)[0]
        ends = np.array([x - self.centre, -self.centre])  # the upper and the lower limit of integration
        roots = np.sqrt(ends**2 + self.bend)
        antiderivative = (ends * roots + self.bend * np.arcsinh(ends / np.sqrt(self.bend))) / 2
        area = antiderivative[0] - antiderivative[1] + x * (x / 2 - roots[1])
        return total + self.height * self.capacity * area


def hyperbola(x: Any, centre: Any, bend: Any, is_marginal: bool) -> tuple[Any, Any]:
    """Its value and its derivative at a height of 1, for numbers or arrays."""
    root = ((x - centre) ** 2 + bend) ** 0.5
    value = root + x - (centre**2 + bend) ** 0.5
    derivative = 1.0 + (x - centre) / root
    if is_marginal:
        return value + x * derivative, 2.0 * derivative + x * bend / root**3
    return value, derivative


_hyperbola = kernel(hyperbola)


@kernel
def cost_and_slope(functions: CostFunctions, edge: int, flow: float) -> tuple[float, float]:
    """``CostFunctions.at`` for one edge."""
    capacity = functions.capacity[edge]
    power = functions.bpr_power[edge]
    x = max(flow / capacity, _MIN_RATIO)
    # The usual power is 4, and products are far quicker than a general power.
    delay_per_x = functions.bpr_scale[edge] * (x * x * x if power == 4.0 else x ** (power - 1.0))
    cost = functions.fixed[edge] + delay_per_x * max(flow, 0.0) / capacity
    slope = power * delay_per_x / capacity
    if len(functions.height):
        value, derivative = _hyperbola(x, functions.centre[edge], functions.bend[edge], functions.is_marginal)
        cost += functions.height[edge] * max(value, 0.0)
        slope += functions.height[edge] * derivative / capacity
    if len(functions.toll_slope) and flow > functions.toll_onset[edge]:
        cost += functions.toll_slope[edge] * (flow - functions.toll_onset[edge])
        slope += functions.toll_slope[edge]
    return cost, slope


@kernel
def add_flow(functions: CostFunctions, state: EdgeState, edges: IntArray, start: int, end: int, change: float) -> float:
    """Add flow to ``edges[start:end]``, and return the sum of their new costs."""
    flow, cost, slope = state
    # A hyperbola can turn sharply, and a toll has a corner, so their tangents are not followed.
    tangent_share = 0.0 if len(functions.height) or len(functions.toll_slope) else _TANGENT_SHARE
    total = 0.0
    for at in range(start, end):
        edge = edges[at]
        flow[edge] += change
        if abs(change) < tangent_share * flow[edge]:
            cost[edge] += slope[edge] * change
        else:
            cost[edge], slope[edge] = cost_and_slope(functions, edge, flow[edge])
        total += cost[edge]
    return total
