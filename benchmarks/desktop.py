"""QGIS Desktop as a planner uses it: a real city from the menu, and memory over a long session. Needs Linux.

Name porto_alegre or long_session, or neither for both. Run it where scripts/test has run, with .venv/qgis/bin/python.
"""

from __future__ import annotations

import argparse
import os
import runpy
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCENARIOS = ("porto_alegre", "long_session")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--keep", type=Path, help="a folder for the sessions' logs and screenshots")
    arguments = parser.parse_args()
    play = runpy.run_path(str(ROOT / "tests" / "support" / "desktop.py"))["play"]
    data = os.environ.get("VIARIO_DATA", str(ROOT.parent / "shared" / "data"))
    environment = {"VIARIO_DATA": data, "VIARIO_PYTHON": sys.executable}
    with tempfile.TemporaryDirectory() as scratch:
        for scenario in arguments.scenarios:
            folder = (arguments.keep or Path(scratch)).resolve() / scenario
            session = play(Path(__file__).with_name("desktop_scenarios.py"), scenario, folder, 3600, environment)
            if session.error or session.exit_code or session.left_running:
                sys.exit(f"{scenario}: exit code {session.exit_code}, left {session.left_running}\n{session.error}")
            for name, value in session.findings.items():
                print(f"{scenario}: {name}: {value}", flush=True)


if __name__ == "__main__":
    main()
