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

# A trip that goes more than this many times as far between two stations takes another way, such as the far side of a
# ring.
_MAX_DETOUR = 2.0
_CHUNK_LINKS = 2_000  # between checks for a cancel


class Links(NamedTuple):
    """Undirected links, and the hops along them. A *hop* is one trip's move from one station to the next."""

    ends: IntArray  # by link: two stations, the lower number first
    length_m: FloatArray  # by link, in a straight line
    time_min: FloatArray  # by link: the median of its hops
    is_express: BoolArray  # by link
    hop_link: IntArray  # by hop
    hop_trip: IntArray  # by hop


def find_links(calls: Calls, stations: Stations, monitor: Monitor) -> Links:
    station_count = len(stations.ids)
    station = stations.of_stop[calls.stop]
    starts_trip = run_starts(calls.trip)
    changes_station = run_starts(station)  # a trip may call at two platforms of one station in a row
    hop_end = np.flatnonzero(~starts_trip & changes_station)  # calls
    hop_start = hop_end - 1
    pairs = np.sort(np.column_stack([station[hop_start], station[hop_end]]), axis=1)
    keys, hop_link = np.unique(pairs[:, 0] * station_count + pairs[:, 1], return_inverse=True)
    ends = np.column_stack(np.divmod(keys, station_count))

    ruler = Ruler(CRS, stations.xy, "stops.txt")
    length_m = ruler.distances(stations.xy[ends[:, 0]], stations.xy[ends[:, 1]])
    hop_seconds = pd.Series(calls.arrival[hop_end] - calls.departure[hop_start])
    time_min = hop_seconds.groupby(hop_link).median().to_numpy() / 60

    is_visit = starts_trip | changes_station
    patterns = _stopping_patterns(station[is_visit], calls.trip[is_visit])
    skips = _skips_stations(ends, length_m, patterns, ruler.geocentric(stations.xy), monitor)
    return Links(
        ends=ends,
        length_m=length_m,
        time_min=time_min,
        is_express=skips & ~_in_spanning_forest(ends, length_m, skips, station_count),
        hop_link=hop_link,
        hop_trip=calls.trip[hop_end],
    )


def _stopping_patterns(station: IntArray, trip: IntArray) -> list[IntArray]:
    """The trips' distinct sequences of stations."""
    sequences = np.split(station, np.flatnonzero(run_starts(trip))[1:])
    return list({sequence.tobytes(): sequence for sequence in sequences}.values())


def _skips_stations(
    ends: IntArray, length_m: FloatArray, patterns: list[IntArray], geocentric: FloatArray, monitor: Monitor
) -> BoolArray:
    """By link: whether some trip calls at other stations between its two ends, going much the same way."""
    station_count = len(geocentric)
    # These four are by visit: the patterns' stations, end to end.
    station = np.concatenate(patterns)
    pattern = np.repeat(np.arange(len(patterns)), [len(sequence) for sequence in patterns])
    keys = pattern * station_count + station
    distance = np.append(0, np.cumsum(np.linalg.norm(np.diff(geocentric[station], axis=0), axis=1)))

    skips = np.zeros(len(ends), bool)
    for start in range(0, len(ends), _CHUNK_LINKS):
        monitor.check()
        # Join each link to the visits at one end, and those to the same pattern's visits at the other.
        link, visit = matching_pairs(ends[start : start + _CHUNK_LINKS, 0], station)
        link += start
        matched, other_visit = matching_pairs(pattern[visit] * station_count + ends[link, 1], keys)
        link = link[matched]
        visit = visit[matched]
        has_calls_between = np.abs(other_visit - visit) > 1
        is_direct = np.abs(distance[other_visit] - distance[visit]) <= _MAX_DETOUR * length_m[link]
        skips[link[has_calls_between & is_direct]] = True
    return skips


def _in_spanning_forest(ends: IntArray, length_m: FloatArray, skips: BoolArray, station_count: int) -> BoolArray:
    """By link: whether it is in a minimum spanning forest that takes skipping links only where it must.

    Such a link is not marked as express, so that leaving out the express links cuts no station off.
    """
    order = np.lexsort((length_m, skips))
    ranks = np.arange(1.0, len(order) + 1)  # as weights, from which the forest's links can be told again
    tail, head = ends[order].T.astype(np.int32)
    forest = minimum_spanning_tree(coo_matrix((ranks, (tail, head)), (station_count, station_count)))
    is_in_forest = np.zeros(len(ends), bool)
    is_in_forest[order[forest.data.astype(np.int64) - 1]] = True
    return is_in_forest
