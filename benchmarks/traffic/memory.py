"""Peak memory of whole assignments, each in a fresh process. Prints a Markdown table. Needs Linux."""

from __future__ import annotations

import subprocess
import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from viario import core

from ..common import peak_gigabytes, print_table, print_versions, tntp_model

CASES = {"Austin": 1e-8, "chicago-regional": 1e-6}
RUNS = [("Austin", "compiled"), ("Austin", "stock"), ("chicago-regional", "compiled")]
PAIRS = 2_000_000
TRIPS = 1_360_000


def gravity_demand(model: Any) -> pd.DataFrame:
    """The largest cells of a synthetic gravity model over free-flow times."""
    roads = model.roads
    zones = model.zones["node_id"].to_numpy()
    size = roads[["from_node", "to_node"]].to_numpy().max() + 1
    graph = sparse.csr_matrix((roads["time_min"] + 1e-9, (roads["from_node"], roads["to_node"])), (size, size))
    minutes = np.vstack([csgraph.dijkstra(graph, indices=part)[:, zones] for part in np.array_split(zones, 20)])
    np.fill_diagonal(minutes, np.inf)
    mass = np.random.default_rng(1).lognormal(0, 0.5, len(zones))
    pull = mass * np.exp(-0.1 * minutes)
    trips = (mass[:, None] * pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300)).ravel()
    cells = np.sort(np.argpartition(-trips, PAIRS)[:PAIRS])
    origin, destination = np.divmod(cells, len(zones))
    scaled = trips[cells] * TRIPS / trips[cells].sum()
    return pd.DataFrame({"origin": zones[origin], "destination": zones[destination], "trips": scaled})


def measure(network: str, engine: str) -> None:
    model = tntp_model(network)
    demand = model.demand if len(model.demand) else gravity_demand(model)
    result = core.assign(model.roads, model.zones, demand, gap=CASES[network], engine=engine)
    peak = peak_gigabytes()
    print(
        network,
        f"{len(result.skims):,}",
        engine,
        f"{result.relative_gap:.0e}",
        f"{result.solve_seconds:.3g}",
        f"{peak:.2f}",
    )


def main() -> None:
    print_versions("numpy", "scipy", "numba")
    runs = ([sys.executable, "-m", __spec__.name, network, engine] for network, engine in RUNS)
    print_table(
        ["Network", "Pairs", "Engine", "Gap reached", "Solver (s)", "Peak memory (GB)"],
        (subprocess.run(run, stdout=subprocess.PIPE, text=True, check=True).stdout.split() for run in runs),
    )


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
