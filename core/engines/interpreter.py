"""Which Python can be the worker. Inside QGIS, ``sys.executable`` is QGIS itself or some other Python."""

from __future__ import annotations

import hashlib
import os
import platform
import sys
import sysconfig
from pathlib import Path
from typing import NamedTuple


class Interpreter(NamedTuple):
    path: str
    environment: dict[str, str]

    def with_packages(self, folder: Path) -> Interpreter:
        """The same interpreter, with a folder of packages first on its search path."""
        path = os.pathsep.join(filter(None, [str(folder), self.environment.get("PYTHONPATH")]))
        return Interpreter(self.path, {**self.environment, "PYTHONPATH": path})


def private_folder() -> Path | None:
    """Where Viario installs numba: one folder for each kind of Python, as a QGIS update can bring another."""
    kind = f"{sys.implementation.cache_tag}-{platform.machine()}"
    if chosen := os.environ.get("VIARIO_PYTHON"):
        kind = hashlib.sha256(os.fsencode(chosen)).hexdigest()[:12]
    try:
        return _data_root().absolute() / f"viario-numba-{kind}"
    except RuntimeError:  # no home folder
        return None


def _data_root() -> Path:
    if chosen := os.environ.get("VIARIO_PACKAGES"):
        return Path(chosen)
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "viario"
    base = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_DATA_HOME")
    return Path(base or Path.home() / ".local" / "share") / "viario"


def worker_interpreter() -> Interpreter | None:
    """With the private numba, if one is installed."""
    interpreter = find_interpreter()
    folder = private_folder()
    return interpreter.with_packages(folder) if interpreter and folder and folder.is_dir() else interpreter


def find_interpreter() -> Interpreter | None:
    """The one named by ``VIARIO_PYTHON``, else the one that belongs to the standard library that this process uses."""
    environment = dict(os.environ)
    if chosen := environment.get("VIARIO_PYTHON"):
        for name in ("PYTHONHOME", "PYTHONPATH"):  # they describe QGIS's Python, not this one
            environment.pop(name, None)
        return Interpreter(chosen, environment)
    # The worker should find the packages that this process finds.
    environment["PYTHONPATH"] = os.pathsep.join(entry for entry in sys.path if entry)
    paths = candidate_paths(Path(sys.prefix), Path(sys.executable or "."), sysconfig.get_config_var("BINDIR"))
    return next((Interpreter(str(path), environment) for path in paths if path.is_file()), None)


def candidate_paths(prefix: Path, executable: Path, bin_folder: str | None) -> list[Path]:
    """Places to look, best first. Names carry the version, so that an unrelated Python is not picked."""
    versioned = f"python{sys.version_info.major}.{sys.version_info.minor}"
    paths = [
        prefix / "bin" / versioned,  # Linux, conda, a venv, QGIS.app/Contents/MacOS
        prefix / "python.exe",  # OSGeo4W's apps/Python3x
        prefix / "Scripts" / "python.exe",
        executable.parent / versioned,  # a macOS bundle that keeps Python beside QGIS
        executable.parent / "bin" / versioned,
    ]
    return [*paths, Path(bin_folder) / versioned] if bin_folder else paths
