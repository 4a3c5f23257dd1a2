"""Which directed links of two scenarios are the same road.

Generated node ids and row numbers shift when roads are edited, so lines decide wherever both layers have them.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...common.arrays import BoolArray, FloatArray, IntArray, run_starts
from ...common.connectivity import connected_components
from ...common.geometry.cutting import vertex_shares
from ...common.geometry.ruler import Ruler
from ...common.geometry.shapes import Lines
from ...common.monitor import Monitor
from ...common.tables.ids import Ids
from ...network.references import has_pair, link_ends
from ...network.topology import SAME_PLACE_M
from .layer import Flows, end_to_end
from .overlay import SIDES, shared_runs

NONE = -1
_STATIONS = (0.0, 0.25, 0.5, 0.75, 1.0)  # the shares of their length at which two lines must agree
_FEW_LINKS, _FEW_SHARE = 5, 0.2  # so many lengths may change before the node ids are distrusted


def match_links(new: Flows, old: Flows, monitor: Monitor) -> pd.DataFrame:
    """Pieces that cover every open link of both layers once. Their lines must be in one CRS.

    The columns are those of ``shared_runs``; ``new`` or ``old`` is NONE where a piece is in one layer only.
    """
    size, lines = len(new.flow), Lines.concatenate([new.lines, old.lines])
    ends = {name: end_to_end(new.links[name], old.links[name]) for name in ("from_node", "to_node")}
    _, tail, head = link_ends(pd.DataFrame(ends))
    nodes = tail * (head.max() + 1) + head
    ruler = new.ruler if old.ruler is not None else None
    if ruler is None:
        monitor.info("Links are matched by their node ids, as a layer has no lines or no CRS.")
        place = nodes
    else:
        monitor.info("Links are matched by their lines.")
        place = np.where(lines.sizes > 0, -1 - _courses(lines, ruler), nodes)
    monitor.progress(0.3)
    a, b = _whole_links(new, old, place, nodes)
    _check_ids(new, old, a[place[a] >= 0], b[place[a] >= 0])
    runs = pd.DataFrame({"new": a, "new_start": 0.0, "new_end": 1.0, "old": b, "old_start": 0.0, "old_end": 1.0})
    monitor.progress(0.5)

    rest_new, rest_old = _unmatched_roads(new, a), _unmatched_roads(old, b)
    if ruler is not None and len(rest_new) and len(rest_old):
        parts, doubtful = shared_runs(lines.take(rest_new), lines.take(size + rest_old), ruler, monitor)
        new.table.warn(
            has_pair(new.table, rest_new[doubtful]),
            "a part where several changed links lie on each other",
            "There they are not matched, and count as added and removed.",
        )
        runs = pd.concat([runs, parts.assign(new=rest_new[parts["new"]], old=rest_old[parts["old"]])])
    pieces = pd.concat([runs, *(_uncovered(runs, side, flows.is_open) for side, flows in zip(SIDES, (new, old)))])
    order = np.lexsort((pieces["old"], pieces["new_start"], pieces["new"], pieces["new"] == NONE))
    return pieces.iloc[order].reset_index(drop=True)


def points_at(lines: Lines, line: IntArray, share: float, ruler: Ruler | None) -> FloatArray:
    """The place at a share of the length of some lines, none of which is empty."""
    at = vertex_shares(lines, ruler)
    segment = np.searchsorted(2 * lines.line_of_vertex() + at, 2 * line + share) - 1
    segment = np.clip(segment, lines.first[line], lines.first[line + 1] - 2)
    return lines.points(segment, (share - at[segment]) / np.maximum(at[segment + 1] - at[segment], 1e-300))


def _courses(lines: Lines, ruler: Ruler) -> IntArray:
    """By line, a number that it shares with those that take the same course in the same direction."""
    drawn = np.flatnonzero(lines.sizes)
    stations = np.hstack([ruler.geocentric(points_at(lines, drawn, share, ruler)) for share in _STATIONS])
    pairs = cKDTree(stations, balanced_tree=False).query_pairs(SAME_PLACE_M, p=np.inf, output_type="ndarray")
    return connected_components(drawn[pairs[:, 0]], drawn[pairs[:, 1]], len(lines.sizes)).astype(np.int64)


def _whole_links(new: Flows, old: Flows, place: IntArray, nodes: IntArray) -> tuple[IntArray, IntArray]:
    """Pairs of links in one place. Where there are several, what else they have in common decides."""
    size = len(new.flow)
    keys = pd.DataFrame({"place": place, "connector": np.append(new.connector, old.connector), "nodes": nodes})
    for name in ("time_min", "capacity"):
        keys[name] = np.nan_to_num(np.append(new.numbers(name), old.numbers(name)), nan=-1).round(6)
    keys["road"] = Ids(end_to_end(new.links["link_id"], old.links["link_id"])).numbers
    left, found = np.flatnonzero(np.append(new.is_open, old.is_open)), []
    # Ids come after the attributes, as they may be row numbers.
    for clues in ([], ["time_min", "capacity"], ["time_min"], ["capacity"], ["nodes"], ["road"], []):
        a, b = _lone_pairs(keys.iloc[left].groupby(["place", "connector", *clues]).ngroup().to_numpy(), left, size)
        found.append((a, b))
        left = np.setdiff1d(left, np.append(a, b))
    twins = keys.iloc[left].assign(is_old=left >= size)
    twins["rank"] = twins.groupby(["place", "connector", "is_old"]).cumcount()
    found.append(_lone_pairs(twins.groupby(["place", "connector", "rank"]).ngroup().to_numpy(), left, size))
    guessed = np.concatenate([a for a, _ in found[-3:]])
    new.table.warn(
        has_pair(new.table, guessed) & ~new.connector,
        "a parallel link in the same place that its time and capacity do not tell from it",
        "They are matched by link_id, or else in their order; only their sum is certain.",
    )
    a, b = map(np.concatenate, zip(*found))
    return a, b - size


def _lone_pairs(group: IntArray, link: IntArray, size: int) -> tuple[IntArray, IntArray]:
    """The two links of each group that has one new link, under ``size``, and one old."""
    is_lone = (np.bincount(group, link < size) == 1) & (np.bincount(group, link >= size) == 1)
    kept = is_lone[group.astype(np.int64)]
    pairs = link[kept][np.argsort(group[kept], kind="stable")].reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1]


def _check_ids(new: Flows, old: Flows, a: IntArray, b: IntArray) -> None:
    """Links that were matched by their node ids should keep their lengths."""
    now, before = new.numbers("length_m")[a], old.numbers("length_m")[b]
    differs = has_pair(new.table, a[np.abs(now - before) > 0.01 * before + 0.1])
    problem = "another length than the base's link between the same node ids"
    if differs.sum() > max(_FEW_LINKS, _FEW_SHARE * len(a)):
        new.table.reject(differs, problem, "The ids seem to mean other nodes. Compare layers with lines and a CRS.")
    new.table.warn(differs, problem, "They are taken as the same links; check that the ids mean the same nodes.")


def _unmatched_roads(flows: Flows, matched: IntArray) -> IntArray:
    return np.flatnonzero(flows.is_open & ~flows.connector & (flows.lines.sizes > 0) & ~has_pair(flows.table, matched))


def _uncovered(runs: pd.DataFrame, side: str, is_open: BoolArray) -> pd.DataFrame:
    """The pieces of one layer's links that are in no run."""
    links = np.flatnonzero(is_open)
    # An empty run at the end of each link closes its last gap.
    link = np.append(runs[side], links)
    start, end = (np.append(runs[f"{side}_{name}"], np.ones(len(links))) for name in ("start", "end"))
    order = np.lexsort((start, link))
    link, start, before = link[order], start[order], np.roll(end[order], 1)
    before[run_starts(link)] = 0
    gaps = {"new": NONE, "new_start": 0.0, "new_end": 0.0, "old": NONE, "old_start": 0.0, "old_end": 0.0}
    return pd.DataFrame(gaps | {side: link, f"{side}_start": before, f"{side}_end": start})[start > before]
