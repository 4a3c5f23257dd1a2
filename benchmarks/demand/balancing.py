"""Balancing and disaggregating synthetic matrices, with AequilibraE's IPF beside Furness where it is installed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from viario import core
from viario.core.common.monitor import Silent
from viario.core.demand.balancing.options import METHODS
from viario.core.demand.balancing.problem import TOLERANCE

from ..common import peak_gigabytes, print_table, print_versions

LARGE, PAPER, DISTRICTS, RUNS = 2000, 215, 43, 3


def region(zones: int) -> tuple[np.ndarray, np.ndarray]:
    """A gravity matrix with noise, and a later one in which each zone has grown by -20% to +50% at either end."""
    rng = np.random.default_rng(1)
    place, size = np.sort(rng.random(zones)) + 1j * rng.random(zones), rng.lognormal(0, 0.7, zones)
    seed = np.outer(size, size) * np.exp(-5 * abs(place - place[:, None])) * rng.lognormal(0, 0.5, (zones, zones))
    return seed, seed * np.outer(*rng.uniform(0.8, 1.5, (2, zones)))


def long(**grids: np.ndarray) -> pd.DataFrame:
    origin, destination = np.indices(grids["trips"].shape).reshape(2, -1)
    return pd.DataFrame({"origin": origin, "destination": destination, **{k: v.ravel() for k, v in grids.items()}})


def trip_ends(later: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"zone_id": range(len(later)), "productions": later.sum(1), "attractions": later.sum(0)})


def timed(case: str, job: Callable[..., Any], method: str, runs: int = RUNS) -> list[str]:
    times = []
    for _ in range(runs):
        started = perf_counter()
        result = job(method=method, monitor=Silent())
        times.append((result.solve_seconds, perf_counter() - started, result.max_share_change))
        del result
    solve, whole, change = np.min(times, axis=0)
    return [case, f"`{method}`", f"{solve:.2f}", f"{whole:.2f}", f"{change:.2e}"]


def peer(case: str, seed: np.ndarray, later: np.ndarray) -> list[str]:
    from aequilibrae.distribution.cython.ipf_core import ipf_core

    times = []
    for _ in range(RUNS):
        cells, sent, received, started = seed.copy(), later.sum(1), later.sum(0), perf_counter()
        ipf_core(cells, sent, received, max_iterations=5000, tolerance=TOLERANCE)
        times.append(perf_counter() - started)
    change = abs(cells / cells.sum() - seed / seed.sum()).max()
    return [case, "AequilibraE's IPF", f"{min(times):.2f}", "", f"{change:.2e}"]


def freight() -> Callable[..., Any]:
    """Rail reaches a third of the zones and water a tenth. Each carries more there than the pattern gives them."""
    (seed, later), rng = region(PAPER), np.random.default_rng(2)
    district = np.arange(PAPER) * DISTRICTS // PAPER
    member, access = np.eye(DISTRICTS)[district], {"rail": rng.random(PAPER) < 0.33, "water": rng.random(PAPER) < 0.1}
    modes = {name: later * np.outer(has, has) for name, has in access.items()}
    later = later + sum(modes.values())
    coarse = long(**{name: member.T @ cells @ member for name, cells in {"trips": later, **modes}.items()})
    zones = trip_ends(later).assign(district=district, **access)
    for end, trade in (("productions", "exports"), ("attractions", "imports")):
        zones[trade] = zones[end] * rng.uniform(0, 0.3, PAPER)
        zones[end] += zones[trade]
    return partial(core.disaggregate_matrix, coarse, zones, long(trips=seed), modes=list(modes))


def rows() -> Iterator[list[str]]:
    for zones, methods in ((LARGE, ("furness", "ssd")), (PAPER, METHODS)):
        case, (seed, later) = f"Balance, {zones:,} zones", region(zones)
        job = partial(core.balance_matrix, long(trips=seed), trip_ends(later))
        yield from (timed(case, job, method) for method in methods)
        if zones == LARGE and find_spec("aequilibrae"):
            yield peer(case, seed, later)
    yield from (timed(f"Freight model, {PAPER} zones", freight(), method) for method in METHODS)


if __name__ == "__main__":
    print_versions("numpy", "scipy", *["aequilibrae"] * bool(find_spec("aequilibrae")))
    print_table(["Case", "Method", "Solver (s)", "Whole call (s)", "Largest share change"], rows())
    print(f"\nPeak memory of the whole process, inputs included: {peak_gigabytes():.2f} GB")
