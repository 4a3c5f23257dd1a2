"""From a layout and its equilibrium to layers and figures."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray, dot
from ...common.geometry.shapes import point_shapes
from ...common.monitor import Monitor
from ...common.tables.ids import id_key
from ...common.tables.table import with_attributes
from ...common.wording import count, listed
from .judges import Verdict
from .streets import BACKWARD, FORWARD, MIXED, STATE_NAMES, TWO_WAY
from .study import Study
from .timing import Signals, Timing, level_of_service

_ATTRIBUTES = ("length_m", "time_min", "capacity", "alpha", "beta", "toll")


def _at(study: Study, table: np.ndarray, layout: IntArray) -> np.ndarray:
    """From a table by state and link to a layout's values by link."""
    return table[study.streets.states(layout), np.arange(table.shape[1])]


def _timing(study: Study, layout: IntArray, verdict: Verdict) -> Timing | None:
    if study.signals is None:
        return None
    (is_open, _, room), model = study.edges.of(layout), study.model
    edge = np.searchsorted(model.graph.links, study.approaches.link)
    return Signals(study.approaches.phase, study.signals).timed(
        (verdict.flow + model.problem.preload * is_open)[edge], room[edge]
    )


def _capacities(study: Study, layout: IntArray, verdict: Verdict) -> FloatArray:
    """By link. Under signals it is the saturation flow, times the share of green where there is a signal."""
    if (timing := _timing(study, layout, verdict)) is None:
        return _at(study, study.capacity, layout)
    phase, most = study.approaches.phase, study.model.by_link(study.edges.of(layout)[2])
    most[np.isnan(_at(study, study.width, layout))] = np.nan
    most[study.approaches.link] *= timing.green.ravel()[phase] / timing.cycle[phase >> 1]
    return most


def flow_layer(study: Study, layout: IntArray, verdict: Verdict, monitor: Monitor) -> pd.DataFrame:
    model, net, kept = study.model, study.net, np.flatnonzero(_at(study, study.streets.is_open, layout))
    flow, loaded, free = (model.by_link(own) for own in (verdict.flow, verdict.minutes, study.edges.of(layout)[1]))
    capacity = _capacities(study, layout, verdict)
    vc = np.divide(
        flow + model.by_link(model.problem.preload), capacity, out=np.full(len(flow), np.nan), where=capacity > 0
    )
    columns = {"flow": flow, "loaded_min": loaded, "cost": loaded + model.extra[0], "vc": vc}
    if study.signals is not None:
        phase = np.full(len(flow), np.nan)
        phase[study.approaches.link] = study.approaches.phase % 2 + 1
        columns |= {"delay_s": 60 * (loaded - free), "phase": phase}
    links = net.links.assign(capacity=capacity, time_min=free if study.signals else net.column("time_min")).iloc[kept]
    own = replace(net, links=links.reset_index(drop=True), lines=net.lines.take(kept))
    return own.layer({name: values[kept] for name, values in columns.items()}, monitor)


