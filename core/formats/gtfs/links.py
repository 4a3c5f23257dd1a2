"""Links between consecutive stations, and which of them skip stations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from ...common.arrays import BoolArray, FloatArray, IntArray, matching_pairs, run_starts
from ...common.geometry.ruler import Ruler
from ...common.monitor import Monitor
from .calls import Calls
from .stations import CRS, Stations

# A trip that goes this many times as far between two stations takes another way, such as the far side of a ring.
_MOST_DETOUR = 2.0
_CHUNK = 2_000  # links between checks for a cancel


class Links(NamedTuple):
    ends: IntArray  # by link, two stations, the lower first
    length_m: FloatArray
    time_min: FloatArray
    is_express: BoolArray
    hop_link: IntArray  # by hop, which is one trip's move between two stations
    hop_trip: IntArray


def find_links(calls: Calls, stations: Stations, monitor: Monitor) -> Links:
    size, station = len(stations.ids), stations.of_stop[calls.stop]
    hops = np.flatnonzero(~run_starts(calls.trip) & run_starts(station))  # the call that ends each
    pairs = np.sort(np.column_stack([station[hops - 1], station[hops]]), axis=1)
    keys, link = np.unique(pairs[:, 0] * size + pairs[:, 1], return_inverse=True)
    ends = np.column_stack(np.divmod(keys, size))
    ruler = Ruler(CRS, stations.xy, "stops.txt")
    length = ruler.distances(stations.xy[ends[:, 0]], stations.xy[ends[:, 1]])
    time = pd.Series(calls.arrival[hops] - calls.departure[hops - 1]).groupby(link).median().to_numpy() / 60
    moves = run_starts(calls.trip) | run_starts(station)
    patterns = _patterns(station[moves], calls.trip[moves])
    skips = _skipping(ends, length, patterns, ruler.geocentric(stations.xy), monitor)
    return Links(ends, length, time, skips & ~_needed(ends, length, skips, size), link, calls.trip[hops])


def _patterns(station: IntArray, trip: IntArray) -> list[IntArray]:
    """The distinct sequences of stations."""
    sequences = np.split(station, np.flatnonzero(run_starts(trip))[1:])
    return list({sequence.tobytes(): sequence for sequence in sequences}.values())


def _skipping(
    ends: IntArray, length: FloatArray, patterns: list[IntArray], space: FloatArray, monitor: Monitor
) -> BoolArray:
    """By link: does some trip call at other stations between its two ends, going much the same way?"""
    station = np.concatenate(patterns)
    pattern = np.repeat(np.arange(len(patterns)), [len(sequence) for sequence in patterns])
    way = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(space[station], axis=0), axis=1))])
    visits = pattern * len(space) + station
    skips = np.zeros(len(ends), bool)
    for start in range(0, len(ends), _CHUNK):
        monitor.check()
        link, here = matching_pairs(ends[start : start + _CHUNK, 0], station)
        link += start
        found, there = matching_pairs(pattern[here] * len(space) + ends[link, 1], visits)
        link, here = link[found], here[found]
        skips[link[(np.abs(there - here) > 1) & (np.abs(way[there] - way[here]) <= _MOST_DETOUR * length[link])]] = True
    return skips


def _needed(ends: IntArray, length: FloatArray, skips: BoolArray, size: int) -> BoolArray:
    """The links of a spanning forest that takes skipping ones only where it must, and then the shortest."""
    order = np.lexsort((length, skips))
    ranks = np.arange(1.0, len(order) + 1)
    forest = minimum_spanning_tree(coo_matrix((ranks, tuple(ends[order].T.astype(np.int32))), (size, size)))
    needed = np.zeros(len(ends), bool)
    needed[order[forest.data.astype(np.int64) - 1]] = True
    return needed
