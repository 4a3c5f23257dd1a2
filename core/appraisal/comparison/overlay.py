"""Line-on-line overlay: where the lines of a scenario and of its base run along each other, in the same direction.

The answer is a table of *pieces*, by linear referencing. A piece lies on the line ``scenario`` from the share
``scenario_start`` of its length to ``scenario_end``, and on the line ``base`` from ``base_start`` to ``base_end``.
A segment is known by the index of its first vertex.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.geometry.cutting import vertex_shares
from ...common.geometry.ruler import Ruler
from ...common.geometry.segment_index import SegmentIndex
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor

_TOLERANCE_M = 0.5  # between two lines: well under the gap between two carriageways
_MAX_SLIVER_M = 2 * _TOLERANCE_M  # along a line: a gap or an overlap that is put down to the drawing
_MIN_PARALLEL_COSINE = 0.995  # of 6 degrees
_VERTICES_PER_CHECK = 20_000  # for a cancel


def shared_pieces(scenario: Lines, base: Lines, ruler: Ruler, monitor: Monitor) -> tuple[pd.DataFrame, IntArray]:
    """The pieces, which do not overlap. Those that would are left out, and their scenario lines are returned too."""
    scenario_segment, base_segment = _touching_segments(scenario, base, ruler, monitor)
    pieces = _segment_overlaps(scenario, base, scenario_segment, base_segment, ruler)
    monitor.check()
    sliver = {  # by layer and line, as a share of its length
        "scenario": _MAX_SLIVER_M / np.maximum(ruler.lengths(scenario), 1e-9),
        "base": _MAX_SLIVER_M / np.maximum(ruler.lengths(base), 1e-9),
    }
    pieces = _merge_consecutive(pieces, sliver)

    # Roads that only meet end to end, or part at a fine angle, share a sliver.
    is_long = np.zeros(len(pieces), bool)
    for layer, max_sliver in sliver.items():
        share = pieces[f"{layer}_end"] - pieces[f"{layer}_start"]
        is_long |= share.to_numpy() > np.minimum(max_sliver[pieces[layer]], 0.9)
    pieces = pieces[is_long]

    is_ambiguous = np.zeros(len(pieces), bool)
    for layer, max_sliver in sliver.items():
        is_ambiguous |= _overlaps_another(pieces, layer, max_sliver)
    ambiguous_lines = pieces["scenario"].to_numpy()[is_ambiguous]
    pieces = pieces[~is_ambiguous]
    for layer, max_sliver in sliver.items():
        pieces = _close_gaps(pieces, layer, max_sliver)
    return pieces, ambiguous_lines


def _touching_segments(scenario: Lines, base: Lines, ruler: Ruler, monitor: Monitor) -> tuple[IntArray, IntArray]:
    """The scenario's and the base's segment of each pair in which either has an end on the other."""
    scenario_ending, base_touched = _ends_on(scenario, base, ruler, monitor)
    base_ending, scenario_touched = _ends_on(base, scenario, ruler, monitor)
    pairs = np.append(scenario_ending, scenario_touched) * len(base.xy) + np.append(base_touched, base_ending)
    return np.divmod(np.unique(pairs), len(base.xy))


def _ends_on(lines: Lines, others: Lines, ruler: Ruler, monitor: Monitor) -> tuple[IntArray, IntArray]:
    """Pairs of a segment of ``lines`` and one of ``others`` on which it has an end."""
    index = SegmentIndex(others, ruler)
    points = ruler.geocentric(lines.xy)
    starts_segment = np.bincount(lines.segments(), minlength=len(points)) > 0
    segments = []
    other_segments = []
    for first in range(0, len(points), _VERTICES_PER_CHECK):
        monitor.check()
        hits = index.within(points[first : first + _VERTICES_PER_CHECK], _TOLERANCE_M)
        vertex = first + hits.point
        for segment in (vertex, vertex - 1):  # after and before the vertex
            exists = starts_segment[segment]
            segments.append(segment[exists])
            other_segments.append(hits.segment[exists])
    return np.concatenate(segments), np.concatenate(other_segments)


def _segment_overlaps(
    scenario: Lines, base: Lines, scenario_segment: IntArray, base_segment: IntArray, ruler: Ruler
) -> pd.DataFrame:
    """A piece for each of these pairs of segments that lie along each other."""
    # In the plane, where a long segment is straight; in space it would be a chord under the ground.
    start = scenario.xy[scenario_segment]
    step = scenario.xy[scenario_segment + 1] - start
    base_start = base.xy[base_segment]
    base_step = base.xy[base_segment + 1] - base_start
    # The two ends of the overlap: as shares of the scenario's segment, as points, and as shares of the base's.
    on_scenario = [_projected_share(end, start, step) for end in (base_start, base_start + base_step)]
    ends = [scenario.points(scenario_segment, share) for share in on_scenario]
    on_base = [_projected_share(end, base_start, base_step) for end in ends]

    norms = np.linalg.norm(step, axis=1) * np.linalg.norm(base_step, axis=1)
    is_parallel = (step * base_step).sum(axis=1) > _MIN_PARALLEL_COSINE * norms
    is_shared = is_parallel & (on_scenario[1] > on_scenario[0])
    for end, share in zip(ends, on_base):
        is_shared &= ruler.distances(end, base.points(base_segment, share)) <= _TOLERANCE_M
    columns = _piece_columns("scenario", scenario, scenario_segment, on_scenario, ruler)
    columns |= _piece_columns("base", base, base_segment, on_base, ruler)
    return pd.DataFrame(columns)[is_shared]


def _projected_share(points: FloatArray, start: FloatArray, step: FloatArray) -> FloatArray:
    """The share of each segment at which it is nearest to its point."""
    squared_length = np.maximum((step * step).sum(axis=1), 1e-30)
    return np.clip(((points - start) * step).sum(axis=1) / squared_length, 0, 1)


def _piece_columns(
    layer: str, lines: Lines, segment: IntArray, shares: list[FloatArray], ruler: Ruler
) -> dict[str, np.ndarray]:
    """One layer's columns, from the shares of each segment at which its piece starts and ends."""
    vertex_share = vertex_shares(lines, ruler)
    segment_share = vertex_share[segment + 1] - vertex_share[segment]
    return {
        layer: lines.line_of_vertex()[segment],
        f"{layer}_start": vertex_share[segment] + shares[0] * segment_share,
        f"{layer}_end": vertex_share[segment] + shares[1] * segment_share,
    }


