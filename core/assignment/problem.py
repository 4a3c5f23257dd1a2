"""The assignment problem as arrays, and what a method of solving it must offer."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, run_starts
from ..engines.messages import Payload
from ..network.hierarchy import on_free_cycles
from .delay import Curves, Load

# Two sums of the same link costs, taken in different orders, differ by up to about this share.
ROUNDING = 2e-15


class Problem(NamedTuple):
    """Pairs are sorted by origin, have trips above zero, and end somewhere else than they start."""

    node_count: int
    tail: IntArray  # by link
    head: IntArray  # by link
    curves: Curves
    origin: IntArray  # by pair: a node
    destination: IntArray  # by pair: a node
    trips: FloatArray  # by pair

    def packed(self) -> Payload:
        fields = self._asdict()
        return {**fields.pop("curves")._asdict(), **fields}

    @classmethod
    def unpacked(cls, payload: Payload) -> Problem:
        """With the exact array types that the kernels are compiled for."""

        def arrays(dtype: type, *names: str) -> list:
            return [np.require(payload[name], dtype, ["C", "W"]) for name in names]

        tail, head, origin, destination = arrays(np.int64, "tail", "head", "origin", "destination")
        trips, *curves = arrays(np.float64, "trips", *Curves._fields)
        return cls(int(payload["node_count"]), tail, head, Curves(*curves), origin, destination, trips)

    def first_pairs(self) -> IntArray:
        """Where each origin's pairs start, and then the number of pairs."""
        return np.append(np.flatnonzero(run_starts(self.origin)), len(self.origin))

    def on_free_cycle(self) -> BoolArray:
        return on_free_cycles(self.tail, self.head, self.curves.fixed == 0, self.node_count)

    def link_keys(self) -> IntArray:
        """A fixed random number for each link. Their sum over a path is the path's fingerprint."""
        return np.random.default_rng(0).integers(1, 2**53, len(self.tail))


class Survey(NamedTuple):
    """How far some flows are from equilibrium."""

    excess: float  # what travellers would save in all, if each took a shortest path at today's costs
    pair_cost: FloatArray  # by pair: the shortest path's cost, or infinity


class Goal(NamedTuple):
    """How well to balance the known paths before the next survey."""

    excess: float
    least_gain: float  # a new path must be cheaper by this share to be worth adding

    @classmethod
    def after(cls, load: Load, excess: float, gap: float) -> Goal:
        """Going further would be wasted, as the next survey's new paths upset the balance again."""
        total = load.total()
        goal = max(0.04 * excess, 0.05 * gap * total)
        return cls(goal, max(0.5 * goal / total, ROUNDING))


class Method(Protocol):
    """Holds flows on paths. It starts with none."""

    def survey(self, load: Load) -> Survey:
        """Find the shortest paths. A pair that has no path yet puts all its trips on its shortest."""

    def improve(self, load: Load, goal: Goal) -> None:
        """Shift flow between paths after a survey, using up ``load``."""

    def link_flows(self) -> FloatArray:
        """Summed afresh from the paths, so that no error builds up."""
