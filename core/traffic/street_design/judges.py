"""The total travel time of a layout at its equilibrium, under either cost model."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...common.arrays import BoolArray, FloatArray, IntArray, dot
from ...common.monitor import Monitor
from ...engines.messages import Payload, from_payload
from ...engines.threads import Threads
from ..assignment.problem import Problem
from ..assignment.settings import Settings
from ..assignment.solver import Equilibrium
from .fixed_point import iterates
from .loading import loader
from .settings import SignalSettings
from .streets import MIXED
from .timing import Signals

_CLOSED_MINUTES = 1e5  # so that a closed link's paths are left at the first step
_MOST_LOADINGS = {True: 3000, False: 150}  # for a final figure, and in the search


class Edges(NamedTuple):
    """The tables are by state and edge."""

    street: IntArray  # by edge; the number of streets for an edge that is on none
    is_open: BoolArray
    minutes: FloatArray  # at free flow, with turn penalties
    room: FloatArray  # the capacity, or under signals the saturation flow

    def of(self, layout: IntArray) -> tuple[BoolArray, FloatArray, FloatArray]:
        at = np.append(layout, MIXED)[self.street] * len(self.street) + np.arange(len(self.street))
        return self.is_open.take(at), self.minutes.take(at), self.room.take(at)


class Verdict(NamedTuple):
    total: float  # vehicle-minutes
    flow: FloatArray  # by edge
    minutes: FloatArray  # by edge, with delays
    gap: float
    state: Any  # from which the next equilibrium may start


class Judge(Protocol):
    search_gap: float
    final_gap: float

    def verdict(self, layout: IntArray, start: Verdict | None, gap: float, beyond: float = math.inf) -> Verdict:
        """It ends early, with a rough total, once that seems sure to lie above ``beyond``."""


def judge_for(payload: Payload, threads: Threads, monitor: Monitor) -> Judge:
    problem, edges = Problem.unpacked(payload), from_payload(Edges, payload)
    if payload["signals"] is None:
        return BprJudge(problem, edges, threads, monitor)
    return SignalJudge(
        problem, edges, payload["approach"], payload["phase"], SignalSettings(**payload["signals"]), monitor
    )


class SignalJudge:
    search_gap, final_gap = 1e-4, 1e-9

    def __init__(
        self,
        problem: Problem,
        edges: Edges,
        approach: IntArray,
        phase: IntArray,
        settings: SignalSettings,
        monitor: Monitor,
    ) -> None:
        self._problem, self._edges, self._monitor, self._approach = problem, edges, monitor, approach
        self._signals, self._dispersion = Signals(phase, settings), settings.dispersion

    def verdict(self, layout: IntArray, start: Verdict | None, gap: float, beyond: float = math.inf) -> Verdict:
        problem, approach, (is_open, free, room) = self._problem, self._approach, self._edges.of(layout)
        extra, preload, most = problem.curves.fixed, (problem.preload * is_open)[approach], room[approach]
        closed = np.where(is_open, 0.0, np.inf)[None]
        load = loader(
            problem._replace(curves=problem.curves._replace(fixed=free + extra), extra=closed), self._dispersion
        )

        def minutes(flow: FloatArray) -> FloatArray:
            whole = free.copy()
            whole[approach] += self._signals.timed(flow[approach] + preload, most).delay / 60
            return whole

        def answer(flow: FloatArray) -> FloatArray:
            self._monitor.check()
            return load(minutes(flow) + extra)

        is_final, before = gap < self.search_gap, math.inf
        first = answer(np.zeros(len(free))) if start is None else start.flow * is_open
        for done, (flow, residual) in enumerate(iterates(answer, first), 1):
            if done >= _MOST_LOADINGS[is_final] or (residual <= gap and not is_final):
                break
            # What is returned is the answer, which may differ from its own answer by more than the flows did from it.
            if residual <= gap and np.abs(answer(flow) - flow).sum() <= gap * flow.sum():
                break
            if beyond < math.inf:
                total, last = dot(flow, minutes(flow)), before
                before = total
                if total - beyond > abs(total - last) + 0.5 * residual * total:
                    break
        residual = float(np.abs(answer(flow) - flow).sum() / flow.sum()) if is_final else residual
        return Verdict(dot(flow, minutes(flow)), flow, minutes(flow), residual, None)


class BprJudge:
    search_gap, final_gap = 1e-6, 1e-11

    def __init__(self, problem: Problem, edges: Edges, threads: Threads, monitor: Monitor) -> None:
        self._curves, self._edges, self._monitor = problem.curves, edges, monitor
        self._equilibrium = Equilibrium(problem, Settings(max_iterations=200), threads, monitor)
        self._empty = self._equilibrium.snapshot()

    def verdict(self, layout: IntArray, start: Verdict | None, gap: float, beyond: float = math.inf) -> Verdict:
        equilibrium, (is_open, free, room) = self._equilibrium, self._edges.of(layout)
        curves, preload = (
            self._curves._replace(fixed=self._curves.fixed + _CLOSED_MINUTES * ~is_open, capacity=room),
            equilibrium.problem.preload,
        )

        def is_hopeless(flow: FloatArray, reached: float) -> bool:
            return (
                not flow[~is_open].any() and dot(flow, free + curves.delay(flow + preload)) * (1 - 3 * reached) > beyond
            )

        equilibrium.restore(self._empty if start is None else start.state)
        equilibrium.change(curves=curves)
        solution = equilibrium.solve(
            self._monitor.stage(0, 0, shown=False), gap, is_hopeless if beyond < math.inf else None
        )
        minutes = free + curves.delay(solution.flow + preload)
        return Verdict(dot(solution.flow, minutes), solution.flow, minutes, solution.gaps[-1], equilibrium.snapshot())
