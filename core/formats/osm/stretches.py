"""Splitting ways into stretches between junctions. Ways meet only where they share a node, never by their place."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, IntArray, concatenated_ranges, offsets, run_starts
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor
from ...common.wording import count, listed
from .extract import Extract


class Stretches(NamedTuple):
    way: IntArray  # by stretch: its position in the extract
    tail: IntArray  # by stretch: a node id
    head: IntArray  # likewise
    lines: Lines  # by stretch
    node_ids: IntArray  # by vertex of the lines


class _Vertices(NamedTuple):
    """The nodes of the ways, end to end. A node is there once for each time that a way passes it."""

    way: IntArray
    node_ids: IntArray
    xy: FloatArray
    part: IntArray  # numbers the runs of a way's nodes that are all in the file


def split_ways(
    extract: Extract, ways: IntArray, monitor: Monitor, *, barriers: Collection[int], via_nodes: Collection[int]
) -> Stretches:
    """The stretches of these ways. They are also split at ``via_nodes``, and disconnected at ``barriers``."""
    way, node_ids, xy, part = _located_vertices(extract, ways, monitor)
    is_first = run_starts(part)
    is_end = is_first | np.roll(is_first, -1)
    # By vertex, how many road arms meet at its node: a way adds one at its ends, and two elsewhere.
    node = pd.factorize(node_ids)[0]
    degree = np.bincount(node, 2 - is_end, minlength=1)[node]
    is_barrier = is_among(node_ids, barriers)
    is_split = is_end | (degree > 2) | is_barrier | is_among(node_ids, via_nodes)
    monitor.check()
    first, last = _stretch_ends(is_split, part)
    # A loop is split in three. Its two ends would be one and the same to a turn ban, and halves look like duplicates.
    is_loop = node_ids[first] == node_ids[last]
    for thirds in (1, 2):
        inner = first + (last - first) * thirds // 3
        is_split[inner[is_loop]] = True
    first, last = _stretch_ends(is_split, part)

    ends = np.stack([first, last], axis=1).ravel()
    end_ids = _disconnect_barriers(node_ids[ends], is_barrier[ends], degree[ends], extract.name, monitor)
    vertex_counts = last - first + 1
    vertices = concatenated_ranges(first, vertex_counts)
    return Stretches(
        way=way[first],
        tail=end_ids[0::2],
        head=end_ids[1::2],
        lines=Lines(xy[vertices], offsets(vertex_counts)),
        node_ids=node_ids[vertices],
    )


def is_among(node_ids: IntArray, wanted: Collection[int]) -> BoolArray:
    return pd.Series(node_ids).isin(np.array(list(wanted), np.int64)).to_numpy()


def _located_vertices(extract: Extract, ways: IntArray, monitor: Monitor) -> _Vertices:
    """Without a node that repeats the one before it, nodes that the file lacks, and lone nodes between such gaps."""
    first_node = extract.first_node
    sizes = np.diff(first_node)[ways]
    way = np.repeat(ways, sizes)
    node_ids = np.asarray(extract.way_nodes)[concatenated_ranges(first_node[ways], sizes)]
    is_new = run_starts(way) | run_starts(node_ids)
    way = way[is_new]
    node_ids = node_ids[is_new]
    xy = extract.coordinates(node_ids)
    monitor.check()

    is_located = ~np.isnan(xy[:, 0])
    part = np.cumsum(run_starts(way) | run_starts(is_located))
    part_sizes = np.bincount(part, minlength=1)
    kept = is_located & (part_sizes[part] > 1)
    _warn_of_gaps(extract, ways, with_gaps=way[~is_located], drawn=way[kept], monitor=monitor)
    return _Vertices(way=way[kept], node_ids=node_ids[kept], xy=xy[kept], part=part[kept])


def _stretch_ends(is_split: BoolArray, part: IntArray) -> tuple[IntArray, IntArray]:
    """By stretch, its first and last vertex: two successive splits in the same part."""
    splits = np.flatnonzero(is_split)
    same_part = part[splits[:-1]] == part[splits[1:]]
    return splits[:-1][same_part], splits[1:][same_part]


def _disconnect_barriers(
    ids: IntArray, is_barrier: BoolArray, degree: IntArray, name: str, monitor: Monitor
) -> IntArray:
    """Give the far side of each barrier a new node, with an id below zero and below all others.

    The arrays are by end of a stretch.
    """
    at_barrier = np.flatnonzero(is_barrier & (degree == 2))
    far_side = at_barrier[pd.Series(ids[at_barrier]).duplicated().to_numpy()]
    if len(far_side):
        monitor.info(f"{name}: {count(len(far_side), 'barrier cuts', 'barriers cut')} a road for this mode.")
    on_junctions = np.unique(ids[is_barrier & (degree > 2)])
    if len(on_junctions):
        monitor.info(
            f"{name}: {count(len(on_junctions), 'barrier is', 'barriers are')} on a junction (node "
            f"{listed(map(str, on_junctions))}), which does not tell the road that is closed. They are ignored."
        )
    ids[far_side] = ids.min(initial=0) - 1 - np.arange(len(far_side))
    return ids


def _warn_of_gaps(extract: Extract, ways: IntArray, with_gaps: IntArray, drawn: IntArray, monitor: Monitor) -> None:
    way_ids = np.asarray(extract.way_ids)
    has_gap = np.bincount(with_gaps, minlength=len(way_ids))[ways] > 0
    is_drawn = np.bincount(drawn, minlength=len(way_ids))[ways] > 0
    for affected, problem, outcome in [
        (has_gap & is_drawn, "nodes that are not in the file", "Only their known parts are kept."),
        (~is_drawn, "no two successive nodes in the file", "They are left out."),
    ]:
        if affected.any():
            subject = count(int(affected.sum()), "way has", "ways have")
            examples = listed(map(str, way_ids[ways[affected]]))
            monitor.warn(f"{extract.name}: {subject} {problem} (way {examples}). {outcome}")
