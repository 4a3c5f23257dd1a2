"""One assignment as a job: the equilibrium, and all that can only be read off while its paths are at hand."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...common.arrays import FloatArray
from ...common.monitor import Monitor
from ...engines.messages import Payload, from_payload
from ...engines.threads import Threads
from .logit import LogitMethod, Users
from .problem import PathList, Problem
from .settings import Settings
from .solver import Equilibrium, Solution, warm_up


class Measures(NamedTuple):
    """What is skimmed, by link."""

    free_min: FloatArray  # with turn penalties
    length_m: FloatArray
    tolls: FloatArray  # also by class


class Outcome(NamedTuple):
    solution: Solution
    class_flow: FloatArray  # by class and link
    skims: FloatArray  # minutes, metres and tolls, each by pair
    paths: PathList | None
    users: Users | None = None  # of the selected links, from a method that keeps no paths

    def packed(self) -> Payload:
        paths = {} if self.paths is None else packed_paths(self.paths)
        users = {} if self.users is None else self.users._asdict()
        return self.solution._asdict() | {"class_flow": self.class_flow, "skims": self.skims} | paths | users

    @classmethod
    def unpacked(cls, payload: Payload) -> Outcome:
        solution, paths = from_payload(Solution, payload), unpacked_paths(payload)
        users = from_payload(Users, payload) if "user_flow" in payload else None
        return cls(solution, payload["class_flow"], payload["skims"], paths, users)


def packed_paths(paths: PathList) -> Payload:
    return {f"path_{name}": column for name, column in paths._asdict().items()}


def unpacked_paths(payload: Payload) -> PathList | None:
    return PathList(*(payload[f"path_{name}"] for name in PathList._fields)) if "path_pair" in payload else None


def solve_job(payload: Payload, monitor: Monitor) -> Payload:
    """The payload has a problem, its measures, ``settings``, ``wants_paths``, and perhaps paths to start from."""
    problem, settings = Problem.unpacked(payload), Settings(**payload["settings"])
    if not len(problem.trips):
        return nothing_assigned(problem).packed()
    warm_up(settings, monitor)
    with Threads(settings.threads, monitor) as threads:
        equilibrium = started(problem, settings, payload, threads, monitor)
        return outcome(equilibrium, equilibrium.solve(monitor), problem, payload).packed()


def started(problem: Problem, settings: Settings, payload: Payload, threads: Threads, monitor: Monitor) -> Equilibrium:
    curves = problem.curves.marginal() if settings.principle == "system" else problem.curves
    equilibrium = Equilibrium(problem._replace(curves=curves, trips=problem.trips.copy()), settings, threads, monitor)
    if (paths := unpacked_paths(payload)) is not None:
        equilibrium.start_from(paths)
    return equilibrium


def outcome(equilibrium: Equilibrium, solution: Solution, problem: Problem, payload: Payload) -> Outcome:
    """``problem`` has the curves that drivers meet, and not the marginal ones."""
    method, measures = equilibrium.method, from_payload(Measures, payload)
    minutes = measures.free_min + problem.curves.delay(solution.flow + problem.preload)
    values = (np.broadcast_to(own, problem.extra.shape) for own in (minutes, measures.length_m, measures.tolls))
    skims = [method.means(own.copy()) if own.any() else np.zeros(len(problem.trips)) for own in values]
    class_flow = method.class_flows() if len(problem.extra) > 1 else solution.flow[None]
    if isinstance(method, LogitMethod):
        users = method.users(payload["is_selected"]) if "is_selected" in payload else None
        return Outcome(solution, class_flow, np.array(skims), None, users)
    return Outcome(
        solution, class_flow, np.array(skims), equilibrium.paths.listed() if payload["wants_paths"] else None
    )


def nothing_assigned(problem: Problem) -> Outcome:
    none, paths = (
        np.zeros(0),
        PathList(np.zeros(0, np.int64), np.zeros(0), np.zeros(1, np.int64), np.zeros(0, np.int64)),
    )
    solution = Solution(np.zeros(len(problem.tail)), none, none, [0.0], [0.0], "gap")
    return Outcome(solution, np.zeros(problem.extra.shape), np.zeros((3, 0)), paths)
