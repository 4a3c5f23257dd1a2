"""What the used paths show: their lines, and select link analysis, which finds the trips that use some links."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np
import pandas as pd

from ...common.arrays import BoolArray, FloatArray, offsets
from ...common.errors import InputError
from ...common.geometry.cutting import concatenate_lines
from ...common.monitor import Monitor
from ...common.tables.table import Table
from ...common.wording import amount, count
from ...network.link_references import find_links, link_frame
from .logit import SelectLinkFlows
from .model import TrafficModel
from .problem import PathList
from .vehicle_classes import split_ids

Selection = Union[pd.DataFrame, str, Sequence[object]]

_MAX_VERTICES = 50_000_000  # of all drawn paths


class SelectLink(NamedTuple):
    """The trips that use any selected link, in vehicles."""

    flow: FloatArray  # by link
    trips: pd.DataFrame  # by OD pair


def selected_links(model: TrafficModel, selection: Selection, monitor: Monitor) -> BoolArray:
    """By link. A selection is a table, or link ids, also as text with commas between."""
    if not isinstance(selection, pd.DataFrame):
        ids = split_ids(selection) if isinstance(selection, str) else list(selection)
        selection = pd.DataFrame({"link_id": pd.Series(ids, dtype=object)})
    _, links = find_links(Table(selection, "Links to select", "link", {}, monitor), link_frame(model.network))
    return np.bincount(links, minlength=len(model.network.links)) > 0


def select_link_of_paths(model: TrafficModel, paths: PathList, is_selected: BoolArray, monitor: Monitor) -> SelectLink:
    incidence = paths.incidence(model.problem.edge_count, np.int8)
    row = model.row_of_pair[paths.pair]
    crossings = incidence @ model.graph.by_edge(is_selected)
    selected_flow = paths.flow / model.demand_pce[row] * (crossings > 0)
    monitor.info(
        f"{amount(float(selected_flow.sum()))} trips use any of the {count(int(is_selected.sum()), 'selected link')}."
    )
    row_count = len(model.row_of_pair)
    trips = _trip_table(
        model,
        trips=np.bincount(row, selected_flow, row_count),
        crossings=np.bincount(row, selected_flow * crossings, row_count),
    )
    return SelectLink(flow=model.by_link(incidence.T @ selected_flow), trips=trips)


def select_link_of_logit(model: TrafficModel, flows: SelectLinkFlows) -> SelectLink:
    trips = _trip_table(
        model,
        trips=model.by_demand_row(flows.trips) / model.demand_pce,
        crossings=model.by_demand_row(flows.crossings) / model.demand_pce,
    )
    return SelectLink(flow=model.by_link(model.vehicle_flows(flows.class_flow).sum(axis=0)), trips=trips)


def _trip_table(model: TrafficModel, *, trips: FloatArray, crossings: FloatArray) -> pd.DataFrame:
    return model.od_table().assign(trips=trips, crossings=crossings)[trips > 0].reset_index(drop=True)


def path_layer(
    model: TrafficModel, paths: PathList, minutes: FloatArray, cost: FloatArray, monitor: Monitor
) -> pd.DataFrame:
    """A line for each path. ``minutes`` is by edge, and ``cost`` by class and edge."""
    network = model.network
    row = model.row_of_pair[paths.pair]
    is_link = paths.edges < len(model.graph.links)
    links = model.graph.links[paths.edges[is_link]]
    links_per_path = np.diff(offsets(is_link)[paths.first])
    if network.lines.sizes[links].sum() > _MAX_VERTICES:
        raise InputError(f"The {len(row):,} used paths are too many to draw. Use select link, or assign fewer pairs.")

    incidence = paths.incidence(model.problem.edge_count, np.int8)
    cost_by_class = np.array([incidence @ by_edge for by_edge in cost])
    frame = model.od_table().iloc[row].reset_index(drop=True)
    frame = frame.assign(
        flow=paths.flow / model.demand_pce[row],
        time_min=incidence @ minutes,
        length_m=incidence @ model.attributes.length_m,
        cost=cost_by_class[model.demand_class[row], np.arange(len(row))],
    )
    monitor.check()
    return network.with_lines(frame, concatenate_lines(network.lines.take(links), links_per_path), monitor)
