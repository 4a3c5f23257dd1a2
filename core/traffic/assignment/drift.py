"""Following a steady drift of the forks' flows to its end.

Two classes can trade places on the same links. That changes no link's flow, so the gain may be large, but each
alone sees the links' full slopes and takes tiny steps, sweep after sweep. One long stride does them all.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, concatenated_ranges, dot, offsets
from .delay import Curves, Load
from .forks import Forks

_GROWTH, _MOST_TRIALS = 4.0, 14


def stride(curves: Curves, load: Load, forks: Forks, before: FloatArray) -> Load:
    """Go on the way that the branches' flows have come, each fork at most until a branch is empty."""
    drift, counts = forks.flow - before, np.diff(forks.first)
    with np.errstate(divide="ignore"):
        reach = np.minimum.reduceat(np.where(drift < 0, forks.flow / -drift, np.inf), forks.first[:-1])
    moving = np.flatnonzero((reach > 0) & (reach < np.inf))
    if not len(moving):
        return load
    branch, starts, owner = (
        concatenated_ranges(forks.first[moving], counts[moving]),
        offsets(counts[moving]),
        np.repeat(moving, counts[moving]),
    )
    drift, reach, sizes = drift[branch], reach[owner], np.diff(forks.start)[branch]
    # A long stride would magnify the rounding by which a fork's drift fails to add up to zero.
    gains, losses = (
        np.repeat(np.add.reduceat(np.maximum(side, 0), starts[:-1]), counts[moving]) for side in (drift, -drift)
    )
    drift = np.where(drift > 0, drift * losses / np.maximum(gains, 1e-300), drift * (gains > 0))
    layout = np.ones(sizes.sum()), forks.links[concatenated_ranges(forks.start[branch], sizes)], offsets(sizes)
    uses = sparse.csr_matrix(layout, (len(branch), len(load.flow)))
    rise, length = uses @ load.cost + forks.extra[branch], 1.0
    rise -= np.repeat(rise[starts[:-1]], counts[moving])
    least, best = 0.0, None
    for _ in range(_MOST_TRIALS):
        step = drift * np.minimum(length, reach)
        move = uses.T @ step
        trial = curves.loaded(np.maximum(load.flow + move, 0))
        change = dot(step, rise) + dot(move, trial.cost - load.cost) / 2
        if not change < least:
            break
        least, best, length = change, (step, trial), length * _GROWTH
    if best is None:
        return load
    forks.flow[branch] = np.where(best[0] <= -(1 - 1e-12) * forks.flow[branch], 0.0, forks.flow[branch] + best[0])
    return best[1]
