"""What the used paths show: their lines, and the trips that use selected links."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple, Union

import numpy as np
import pandas as pd
from scipy import sparse

from ...common.arrays import BoolArray, FloatArray, offsets
from ...common.errors import InputError
from ...common.geometry.cutting import concatenate_lines
from ...common.monitor import Monitor
from ...common.tables.table import Table
from ...common.wording import amount, count
from ...network.references import find_links, link_frame
from .model import TrafficModel
from .problem import PathList

Selection = Union[pd.DataFrame, str, Sequence[object]]

_MOST_VERTICES = 50_000_000  # of all drawn paths


class Selected(NamedTuple):
    flow: FloatArray  # by link of the network, in vehicles
    pairs: pd.DataFrame


def selected_links(model: TrafficModel, selection: Selection, monitor: Monitor) -> BoolArray:
    """By link of the network. A selection is a table, or link ids, also as text with commas between."""
    if not isinstance(selection, pd.DataFrame):
        ids = (
            [name for name in re.split(r"\s*[,;]\s*", selection.strip()) if name]
            if isinstance(selection, str)
            else selection
        )
        selection = pd.DataFrame({"link_id": pd.Series(list(ids), dtype=object)})
    _, links = find_links(Table(selection, "Links to select", "link", {}, monitor), link_frame(model.net))
    return np.bincount(links, minlength=len(model.net.links)) > 0


def _incidence(model: TrafficModel, paths: PathList) -> sparse.csr_matrix:
    layout = np.ones(len(paths.links), np.int8), paths.links, paths.first
    return sparse.csr_matrix(layout, (len(paths.pair), len(model.graph.tail)))


def _vehicles(model: TrafficModel, paths: PathList) -> FloatArray:
    return paths.flow / model.classes.pce[model.pair_class[model.order[paths.pair]]]


def select_link(model: TrafficModel, paths: PathList, is_selected: BoolArray, monitor: Monitor) -> Selected:
    uses, vehicles = _incidence(model, paths), _vehicles(model, paths)
    crossings, row = uses @ model.graph.by_edge(is_selected), model.order[paths.pair]
    own = vehicles * (crossings > 0)
    trips, total = (np.bincount(row, values, len(model.order)) for values in (own, own * crossings))
    monitor.info(f"{amount(float(own.sum()))} trips use any of the {count(int(is_selected.sum()), 'selected link')}.")
    pairs = model.pairs().assign(trips=trips, crossings=total)[trips > 0].reset_index(drop=True)
    return Selected(model.by_link(uses.T @ own), pairs)


def path_layer(
    model: TrafficModel, paths: PathList, minutes: FloatArray, cost: FloatArray, monitor: Monitor
) -> pd.DataFrame:
    """``minutes`` is by edge, and ``cost`` by class and edge."""
    net, graph, uses, row = model.net, model.graph, _incidence(model, paths), model.order[paths.pair]
    is_link = paths.links < len(graph.links)
    links, sizes = graph.links[paths.links[is_link]], np.diff(offsets(is_link)[paths.first])
    if net.lines.sizes[links].sum() > _MOST_VERTICES:
        raise InputError(f"The {len(row):,} used paths are too many to draw. Use select link, or assign fewer pairs.")
    frame = model.pairs().iloc[row].reset_index(drop=True)
    frame = frame.assign(flow=_vehicles(model, paths), time_min=uses @ minutes, length_m=uses @ model.measures.length_m)
    frame["cost"] = np.array([uses @ own for own in cost])[model.pair_class[row], np.arange(len(row))]
    monitor.check()
    return net.with_lines(frame, concatenate_lines(net.lines.take(links), sizes), monitor)
