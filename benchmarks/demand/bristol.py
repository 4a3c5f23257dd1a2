"""Bristol's commutes, summed to districts and rebuilt for the zones: the errors against the true matrix."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent

from ..common import DATA, print_table, print_versions

FOLDER = DATA / "zones" / "bristol"
ENDS = ["origin", "destination"]


def estimates(
    zones: gpd.GeoDataFrame, true: pd.DataFrame, districts: int, methods: list[str]
) -> Iterator[tuple[str, pd.DataFrame]]:
    """All but the last know only the matrix between districts and the zones' trip ends."""
    search = {"engine": "stock", "max_iterations": 20_000, "restarts": 1, "monitor": Silent()}
    zones = core.district(zones, districts, population="productions", variables=["attractions"], **search).zones
    district_matrix = core.aggregate_matrix(true, zones, monitor=Silent()).matrix
    yield "`disaggregatematrix`, no pattern", core.disaggregate_matrix(district_matrix, zones, monitor=Silent()).matrix
    for function in ("power", "combined", "exponential"):
        model = core.gravity(
            zones, None, district_matrix, function=function, fields={"district": "district"}, monitor=Silent()
        )
        yield f"`gravity` on districts, {function} ({parameters(model)})", model.matrix
    for method in methods:
        split = core.disaggregate_matrix(district_matrix, zones, model.matrix, method=method, monitor=Silent())
        yield f"`disaggregatematrix` of the exponential model, `{method}`", split.matrix
    model = core.gravity(zones, None, true, monitor=Silent())
    yield f"`gravity` on the true matrix, exponential ({parameters(model)})", model.matrix


def parameters(model: core.Gravity) -> str:
    return ", ".join(f"{name} {value:.3f}" for name, value in (("alpha", model.alpha), ("beta", model.beta)) if value)


def errors(estimate: pd.DataFrame, true: pd.DataFrame, ids: pd.Series) -> list[str]:
    all_pairs = pd.MultiIndex.from_product([ids, ids])
    estimated = estimate.set_index(ENDS)["trips"].reindex(all_pairs, fill_value=0)
    observed = true.set_index(ENDS)["trips"].reindex(all_pairs, fill_value=0)
    return [
        f"{estimated.sum():,.0f}",
        f"{np.sqrt(((estimated - observed) ** 2).mean()):.1f}",
        f"{(estimated - observed).abs().sum() / 2 / observed.sum():.1%}",
        f"{estimated.corr(observed) ** 2:.3f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--districts", type=int, default=15)
    parser.add_argument("--methods", nargs="+", default=["furness", "ssd", "minimax"])
    options = parser.parse_args()
    true = pd.read_csv(FOLDER / "bristol_od.csv", usecols=["o", "d", "all"]).set_axis([*ENDS, "trips"], axis=1)
    zones = gpd.read_file(FOLDER / "bristol.gpkg", layer="zones").rename(columns={"geo_code": "zone_id"})
    for name, end in zip(("productions", "attractions"), ENDS):
        zones[name] = zones["zone_id"].map(true.groupby(end)["trips"].sum())
    print_versions("numpy", "scipy")
    matrices = estimates(zones, true, options.districts, options.methods)
    rows = [[name, *errors(matrix, true, zones["zone_id"])] for name, matrix in matrices]
    print_table(["Estimate", "Trips", "RMSE (trips a pair)", "Trips on the wrong pair", "R²"], rows)


if __name__ == "__main__":
    main()