def _merge_consecutive(pieces: pd.DataFrame, sliver: dict[str, FloatArray]) -> pd.DataFrame:
    """Make one piece of those that continue each other on both lines."""
    pieces = pieces.sort_values(["scenario", "base", "scenario_start"])
    is_first = run_starts(pieces["scenario"].to_numpy()) | run_starts(pieces["base"].to_numpy())
    for layer, max_sliver in sliver.items():
        gap = (pieces[f"{layer}_start"] - pieces[f"{layer}_end"].shift()).abs()
        is_first |= (gap > max_sliver[pieces[layer]]).to_numpy()
    extremes = {name: "max" if name.endswith("_end") else "min" for name in pieces}
    return pieces.groupby(np.cumsum(is_first)).agg(extremes)


def _overlaps_another(pieces: pd.DataFrame, layer: str, max_sliver: FloatArray) -> BoolArray:
    """The pieces that share more than a sliver of this layer's line with another piece."""
    order = np.lexsort((pieces[f"{layer}_start"], pieces[layer]))
    line = pieces[layer].to_numpy()[order]
    # Twice the line's number keeps the lines apart on one axis.
    start = 2 * line + pieces[f"{layer}_start"].to_numpy()[order]
    end = 2 * line + pieces[f"{layer}_end"].to_numpy()[order]
    allowed = np.minimum(max_sliver[line], 0.5)
    overlaps = np.zeros(len(pieces), bool)
    overlaps[order[1:]] = start[1:] < np.maximum.accumulate(end)[:-1] - allowed[1:]  # any earlier piece
    overlaps[order[:-1]] |= start[1:] < end[:-1] - allowed[1:]  # the next piece
    return overlaps


def _close_gaps(pieces: pd.DataFrame, layer: str, max_sliver: FloatArray) -> pd.DataFrame:
    """Without the slivers between pieces and at a line's ends, so that a line that is covered is so exactly."""
    pieces = pieces.sort_values([layer, f"{layer}_start"])
    line = pieces[layer].to_numpy()
    start = pieces[f"{layer}_start"].to_numpy()
    end = pieces[f"{layer}_end"].to_numpy()
    is_first = run_starts(line)
    is_last = np.roll(is_first, -1)
    next_start = np.where(is_last, 1.0, np.roll(start, -1))
    end = np.where(next_start - end <= max_sliver[line], next_start, end)
    start = np.where(is_first & (start <= max_sliver[line]), 0.0, start)
    return pieces.assign(**{f"{layer}_start": start, f"{layer}_end": end})
