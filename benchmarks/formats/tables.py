"""Time the table reader beside pandas.read_csv on a synthetic trip table. Prints a Markdown table."""

from __future__ import annotations

import argparse
import platform
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
import pandas as pd

from viario.core.formats.tables import read_table


def trip_table(zones: int) -> pd.DataFrame:
    origin, destination = np.divmod(np.arange(zones**2), zones)
    trips = np.random.default_rng(0).lognormal(1, 2, zones**2)
    return pd.DataFrame({"origin": origin + 1, "destination": destination + 1, "trips": trips})


def best_seconds(readers: list[Callable[[], object]], repeats: int) -> np.ndarray:
    """By reader, the elapsed and the processor time. They differ where pandas reads on several threads."""
    best = np.full((len(readers), 2), np.inf)
    for _ in range(repeats):
        # The readers take turns, so that a busy spell of the machine slows them alike.
        for i, read in enumerate(readers):
            start = np.array([time.perf_counter(), time.process_time()])
            read()
            end = np.array([time.perf_counter(), time.process_time()])
            best[i] = np.minimum(best[i], end - start)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=1000, help="the table has a row for each pair")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()

    exact = trip_table(options.zones)
    rounded = exact.round(2)
    named = rounded.assign(**{end: "Z" + rounded[end].astype(str) for end in ("origin", "destination")})
    cases: list[tuple[str, pd.DataFrame, dict[str, Any]]] = [
        ("clean", rounded, {}),
        ("semicolons, decimal commas", rounded, {"sep": ";", "decimal": ","}),
        ("17 digits", exact, {}),
        ("text ids", named, {}),
    ]
    print(f"{len(exact):,} rows, best of {options.repeats}.", end=" ")
    print(f"Python {platform.python_version()}, pandas {pd.__version__}.\n")
    print("| File | pandas.read_csv (s) | Viario (s) | Ratio | Ratio of processor time |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trips.csv"
        for label, table, dialect in cases:
            table.to_csv(path, index=False, **dialect)
            np.testing.assert_array_max_ulp(read_table(path)["trips"].to_numpy(), table["trips"].to_numpy(), 2)
            readers: list[Callable[[], object]] = [partial(pd.read_csv, path, **dialect), partial(read_table, path)]
            pandas_seconds, viario_seconds = best_seconds(readers, options.repeats)
            ratio, cpu_ratio = viario_seconds / pandas_seconds
            print(f"| {label} | {pandas_seconds[0]:.3f} | {viario_seconds[0]:.3f} | {ratio:.2f} | {cpu_ratio:.2f} |")


if __name__ == "__main__":
    main()
