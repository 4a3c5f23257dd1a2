"""The libraries that the core needs, and how to get them where one is missing."""

from __future__ import annotations

import sys
from importlib import import_module

from ..core.common.errors import ViarioError

REQUIRED = ("numpy", "scipy", "pandas", "shapely", "pyproj", "geopandas")


def require_libraries() -> None:
    problems = {}
    for name in REQUIRED:
        try:
            import_module(name)
        except (ImportError, ValueError) as error:  # a library built for another NumPy raises ValueError
            problems[name] = str(error)
    if problems:
        raise ViarioError(
            f"Viario needs the Python packages {', '.join(problems)}, which QGIS cannot import "
            f"({next(iter(problems.values()))}). {how_to_install(list(problems), sys.platform)} Then restart QGIS."
        )


def how_to_install(names: list[str], platform: str) -> str:
    packages = " ".join(f"python3-{name}" for name in names)
    if platform == "win32":
        return f"Run OSGeo4W Setup from the Start menu, choose Advanced Install, and select {packages}."
    if platform == "darwin":
        return "They come with the installer from qgis.org: install its current version."
    return f"On Debian and Ubuntu, run: sudo apt install {packages}. Elsewhere, use the system's package manager."
