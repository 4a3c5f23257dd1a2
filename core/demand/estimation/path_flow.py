"""The path flow estimator of Bell, Shield, Henry and Breheret (1994), with tolerance bands.

A path carries its seed flow times a factor for each count and each full link on it. The logarithms of the factors
are the multipliers of the dual problem, which is smooth and has only bounds.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, minimize

from ...common.arrays import FloatArray, IntArray, dot
from ...common.errors import InputError
from ...common.monitor import Monitor
from ...engines.messages import Payload
from ...network.trees import TreeSearch
from ...traffic.assignment.problem import Problem
from .problem import LEAST_COUNT, Targets

_MOST_ENTRIES = 150_000_000  # links on all paths
_SHAKES, _SHAKE = 2, 0.25  # pairs of searches at costs that are shaken by so much, to give the pairs a choice
_MOST_ROUNDS = 25
# A broken limit costs its square over this. Recentring each round then meets it exactly if the limits agree,
# and otherwise shares their disagreement out by least squares.
_SOFTNESS = 0.01


class Bell(NamedTuple):
    dispersion: float  # per minute
    tolerance: float  # a share of each count
    has_prior: bool
    seconds: float


class _Paths:
    def __init__(self, problem: Problem, monitor: Monitor) -> None:
        keep = problem.on_free_cycle()
        keep[problem.origin] = keep[problem.destination] = True
        self._problem, self._monitor, self._key = problem, monitor, problem.link_keys()[0]
        self._search, self._known = TreeSearch(problem.tail, problem.head, keep, monitor), np.zeros(0, np.int64)
        self.uses, self.pair = sparse.csr_matrix((0, len(problem.tail))), np.zeros(0, np.int64)

    def add_shortest(self, cost: FloatArray) -> int:
        """Returns how many are new."""
        problem, search, before = self._problem, self._search, len(self.pair)
        search.price(cost)
        parts: list[tuple[sparse.csr_matrix, IntArray, IntArray]] = [(self.uses, self.pair, self._known)]
        for _, first in problem.batches(search.batch):
            self._monitor.check()
            trees, pair = search.trees(search.node[problem.origin[first[:-1]]]), np.arange(first[0], first[-1])
            tree, end = np.repeat(np.arange(len(first) - 1), np.diff(first)), search.node[problem.destination[pair]]
            reached = np.isfinite(trees.distance[tree, end])
            links = search.paths(trees, tree[reached], end[reached])
            parts.append((links, pair[reached], links @ self._key + pair[reached]))
            if sum(part[0].nnz for part in parts) > _MOST_ENTRIES:
                raise InputError('The path flow estimator would need too many paths. Choose the method "auto".')
        keys = np.concatenate([part[2] for part in parts])
        kept = np.sort(np.unique(keys, return_index=True)[1])
        self.uses = sparse.vstack([part[0] for part in parts], "csr")[kept].astype(float)
        self.pair, self._known = np.concatenate([part[1] for part in parts])[kept], keys[kept]
        return len(kept) - before


def path_flows(problem: Problem, targets: Targets, bell: Bell, monitor: Monitor) -> Payload:
    """In the form that ``estimate_job`` gives."""
    started, cost, paths = time.perf_counter(), problem.curves.fixed, _Paths(problem, monitor)
    paths.add_shortest(cost)
    paths.add_shortest(cost * (1 + 0.5 * (paths.uses.getnnz(axis=0) > 0)))
    for noise in np.random.default_rng(1).normal(0, _SHAKE, (_SHAKES, len(cost))):
        paths.add_shortest(cost * np.exp(noise))
        paths.add_shortest(cost * np.exp(-noise))

    capped, room = _capacities(problem, targets, monitor)
    # Each limit is "row @ flow <= most": the counts' upper ends, their lower ends, and the capacities.
    full = sparse.identity(len(cost), format="csr")[capped]
    rows = sparse.vstack([targets.matrix, -targets.matrix, full], "csr")
    most = np.concatenate([targets.observed * (1 + bell.tolerance), -targets.observed * (1 - bell.tolerance), room])
    size = np.concatenate([np.tile(1 / np.maximum(targets.weight, 1e-12), 2), np.maximum(room, LEAST_COUNT)])
    scale, multipliers, history, first_flow = np.sqrt(size), np.zeros(len(most)), [], None
    flow = np.zeros(len(cost))
    for done in range(_MOST_ROUNDS):
        monitor.progress(done / _MOST_ROUNDS)
        seed, uses, centre = _log_seeds(problem, paths, bell), paths.uses, multipliers

        def dual(
            scaled: FloatArray, seed: FloatArray = seed, uses: sparse.csr_matrix = uses, centre: FloatArray = centre
        ) -> tuple[float, FloatArray]:
            monitor.check()
            own = scaled / scale
            power = seed - uses @ (rows.T @ own)
            on_paths, pull = np.exp(np.minimum(power, 30)), _SOFTNESS * size * (own - centre)
            value = dot(on_paths, 1 + np.maximum(power - 30, 0)) + dot(most, own) + dot(pull, own - centre) / 2
            return value, (most + pull - rows @ (uses.T @ on_paths)) / scale

        first_flow = uses.T @ np.exp(seed) if first_flow is None else first_flow
        options = {"maxiter": 100, "ftol": 1e-14, "gtol": 1e-7}
        multipliers = (
            minimize(dual, centre * scale, jac=True, method="L-BFGS-B", bounds=Bounds(0), options=options).x / scale
        )
        on_paths = np.exp(np.minimum(seed - uses @ (rows.T @ multipliers), 30))
        trips, before, flow = np.bincount(paths.pair, on_paths, len(problem.trips)), flow, uses.T @ on_paths
        history.append(dot(targets.weight, (targets.matrix @ flow - targets.observed) ** 2) / 2)
        is_late, is_steady = (
            time.perf_counter() - started > bell.seconds,
            np.abs(flow - before).sum() <= 1e-5 * flow.sum(),
        )
        # The multipliers act as delays, or as rewards where a count wants more flow.
        delayed = np.maximum(cost + rows.T @ multipliers / bell.dispersion, 0.1 * cost)
        if is_late or (not (done < 4 and paths.add_shortest(delayed)) and is_steady):
            break

    is_routed = np.bincount(paths.pair, minlength=len(trips)) > 0
    is_seen = np.bincount(paths.pair, paths.uses @ targets.matrix.getnnz(axis=0), len(trips)) > 0
    if not bell.has_prior and (unseen := int((is_routed & ~is_seen).sum())):
        monitor.warn(
            f"No count lies on the paths of {unseen:,} of the pairs. Without a prior their trips mean nothing."
        )
    return {
        "trips": np.where(is_routed, trips, problem.trips * bell.has_prior),
        "flow": flow,
        "first_flow": first_flow if bell.has_prior else None,
        "is_routed": is_routed,
        "history": history,
        "unconverged": 0,
        "was_cut_short": is_late,
        "seconds": time.perf_counter() - started,
    }


def _log_seeds(problem: Problem, paths: _Paths, bell: Bell) -> FloatArray:
    """By path: exp(-dispersion * time), scaled so that each pair has its prior trips if there are any."""
    power = -bell.dispersion * (paths.uses @ problem.curves.fixed)
    if not bell.has_prior:
        return power
    best = np.full(len(problem.trips), -np.inf)
    np.maximum.at(best, paths.pair, power)
    power -= best[paths.pair]
    return power + np.log(problem.trips[paths.pair] / np.bincount(paths.pair, np.exp(power))[paths.pair])


def _capacities(problem: Problem, targets: Targets, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """The links whose capacity limits their flow, and what the preload leaves of it."""
    curves = problem.curves
    varies = (curves.scale > 0) | (curves.height > 0 if len(curves.height) else False)
    room = np.where(varies, np.maximum(curves.capacity - problem.preload, 0), 1e30)
    if over := int((targets.observed > targets.matrix @ room).sum()):
        monitor.info(f"{over:,} of the counts exceed their links' capacity, so the capacities are not taken as limits.")
        varies[:] = False
    return np.flatnonzero(varies), room[varies]
