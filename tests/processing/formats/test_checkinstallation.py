import importlib.util
import sys

import pytest
from qgis.core import Qgis
from support.running import Run
from support.wheels import failing_pip, numba_wheels, offline


@pytest.fixture(autouse=True)
def private(monkeypatch, tmp_path):
    return offline(monkeypatch, tmp_path)


@pytest.mark.skipif(not importlib.util.find_spec("pip"), reason="pip is not installed")
def test_installing_switches_the_engine_and_removing_deletes_the_folder(tmp_path, private):
    wheels = numba_wheels(tmp_path / "my wheels")
    report = tmp_path / "report.html"
    run = Run("checkinstallation", ACTION="install", WHEELS=wheels, REPORT=report)
    assert (run["ENGINE_USED"], run["NUMBA_VERSION"], run["CHANGED"]) == ("compiled", "0.60.99", True)
    assert all(text in report.read_text(encoding="utf-8") for text in (Qgis.version(), "geopandas", str(private)))
    assert Run("checkinstallation", ACTION="remove")["CHANGED"]
    assert not list(private.iterdir())


def test_a_check_changes_nothing_and_says_why_the_engine_is_stock(monkeypatch, tmp_path, private):
    monkeypatch.setenv("VIARIO_PYTHON", str(tmp_path / "gone"))
    run = Run("checkinstallation")
    assert (run["ENGINE_USED"], run["CHANGED"], private.exists()) == ("stock", False, False)
    assert "gone cannot be started" in run["REASON"]
    assert 'Choose "install"' in Run("checkinstallation", WHEELS=tmp_path).error


def test_without_pip_it_warns_and_goes_on(monkeypatch, tmp_path):
    failing_pip(monkeypatch, tmp_path, "echo No module named pip")
    run = Run("checkinstallation", ACTION="install")
    assert not run["CHANGED"]
    assert "has no pip" in run.log


def test_the_versions_are_listed_even_if_a_library_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    error = Run("checkinstallation").error
    assert all(text in error for text in (Qgis.version(), "geopandas cannot be imported", "restart QGIS"))
