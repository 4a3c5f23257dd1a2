"""What elastic demand and classes cost, and what a warm start saves; and classes beside AequilibraE."""

from __future__ import annotations

import argparse
import statistics
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent

from ..common import print_table, print_versions, tntp_model
from . import peers

SHARES = {"car": peers.Share(0.6, 1, 0), "van": peers.Share(0.2, 1, 0.05), "lorry": peers.Share(0.1, 2, 0.2)}
GAP = 1e-10


def solved(model: Any, **options: Any) -> Any:
    tables = {"roads": model.roads, "zones": model.zones, "demand": model.demand}
    result = core.assign(**tables | {"gap": GAP, "monitor": Silent()} | options)
    if not result.converged:
        raise SystemExit(f"Stopped at a gap of {result.relative_gap:.1e}.")
    return result


def three_classes(model: Any) -> dict[str, pd.DataFrame]:
    """As many car equivalents as before. Each link has a synthetic toll, which the classes weigh differently."""
    tolls = model.roads["time_min"] * np.random.default_rng(0).uniform(0, 4, len(model.roads))
    _, pce, weight = np.array(list(SHARES.values())).T
    return {
        "roads": model.roads.assign(toll=tolls),
        "demand": model.demand.assign(**{name: share.trips * model.demand["trips"] for name, share in SHARES.items()}),
        "classes": pd.DataFrame({"class": list(SHARES), "pce": pce, "toll_factor": weight, "value_of_time": 60}),
    }


def ratio(model: Any, engine: str, runs: int, first: dict[str, Any], second: dict[str, Any]) -> list[str]:
    """The two take turns, so that both meet the same machine."""
    times = [
        [solved(model, engine=engine, **options).solve_seconds for options in (first, second)] for _ in range(runs)
    ]
    one, other = map(statistics.median, zip(*times))
    return [f"{one:.3g}", f"{other:.3g}", f"{other / one:.1f}"]


def cases(model: Any, engine: str) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    base = solved(model, engine=engine, save_paths=True)
    can_fill = (base.links["alpha"] > 0) & (base.links["time_min"] > 0)
    busiest = base.links["link_id"][base.links["flow"][can_fill].idxmax()]
    capacity = model.roads["capacity"] * np.where(model.roads["link_id"] == busiest, 0.9, 1)
    cut = {"roads": model.roads.assign(capacity=capacity)}
    doubled = model.demand.assign(trips=2 * model.demand["trips"])
    warm = {"warm_start": base.saved_paths}
    return {
        "Fixed, elastic; 1e-12": ({"gap": 1e-12}, {"gap": 1e-12, "demand": doubled, "elasticity": 0.05}),
        "One class, three; 1e-10": ({}, three_classes(model)),
        "Warm, cold; 1e-6": (cut | warm | {"gap": 1e-6}, cut | {"gap": 1e-6}),
        "Warm, cold; 1e-10": (cut | warm, cut),
    }


def beside_aequilibrae() -> None:
    model = tntp_model("SiouxFalls")
    tables = three_classes(model)
    ours = solved(model, **tables)
    peer = peers.aequilibrae(replace(model, roads=tables["roads"]), 1e-6, 2, 30, list(SHARES.values()))
    error = np.abs(peer.flow / ours.links["pce"] - 1).max()
    print(
        f"\nSioux Falls, three classes: flows within {error:.3%} of AequilibraE's, at its gap of {peer.gaps[-1]:.0e}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=["Winnipeg", "Chicago-Sketch"])
    parser.add_argument("--engines", nargs="+", default=["compiled", "stock"])
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print_versions("numpy", "scipy", "numba", "aequilibrae")
    models = {network: tntp_model(network) for network in options.networks}
    rows = (
        [name, network, engine, *ratio(model, engine, options.runs, *pair)]
        for engine in options.engines
        for network, model in models.items()
        for name, pair in cases(model, engine).items()
    )
    print_table(["First, second; gap", "Network", "Engine", "First (s)", "Second (s)", "Ratio"], rows)
    beside_aequilibrae()


if __name__ == "__main__":
    main()
