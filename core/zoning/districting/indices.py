"""Ricca's three indices, worked out afresh for a whole plan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from ...common.arrays import FloatArray, IntArray, ratio_or_zero
from ...common.monitor import Monitor
from .state import SAME_DISTANCE

_BLOCK = 2_000_000  # distances held at once


class Indices(NamedTuple):
    """By district. The plan's indices are the sum of the first, and the means of the other two."""

    inertia: FloatArray  # eq. 4, over that of one district holding all zones
    noncompactness: FloatArray  # eq. 2
    inequality: FloatArray  # the term of eq. 1

    def totals(self) -> FloatArray:
        return np.array([self.inertia.sum(), self.noncompactness.mean(), self.inequality.mean()])


def centre_tie(xyz: FloatArray, people: FloatArray, count: int) -> float:
    """A difference in weighted distance that only rounding can cause."""
    return float(1e-11 * people.sum() / count * np.ptp(xyz, axis=0).max())


def score(district: IntArray, values: FloatArray, people: FloatArray, xyz: FloatArray, monitor: Monitor) -> Indices:
    """``values`` are by zone and variable, and centred. Without any, the inertia is NaN."""
    size, own = np.bincount(district), np.bincount(district, people)
    inertia = np.full(len(size), np.nan)
    if values.size:
        means = np.column_stack([np.bincount(district, column) for column in values.T]) / size[:, None]
        inertia = np.bincount(district, ((values - means[district]) ** 2).sum(axis=1)) / (values**2).sum()

    tree, tie, circle = cKDTree(xyz), centre_tie(xyz, people, len(size)), np.zeros(len(size))
    for at, zones in enumerate(np.split(np.argsort(district, kind="stable"), np.cumsum(size)[:-1])):
        pulls = []
        for block in np.array_split(zones, -(-(len(zones) ** 2) // _BLOCK)):
            monitor.check()
            pulls.append(cdist(xyz[block], xyz[zones]) @ people[zones])
        pull = np.concatenate(pulls)
        centre = xyz[zones[np.argmax(pull <= pull.min() + tie)]]
        radius = np.linalg.norm(xyz[zones] - centre, axis=1).max() * (1 + SAME_DISTANCE)
        circle[at] = people[tree.query_ball_point(centre, radius)].sum()
    outsiders = ratio_or_zero(np.maximum(circle - own, 0), circle)
    return Indices(inertia, outsiders, np.abs(own / own.mean() - 1))
