"""What a method of assignment offers to the solver, which alternates shortest paths with equilibration."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np

from ...common.arrays import FloatArray
from .problem import ROUNDING, PathList, Problem
from .volume_delay import EdgeState


class ShortestPaths(NamedTuple):
    """What a search from all origins says about some flows."""

    excess_cost: float  # what travellers would save in all if each took a shortest path: the gap's numerator
    pair_cost: FloatArray  # by pair: the shortest path's cost, or infinity


class InnerTolerance(NamedTuple):
    """How well to equilibrate the known paths before the next search for shortest paths."""

    excess_cost: float  # among the known paths
    min_gain: float  # a new path must be cheaper by this share to be worth adding

    @classmethod
    def after(cls, *, total_cost: float, excess_cost: float, target_gap: float, knows_paths: bool) -> InnerTolerance:
        """Going further would be wasted, as the next search's new paths upset the equilibrium again.

        ``knows_paths`` says that few of the equilibrium's paths are still to be found.
        """
        reduction = 0.001 if knows_paths else 0.04
        tolerance = max(reduction * excess_cost, 0.05 * target_gap * total_cost)
        return cls(excess_cost=tolerance, min_gain=max(0.5 * tolerance / total_cost, ROUNDING))


class PathFlows(Protocol):
    """An engine's store of flows on paths."""

    @property
    def batches(self) -> list[Any]:
        """By batch of origins, its paths in the form that the engine keeps them in."""

    def edge_flows(self, factor: FloatArray | None = None) -> FloatArray:
        """Summed afresh, so that no error builds up. With a ``factor`` by pair, its flows count so many times."""

    def weighted_sums(self, values: FloatArray) -> FloatArray:
        """By pair: over its paths, the flow times the path's sum of some values, which are by class and edge."""

    def trips(self) -> FloatArray:
        """By pair: the flow of all its paths."""

    def rescale(self, factor: FloatArray) -> None:
        """Multiply each pair's flows."""

    def used_paths(self) -> PathList:
        """The paths that have flow."""

    def set_paths(self, paths: PathList) -> None:
        """Hold these paths and no others."""


class Method(Protocol):
    """Holds flows, and starts with none."""

    def find_shortest_paths(self, state: EdgeState) -> ShortestPaths:
        """A pair that has no path yet puts all its trips on its shortest."""

    def equilibrate(self, state: EdgeState, tolerance: InnerTolerance) -> None:
        """Shift flow towards the cheaper paths. It may overwrite ``state``."""

    def edge_flows(self) -> FloatArray:
        """Without the preload."""

    def class_flows(self) -> FloatArray:
        """By class and edge."""

    def skim(self, values: FloatArray) -> FloatArray:
        """By pair: its trips' mean sum of some values, which are by class and edge; NaN without a route."""


class PathBasedMethod:
    """What the methods that keep paths have in common. Only they allow elastic demand and a warm start."""

    def __init__(self, problem: Problem, paths: PathFlows) -> None:
        self.problem = problem  # the solver may replace its cost functions
        self.paths = paths

    def find_shortest_paths(self, state: EdgeState) -> ShortestPaths:
        raise NotImplementedError

    def equilibrate(self, state: EdgeState, tolerance: InnerTolerance) -> None:
        raise NotImplementedError

    def edge_flows(self) -> FloatArray:
        return self.paths.edge_flows()

    def class_flows(self) -> FloatArray:
        class_of_pair = self.problem.class_of_pair()
        classes = range(self.problem.class_count)
        return np.array([self.paths.edge_flows((class_of_pair == number) * 1.0) for number in classes])

    def skim(self, values: FloatArray) -> FloatArray:
        trips = self.paths.trips()
        return self.paths.weighted_sums(values) / np.where(trips > 0, trips, np.nan)
