"""Flows that reproduce themselves, where costs follow flows through signals and so have no objective to minimise."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ...common.arrays import FloatArray

_MEMORY, _FIRST_MIX, _LEAST_MIX = 12, 0.5, 0.01
_PATIENCE = 25  # iterations without a new least residual


def iterates(answer: Callable[[FloatArray], FloatArray], flow: FloatArray) -> Iterator[tuple[FloatArray, float]]:
    """Without end: an answer to some flows, and their relative difference from it.

    Anderson's extrapolation does the work. It can stall where a green reaches its minimum or a junction tips over to
    its other street; then a spell of plain damped steps, as drivers would take, carries the flows on.
    """
    steps, changes = np.zeros((2, _MEMORY, len(flow)))
    products, last = np.zeros((_MEMORY, _MEMORY)), None
    mix, least, idle, known, plain = _FIRST_MIX, np.inf, 0, 0, 0
    while True:
        target = answer(flow)
        rest = target - flow
        residual = float(np.abs(rest).sum() / max(target.sum(), 1e-300))
        yield target, residual
        least, idle = (residual, 0) if residual < least else (least, idle + 1)
        if not plain and (idle > _PATIENCE or residual > 4 * least):
            mix, known, last, plain = max(mix / 2, _LEAST_MIX), 0, None, round(1 / mix) + idle // 2
        if plain:
            flow, plain, least, idle = flow + mix * rest, plain - 1, np.inf, 0
            continue
        if last is not None:
            at, known = known % _MEMORY, known + 1
            steps[at], changes[at] = flow - last[0], rest - last[1]
            products[at] = products[:, at] = np.einsum("ij,j", changes, changes[at])
        last, used, flow = (flow, rest), min(known, _MEMORY), flow + mix * rest
        if used:
            system = products[:used, :used] + np.diag(1e-9 * products.diagonal()[:used] + 1e-300)
            weights = np.linalg.solve(system, np.einsum("ij,j", changes[:used], rest))
            flow = np.maximum(flow - np.einsum("i,ij", weights, steps[:used] + mix * changes[:used]), 0)
