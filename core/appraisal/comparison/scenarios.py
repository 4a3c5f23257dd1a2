"""The change from a base to a scenario, link by link."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.geometry.cutting import substrings
from ...common.geometry.ruler import reprojected
from ...common.geometry.shapes import Lines, line_shapes, with_geometry
from ...common.monitor import Stage
from ...common.tables.table import with_attributes
from ...common.wording import count
from ...network.references import has_pair
from .layer import Flows, ids_at
from .matching import NONE, match_links
from .result import FlowChanges


def compare_scenarios(new: Flows, old: Flows, log: Stage) -> FlowChanges:
    if new.ruler is not None and old.ruler is not None:
        old = old._replace(lines=old.lines._replace(xy=reprojected(old.lines.xy, old.crs, new.crs, old.table.name)))
    pieces = match_links(new, old, log.stage(0.2, 0.7))
    a, b = pieces["new"].to_numpy(), pieces["old"].to_numpy()
    part_new, part_old = ((pieces[f"{side}_end"] - pieces[f"{side}_start"]).to_numpy() for side in ("new", "old"))
    shown = np.where(a != NONE, a, len(new.flow) + b)  # the link that a piece takes its line and its ids from
    connector = np.append(new.connector, old.connector)[shown]
    added, removed = _only_in_one(new, old, a[~connector], b[~connector], log)

    flow, base = _at(new.flow, a), _at(old.flow, b)
    hours, base_hours = _effort(new, "loaded_min", 60), _effort(old, "loaded_min", 60)
    km, base_km = _effort(new, "length_m", 1000), _effort(old, "length_m", 1000)
    own = {name: ids_at(shown, new.links[name], old.links[name]) for name in ("link_id", "from_node", "to_node")}
    own |= {
        "base_link": ids_at(b, old.links["link_id"]),
        "status": np.select([b == NONE, a == NONE], ["added", "removed"], "both").astype(object),
        "flow": flow,
        "base_flow": base,
        "change": flow - base,
        "change_pct": np.divide(100 * (flow - base), base, out=np.full(len(a), np.nan), where=base > 0),
        "change_h": _at(hours, a) * part_new - _at(base_hours, b) * part_old,
        "change_km": _at(km, a) * part_new - _at(base_km, b) * part_old,
        "connector": connector.astype(np.int64),
    }
    names = new.table.peek("name"), old.table.peek("name")
    if names[0] is not None and names[1] is not None:  # a removed road is known by the base's name
        both = pd.concat([new.table.frame[names[0]].astype(object), old.table.frame[names[1]].astype(object)])
        own[new.table.use(names[0], "name").casefold()] = both.to_numpy()[shown]
    links = _drawn(with_attributes(pd.DataFrame(own), new.table, a), new, old, pieces, shown, log)
    totals = float(hours.sum()), float(base_hours.sum()), float(km.sum()), float(base_km.sum())
    return FlowChanges(links, *totals, added, removed, tuple(log.notes))


def _at(values: FloatArray, link: IntArray) -> FloatArray:
    return np.where(link == NONE, 0.0, values[link])


def _effort(flows: Flows, column: str, unit: float) -> FloatArray:
    """By link, its flow times a column over a unit."""
    effort = np.where(flows.flow > 0, flows.flow * flows.numbers(column) / unit, 0.0)
    flows.table.warn(np.isnan(effort), f'a flow but no "{column}"', "The totals that need it are unknown.")
    return effort


def _only_in_one(new: Flows, old: Flows, a: IntArray, b: IntArray, log: Stage) -> tuple[int, int]:
    """Report how the pieces of road matched, and count the added and the removed ones."""
    added, removed, common = int((b == NONE).sum()), int((a == NONE).sum()), int(((a != NONE) & (b != NONE)).sum())
    if not common:
        new.table.fail("no road is also in the base. Choose two runs on the same roads, and check their CRSs.")
    new.table.inform(has_pair(new.table, a[b == NONE]), "a stretch that is not open in the base", "It counts as added.")
    old.table.inform(has_pair(old.table, b[a == NONE]), "a stretch that is closed or gone now", "It counts as removed.")
    summary = f"{count(common, 'directed link')} in both, {added:,} only in the flows, {removed:,} only in the base."
    if min(added, removed) > 0.25 * common:
        log.warn(f"Many roads did not match: {summary} Check that both runs come from the same drawing.")
    else:
        log.info(f"Roads: {summary}")
    return added, removed


def _drawn(
    frame: pd.DataFrame, new: Flows, old: Flows, pieces: pd.DataFrame, shown: IntArray, log: Stage
) -> pd.DataFrame:
    # Lines that could not be brought into one CRS are not mixed.
    owner = new if len(new.lines.xy) else old
    if not len(owner.lines.xy):
        return frame
    alike = (new.ruler is None) == (old.ruler is None)
    blank = [Lines(np.zeros((0, 2)), 0 * flows.lines.first) for flows in (new, old)]
    lines = Lines.concatenate([f.lines if f is owner or alike else none for f, none in zip((new, old), blank)])
    if owner is old:
        shown = np.where(pieces["old"] != NONE, len(new.flow) + pieces["old"], shown)
    is_new = (pieces["new"] != NONE).to_numpy()
    start, end = (np.where(is_new, pieces[f"new_{name}"], pieces[f"old_{name}"]) for name in ("start", "end"))
    shapes = line_shapes(substrings(lines.take(shown), start, end, owner.ruler), owner.crs, log)
    return with_geometry(frame, shapes)
