"""Street design. Name any of paper, evaluation, cities and cluster, or none for all."""

from __future__ import annotations

import itertools
import sys
import time
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import LineString

from viario import core
from viario.core.common.monitor import Silent
from viario.core.engines import bundles, compiled_import
from viario.core.traffic.assignment.model import TrafficInputs
from viario.core.traffic.street_design.model import build_street_model

from ..common import DATA, peak_gigabytes, print_table, print_versions, tntp_model

QUIET = {"engine": "compiled", "monitor": Silent()}
PAPERS_LAYOUTS = 52_735
CITY_SECONDS = 30


def synthetic_demand(xy: np.ndarray, crs: Any, trips: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Zones at these points, with random masses."""
    mass = np.random.default_rng(0).lognormal(0, 0.7, (2, len(xy)))
    ids = np.arange(len(xy)) + 1
    pairs = pd.DataFrame(list(itertools.permutations(ids, 2)), columns=["origin", "destination"])
    weight = mass[0][pairs["origin"] - 1] * mass[1][pairs["destination"] - 1]
    zones = gpd.GeoDataFrame({"zone_id": ids}, geometry=gpd.points_from_xy(*xy.T), crs=crs)
    return zones, pairs.assign(trips=trips * weight / weight.sum())


def benevento_sized() -> tuple[pd.DataFrame, ...]:
    """Synthetic: a skewed grid of 9 by 9 junctions, which has 140 streets, and 36 zones."""
    rng = np.random.default_rng(0)
    corner = np.array([480_000, 4_550_000])
    crs = "EPSG:32633"
    xy = corner + 250 * np.stack(np.mgrid[:9, :9], axis=-1) + rng.uniform(-60, 60, (9, 9, 2))
    lines = [LineString(row[at : at + 2]) for rows in (xy, xy.transpose(1, 0, 2)) for row in rows for at in range(8)]
    width = rng.choice([6.0, 7.0, 8.0, 11.0], len(lines))
    roads = gpd.GeoDataFrame({"width_m": width, "capacity": 90 * width, "speed_kmh": 40}, geometry=lines, crs=crs)
    return roads, *synthetic_demand(corner + rng.uniform(0, 2000, (36, 2)), crs, 12_000)


def gain(plan: Any) -> str:
    return f"{1 - plan.total_time / plan.total_time_before:.1%}"


def paper() -> None:
    town = benevento_sized()
    rows = []
    scatter = core.design_network(
        *town, method="random-descent", max_iterations=PAPERS_LAYOUTS, time_limit=3600, **QUIET
    )
    plans = {"random-descent": scatter}
    goal = scatter.history["total_time"].iloc[-1]
    for seed in (1, 2, 3):
        plans[f"auto, seed {seed}"] = core.design_network(
            *town, time_limit=scatter.solve_seconds / 5, seed=seed, **QUIET
        )
    for name, plan in plans.items():
        reached = plan.history["seconds"][plan.history["total_time"] <= goal]
        seconds = f"{reached.min():.1f}" if len(reached) else "never"
        rows.append([name, f"{plan.layouts_tried:,}", f"{plan.solve_seconds:.0f}", gain(plan), seconds])
    print_table(["Method", "Layouts", "Time (s)", "Saving", "Reaches scatter search's best after (s)"], rows)
    print(f"\nPeak memory: {peak_gigabytes():.2f} GB")


def cold_seconds(problem: Any, *, is_final: bool) -> float:
    """The median time of today's equilibrium from nothing, at the search's gap or the final one."""
    threads_module = compiled_import.module("engines.threads")
    evaluation_module = compiled_import.module("traffic.street_design.evaluation")
    problem = bundles.rebuild(problem, compiled=True)
    seconds = []
    for _ in range(9):
        started = time.perf_counter()
        with threads_module.Threads(0, Silent()) as threads:
            evaluator = evaluation_module.evaluator_for(problem, threads, Silent())
            evaluator.evaluate(problem.today, gap=evaluator.final_gap if is_final else evaluator.search_gap)
        seconds.append(time.perf_counter() - started)
    return float(np.median(seconds))


def evaluation() -> None:
    """A search's time for each layout, against equilibria from nothing at the search's and at the final gap."""
    roads, zones, demand = benevento_sized()
    rows = []
    for cost_model, settings in (("signals", core.SignalSettings()), ("bpr", None)):
        plan = core.design_network(roads, zones, demand, cost_model=cost_model, max_iterations=1000, **QUIET)
        per_layout = plan.solve_seconds / plan.layouts_tried
        model = build_street_model(TrafficInputs(roads=roads, zones=zones, demand=demand), None, settings, Silent())
        row = [cost_model, f"{1e3 * per_layout:.1f}"]
        for is_final in (False, True):
            cold = cold_seconds(model.problem, is_final=is_final)
            row.append(f"{1e3 * cold:.1f} ({per_layout / cold:.2f})")
        rows.append(row)
    print_table(["Cost model", "In the search (ms)", "Cold, same gap (share)", "Cold, final gap (share)"], rows)


def cities() -> None:
    berlin = tntp_model("Berlin-Friedrichshain")
    osm = core.read_osm(DATA / "osm/Helsinki.osm.pbf", monitor=Silent())
    west, south, east, north = osm.roads.total_bounds
    shares = np.array(list(itertools.product(np.linspace(0.1, 0.9, 5), repeat=2)))
    helsinki = osm.roads, *synthetic_demand([west, south] + shares * [east - west, north - south], osm.roads.crs, 5000)
    signals = {"signals": osm.signals, "turns": osm.turns, "settings": core.SignalSettings(lane_width=3.25)}
    cases = {
        "Berlin-Friedrichshain, bpr": ((berlin.roads, berlin.zones, berlin.demand), {"cost_model": "bpr"}),
        "Helsinki, signals": (helsinki, signals),
    }
    rows = []
    for (name, (tables, options)), cap in itertools.product(cases.items(), (10, None)):
        plan = core.design_network(*tables, **options, max_changes=cap, time_limit=CITY_SECONDS, **QUIET)
        rows.append([name, str(cap or "none"), f"{plan.layouts_tried:,}", str(len(plan.changes)), gain(plan)])
    print_table(["Network", "Cap", "Layouts", "Streets changed", "Saving"], rows)


def cluster() -> None:
    from distributed import LocalCluster

    town = benevento_sized()
    rows = []
    for workers in (1, 2):
        with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
            options = {"restarts": 2, "scheduler": local.scheduler_address, "time_limit": 3600, **QUIET}
            core.design_network(*town, max_iterations=50, **options)  # the workers load their kernels
            plan = core.design_network(*town, max_iterations=2000, **options)
        rows.append([str(workers), f"{plan.solve_seconds:.1f}", f"{plan.total_time:.3f}"])
    print_table(["Dask workers", "Time (s)", "Total time found (min)"], rows)


if __name__ == "__main__":
    print_versions("numpy", "scipy", "numba", "distributed")
    parts = {part.__name__: part for part in (paper, evaluation, cities, cluster)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
