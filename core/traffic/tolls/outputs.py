"""From the limits' prices to the result and its tables."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import MultiLineString

from ...common.arrays import FloatArray, dot
from ...common.monitor import Stage
from ...common.tables.table import plain_name
from ...common.wording import amount, count
from ...network.references import link_frame
from ..assignment.job import Outcome
from ..assignment.model import TrafficModel
from ..assignment.outputs import Wishes, assignment
from ..assignment.settings import Settings
from .job import Search, limit_tolerance
from .limits import Limits
from .result import Tolls


def toll_result(
    model: TrafficModel,
    limits: Limits,
    outcome: Outcome,
    search: Search,
    settings: Settings,
    value_of_time: float,
    engine: str,
    log: Stage,
) -> Tolls:
    problem, classes, minutes = model.problem, model.classes, limits.weights.T @ search.price
    charges, money = model.graph.by_edge(minutes), minutes * value_of_time / 60
    before = (search.class_flow_before / classes.pce[:, None]).sum(axis=0)
    columns = {"flow_before": model.by_link(before), "new_toll": money, "toll_min": minutes}
    columns["toll"] = model.net.column("toll") + money
    if classes.table is not None:
        by_class = model.by_link(model.measures.tolls) + minutes / classes.toll_weight[:, None]
        columns |= {f"toll_{plain_name(name)}": tolls for name, tolls in zip(classes.names, by_class)}
    flows = assignment(model, outcome, settings, Wishes(), engine, log, charges, columns)

    tolerance = limit_tolerance(settings.gap)
    if search.errors[-1] > tolerance:
        log.warn(
            f"Not converged: after {count(len(search.errors), 'round')}, a limit is still missed by "
            f"{100 * search.errors[-1]:.2g}%. Raise the iteration or time limit, or accept a larger gap."
        )
    elif not search.price.any():
        log.info("All limits hold without a toll.")
    revenue = sum(dot(own, charges) for own in outcome.class_flow / (classes.pce * classes.toll_weight)[:, None])
    priced_off = dot(model.by_demand(search.trips_before - outcome.solution.trips), 1 / classes.pce[model.pair_class])
    log.info(f"The new tolls raise {amount(revenue)} per hour, and price {amount(priced_off)} trips off.")
    loads = [model.by_link(flow + problem.preload) for flow in (search.flow_before, outcome.solution.flow)]
    return Tolls(
        assignment=flows,
        limits=_limit_layer(model, limits, loads, search.price, value_of_time, flows.links),
        errors=search.errors,
        tolerance=tolerance,
        converged=flows.converged and search.errors[-1] <= tolerance,
        revenue=revenue,
        trips_priced_off=priced_off,
        total_time_before=dot(
            before, model.measures.free_min + problem.curves.delay(search.flow_before + problem.preload)
        ),
        value_of_time=value_of_time,
        notes=tuple(log.notes),
    )


def _limit_layer(
    model: TrafficModel,
    limits: Limits,
    loads: list[FloatArray],
    price: FloatArray,
    value_of_time: float,
    links: pd.DataFrame,
) -> pd.DataFrame:
    weights, singles = limits.weights, limits.single_links()
    rows = np.append(np.full(len(limits.groups), -1), singles)
    ids = link_frame(model.net).drop(columns="reversed")
    ids = ids.astype({name: "Int64" for name in ids if ids[name].dtype.kind == "i"})  # whole beside the blanks
    frame = pd.DataFrame(
        {
            "name": limits.names(model.net),
            "group": pd.Series([*limits.groups, *[None] * len(singles)], dtype=object),
            **{name: ids[name].array.take(rows, allow_fill=True) for name in ids},
            "limit": limits.most,
            "before": weights @ loads[0],
            "after": weights @ loads[1],
            "toll": price * value_of_time / 60,
            "toll_min": price,
        }
    )
    if not isinstance(links, gpd.GeoDataFrame):
        return frame
    parts = (links.geometry.iloc[own].dropna() for own in np.split(weights.indices, weights.indptr[1:-1]))
    shapes = gpd.GeoSeries([MultiLineString(list(lines)) for lines in parts], crs=links.crs)
    return gpd.GeoDataFrame(frame, geometry=shapes)
