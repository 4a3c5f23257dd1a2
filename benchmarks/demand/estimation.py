"""Matrix estimation: the thesis's Sioux Falls test, and Chicago-Sketch beside one cold assignment."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent

from ..common import print_table, print_versions, tntp_model

QUIET = {"engine": "compiled", "monitor": Silent()}
SEEDS = 10


def disturbed(model: Any, flows: pd.DataFrame, share: float, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A prior with 10% normal noise, and exact counts on a random share of the links."""
    rng = np.random.default_rng(seed)
    prior = model.demand.assign(trips=model.demand["trips"] * rng.normal(1, 0.1, len(model.demand)))
    return prior, flows[rng.random(len(flows)) < share][["from_node", "to_node", "flow"]].rename(
        columns={"flow": "count"}
    )


def prmse(matrix: pd.DataFrame, truth: pd.DataFrame) -> float:
    both = matrix.merge(truth[truth["trips"] > 0], on=["origin", "destination"])
    return float(100 * np.sqrt(((both["trips_x"] - both["trips_y"]) ** 2).mean()) / both["trips_y"].mean())


def sioux_falls() -> None:
    model = tntp_model("SiouxFalls")
    flows = core.assign(model.roads, model.zones, model.demand, gap=1e-13, **QUIET).links
    runs = {
        "auto, prior's weight off": (SEEDS, {"prior_weight": 0}),
        "auto, defaults": (SEEDS, {}),
        "path-flow": (SEEDS, {"method": "path-flow"}),
        "d-ismo-cd, weight off, one seed": (1, {"method": "d-ismo-cd", "prior_weight": 0}),
    }
    rows = []
    for name, (seeds, options) in runs.items():
        found = []
        for seed in range(seeds):
            prior, counts = disturbed(model, flows, 0.5, seed)
            result = core.estimate_matrix(model.roads, model.zones, prior, counts, **options, **QUIET)
            objective = result.fit.used * result.fit.rmse**2 / 2
            errors = (prmse(matrix, model.demand) for matrix in (prior, result.matrix))
            found.append((objective, result.assignments, result.fit.rmse_pct, *errors, result.solve_seconds))
        mean = np.mean(found, axis=0)
        worst = np.max(found, axis=0)
        better = f"{sum(after <= before for *_, before, after, _ in found)} of {seeds}"
        figures = (
            f"{mean[0]:.2g} ({worst[0]:.2g})",
            f"{mean[1]:.0f} ({worst[1]:.0f})",
            f"{mean[2]:.2g} ({worst[2]:.2g})",
        )
        rows.append([name, *figures, f"{mean[3]:.1f} to {mean[4]:.1f}", better, f"{mean[5]:.2g}"])
    print_table(
        [
            "Sioux Falls: mean (worst)",
            "Count objective",
            "Assignments",
            "Count RMSE (%)",
            "PRMSE (%)",
            "No worse",
            "Time (s)",
        ],
        rows,
    )


def chicago() -> None:
    model = tntp_model("Chicago-Sketch")
    flows = core.assign(model.roads, model.zones, model.demand, gap=1e-10, **QUIET).links
    cold = np.median([core.assign(model.roads, model.zones, model.demand, **QUIET).solve_seconds for _ in range(5)])
    prior, counts = disturbed(model, flows, 0.2, 0)
    # Noise in single cells cancels on the links. Errors that whole zones share are the harder case.
    bias = np.random.default_rng(1).lognormal(0, 0.3, (2, len(model.zones) + 1))
    biased = prior.assign(trips=prior["trips"] * bias[0][prior["origin"]] * bias[1][prior["destination"]])
    rows = []
    for name, start in (("10% noise by pair", prior), ("and 30% by origin and destination", biased)):
        result = core.estimate_matrix(model.roads, model.zones, start, counts, **QUIET)
        shares = f"{result.fit_before.geh_under_5:.1%} to {result.fit.geh_under_5:.1%}"
        rows.append(
            [name, shares, str(result.assignments), f"{result.solve_seconds:.1f}", f"{result.solve_seconds / cold:.0f}"]
        )
    print_table(["Chicago-Sketch's prior", "GEH under 5", "Assignments", "Time (s)", "Cold assignments' worth"], rows)


if __name__ == "__main__":
    print_versions("numpy", "scipy", "numba")
    sioux_falls()
    chicago()
