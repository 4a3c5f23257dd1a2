"""What the benchmarks share: where the data is, and how tables are printed."""

from __future__ import annotations

import os
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from viario import core
from viario.core.common.monitor import Silent

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("VIARIO_DATA", ROOT.parent / "shared" / "data"))


def tntp_file(network: str, kind: str) -> Path | None:
    return next((DATA / "tntp" / network).glob(f"*_{kind}.tntp"), None)


def tntp_model(network: str) -> Any:
    """Lengths play no part in the benchmarks, so any unit will do."""
    return core.read_tntp(tntp_file(network, "net"), tntp_file(network, "trips"), monitor=Silent())


def peak_gigabytes() -> float:
    """Of this process so far. Linux counts in kibibytes."""
    import resource  # not on Windows, where the other benchmarks still run

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print()
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |", flush=True)


def print_versions(*packages: str) -> None:
    print(", ".join([f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in packages)]))
