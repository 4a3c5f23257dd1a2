"""Draws the manual's pictures from the synthetic sample town, through the algorithms and in their own styles."""

from __future__ import annotations

import argparse
import runpy
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="such as traffic/tolls; by default all")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the algorithms' outputs for the next call")
    arguments = parser.parse_args()
    runpy.run_path(str(ROOT / "tests" / "conftest.py"))  # loads viario and support
    from pictures_drawing import save
    from pictures_list import pictures
    from pictures_runs import Runs
    from support.running import application

    application()
    with tempfile.TemporaryDirectory() as temporary:
        known = pictures(Runs(arguments.cache or Path(temporary)))
        if unknown := set(arguments.names) - set(known):
            parser.error(f"There is no picture {', '.join(unknown)}. Choose from {', '.join(known)}.")
        for name in arguments.names or known:
            path = ROOT / "docs" / f"{name}.png"
            save(known[name](), path)
            print(f"{path.relative_to(ROOT)}: {path.stat().st_size:,} bytes", flush=True)


main()
