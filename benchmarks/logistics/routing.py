"""Vehicle routing beside PyVRP, and at scale. Prints a line for each instance, then Markdown tables. Needs Linux.

Both get the same wall time and two cores: Viario runs two threads, and PyVRP two processes with different seeds, of
which the better plan counts. One checker checks and prices every plan. A plan that breaks a rule or leaves a stop
out is a failure: failures are counted for each solver, and that instance and seed is left out of both means.
"""

from __future__ import annotations

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent

from ..common import peak_gigabytes, print_table, print_versions
from .routing_cases import FAMILIES, catalogue, checked_cost, checker, in_files, load, spread

CORES = 2
LARGE_STOPS = 5000
LARGE_CAPACITY = 200
LONG_SECONDS = 30
# Osman and Salhi's tabu search on the instances of Golden et al., by their number.
OSMAN_SALHI = {3: 971, 4: 6444, 5: 1009, 6: 6516, 13: 2471, 14: 9126, 15: 2607, 16: 2745}
OSMAN_SALHI |= {17: 1760, 18: 2412, 19: 8681, 20: 4189}
STOCK = ["X-n101-k25", "R101", "eilA101.50", "vfmpf19", "p04"]  # 100 stops of each family
METHODS = {"tabu": ["A1", "E1", "R101", "vfmpf13"], "exact": ["eil22.50", "A1", "A2", "eil33.66", "E1"]}


def processes(number: int) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(number, multiprocessing.get_context("spawn"))


def plan(instance: Any, **options: Any) -> Any:
    options = {"engine": "compiled", "threads": CORES, **instance.options, **options}
    tables = instance.stops, instance.depots, instance.fleet
    return core.route_vehicles(*tables, costs=instance.costs, monitor=Silent(), **options)


@cache
def warm_up(**options: Any) -> None:
    """Compiling is not part of the search."""
    plan(load("eil22.50")[0], time_limit=1, **options)


def viario(name: str, seconds: float, seed: int, **options: Any) -> tuple[float, float]:
    instance, _ = load(name)
    warm_up(**options)
    started = time.perf_counter()
    result = plan(instance, time_limit=seconds, seed=seed, **options)
    elapsed = time.perf_counter() - started
    return checked_cost(checker.bare_routes(result), instance), elapsed


def pyvrp(name: str, seconds: float, seed: int) -> tuple[float, float]:
    from .routing_peer import solve  # the other parts run without PyVRP

    with processes(CORES) as pool:
        runs = list(pool.map(solve, [name] * CORES, [seconds] * CORES, range(CORES * seed, CORES * (seed + 1))))
    instance, _ = load(name)
    return min(checked_cost(routes, instance) for routes, _ in runs), max(elapsed for _, elapsed in runs)


SOLVERS = {"viario": viario, "pyvrp": pyvrp}


def measure(names: list[str], solvers: list[str], seconds: float, seeds: int, **options: Any) -> pd.DataFrame:
    """Gaps in per cent, infinite for failures: a row for each instance and seed, and a column for each solver."""
    gaps = pd.DataFrame(np.nan, pd.MultiIndex.from_product([names, range(1, seeds + 1)]), solvers)
    for name in names:
        best = catalogue().loc[name, "best_known"]
        words = []
        for solver in solvers:
            costs, times = np.array([SOLVERS[solver](name, seconds, s, **options) for s in range(1, seeds + 1)]).T
            found = 100 * (costs / best - 1)
            gaps.loc[name, solver] = found
            each = " ".join(f"{gap:.2f}" for gap in found)
            words.append(f"{solver} {found.mean():6.2f}% ({each}) {times.max():.1f} s")
        print(f"{name:16} {catalogue().loc[name, 'customers']:5} stops  {'   '.join(words)}", flush=True)
    return gaps


def summarise(groups: dict[str, pd.DataFrame]) -> None:
    rows = []
    solvers = list(next(iter(groups.values())))
    for label, gaps in groups.items():
        means = gaps[np.isfinite(gaps).all(axis=1)].mean()
        failures = np.isinf(gaps).sum()
        cells = [f"{means[s]:.2f}%" + (f" ({failures[s]} failed)" if failures[s] else "") for s in solvers]
        rows.append([label, str(len(gaps.index.unique(0))), *cells])
    print_table(["Mean gap", "Instances", *solvers], rows)


