"""Loads the checkout as the package ``viario``, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

# `python -m pytest` puts the root on the path, where our processing/ would hide QGIS's own.
sys.path[:] = [entry for entry in sys.path if Path(entry or ".").resolve() != ROOT]


def _load(name, folder):
    spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


_load("viario", ROOT)
_load("support", ROOT / "tests" / "support")


@pytest.fixture(scope="session")
def data():
    """The folder of real data sets, which is not part of the repository."""
    folder = Path(os.environ.get("VIARIO_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data: set VIARIO_DATA to its folder")
    return folder


def pytest_ignore_collect(collection_path):
    """Without QGIS only the core is tested, unless scripts/test insists on it."""
    has_qgis = os.environ.get("VIARIO_NEEDS_QGIS") or importlib.util.find_spec("qgis")
    return None if has_qgis or collection_path.name not in ("processing", "plugin", "desktop") else True
