"""Extrapolating a steady change of the segments' flows to its end.

Two classes can trade places on the same edges. That changes no edge's flow, so the gain may be large, but each
alone sees the edges' full slopes and takes tiny steps, round after round. One long step does them all.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...common.arrays import FloatArray, IntArray, concatenated_ranges, dot, offsets
from .alternative_segments import Choices
from .volume_delay import CostFunctions, EdgeState

_LENGTH_GROWTH = 4.0  # from one trial of the line search to the next
_MAX_TRIALS = 14


def extrapolate(functions: CostFunctions, state: EdgeState, choices: Choices, flow_before: FloatArray) -> EdgeState:
    """Continue the last change of the segments' flows. Each choice stops before one of its segments goes negative."""
    direction = choices.flow - flow_before
    with np.errstate(divide="ignore"):
        length_to_empty = np.where(direction < 0, choices.flow / -direction, np.inf)
    max_length = np.minimum.reduceat(length_to_empty, choices.first_segment[:-1])
    moving = np.flatnonzero((max_length > 0) & (max_length < np.inf))
    if not len(moving):
        return state

    # From here on, arrays are by segment of the moving choices.
    per_choice = np.diff(choices.first_segment)[moving]
    segments = concatenated_ranges(choices.first_segment[moving], per_choice)
    direction = _summing_to_zero(direction[segments], per_choice)
    max_length = np.repeat(max_length[moving], per_choice)
    incidence = _incidence(choices, segments, len(state.flow))
    gradient = incidence @ state.cost + choices.class_cost[segments]
    gradient -= np.repeat(gradient[offsets(per_choice)[:-1]], per_choice)  # only differences count, and round better

    length = 1.0
    best_change = 0.0
    best_step = None
    best_state = state
    for _ in range(_MAX_TRIALS):
        step = direction * np.minimum(length, max_length)
        edge_step = incidence.T @ step
        trial = functions.after_change(state, edge_step)
        change = dot(step, gradient) + dot(edge_step, trial.cost - state.cost) / 2  # of the objective, by trapezoids
        if not change < best_change:
            break
        best_change = change
        best_step = step
        best_state = trial
        length *= _LENGTH_GROWTH
    if best_step is not None:
        flow = choices.flow[segments]
        is_emptied = best_step <= -(1 - 1e-12) * flow
        choices.flow[segments] = np.where(is_emptied, 0.0, flow + best_step)
    return best_state


def _summing_to_zero(direction: FloatArray, per_choice: IntArray) -> FloatArray:
    """Each choice's gains scaled to its losses, as a long step would magnify the rounding by which they differ."""
    starts = offsets(per_choice)[:-1]
    gains = np.repeat(np.add.reduceat(np.maximum(direction, 0), starts), per_choice)
    losses = np.repeat(np.add.reduceat(np.maximum(-direction, 0), starts), per_choice)
    return np.where(direction > 0, direction * losses / np.maximum(gains, 1e-300), direction * (gains > 0))


def _incidence(choices: Choices, segments: IntArray, edge_count: int) -> sparse.csr_matrix:
    sizes = np.diff(choices.first_edge)[segments]
    edges = choices.edges[concatenated_ranges(choices.first_edge[segments], sizes)]
    return sparse.csr_matrix((np.ones(len(edges)), edges, offsets(sizes)), (len(segments), edge_count))
