"""Balancing all pairs at once, for the stock engine.

Each pair's busiest path is its *base*. Every other path trades flow with the base, and may take an equal part
of the base's flow, so the trades have bounds of their own and no joint constraint. Trades that change the same
links, as those of many pairs do, make one *swap*. Newton steps then solve for the swaps' amounts.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, IntArray, run_starts
from ...common.monitor import Monitor
from .delay import Curves, Load

_MOST_NEWTON_STEPS = 30
_LEAST_EFFORT, _MOST_EFFORT = 30, 2000  # gradient steps within one Newton step
_MOST_CUTS = 30  # of a step's length


class Swaps:
    """Swap s moves an amount between low[s] and high[s] from paths like loser[s] to paths like gainer[s]."""

    def __init__(self, paths: IntArray, starts: IntArray, member: IntArray, flow: FloatArray, key: IntArray) -> None:
        """``paths`` come pair by pair; ``member`` gives each one's pair, and ``starts`` each pair's first."""
        busiest = np.flatnonzero(flow[paths] == np.maximum.reduceat(flow[paths], starts)[member])
        bases = np.empty(len(starts), np.int64)
        bases[member[busiest]] = paths[busiest]
        others = np.flatnonzero(paths != bases[member])
        path, base = paths[others], bases[member[others]]
        rivals = (np.diff(starts, append=len(paths)) - 1)[member[others]]
        difference = key[path] - key[base]
        order = np.argsort(np.abs(difference), kind="stable")
        self._path, self._base, self._rivals = path[order], base[order], rivals[order]
        self._forward = difference[order] > 0
        leads = run_starts(np.abs(difference[order]))
        self._first, self._swap = np.flatnonzero(leads), np.cumsum(leads) - 1
        own, part = flow[self._path], flow[self._base] / self._rivals
        self._up, self._down = np.where(self._forward, part, own), np.where(self._forward, own, part)
        self.high, self.low = (np.add.reduceat(self._up, self._first), -np.add.reduceat(self._down, self._first))
        self.gainer = np.where(self._forward, self._path, self._base)[self._first]
        self.loser = np.where(self._forward, self._base, self._path)[self._first]

    def share_out(self, amount: FloatArray, flow: FloatArray, rise: FloatArray) -> float:
        """Move ``flow`` of as few pairs as can take each amount, so that few keep several paths.

        Returns the excess that the bounds hid, given the ``rise`` in cost from loser to gainer.
        """
        swap = self._swap
        is_up = (amount > 0)[swap]
        room = np.where(is_up, self._up, self._down)
        ahead = np.cumsum(room) - room
        taken = np.clip(np.abs(amount)[swap] - (ahead - ahead[self._first][swap]), 0, room)
        taken = np.where(((amount == self.low) | (amount == self.high))[swap] & (amount != 0)[swap], room, taken)
        gain = np.where(is_up == self._forward, taken, -taken)
        flow[self._path] += gain
        flow -= np.bincount(self._base, gain, len(flow))
        np.maximum(flow, 0, out=flow)
        # Among three or more paths, the cheapest may deserve more than its part of the base, or another's flow.
        many = np.flatnonzero(self._rivals > 1)
        base, dearer = self._base[many], np.where(self._forward[many], 1, -1) * rise[swap[many]]
        least = np.zeros(len(flow))
        np.minimum.at(least, base, dearer)
        return float(np.sum(flow[self._path[many]] * (dearer - least[base])) - np.sum(flow * least))


def balance(
    change: sparse.csr_matrix,
    dearer: FloatArray,
    swaps: Swaps,
    curves: Curves,
    load: Load,
    goal: float,
    monitor: Monitor,
) -> tuple[FloatArray, Load]:
    """Amounts that leave an excess under ``goal``, and the load that they give.

    ``change`` is by swap and link: 1 where an amount adds flow, -1 where it takes flow away.
    ``dearer`` is by swap: what its class pays for it beside the links' costs.
    """
    low, high, amount = swaps.low, swaps.high, np.zeros(len(swaps.low))
    effort, before = _LEAST_EFFORT, np.inf
    for _ in range(_MOST_NEWTON_STEPS):
        rise = change @ load.cost + dearer
        excess = rise * (amount - np.where(rise > 0, low, high))
        if (left := excess.sum()) <= goal:
            break
        # Steep and flat links side by side call for long runs, in which the steps can gather speed.
        effort, before = min(2 * effort, _MOST_EFFORT) if left > 0.5 * before else effort, left
        free = np.flatnonzero((excess > 0) | ((low < amount) & (amount < high)))
        rows, down, up = change[free], low[free] - amount[free], high[free] - amount[free]
        step = _newton_step(rows, rise[free], load.slope, down, up, effort, monitor)
        share, load = _line_search(curves, load, rows.T @ step, float(np.sum(rise[free] * step)))
        step *= share
        amount[free] = np.where(step <= down, low[free], np.where(step >= up, high[free], amount[free] + step))
    return amount, load


def _newton_step(
    rows: sparse.csr_matrix,
    rise: FloatArray,
    slope: FloatArray,
    down: FloatArray,
    up: FloatArray,
    effort: int,
    monitor: Monitor,
) -> FloatArray:
    """Minimise the quadratic model within the bounds, by accelerated projected gradients with restarts.

    The Hessian's absolute row sums bound its curvature, so steps scaled by them need no search.
    """
    columns, sizes = rows.T, abs(rows)
    scale = 1 / np.maximum(sizes @ (slope * (sizes.T @ np.ones(len(rise)))), 1e-100)
    step = ahead = np.zeros(len(rise))
    gradient, run = rise, 0
    for _ in range(effort):
        monitor.check()
        last, step = step, np.minimum(np.maximum(ahead - scale * gradient, down), up)
        move = step - last
        run = 0 if (gradient * move).sum() > 0 else run + 1
        ahead = step + move * (run / (run + 3))
        gradient = rise + rows @ (slope * (columns @ ahead))
    return step


def _line_search(curves: Curves, load: Load, move: FloatArray, start: float) -> tuple[float, Load]:
    """A share of the move near the objective's least value, whose derivative along the move starts at ``start``."""
    share = 1.0
    for _ in range(_MOST_CUTS):
        trial = curves.loaded(np.maximum(load.flow + share * move, 0))
        end = start + np.sum((trial.cost - load.cost) * move)
        if end <= -0.5 * start:
            break
        share *= max(start / (start - end), 0.25) if start < 0 else 0.0
    return share, trial
