"""Where the lines of two sets run along each other, in the same direction."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.geometry.cutting import vertex_shares
from ...common.geometry.ruler import Ruler
from ...common.geometry.segment_index import SegmentIndex
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor

TOLERANCE_M = 0.5  # well under the gap between two carriageways
_PARALLEL = 0.995  # the cosine of 6 degrees
_CHUNK = 20_000  # vertices between checks for a cancel
SIDES = ("new", "old")


def shared_runs(new: Lines, old: Lines, ruler: Ruler, monitor: Monitor) -> tuple[pd.DataFrame, IntArray]:
    """A row for each run: the lines ``new`` and ``old``, and as shares of them ``new_start``, ``new_end`` and so on.

    Runs do not overlap. Those that would are left out, and their new lines are returned too.
    """
    (a, b), (d, c) = _touching(new, old, ruler, monitor), _touching(old, new, ruler, monitor)
    a, b = np.divmod(np.unique(np.append(a, c) * len(old.xy) + np.append(b, d)), len(old.xy))
    runs = _overlaps(new, old, a, b, ruler)
    monitor.check()
    slack = {side: TOLERANCE_M / np.maximum(ruler.lengths(lines), 1e-9) for side, lines in zip(SIDES, (new, old))}
    runs = runs.sort_values(["new", "old", "new_start"])
    starts = run_starts(runs["new"].to_numpy()) | run_starts(runs["old"].to_numpy())
    for side in SIDES:
        gap = (runs[f"{side}_start"] - runs[f"{side}_end"].shift()).abs()
        starts |= (gap > 2 * slack[side][runs[side]]).to_numpy()
    runs = runs.groupby(np.cumsum(starts)).agg({name: "max" if name.endswith("end") else "min" for name in runs})
    # Roads that only meet end to end, or part at a fine angle, share a trifle.
    long = [
        runs[f"{side}_end"] - runs[f"{side}_start"] > np.minimum(2 * slack[side][runs[side]], 0.9) for side in SIDES
    ]
    runs = runs[long[0] | long[1]]
    unclear = _clashing(runs, "new", slack["new"]) | _clashing(runs, "old", slack["old"])
    doubtful, runs = runs["new"].to_numpy()[unclear], runs[~unclear]
    for side in SIDES:
        runs = _closed_up(runs, side, slack[side])
    return runs, doubtful


def _touching(lines: Lines, others: Lines, ruler: Ruler, monitor: Monitor) -> tuple[IntArray, IntArray]:
    """Pairs of segments of which the first has an end on the second."""
    index, points, found = SegmentIndex(others, ruler), ruler.geocentric(lines.xy), []
    is_segment = np.bincount(lines.segments(), minlength=len(points)) > 0
    for first in range(0, len(points), _CHUNK):
        monitor.check()
        hits = index.within(points[first : first + _CHUNK], TOLERANCE_M)
        for segment in (first + hits.point, first + hits.point - 1):
            found.append((segment[is_segment[segment]], hits.segment[is_segment[segment]]))
    own, other = map(np.concatenate, zip(*found))
    return own, other


def _overlaps(new: Lines, old: Lines, a: IntArray, b: IntArray, ruler: Ruler) -> pd.DataFrame:
    """The runs of those pairs of segments that lie along each other."""
    # In the plane, where a long segment is straight; in space it would be a chord under the ground.
    start, step = new.xy[a], new.xy[a + 1] - new.xy[a]
    other, other_step = old.xy[b], old.xy[b + 1] - old.xy[b]
    on_new = [_projected(end, start, step) for end in (other, other + other_step)]
    places = [new.points(a, share) for share in on_new]
    on_old = [_projected(place, other, other_step) for place in places]
    norms = np.linalg.norm(step, axis=1) * np.linalg.norm(other_step, axis=1)
    kept = (on_new[1] > on_new[0]) & ((step * other_step).sum(axis=1) > _PARALLEL * norms)
    for place, share in zip(places, on_old):
        kept &= ruler.distances(place, old.points(b, share)) <= TOLERANCE_M
    runs = {}
    for side, lines, segment, ends in zip(SIDES, (new, old), (a, b), (on_new, on_old)):
        at = vertex_shares(lines, ruler)
        runs[side] = lines.line_of_vertex()[segment]
        for name, share in zip(("start", "end"), ends):
            runs[f"{side}_{name}"] = at[segment] + share * (at[segment + 1] - at[segment])
    return pd.DataFrame(runs)[kept]


def _projected(points: FloatArray, start: FloatArray, step: FloatArray) -> FloatArray:
    return np.clip(((points - start) * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-30), 0, 1)


def _clashing(runs: pd.DataFrame, side: str, slack: FloatArray) -> BoolArray:
    """The runs that share part of a line with another."""
    order = np.lexsort((runs[f"{side}_start"], runs[side]))
    line = runs[side].to_numpy()[order]
    start, end = (2 * line + runs[f"{side}_{name}"].to_numpy()[order] for name in ("start", "end"))
    overlap = np.minimum(2 * slack[line], 0.5)
    clashes = np.zeros(len(runs), bool)
    clashes[order[1:]] = start[1:] < np.maximum.accumulate(end)[:-1] - overlap[1:]
    clashes[order[:-1]] |= start[1:] < end[:-1] - overlap[1:]
    return clashes


def _closed_up(runs: pd.DataFrame, side: str, slack: FloatArray) -> pd.DataFrame:
    """Without the slivers between runs and at a line's ends, so that a line that is covered is so exactly."""
    runs = runs.sort_values([side, f"{side}_start"])
    line, start, end = (runs[side + name].to_numpy() for name in ("", "_start", "_end"))
    is_first = run_starts(line)
    following = np.where(np.roll(is_first, -1), 1.0, np.roll(start, -1))
    end = np.where(following - end <= 2 * slack[line], following, end)
    start = np.where(is_first & (start <= 2 * slack[line]), 0.0, start)
    return runs.assign(**{f"{side}_start": start, f"{side}_end": end})
