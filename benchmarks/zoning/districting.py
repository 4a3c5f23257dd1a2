"""Districting beside spopt, and at scale. Each case runs in a fresh process. Prints Markdown tables. Needs Linux."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import Voronoi
from shapely.geometry import Polygon

from viario import core
from viario.core.common.monitor import Silent

from ..common import DATA, peak_gigabytes, print_table, print_versions

SECONDS = 30  # Viario's time limit
PEER_SECONDS = 60
BAY_VARIABLES = ["TOTPOP", "TOTHH", "TOTEMP", "RETEMPN", "FPSEMPN", "HEREMPN"]


def synthetic_zones(size: int) -> gpd.GeoDataFrame:
    """The Voronoi cells of random points in a square. Mirroring the points in its sides bounds the cells."""
    rng = np.random.default_rng(0)
    side_m = 2e5
    points = rng.uniform(0, side_m, (size, 2))
    reflections = (((-1, 1), 0), ((1, -1), 0), ((-1, 1), (2 * side_m, 0)), ((1, -1), (0, 2 * side_m)))
    mirrored = [points * sign + shift for sign, shift in reflections]
    cells = Voronoi(np.concatenate([points, *mirrored]))
    shapes = [Polygon(cells.vertices[cells.regions[region]]) for region in cells.point_region[:size]]
    columns = {"people": rng.lognormal(7, 1, size), "x": np.sin(points[:, 0] / 9e3) + rng.normal(0, 0.5, size)}
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=32631)


def instance(name: str) -> tuple[gpd.GeoDataFrame, dict[str, Any]]:
    """The zones, and the arguments of ``district`` that go with them."""
    folder = DATA / "zones"
    if name == "iowa":
        return gpd.read_file(folder / "iowa" / "IA_counties.zip"), {"count": 4, "population": "TOTPOP"}
    if name == "counties":
        options = {"count": 100, "population": "PO90", "variables": ["HR90", "UE90", "DV90", "MA90"]}
        return gpd.read_file(folder / "us_counties_nat" / "NAT.shp"), options
    if name == "synthetic":
        return synthetic_zones(30_850), {"count": 1000, "population": "people", "variables": ["x"]}
    zones = gpd.read_file(folder / "bayarea_taz" / "bayarea_rtaz1454_rev1.shp")
    zones = zones.merge(pd.read_csv(folder / "bayarea_taz" / "land_use.csv"), left_on="TAZ1454", right_on="zone_id")
    if name == "rome-sized":  # the 330 zones nearest to San Jose's first
        zones = zones.iloc[np.argsort(zones.distance(zones.geometry[zones["county_id"] == 3].iloc[0]))[:330]]
    return zones, {"count": 38 if name == "rome-sized" else 100, "population": "TOTPOP", "variables": BAY_VARIABLES}


def viario(name: str, options: dict[str, Any]) -> dict[str, Any]:
    zones, arguments = instance(name)
    started = time.perf_counter()
    plan = core.district(
        zones, **{**arguments, "engine": "compiled", "threads": 2, **options}, time_limit=SECONDS, monitor=Silent()
    )
    return {
        "after": [plan.inertia, plan.noncompactness, plan.inequality],
        "before": plan.before,
        "objective": plan.objective,
        "range": float(np.ptp(plan.districts["population"].to_numpy())),
        "zones": len(zones),
        "seconds": plan.solve_seconds,
        "whole": time.perf_counter() - started,
        "peak": peak_gigabytes(),
    }


def peer(name: str, options: dict[str, Any]) -> dict[str, Any]:
    """On the same links and standardised variables, and scored by Viario."""
    from libpysal.weights import W
    from spopt import region

    zones, arguments = instance(name)
    links = core.district(zones, 1, monitor=Silent()).links
    row = pd.Series(range(len(zones)), zones["zone_id"])
    a = row[links["from_zone"]].to_numpy()
    b = row[links["to_zone"]].to_numpy()
    neighbours = pd.Series(np.append(b, a)).groupby(np.append(a, b)).agg(list).to_dict()
    standardised = zones.assign(**((zones[BAY_VARIABLES] - zones[BAY_VARIABLES].mean()) / zones[BAY_VARIABLES].std()))
    started = time.perf_counter()
    model = getattr(region, options["peer"])(standardised, W(neighbours), BAY_VARIABLES, n_clusters=arguments["count"])
    model.solve()
    seconds = time.perf_counter() - started
    scored = core.district(
        zones.assign(peer_district=model.labels_),
        variables=BAY_VARIABLES,
        start="peer_district",
        score_only=True,
        monitor=Silent(),
    )
    return {"after": [scored.inertia], "seconds": seconds}


def case(name: str, **options: Any) -> Any:
    """None if a peer ran out of time."""
    try:
        command = [sys.executable, "-W", "ignore", "-m", __spec__.name, name, json.dumps(options)]
        done = subprocess.run(
            command, stdout=subprocess.PIPE, check=True, timeout=PEER_SECONDS + 10 if "peer" in options else None
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(done.stdout)


def main() -> None:
    print_versions("numpy", "shapely", "numba", "spopt")
    inertia_only = {"weights": [1, 0, 0], "allow_enclaves": True}
    runs = {f"Viario {method}": case("bay", **inertia_only, method=method) for method in ("auto", "old-bachelor")}
    runs |= {f"spopt {name}": case("bay", peer=name) for name in ("WardSpatial", "Skater", "AZP")}
    rows = []
    for name, run in runs.items():
        if run is None:
            rows.append([name, "no plan", f"over {PEER_SECONDS}"])
        else:
            rows.append([name, f"{run['after'][0]:.4f}", f"{run['seconds']:.1f}"])
    print_table(["Bay Area, inertia alone", "Inertia", "Time (s)"], rows)
    iowa = case("iowa", weights=[0, 0, 1])
    print_table(["Iowa, population alone", "Range (people)"], [["auto", f"{iowa['range']:.0f}"]])

    def changes(run: Any) -> list[str]:
        return [f"{after:.3f} ({after / before - 1:+.0%})" for before, after in zip(run["before"], run["after"])]

    runs = {f"Bay Area, {method}": case("bay", method=method) for method in ("auto", "old-bachelor")}
    runs |= {f"330 zones, {engine}": case("rome-sized", engine=engine) for engine in ("compiled", "stock")}
    names = ["Inertia", "Non-compactness", "Inequality"]
    print_table(
        ["Default weights", "Objective", *names],
        ([name, f"{run['objective']:.4f}", *changes(run)] for name, run in runs.items()),
    )
    single_index = [
        changes(case("rome-sized", weights=weights.tolist()))[index] for index, weights in enumerate(np.eye(3))
    ]
    print_table(
        ["Each index alone", *names],
        [["330 zones, auto", *single_index], ["Rome, in the paper", "-55%", "-74%", "-78%"]],
    )
    print_table(
        ["Zones", "Search (s)", "In all (s)", "Peak memory (GB)"],
        (
            [f"{run['zones']:,}", f"{run['seconds']:.1f}", f"{run['whole']:.0f}", f"{run['peak']:.2f}"]
            for run in map(case, ("counties", "synthetic"))
        ),
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        chosen = json.loads(sys.argv[2])
        print(json.dumps((peer if "peer" in chosen else viario)(sys.argv[1], chosen)))
    else:
        main()
