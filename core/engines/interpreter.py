"""Which Python can be the worker. Inside QGIS, ``sys.executable`` is QGIS itself or some other Python."""

from __future__ import annotations

import os
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple


class Interpreter(NamedTuple):
    path: str
    environment: dict[str, str]


def find_interpreter() -> Interpreter | None:
    """The one named by ``VIARIO_PYTHON``, else the one that belongs to this process's own library."""
    environment = dict(os.environ)
    if chosen := environment.get("VIARIO_PYTHON"):
        for name in ("PYTHONHOME", "PYTHONPATH"):  # they describe QGIS's Python, not this one
            environment.pop(name, None)
        return Interpreter(chosen, environment)
    # The worker should find the packages that this process finds.
    environment["PYTHONPATH"] = os.pathsep.join(entry for entry in sys.path if entry)
    paths = candidates(Path(sys.prefix), Path(sys.executable or "."), sysconfig.get_config_var("BINDIR"))
    return next((Interpreter(str(path), environment) for path in paths if path.is_file()), None)


def candidates(prefix: Path, executable: Path, bin_folder: str | None) -> list[Path]:
    """Places to look, best first. Names carry the version, so a stranger's Python is not picked."""
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    paths = [
        prefix / "bin" / versioned,  # Linux, conda, a venv, QGIS.app/Contents/MacOS
        prefix / "python.exe",  # OSGeo4W's apps/Python3x
        prefix / "Scripts" / "python.exe",
        executable.parent / versioned,  # a macOS bundle that keeps Python beside QGIS
        executable.parent / "bin" / versioned,
    ]
    return [*paths, Path(bin_folder) / versioned] if bin_folder else paths
