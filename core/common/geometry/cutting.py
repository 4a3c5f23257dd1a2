"""Cutting lines at shares of their length, and putting pieces end to end."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, offsets, run_starts
from .ruler import Ruler
from .shapes import Lines


def shares(lines: Lines, ruler: Ruler | None) -> FloatArray:
    """By vertex, how far along its line it is, from 0 to 1."""
    points = lines.xy if ruler is None else ruler.in_space(lines.xy)
    owner, steps = lines.owners(), np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1)
    along = np.cumsum(np.where(run_starts(owner), 0, steps + 1e-9))  # the trifle keeps a point-like line in order
    start, end = along[lines.first[owner]], along[lines.first[owner + 1] - 1]
    return (along - start) / (end - start)


def between(lines: Lines, start: FloatArray, end: FloatArray, ruler: Ruler | None) -> Lines:
    """Each line from one share of its length to a later one."""
    at, owner = shares(lines, ruler), lines.owners()
    segment = lines.segments()
    low, high = start[owner[segment]], end[owner[segment]]
    # The segments that the part touches; the second test keeps one where the part is a single point.
    segment = segment[
        ((at[segment + 1] > low) & (at[segment] < high)) | ((at[segment] <= low) & (at[segment + 1] >= high))
    ]
    line = owner[segment]

    def point(share: FloatArray) -> FloatArray:
        return lines.points(segment, np.clip((share - at[segment]) / (at[segment + 1] - at[segment]), 0, 1))

    leads = np.flatnonzero(run_starts(line))
    counts = np.bincount(line, minlength=len(start))
    return Lines(np.insert(point(end[line]), leads, point(start[line])[leads], axis=0), offsets(counts + (counts > 0)))


def joined(lines: Lines, counts: IntArray) -> Lines:
    """One line from each run of so many lines, without repeated vertices. It is empty if it has no length."""
    whole = Lines(lines.xy, lines.first[offsets(counts)])
    owner = whole.owners()
    kept = run_starts(owner) | run_starts(lines.xy[:, 0]) | run_starts(lines.xy[:, 1])
    return whole.only(kept)
