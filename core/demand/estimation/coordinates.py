"""ISMO-CD and D-ISMO-CD (Galligari, Algorithms 9 and 10): searches that treat the assignment as a black box."""

from __future__ import annotations

import numpy as np

from ...common.arrays import FloatArray, IntArray
from .problem import Judge

_BLOCK, _BLOCK_ASSIGNMENTS = 2, 72  # pairs, and assignments for each visit: the thesis's best on Sioux Falls
_FIRST_MESH, _LEAST_MESH = 0.1, 1e-7  # as a share of a pair's prior trips


def _descend(judge: Judge, pairs: IntArray, mesh: FloatArray, assignments: float) -> None:
    """Try a step up and down for each pair, and take the best. The mesh doubles if that helps, and else halves."""
    end = len(judge.history) + assignments
    while len(judge.history) < end and mesh[pairs[0]] > _LEAST_MESH:
        centre = judge.best
        for pair in pairs:
            for sign in (1, -1):
                if judge.share_spent >= 1:
                    return
                trips = centre.trips.copy()
                trips[pair] = np.clip(
                    trips[pair] + sign * mesh[pair] * judge.prior[pair], judge.least[pair], judge.most[pair]
                )
                if trips[pair] != centre.trips[pair]:
                    judge.assigned(trips)
        mesh[pairs] *= 0.5 if judge.best is centre else 2.0


def coordinate_search(judge: Judge, *, in_blocks: bool) -> None:
    size = len(judge.prior)
    if not in_blocks:
        _descend(judge, np.arange(size), np.full(size, _FIRST_MESH), np.inf)
        return
    blocks, before = np.array_split(np.arange(size), -(-size // _BLOCK)), None
    # With few assignments, the visits are cut short so that every block gets some.
    allowance = min(max(judge.wish.assignments // len(blocks) // 2, 2 * _BLOCK), _BLOCK_ASSIGNMENTS)
    mesh = np.full(size, _FIRST_MESH)
    while judge.share_spent < 1 and (judge.best is not before or mesh.max() > _LEAST_MESH):
        before = judge.best
        for pairs in blocks:
            _descend(judge, pairs, mesh, allowance)
        if judge.best is not before:  # the other blocks have moved, so each must look further again
            moved = np.abs(judge.best.trips - before.trips) / judge.prior
            mesh[:] = np.minimum(np.maximum(4 * mesh, moved), _FIRST_MESH)
