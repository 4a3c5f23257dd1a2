"""The assignment problem as arrays, and what a method of solving it must offer.

A *pair* is one class's trips from one origin to one destination. All flows are in car equivalents.
"""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...engines.messages import Payload
from ...network.hierarchy import on_free_cycles
from .delay import Curves, Load

# Two sums of the same link costs, taken in different orders, differ by up to about this share.
ROUNDING = 2e-15


class Problem(NamedTuple):
    """Pairs are sorted by class and origin, have trips above zero, and end somewhere else than they start."""

    node_count: int
    tail: IntArray  # by link
    head: IntArray  # by link
    curves: Curves
    origin: IntArray  # by pair: a node
    destination: IntArray  # by pair: a node
    trips: FloatArray  # by pair; under elastic demand, those at no cost
    first_of_class: IntArray  # by class, plus one: where its pairs start
    extra: FloatArray  # by class and link: minutes beside the curves', infinite for a ban
    preload: FloatArray  # by link: flow that is not assigned
    elasticity: float = 0.0  # per minute
    inner_edges: int = 0  # so many of the last links run within a junction
    junction: IntArray = np.zeros(0, np.int64)  # by node, numbered without gaps; empty if each is its own

    def packed(self) -> Payload:
        fields = self._asdict()
        return {**fields.pop("curves")._asdict(), **fields}

    @classmethod
    def unpacked(cls, payload: Payload) -> Problem:
        """With the exact array types that the kernels are compiled for."""

        def arrays(dtype: type, *names: str) -> list:
            return [np.require(payload[name], dtype, ["C", "W"]) for name in names]

        tail, head, origin, end, first = arrays(np.int64, "tail", "head", "origin", "destination", "first_of_class")
        trips, extra, preload, *terms = arrays(np.float64, "trips", "extra", "preload", *Curves._fields[:-1])
        curves, size = Curves(*terms)._replace(is_marginal=bool(payload["is_marginal"])), int(payload["node_count"])
        rest = float(payload["elasticity"]), int(payload["inner_edges"]), payload["junction"]
        return cls(size, tail, head, curves, origin, end, trips, first, extra, preload, *rest)

    def classes(self) -> IntArray:
        """By pair."""
        return np.repeat(np.arange(len(self.extra)), np.diff(self.first_of_class))

    def batches(self, origins: int) -> list[tuple[int, IntArray]]:
        """Up to so many origins of one class: the class, and where each origin's pairs start and the last's end."""
        found = []
        for own, (start, end) in enumerate(zip(self.first_of_class, self.first_of_class[1:])):
            first = start + np.append(np.flatnonzero(run_starts(self.origin[start:end])), end - start)
            found += [(own, first[at : at + origins + 1]) for at in range(0, len(first) - 1, origins)]
        return found

    def origin_count(self) -> int:
        """Each class's count again."""
        return sum(len(first) - 1 for _, first in self.batches(max(len(self.origin), 1)))

    def on_free_cycle(self) -> BoolArray:
        return on_free_cycles(self.tail, self.head, self.curves.fixed == 0, self.node_count)

    def link_keys(self) -> IntArray:
        """A fixed random number by class and link. Their sum over a path is the path's fingerprint.

        Classes that pay the same have the same, so that their choices can be merged.
        """
        like = [next(at for at, other in enumerate(self.extra) if np.array_equal(own, other)) for own in self.extra]
        return np.random.default_rng(0).integers(1, 2**53, self.extra.shape)[like]


class Survey(NamedTuple):
    """How far some flows are from equilibrium."""

    excess: float  # what travellers would save in all, if each took a shortest path at today's costs
    pair_cost: FloatArray  # by pair: the shortest path's cost, or infinity


class Goal(NamedTuple):
    """How well to balance the known paths before the next survey."""

    excess: float
    least_gain: float  # a new path must be cheaper by this share to be worth adding

    @classmethod
    def after(cls, total: float, excess: float, gap: float, *, knows_paths: bool) -> Goal:
        """Going further would be wasted, as the next survey's new paths upset the balance again."""
        goal = max((0.001 if knows_paths else 0.04) * excess, 0.05 * gap * total)
        return cls(goal, max(0.5 * goal / total, ROUNDING))


class PathList(NamedTuple):
    """Paths in the order of their pairs. Path i has the links ``links[first[i]:first[i + 1]]``, as they are driven."""

    pair: IntArray
    flow: FloatArray
    first: IntArray
    links: IntArray


class PathFlows(Protocol):
    """An engine's store of flows on paths."""

    @property
    def batches(self) -> list[Any]:
        """The paths themselves, in the engine's own form."""

    def link_flows(self, factor: FloatArray | None = None) -> FloatArray:
        """Summed afresh, so that no error builds up. With a ``factor`` by pair, its flows count so many times."""

    def sums(self, values: FloatArray) -> FloatArray:
        """By pair: over its paths, the flow times the sum of some values, which are by class and link."""

    def trips(self) -> FloatArray:
        """By pair: the flow of all its paths."""

    def rescale(self, factor: FloatArray) -> None:
        """Multiply each pair's flows."""

    def listed(self) -> PathList:
        """The paths that have flow."""

    def adopt(self, paths: PathList) -> None:
        """Hold these paths and no others."""


class Method(Protocol):
    """Holds flows, and starts with none."""

    def survey(self, load: Load) -> Survey:
        """Find the shortest paths. A pair that has no path yet puts all its trips on its shortest."""

    def improve(self, load: Load, goal: Goal) -> None:
        """Shift flow after a survey, using up ``load``."""

    def link_flows(self) -> FloatArray:
        """Without the preload."""

    def class_flows(self) -> FloatArray:
        """By class and link."""

    def means(self, values: FloatArray) -> FloatArray:
        """By pair: what its trips meet on average of some values, which are by class and link; NaN without a route."""


class PathMethod:
    """What the methods that keep paths have in common. Only they allow elastic demand and a warm start."""

    def __init__(self, problem: Problem, paths: PathFlows) -> None:
        self.problem, self.paths = problem, paths  # the solver may replace the problem's curves

    def link_flows(self) -> FloatArray:
        return self.paths.link_flows()

    def class_flows(self) -> FloatArray:
        classes = self.problem.classes()
        return np.array([self.paths.link_flows((classes == own) * 1.0) for own in range(len(self.problem.extra))])

    def means(self, values: FloatArray) -> FloatArray:
        trips = self.paths.trips()
        return self.paths.sums(values) / np.where(trips > 0, trips, np.nan)
