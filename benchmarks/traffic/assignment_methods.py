"""Time all equilibrium methods to several gaps, like Galligari's Tables 2.8 and 2.11. Prints a Markdown table."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from viario import core
from viario.core.common.monitor import Silent
from viario.core.traffic.assignment.settings import ASSIGNMENT_METHODS

from ..common import print_table, print_versions, tntp_model

NETWORKS = ("SiouxFalls", "Winnipeg", "Chicago-Sketch")
METHODS = [method for method in ASSIGNMENT_METHODS if method != "all-or-nothing"]
GAPS = (1e-4, 1e-6, 1e-10, 1e-14)


def cells(result: Any) -> list[str]:
    """Seconds and iterations to each gap, and the least gap."""
    history = result.history
    firsts = [next(history[history["relative_gap"] <= gap].itertuples(), None) for gap in GAPS]
    reached = ["-" if first is None else f"{first.seconds:.3f} ({first.iteration:,})" for first in firsts]
    return [*reached, f"{history['relative_gap'].min():.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    parser.add_argument("--engine", default="compiled", choices=("compiled", "stock"))
    parser.add_argument("--threads", type=int, default=1, help="the thesis used one")
    parser.add_argument("--cap", type=float, default=5, help="seconds for one method on one network")
    options = parser.parse_args()
    print_versions("numpy", "scipy", *["numba"] * (options.engine == "compiled"))

    limits = {"gap": GAPS[-1], "max_iterations": 10**6, "time_limit": options.cap, "threads": options.threads}
    rows = []
    for network in options.networks:
        model = tntp_model(network)
        results = []
        tables = model.roads, model.zones, model.demand
        for method in options.methods:
            results.append(core.assign(*tables, method=method, engine=options.engine, monitor=Silent(), **limits))
            rows.append([network, f"`{method}`", *cells(results[-1])])
            print(*rows[-1], sep="; ", file=sys.stderr, flush=True)
        min_objective = min(result.objective for result in results)
        for result in results:
            if result.objective / min_objective - 1 > 20 * max(result.relative_gap, 1e-13):
                sys.exit(
                    f"{network}: {result.method} solved another problem: {result.objective} against {min_objective}"
                )

    print(f"\nSeconds (and iterations) to each relative gap. A dash: not within {options.cap:g} s, or stalled.")
    print("An iteration of the thesis's methods is ten passes over the pairs.")
    print_table(["Network", "Method", *(f"{gap:.0e}" for gap in GAPS), "Least gap"], rows)


if __name__ == "__main__":
    main()
