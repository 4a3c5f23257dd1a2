"""Fixed-point iteration with Anderson acceleration.

Costs that follow the flows through signals have no objective to minimise, so their equilibrium is sought as the flows
that a loading at their costs gives back.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ...common.arrays import FloatArray

_MEMORY = 12  # iterations
_FIRST_MIXING = 0.5  # the share of the residual that a plain step takes
_MIN_MIXING = 0.01
_MAX_STALLED_ITERATIONS = 25  # without a new least residual


class _Anderson:
    """The last few changes of the flows and of their residuals, in a ring buffer."""

    def __init__(self, size: int) -> None:
        self._flow_changes = np.zeros((_MEMORY, size))
        self._residual_changes = np.zeros((_MEMORY, size))
        self._gram = np.zeros((_MEMORY, _MEMORY))  # the residual changes' dot products
        self.restart()

    def restart(self) -> None:
        self._stored = 0
        self._last: tuple[FloatArray, FloatArray] | None = None

    def next_flow(self, flow: FloatArray, residual: FloatArray, mixing: float) -> FloatArray:
        if self._last is not None:
            last_flow, last_residual = self._last
            at = self._stored % _MEMORY
            self._stored += 1
            self._flow_changes[at] = flow - last_flow
            self._residual_changes[at] = residual - last_residual
            products = np.einsum("ij,j", self._residual_changes, self._residual_changes[at])
            self._gram[at] = self._gram[:, at] = products
        self._last = (flow, residual)
        damped = flow + mixing * residual
        used = min(self._stored, _MEMORY)
        if not used:
            return damped
        residual_changes = self._residual_changes[:used]
        regularised = self._gram[:used, :used] + np.diag(1e-9 * self._gram.diagonal()[:used] + 1e-300)
        weights = np.linalg.solve(regularised, np.einsum("ij,j", residual_changes, residual))
        correction = np.einsum("i,ij", weights, self._flow_changes[:used] + mixing * residual_changes)
        return np.maximum(damped - correction, 0)


def fixed_point_iterates(
    reload: Callable[[FloatArray], FloatArray], flow: FloatArray
) -> Iterator[tuple[FloatArray, float]]:
    """Without end: the loading at some flows' costs, and their relative difference from it.

    Anderson acceleration can stall where a green reaches its minimum or a junction tips over to its other street.
    Then a spell of plain damped steps, as drivers would take, carries the flows on.
    """
    anderson = _Anderson(len(flow))
    mixing = _FIRST_MIXING
    best_gap = np.inf
    stalled = 0
    plain_steps_left = 0
    while True:
        loaded = reload(flow)
        residual = loaded - flow
        gap = float(np.abs(residual).sum() / max(loaded.sum(), 1e-300))
        yield loaded, gap

        if gap < best_gap:
            best_gap = gap
            stalled = 0
        else:
            stalled += 1
        if not plain_steps_left and (stalled > _MAX_STALLED_ITERATIONS or gap > 4 * best_gap):
            plain_steps_left = round(1 / mixing) + stalled // 2
            mixing = max(mixing / 2, _MIN_MIXING)
            anderson.restart()
        if plain_steps_left:
            flow = flow + mixing * residual
            plain_steps_left -= 1
            best_gap = np.inf
            stalled = 0
        else:
            flow = anderson.next_flow(flow, residual, mixing)