def signal_layer(study: Study, layout: IntArray, verdict: Verdict, monitor: Monitor) -> pd.DataFrame:
    net, (link, phase, bearing, node), timing = study.net, study.approaches, _timing(study, layout, verdict)
    timing = timing or Timing(np.zeros(0), np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    flow, signal, is_open = (
        study.model.by_link(verdict.flow)[link],
        phase >> 1,
        _at(study, study.streets.is_open, layout)[link],
    )
    weight, axes = (flow + 1e-9) * is_open, np.exp(2j * np.radians(bearing))
    delay = np.bincount(signal, weight * timing.delay, len(node)) / np.bincount(signal, weight, len(node))
    axis = np.angle(
        np.bincount(phase, axes.real, 2 * len(node)) + 1j * np.bincount(phase, axes.imag, 2 * len(node)), deg=True
    )
    worst = np.zeros(len(node))
    np.maximum.at(worst, signal, timing.saturation)
    if len(over := net.nodes.ids[node[worst > 1]]):
        monitor.warn(
            f"{count(len(over), 'signal gets', 'signals get')} more traffic than the greens let through (node "
            f"{listed(map(id_key, over))}), by a factor of up to {worst.max():,.2f}. The delay there depends on the "
            "analysis period. Check that the trips are for one hour."
        )
    columns = {
        "node_id": net.nodes.ids[node],
        "cycle_s": timing.cycle,
        "green_1_s": timing.green[:, 0],
        "green_2_s": timing.green[:, 1],
    }
    columns |= {"axis_1": np.round(axis[::2] / 2) % 180, "axis_2": np.round(axis[1::2] / 2) % 180}
    columns |= {
        "flow": np.bincount(signal, flow, len(node)),
        "saturation": worst,
        "delay_s": delay,
        "los": level_of_service(delay),
    }
    return gpd.GeoDataFrame(pd.DataFrame(columns), geometry=point_shapes(net.nodes.xy[node], net.crs))


def road_layer(study: Study, layout: IntArray, savings: FloatArray, monitor: Monitor) -> pd.DataFrame:
    """A row for each stretch, as it is drawn; or one for each of its directions, if they differ in more than that."""
    net, streets = study.net, study.streets
    links = net.links.assign(capacity=_at(study, study.capacity, layout), was_open=streets.is_open[MIXED])
    links = links.assign(is_open=_at(study, streets.is_open, layout))[links["row"] >= 0]
    for now, name in (("is_open", "direction"), ("was_open", "was")):
        ways = (links[now] * np.where(links["reversed"], 2, 1)).groupby(links["stretch"]).transform("sum")
        links[name] = np.array(["closed", "forward", "backward", "both"], object)[ways]
    links["changed"] = (links["direction"] != links["was"]).astype(np.int64)
    links = links[links["is_open"] | (links["direction"] == "closed")].sort_values(["stretch", "reversed"])
    links = links[~links.duplicated(["stretch", *_ATTRIBUTES]) & ~(links.duplicated("stretch") & ~links["is_open"])]
    is_split, link = links.duplicated("stretch", keep=False), links.index.to_numpy()
    links.loc[is_split, "direction"] = np.where(links["reversed"][is_split], "backward", "forward")
    is_turned, street = links["reversed"].to_numpy(), streets.street[link]
    tail, head = np.where(is_turned, links[["head", "tail"]].to_numpy().T, links[["tail", "head"]].to_numpy().T)
    is_changed = np.append(layout != streets.today, False)[street]
    own = {"link_id": net.link_ids(link), "from_node": net.nodes.ids[tail], "to_node": net.nodes.ids[head]}
    own |= {
        "direction": links["direction"].to_numpy(),
        "was": links["was"].to_numpy(),
        "changed": is_changed.astype(np.int64),
    }
    own |= {"street": pd.array(np.where(street < len(layout), street + 1, None), "Int64")}
    own |= {
        "saving_min": np.where(is_changed, np.append(np.where(np.isinf(savings), np.nan, savings), 0)[street], np.nan)
    }
    own |= {
        name: links[name].replace(np.inf, np.nan if name == "time_min" else np.inf).to_numpy() for name in _ATTRIBUTES
    }
    width = _at(study, study.width, layout)
    if not np.isnan(width).all():
        is_two_way = (links["direction"] == "both").to_numpy() | is_split.to_numpy()
        own["width_m"] = width[link] + np.where(is_two_way, width[streets.twin[link]], 0)
    table = net.roads
    table.used |= {column: column for column in (*own, "fid") if column in table.columns and table.peek("saving_min")}
    table.used |= {column: "width_m" for column in ["width_m"] if column in table.columns}
    return net.with_lines(
        with_attributes(pd.DataFrame(own), table, links["row"].to_numpy()), net.lines.take(link, is_turned), monitor
    )


def change_table(study: Study, layout: IntArray, savings: FloatArray) -> pd.DataFrame:
    """The changed streets, the most useful first."""
    net, streets, changed = study.net, study.streets, np.flatnonzero(layout != study.streets.today)
    row = net.column("row")[np.unique(streets.street, return_index=True)[1][changed]]
    column, ends, states = net.roads.peek("name"), net.nodes.ids[streets.ends[changed]], np.array(STATE_NAMES, object)
    frame = pd.DataFrame({"street": changed + 1, "name": net.roads.frame[column].to_numpy()[row] if column else None})
    frame = frame.assign(link_id=net.road_ids.to_numpy()[row], from_node=ends[:, 0], to_node=ends[:, 1])
    frame = frame.assign(was=states[streets.today[changed]], direction=states[layout[changed]])
    frame["saving_min"] = np.where(np.isinf(savings), np.nan, savings)[changed]
    return frame.sort_values("saving_min", ascending=False, kind="stable").reset_index(drop=True)


def key_figures(study: Study, layout: IntArray, verdict: Verdict, is_free: np.ndarray) -> dict[str, float]:
    """Those of the paper's Table 1. ``is_free`` marks the changeable streets."""
    model, flow = study.model, study.model.by_link(verdict.flow)
    km, capacity = (
        dot(flow[flow > 0], study.net.column("length_m")[flow > 0]) / 1000,
        _capacities(study, layout, verdict),
    )
    rated = _at(study, study.streets.is_open, layout) & (capacity > 0) & (study.streets.street < len(layout))
    return {
        "Total travel time (vehicle-hours)": verdict.total / 60,
        "Changeable streets that are one-way": float((np.isin(layout, (FORWARD, BACKWARD)) & is_free).sum()),
        "Changeable streets that are two-way": float(((layout == TWO_WAY) & is_free).sum()),
        "Mean trip time (min)": verdict.total / float(model.demand.trips.sum()),
        "Mean speed (km/h)": 60 * km / verdict.total if verdict.total else np.nan,
        "Vehicle-km": km,
        "Mean saturation of the streets": float(np.mean(flow[rated] / capacity[rated])) if rated.any() else np.nan,
    }
