"""From the plans that were found to the result and its layers."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from ...common.arrays import FloatArray, IntArray
from ...common.geometry.shapes import geometry_of, shape_array
from ...common.monitor import Stage
from ...common.tables.ids import Ids
from ...common.tables.table import with_attributes
from ...common.wording import count
from ..contiguity.adjacency import dissolved
from ..contiguity.plans import colours
from ..contiguity.zone_map import Map
from .indices import Indices
from .objective import non_dominated
from .result import Districting
from .study import Study


class Found(NamedTuple):
    plans: IntArray  # by plan and zone
    aims: FloatArray  # by plan: the three weights, and the greatest inequality
    history: FloatArray  # of the search with the user's own weights
    moves: int
    seconds: float
    method: str
    engine: str


def districting(
    study: Study,
    zones: Map,
    links: pd.DataFrame,
    given: Ids | None,
    before: IntArray,
    found: Found,
    aim: FloatArray,
    trade_offs: bool,
    log: Stage,
) -> Districting:
    """The plan that is best by ``aim``, and with ``trade_offs`` also the others that are not dominated."""
    totals = np.array([study.rated(plan).totals() for plan in found.plans])
    objectives, above = np.nansum(totals * aim[:3], axis=1), np.fmax(totals[:, 2] - aim[3], 0)
    chosen = int((objectives + above).argmin())
    if above[chosen] > 1e-3:
        log.warn(f"The inequality is {totals[chosen, 2]:.3g}: no good plan was found under {aim[3]:.3g}.")

    front, others = non_dominated(totals) if trade_offs else [], {}
    for number, at in enumerate(front, 1):
        other, other_names = numbered(found.plans[at], given)
        others[f"plan_{number}"] = other_names[other]
    headings = ["w_inertia", "w_compact", "w_people", "inertia", "noncompact", "inequality"]
    plans = pd.DataFrame(np.column_stack([found.aims[:, :3], totals])[front], columns=headings)
    plans.insert(0, "plan", pd.Series(list(others), dtype=object))

    best, names = numbered(found.plans[chosen], given)
    colour, people = (
        colours(study.touching, best),
        np.bincount(best, study.people) * (1 if study.has_people else np.nan),
    )
    figures = {"district": names, "colour": colour, "zones": np.bincount(best), "population": people}
    log.info(f"{count(len(names), 'district')}, with objective {objectives[chosen]:.4g}.")
    return Districting(
        zones=zone_layer(study, {"district": names[best], "colour": colour[best], **others}),
        districts=district_layer(study, zones, best, figures, study.rated(best)),
        links=links,
        plans=plans,
        history=pd.DataFrame({"share": np.linspace(0, 1, len(found.history)), "objective": found.history}),
        inertia=float(totals[chosen, 0]),
        noncompactness=float(totals[chosen, 1]),
        inequality=float(totals[chosen, 2]),
        objective=float(objectives[chosen]),
        weights=tuple(aim[:3].tolist()),
        before=tuple(study.rated(before).totals().tolist()),
        method=found.method,
        engine=found.engine,
        moves=found.moves,
        solve_seconds=found.seconds,
        notes=tuple(log.notes),
    )


def numbered(district: IntArray, given: Ids | None) -> tuple[IntArray, np.ndarray]:
    """A plan and its districts' names: those of the starting plan, and else 1, 2, ... in the order of the zones."""
    if given is None or not len(given):
        return pd.factorize(district)[0], np.arange(1, district.max() + 2)
    names, missing = given.values(), district.max() + 1 - len(given)
    if names.dtype.kind == "i":
        return district, np.append(names, names.max() + 1 + np.arange(missing))
    fresh = (name for number in itertools.count(1) if (name := f"new {number}") not in names)
    return district, np.append(names, np.array(list(itertools.islice(fresh, missing)), object))


def zone_layer(study: Study, columns: dict[str, Any]) -> pd.DataFrame:
    table = study.table
    for column, role in list(table.used.items()):  # a starting plan is kept beside the new one, whatever its name
        if role in columns:
            del table.used[column]
    frame = with_attributes(pd.DataFrame(columns), table, np.arange(len(table)))
    return gpd.GeoDataFrame(frame, geometry=table.frame.geometry.values)


def district_layer(
    study: Study, zones: Map, district: IntArray, columns: dict[str, Any], indices: Indices
) -> pd.DataFrame:
    monitor, members = study.table.monitor, pd.Series(district).groupby(district).indices
    shapes = []
    for number in range(len(members)):
        monitor.check()
        shapes.append(dissolved([zones.shapes[zone] for zone in members[number]], monitor))
    own = {"inertia": indices.inertia, "noncompact": indices.noncompactness, "inequality": indices.inequality}
    crs = getattr(geometry_of(study.table.frame), "crs", None)
    return gpd.GeoDataFrame(pd.DataFrame(columns | own), geometry=shape_array(shapes, crs))