def families(args: argparse.Namespace) -> None:
    number = None if args.all else args.per_family
    names = args.instances or [name for family in args.families for name in spread(family, number)]
    gaps = measure(names, args.solvers, args.seconds, args.seeds)
    summarise(dict(list(gaps.groupby(catalogue()["family"].get, level=0, sort=False))))


def goetschalckx(args: argparse.Namespace) -> None:
    summarise({"Goetschalckx": measure(in_files("vrpb_gj"), ["viario"], args.seconds, args.seeds)})


def golden(args: argparse.Namespace) -> None:
    published = pd.Series({f"vfmpf{number:02}": cost for number, cost in OSMAN_SALHI.items()})
    gaps = measure(list(published.index), ["viario"], args.seconds, args.seeds)
    theirs = 100 * (published / catalogue()["best_known"] - 1)
    gaps["Osman and Salhi"] = theirs[gaps.index.get_level_values(0)].to_numpy()
    summarise({**dict(list(gaps.groupby(level=0))), "Golden, all": gaps})


def large_run(seconds: float) -> list[str]:
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 50_000, (2, LARGE_STOPS)) + np.array([[475_000], [5_500_000]])
    columns = {"stop_id": np.arange(1, LARGE_STOPS + 1), "delivery": rng.integers(1, 11, LARGE_STOPS)}
    stops = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=32631)
    depots = gpd.GeoDataFrame({"depot_id": [0]}, geometry=gpd.points_from_xy([x.mean()], [y.mean()]), crs=32631)
    warm_up()
    started = time.perf_counter()
    result = core.route_vehicles(
        stops, depots, capacity=LARGE_CAPACITY, engine="compiled", threads=CORES, time_limit=seconds, monitor=Silent()
    )
    elapsed = time.perf_counter() - started
    visits = result.visits
    # Capacity is the only rule here, so this needs no table of 25 million costs.
    loads = visits.merge(stops[["stop_id", "delivery"]], on="stop_id", suffixes=("_reported", ""))
    is_feasible = sorted(visits["stop_id"]) == stops["stop_id"].tolist()
    is_feasible = is_feasible and loads.groupby("route")["delivery"].sum().max() <= LARGE_CAPACITY
    plan_cells = ["yes" if is_feasible else "NO", str(len(result.routes)), f"{result.total_cost:,.0f}"]
    return [f"{LARGE_STOPS:,}", *plan_cells, f"{seconds:g}", f"{elapsed:.1f}", f"{peak_gigabytes():.2f}"]


def large(args: argparse.Namespace) -> None:
    with processes(1) as pool:
        row = pool.submit(large_run, args.long_seconds).result()
    print_table(["Synthetic stops", "Feasible", "Routes", "Cost", "Limit (s)", "Wall (s)", "Peak (GB)"], [row])


def stock(args: argparse.Namespace) -> None:
    summarise({"Stock engine, 100 stops": measure(STOCK, ["viario"], args.long_seconds, args.seeds, engine="stock")})


def methods(args: argparse.Namespace) -> None:
    summarise({m: measure(names, ["viario"], args.long_seconds, 1, method=m) for m, names in METHODS.items()})


# A new process inherits its parent's peak memory, so the large case goes first.
PARTS = {part.__name__: part for part in (large, families, goetschalckx, golden, stock, methods)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=["families"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--long-seconds", type=float, default=LONG_SECONDS, help="for large, stock and methods")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--instances", nargs="+", choices=catalogue().index, metavar="NAME")
    parser.add_argument("--per-family", type=int, default=3, help="evenly spaced by size")
    parser.add_argument("--all", action="store_true", help="every instance of the families")
    args = parser.parse_args()
    print_versions("numba", *(["pyvrp"] if "pyvrp" in args.solvers and "families" in args.parts else []))
    for name, part in PARTS.items():
        if name in args.parts:
            part(args)


if __name__ == "__main__":
    main()
