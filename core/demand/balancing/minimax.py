"""The smallest largest change of a share (Masoud et al., eq. 3), and then least squares among the ties.

A limit on the change is a box around the seed. A linear program either finds values in the box that fit, or gives
prices that prove there are none. The box then grows just until that proof fails, so it never passes the optimum.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...common.arrays import FloatArray, IntArray, dot
from ...common.monitor import Monitor
from .newton import Accuser, nearest
from .problem import AT_LEAST, AT_MOST, Problem, Unsolved

_BATCH = 12_000  # values given to HiGHS at once: it cannot be interrupted, so each program must be short
_ROUNDS, _HALVINGS, _TRIES, _TRY_STEPS = 2000, 36, 8, 80
_MARGIN = 1e-8  # of the limit: room for what HiGHS's tolerances hide
_OPTIONS = {"presolve": False, "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


class _Refuted(Exception):
    """With the prices that prove a box too small."""


def minimax(problem: Problem, wholes: FloatArray, accuse: Accuser, monitor: Monitor) -> FloatArray:
    """``wholes`` is by value what its change is a share of. It is infinite where the change does not count."""
    squares = nearest(problem, False, accuse, monitor.stage(0, 0.1))
    most = float((np.abs(squares.values - problem.seed) / wholes).max())
    least = float((np.abs(np.clip(problem.seed, problem.lower, problem.upper) - problem.seed) / wholes).max())
    if most <= least * (1 + _MARGIN):
        return squares.values

    def boxed(limit: float) -> Problem:
        ends = (problem.seed + sign * limit * wholes for sign in (-1, 1))
        lower, upper = (np.clip(end, problem.lower, problem.upper) for end in ends)
        return problem._replace(lower=lower, upper=upper)

    def widened(low: float, passes: Callable[[Problem], bool]) -> float:
        high = most
        for _ in range(_HALVINGS):
            monitor.check()
            middle = (low + high) / 2
            low, high = (low, middle) if passes(boxed(middle)) else (middle, high)
        return high

    def refute(box: Problem, prices: FloatArray) -> None:
        if box.shortfall(prices) > dot(np.abs(prices), box.tolerances()):
            raise _Refuted(prices)

    limit, values = widened(least, _each_sum_fits), squares.values
    # Newton's method is much the faster, and often settles it. Only the linear programs are sure to.
    with suppress(Unsolved):
        for _ in range(_TRIES):
            if limit * (1 + _MARGIN) >= most:
                return squares.values
            box = boxed(limit * (1 + _MARGIN))
            try:
                return nearest(
                    box, False, partial(refute, box), monitor.stage(0.1, 0.1), squares.prices, _TRY_STEPS
                ).values
            except _Refuted as proof:
                limit = widened(limit, partial(_escapes, proof.args[0]))
    prices, batch, last = np.sign(problem.misses(np.clip(values, *boxed(limit)[1:3]))), np.zeros(0, np.int64), np.inf
    chance = np.random.default_rng(0).random(len(values))
    for done in range(_ROUNDS):
        monitor.progress(0.1 + 0.8 * done / (done + 5))
        if limit * (1 + _MARGIN) >= most:
            return squares.values
        box = boxed(limit * (1 + _MARGIN))
        values = np.clip(values, box.lower, box.upper)
        misses = np.abs(box.misses(values))
        if (misses <= box.tolerances()).all():
            return nearest(box, False, lambda _: None, monitor.stage(0.9, 1), squares.prices).values
        # Keeping the batch while the misses stand still makes it grow until it holds the way forward.
        kept, last = batch if misses.sum() > 0.99 * last else batch[:0], misses.sum()
        batch = np.union1d(kept, _promising(box, values, prices, chance := np.roll(chance, _BATCH + 1)))
        prices = _improve(box, values, batch)
        if box.shortfall(prices) > 0:
            limit = widened(limit, partial(_escapes, prices))
    raise Unsolved(np.argsort(-misses)[:1])


def _escapes(prices: FloatArray, box: Problem) -> bool:
    return box.shortfall(prices) <= 0


def _each_sum_fits(box: Problem) -> bool:
    matrix, room = box.sums.matrix, box.tolerances() / 100
    middle, spread = matrix @ ((box.lower + box.upper) / 2), abs(matrix) @ ((box.upper - box.lower) / 2)
    gaps = box.targets - middle
    return bool(((np.abs(gaps) <= spread + room) | (box.senses * gaps < 0)).all())


def _promising(box: Problem, values: FloatArray, prices: FloatArray, chance: FloatArray) -> IntArray:
    """Half are values that the prices would move. The others, at random, pass the trips on to other sums."""
    if len(values) <= _BATCH:
        return np.arange(len(values))
    gains = box.sums.spread(prices)
    wanted = np.flatnonzero(gains * (np.where(gains > 0, box.upper, box.lower) - values) > 0)
    rank = chance + (box.lower == box.upper)
    rank[wanted[np.argsort(chance[wanted])[: _BATCH // 2]]] = -1
    return np.argpartition(rank, _BATCH)[:_BATCH]


def _improve(box: Problem, values: FloatArray, batch: IntArray) -> FloatArray:
    """Moves the batch's values in place so that the sums miss least in all, and returns the prices."""
    sums = len(box.targets)
    lower, upper = (np.asarray(bound)[batch] - values[batch] for bound in (box.lower, box.upper))
    unit = float(np.median(box.sizes[box.sizes > 0])) / 100  # so that HiGHS's tolerances are well inside ours
    costs = np.concatenate([np.zeros(len(batch)), box.senses != AT_MOST, box.senses != AT_LEAST])
    bounds = np.vstack([np.column_stack([lower, upper]) / unit, np.tile([0, np.inf], (2 * sums, 1))])
    matrix = sparse.hstack([box.sums.matrix[:, batch], sparse.eye(sums), -sparse.eye(sums)])
    gaps = (box.targets - box.sums.add(values)) / unit
    result = linprog(costs, A_eq=matrix, b_eq=gaps, bounds=bounds, method="highs-ds", options=_OPTIONS)
    if not result.success:
        raise Unsolved(np.argsort(-np.abs(box.misses(values)))[:1])
    values[batch] += result.x[: len(batch)] * unit
    return result.eqlin.marginals
