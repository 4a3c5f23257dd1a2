"""Time both assignment engines beside TAP-B and AequilibraE, in one run. Prints Markdown tables."""

from __future__ import annotations

import argparse
import statistics
import sys
from pathlib import Path
from typing import Any

from viario import core

from ..common import print_table, print_versions, tntp_model
from . import peers
from .peers import Run

GAPS = {"Winnipeg": 1e-10, "Chicago-Sketch": 1e-10, "Berlin-Center": 1e-10, "Austin": 1e-8}
ENGINES = ("compiled", "stock")


def viario(model: Any, engine: str, gap: float, threads: int) -> Run:
    result = core.assign(model.roads, model.zones, model.demand, gap=gap, engine=engine, threads=threads)
    return Run(result.history["relative_gap"].tolist(), result.history["seconds"].tolist(), result.objective)


def median_run(solve: Any, *arguments: Any) -> Run:
    """The middle one of five runs, or of as many as start within 15 s."""
    runs = [solve(*arguments)]
    while len(runs) < 5 and sum(run.seconds[-1] for run in runs) < 15:
        runs.append(solve(*arguments))
    return sorted(runs, key=lambda run: run.seconds[-1])[len(runs) // 2]


def row(network: str, gap: float, peer: Run, ours: list[Run]) -> tuple[list[str], list[float]]:
    """A peer that never reached the gap gives lower bounds."""
    reached = peer.seconds_to(gap)
    seconds, sign = (peer.seconds[-1], "over ") if reached is None else (reached, "")
    ratios = [seconds / run.seconds[-1] for run in ours]
    stopped = f" (at {min(peer.gaps):.0e})" if reached is None else ""
    cells = [network, f"{gap:.0e}", f"{sign}{seconds:.3g}{stopped}", *(f"{run.seconds[-1]:.3g}" for run in ours)]
    return [*cells, *(f"{sign}{ratio:,.{0 if ratio >= 10 else 1}f}" for ratio in ratios)], ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tap-b", type=Path, help="TAP-B's executable; without it, that comparison is left out")
    parser.add_argument("--networks", nargs="+", default=list(GAPS), choices=GAPS)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--cap", type=float, default=420, help="seconds for AequilibraE on a network; 0 leaves it out")
    options = parser.parse_args()
    print_versions("numpy", "scipy", "numba", *["aequilibrae"] * bool(options.cap))

    tables: dict[str, list[tuple[list[str], list[float]]]] = {}
    for network in options.networks:
        model = tntp_model(network)
        contests = []
        if options.tap_b:
            run = median_run(peers.tap_b, options.tap_b, network, GAPS[network], options.threads)
            contests.append(("TAP-B", "TAP-B", GAPS[network], run))
        if options.cap:
            run = peers.aequilibrae(model, 1e-6, options.threads, options.cap)
            contests += [("AequilibraE", f"AequilibraE {gap}", gap, run) for gap in (1e-6, 1e-4)]
        for peer, title, gap, run in contests:
            ours = [median_run(viario, model, engine, gap, options.threads) for engine in ENGINES]
            if any(abs(result.objective / run.objective - 1) > 20 * max(gap, run.gaps[-1]) for result in ours):
                sys.exit(f"{network}: {peer} solved another problem: {run.objective} against {ours[0].objective}")
            tables.setdefault(title, []).append(row(network, gap, run, ours))
            print(title, *tables[title][-1][0], sep="; ", file=sys.stderr, flush=True)

    for title, rows in tables.items():
        means = [f"{statistics.geometric_mean(ratios):,.1f}" for ratios in zip(*(ratios for _, ratios in rows))]
        header = ["Network", "Gap", f"{title.split()[0]} (s)", *(f"{engine} (s)" for engine in ENGINES)]
        print_table(
            [*header, *(f"{engine}: times faster" for engine in ENGINES)],
            [*(cells for cells, _ in rows), ["Geometric mean", "", "", "", "", *means]],
        )


if __name__ == "__main__":
    main()
