"""Cutting ways into stretches between junctions. Ways meet only where they share a node, never by their place."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, IntArray, concatenated_ranges, offsets, run_starts
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor
from ...common.wording import count, listed
from .extract import Extract


class Stretches(NamedTuple):
    way: IntArray  # by stretch: its position in the extract
    tail: IntArray  # by stretch: a node id
    head: IntArray
    lines: Lines
    refs: IntArray  # by vertex: a node id


def cut(
    extract: Extract, ways: IntArray, barriers: Collection[int], vias: Collection[int], monitor: Monitor
) -> Stretches:
    """Roads are also cut at ``vias``, and severed at ``barriers``; both are node ids."""
    first = extract.first
    sizes = np.diff(first)[ways]
    way, refs = np.repeat(ways, sizes), np.asarray(extract.refs)[concatenated_ranges(first[ways], sizes)]
    kept = run_starts(way) | run_starts(refs)
    way, refs = way[kept], refs[kept]
    xy = extract.places(refs)
    monitor.check()

    # A part is a run of a way's nodes that are all in the file.
    known = ~np.isnan(xy[:, 0])
    part = np.cumsum(run_starts(way) | run_starts(known))
    kept = known & (np.bincount(part, minlength=1)[part] > 1)
    _report_gaps(extract, ways, way[~known], way[kept], monitor)
    way, refs, xy, part = way[kept], refs[kept], xy[kept], part[kept]

    starts = run_starts(part)
    is_end = starts | np.roll(starts, -1)
    node = pd.factorize(refs)[0]
    arms = np.bincount(node, 2 - is_end, minlength=1)[node]
    is_barrier = _among(refs, barriers)
    is_cut = is_end | (arms > 2) | is_barrier | _among(refs, vias)
    monitor.check()
    start, end = _between(is_cut, part)
    # A loop's two ends would be one and the same to a turn ban, and its halves would look like duplicates.
    is_loop = refs[start] == refs[end]
    for thirds in (1, 2):
        is_cut[(start + (end - start) * thirds // 3)[is_loop]] = True
    start, end = _between(is_cut, part)

    ends = np.stack([start, end], axis=1).ravel()
    ids = _severed(refs[ends], is_barrier[ends], arms[ends], extract.name, monitor)
    vertices = concatenated_ranges(start, end - start + 1)
    return Stretches(way[start], ids[::2], ids[1::2], Lines(xy[vertices], offsets(end - start + 1)), refs[vertices])


def _among(refs: IntArray, nodes: Collection[int]) -> BoolArray:
    return pd.Series(refs).isin(np.array(list(nodes), np.int64)).to_numpy()


def _between(is_cut: BoolArray, part: IntArray) -> tuple[IntArray, IntArray]:
    cuts = np.flatnonzero(is_cut)
    joined = part[cuts[:-1]] == part[cuts[1:]]
    return cuts[:-1][joined], cuts[1:][joined]


def _severed(ids: IntArray, is_barrier: BoolArray, arms: IntArray, name: str, monitor: Monitor) -> IntArray:
    """The far side of each barrier gets a node of its own, with an id below zero and below all others."""
    across = np.flatnonzero(is_barrier & (arms == 2))
    far = across[pd.Series(ids[across]).duplicated().to_numpy()]
    if len(far):
        monitor.info(f"{name}: {count(len(far), 'barrier cuts', 'barriers cut')} a road for this mode.")
    if len(unclear := np.unique(ids[is_barrier & (arms > 2)])):
        monitor.info(
            f"{name}: {count(len(unclear), 'barrier is', 'barriers are')} on a junction (node "
            f"{listed(map(str, unclear))}), which does not tell the road that is closed. They are ignored."
        )
    ids[far] = ids.min(initial=0) - 1 - np.arange(len(far))
    return ids


def _report_gaps(extract: Extract, ways: IntArray, lacking: IntArray, drawn: IntArray, monitor: Monitor) -> None:
    ids = np.asarray(extract.way_ids)
    is_lacking, is_drawn = (np.bincount(rows, minlength=len(ids))[ways] > 0 for rows in (lacking, drawn))
    for rows, problem, outcome in [
        (is_lacking & is_drawn, "nodes that are not in the file", "Only their known parts are kept."),
        (~is_drawn, "no two successive nodes in the file", "They are left out."),
    ]:
        if rows.any():
            have = count(int(rows.sum()), "way has", "ways have")
            monitor.warn(f"{extract.name}: {have} {problem} (way {listed(map(str, ids[ways[rows]]))}). {outcome}")
