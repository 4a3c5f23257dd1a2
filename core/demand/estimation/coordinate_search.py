"""ISMO-CD and D-ISMO-CD (Galligari, 2017, Algorithms 9 and 10): derivative-free coordinate searches.

They treat the assignment as a black box. A pair's *mesh* is the size of its steps, as a share of its prior trips.
"""

from __future__ import annotations

import math

import numpy as np

from ...common.arrays import FloatArray, IntArray
from .objective import Evaluator

# The thesis's best on Sioux Falls.
_PAIRS_PER_BLOCK = 2
_MAX_ASSIGNMENTS_PER_VISIT = 72

_FIRST_MESH = 0.1
_MIN_MESH = 1e-7


def coordinate_search(evaluator: Evaluator) -> None:
    """ISMO-CD polls all pairs before each move."""
    pair_count = len(evaluator.prior)
    _descend(evaluator, np.arange(pair_count), np.full(pair_count, _FIRST_MESH), max_assignments=math.inf)


def block_coordinate_search(evaluator: Evaluator) -> None:
    """D-ISMO-CD visits one block of pairs after another."""
    pair_count = len(evaluator.prior)
    blocks = np.array_split(np.arange(pair_count), math.ceil(pair_count / _PAIRS_PER_BLOCK))
    # With few assignments, the visits are cut short so that every block gets some.
    fair_share = evaluator.settings.assignment_limit // len(blocks) // 2
    assignments_per_visit = min(max(fair_share, 2 * _PAIRS_PER_BLOCK), _MAX_ASSIGNMENTS_PER_VISIT)
    mesh = np.full(pair_count, _FIRST_MESH)
    before = None
    while not evaluator.is_at_limit and (evaluator.best is not before or mesh.max() > _MIN_MESH):
        before = evaluator.best
        for pairs in blocks:
            _descend(evaluator, pairs, mesh, max_assignments=assignments_per_visit)
        if evaluator.best is not before:  # the other blocks have moved, so each must look further again
            moved = np.abs(evaluator.best.trips - before.trips) / evaluator.prior
            mesh[:] = np.minimum(np.maximum(4 * mesh, moved), _FIRST_MESH)


def _descend(evaluator: Evaluator, pairs: IntArray, mesh: FloatArray, *, max_assignments: float) -> None:
    """Poll a step up and down for each pair, and take the best. The mesh doubles if that helps, and else halves."""
    last_assignment = len(evaluator.history) + max_assignments
    while len(evaluator.history) < last_assignment and mesh[pairs].max() > _MIN_MESH:
        centre = evaluator.best
        for pair in pairs:
            for sign in (1, -1):
                if evaluator.is_at_limit:
                    return
                trips = centre.trips.copy()
                step = sign * mesh[pair] * evaluator.prior[pair]
                trips[pair] = np.clip(trips[pair] + step, evaluator.min_trips[pair], evaluator.max_trips[pair])
                if trips[pair] != centre.trips[pair]:
                    evaluator.evaluate(trips)
        mesh[pairs] *= 0.5 if evaluator.best is centre else 2.0
