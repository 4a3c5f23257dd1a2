"""A network whose streets can change direction, as the arrays that the jobs work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray
from ..assignment.problem import Problem
from .layouts import MIXED
from .settings import SignalSettings


class LayoutEdges(NamedTuple):
    """By edge, under one layout."""

    is_open: BoolArray
    free_flow_min: FloatArray  # with turn penalties
    capacity: FloatArray  # under signals, the saturation flow


class EdgeTables(NamedTuple):
    """The fields of ``LayoutEdges``, by the state of an edge's street and by edge."""

    street: IntArray  # by edge; the number of streets for an edge that is on none
    is_open: BoolArray
    free_flow_min: FloatArray
    capacity: FloatArray

    def under(self, layout: IntArray) -> LayoutEdges:
        state = np.append(layout, MIXED)[self.street]
        flat_index = state * len(self.street) + np.arange(len(self.street))
        return LayoutEdges(
            is_open=self.is_open.take(flat_index),
            free_flow_min=self.free_flow_min.take(flat_index),
            capacity=self.capacity.take(flat_index),
        )


class LayoutProblem(NamedTuple):
    """All that the equilibrium of any layout needs."""

    assignment: Problem  # with both directions of every road; under signals, its fixed costs have no time in them
    edges: EdgeTables
    today: IntArray  # the layout
    signals: SignalSettings | None  # None under the BPR cost model
    approach_edge: IntArray  # by approach to a signal
    approach_phase: IntArray  # as ``Signals`` takes it


class DesignProblem(NamedTuple):
    """Which layouts may be chosen."""

    layouts: LayoutProblem
    is_allowed: BoolArray  # by street and state
    max_changes: int  # of streets, from today's layout
    street_ends: IntArray  # by street: the nodes that FORWARD runs from and to
    zone_start: IntArray  # by zone: the vertex where its routes start
    zone_end: IntArray

    @property
    def today(self) -> IntArray:
        return self.layouts.today

    def is_changeable(self) -> BoolArray:
        """By street."""
        return self.is_allowed.sum(axis=1) > 1

    def moves_from(self, layout: IntArray) -> IntArray:
        """To every other state that is allowed. The result need not be feasible."""
        return np.flatnonzero(self.is_allowed & (layout[:, None] != np.arange(self.is_allowed.shape[1])))
