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

LARGE_ZONES = 2000
PAPER_ZONES = 215  # as in Masoud et al. (2014)
DISTRICTS = 43
RUNS = 3


def synthetic_matrices(zones: int) -> tuple[np.ndarray, np.ndarray]:
    """A gravity matrix with noise, and a later one in which each zone has grown by -20% to +50% at either end."""
    rng = np.random.default_rng(1)
    position = np.sort(rng.random(zones)) + 1j * rng.random(zones)  # in the complex plane
    size = rng.lognormal(0, 0.7, zones)
    distance = abs(position - position[:, None])
    seed = np.outer(size, size) * np.exp(-5 * distance) * rng.lognormal(0, 0.5, (zones, zones))
    return seed, seed * np.outer(*rng.uniform(0.8, 1.5, (2, zones)))


def long_table(**squares: np.ndarray) -> pd.DataFrame:
    origin, destination = np.indices(squares["trips"].shape).reshape(2, -1)
    columns = {name: square.ravel() for name, square in squares.items()}
    return pd.DataFrame({"origin": origin, "destination": destination, **columns})


def trip_ends(later: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"zone_id": range(len(later)), "productions": later.sum(1), "attractions": later.sum(0)})


def timed_row(case: str, job: Callable[..., Any], method: str, runs: int = RUNS) -> list[str]:
    times = []
    for _ in range(runs):
        started = perf_counter()
        result = job(method=method, monitor=Silent())
        times.append((result.solve_seconds, perf_counter() - started, result.max_share_change))
        del result
    solve, whole, change = np.min(times, axis=0)
    return [case, f"`{method}`", f"{solve:.2f}", f"{whole:.2f}", f"{change:.2e}"]


def aequilibrae_row(case: str, seed: np.ndarray, later: np.ndarray) -> list[str]:
    from aequilibrae.distribution.cython.ipf_core import ipf_core

    times = []
    for _ in range(RUNS):
        cells = seed.copy()
        sent = later.sum(1)
        received = later.sum(0)
        started = perf_counter()
        ipf_core(cells, sent, received, max_iterations=5000, tolerance=TOLERANCE)
        times.append(perf_counter() - started)
    change = abs(cells / cells.sum() - seed / seed.sum()).max()
    return [case, "AequilibraE's IPF", f"{min(times):.2f}", "", f"{change:.2e}"]


def freight_job() -> Callable[..., Any]:
    """Rail reaches a third of the zones and water a tenth. Each carries more there than the pattern gives them."""
    seed, later = synthetic_matrices(PAPER_ZONES)
    rng = np.random.default_rng(2)
    district = np.arange(PAPER_ZONES) * DISTRICTS // PAPER_ZONES
    member = np.eye(DISTRICTS)[district]
    access = {"rail": rng.random(PAPER_ZONES) < 0.33, "water": rng.random(PAPER_ZONES) < 0.1}
    modes = {name: later * np.outer(has, has) for name, has in access.items()}
    later = later + sum(modes.values())
    by_zone = {"trips": later, **modes}
    by_district = {name: member.T @ cells @ member for name, cells in by_zone.items()}
    zones = trip_ends(later).assign(district=district, **access)
    for end, trade in (("productions", "exports"), ("attractions", "imports")):
        zones[trade] = zones[end] * rng.uniform(0, 0.3, PAPER_ZONES)
        zones[end] += zones[trade]
    return partial(
        core.disaggregate_matrix, long_table(**by_district), zones, long_table(trips=seed), modes=list(modes)
    )


def rows() -> Iterator[list[str]]:
    for zones, methods in ((LARGE_ZONES, ("furness", "ssd")), (PAPER_ZONES, METHODS)):
        case = f"Balance, {zones:,} zones"
        seed, later = synthetic_matrices(zones)
        job = partial(core.balance_matrix, long_table(trips=seed), trip_ends(later))
        yield from (timed_row(case, job, method) for method in methods)
        if zones == LARGE_ZONES and find_spec("aequilibrae"):
            yield aequilibrae_row(case, seed, later)
    yield from (timed_row(f"Freight model, {PAPER_ZONES} zones", freight_job(), method) for method in METHODS)


if __name__ == "__main__":
    peers = ["aequilibrae"] if find_spec("aequilibrae") else []
    print_versions("numpy", "scipy", *peers)
    print_table(["Case", "Method", "Solver (s)", "Whole call (s)", "Largest share change"], rows())
    print(f"\nPeak memory of the whole process, inputs included: {peak_gigabytes():.2f} GB")
