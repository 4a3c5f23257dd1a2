"""``compare_flows``: assigned flows against another scenario, or against counts."""

from __future__ import annotations

import pandas as pd

from ...common.errors import InputError
from ...common.monitor import Monitor, recording_monitor
from ...common.tables.table import Fields, Table, checked_fields
from .counts import read_counts
from .fit import count_layer, fit_of
from .layer import read_flows
from .result import CountFit, FlowChanges
from .scenarios import compare_scenarios
from .settings import SNAP_M


def compare_flows(
    flows: pd.DataFrame,
    base: pd.DataFrame | None = None,
    *,
    counts: pd.DataFrame | None = None,
    snap_distance: float = SNAP_M,
    fields: Fields | None = None,
    monitor: Monitor | None = None,
) -> FlowChanges | CountFit:
    """Compare the links of an assignment with those of a base, or with counts.

    >>> town = sample_town()
    >>> links = assign(town.roads, town.zones, town.demand).links
    >>> compare_flows(links, links).change_vehicle_hours
    0.0

    Args:
        counts: a ``count`` for each ``link_id``, pair of ``from_node`` and ``to_node``, or point.
        snap_distance: a point further than this many metres from any road is left out.
        fields: your names for ``flow``, in both scenarios, and for the counts' ``count`` and ``direction``.
    """
    log, fields = recording_monitor(monitor), checked_fields(fields, ("flow", "count", "direction"))
    if (base is None) == (counts is None):
        raise InputError("Give either base flows or counts to compare the flows with, and not both.")
    new = read_flows(flows, "Flows", fields.get("flow"), log)
    log.progress(0.1)
    if base is not None:
        return compare_scenarios(new, read_flows(base, "Base flows", fields.get("flow"), log), log)
    table = Table(counts, "Counts", "count", fields, log)
    found = read_counts(table, new.links, new.lines, new.ruler, new.connector, snap_distance)
    log.progress(0.8)
    modelled = found.matrix @ new.flow
    layer = count_layer(found, modelled, new.links, new.lines, new.crs)
    return CountFit(layer, **fit_of(modelled, found.observed)._asdict(), notes=tuple(log.notes))
