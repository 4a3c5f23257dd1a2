"""The private numba, from wheels made here; and finding the interpreter in each platform's layout."""

import importlib.util
import sys
import sysconfig

import numpy as np
import pytest
from support.instances import Recorder
from support.wheels import failing_pip, numba_wheels, offline

from viario import core
from viario.core.engines import interpreter
from viario.core.engines.checking import check_worker
from viario.core.engines.installing import install_numba, remove_numba

PYTHON = f"python{sys.version_info.major}.{sys.version_info.minor}"
needs_pip = pytest.mark.skipif(not importlib.util.find_spec("pip"), reason="pip is not installed")


@pytest.fixture(autouse=True)
def private(monkeypatch, tmp_path):
    return offline(monkeypatch, tmp_path)


@needs_pip
def test_the_numba_that_suits_numpy_is_installed_for_the_worker_alone(monkeypatch, tmp_path, private):
    wheels = numba_wheels(tmp_path / "wheels")
    numba_wheels(wheels, "0.61.99", numpy="numpy>=99")
    numba_wheels(wheels, "1.0.0")  # later than any that Viario is tested with
    monkeypatch.setenv("PIP_FIND_LINKS", str(wheels))
    install_numba(None, Recorder())
    check = check_worker(Recorder())
    folder = interpreter.private_folder()
    assert (check.versions["numba"], check.versions["numpy"], check.numba_folder) == (
        "0.60.99",
        np.__version__,
        str(folder),
    )
    assert not list(folder.glob("numpy*"))
    assert str(private) not in str(sys.path)

    broken = numba_wheels(tmp_path / "other wheels", "0.62.99", event="raise ImportError('needs a newer NumPy')")
    with pytest.raises(core.EngineError, match=r"does not work.*needs a newer NumPy"):
        install_numba(broken, Recorder())
    assert [path.name for path in private.glob("*/numba-*")] == ["numba-0.60.99.dist-info"]
    assert (remove_numba(), remove_numba(), list(private.iterdir())) == (True, False, [])


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ("python: No module named pip", "has no pip.*python3-pip"),
        ("WARNING: Retrying after connection broken by NewConnectionError", "cannot be reached"),
        ("ERROR: No matching distribution found for numba", "no numba that suits"),
        ("ERROR: No space left on device", "pip failed: No space left"),
    ],
)
def test_a_failure_names_its_cause_and_leaves_nothing(monkeypatch, tmp_path, private, said, message):
    failing_pip(monkeypatch, tmp_path, f'echo "{said}"')
    with pytest.raises(core.EngineError, match=message):
        install_numba(numba_wheels(tmp_path / "wheels"), Recorder())
    assert not list(private.iterdir())


def test_a_cancel_stops_pip(monkeypatch, tmp_path, private):
    failing_pip(monkeypatch, tmp_path, "exec sleep 600")
    with pytest.raises(core.Cancelled):
        install_numba(numba_wheels(tmp_path / "wheels"), Recorder(cancel_at=3))
    assert not list(private.iterdir())


def test_no_wheels_no_interpreter_and_no_room_are_named(monkeypatch, tmp_path, private):
    with pytest.raises(core.EngineError, match="holds no wheel of numba"):
        install_numba(tmp_path, Recorder())
    private.write_text("a file")
    with pytest.raises(core.EngineError, match=r"cannot be written.*VIARIO_PACKAGES"):
        install_numba(None, Recorder())
    monkeypatch.delenv("VIARIO_PYTHON")
    monkeypatch.setattr(interpreter, "candidate_paths", lambda *_: [])
    with pytest.raises(core.EngineError, match="interpreter was not found"):
        install_numba(None, Recorder())
    assert "VIARIO_PYTHON" in check_worker(Recorder()).problem


@pytest.mark.parametrize(
    ("prefix", "executable", "expected"),
    [
        ("QGIS 3.40/apps/Python312", "QGIS 3.40/bin/qgis-ltr-bin.exe", "QGIS 3.40/apps/Python312/python.exe"),
        ("conda", "conda/Library/bin/qgis.exe", "conda/python.exe"),
        ("QGIS.app/Contents/MacOS", "QGIS.app/Contents/MacOS/QGIS", f"QGIS.app/Contents/MacOS/bin/{PYTHON}"),
        ("QGIS.app/Contents/Frameworks", "QGIS.app/Contents/MacOS/QGIS", f"QGIS.app/Contents/MacOS/{PYTHON}"),
        ("usr", "home/pyenv/shims/python3", f"usr/bin/{PYTHON}"),
        ("usr", "app/bin/qgis", f"usr/bin/{PYTHON}"),
    ],
    ids=["osgeo4w", "windows-conda", "macos", "macos-frameworks", "linux", "flatpak"],
)
def test_the_interpreter_is_found_in_each_layout(monkeypatch, tmp_path, prefix, executable, expected):
    for path in (tmp_path / executable, tmp_path / expected, (tmp_path / executable).with_name("python2.7")):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    monkeypatch.delenv("VIARIO_PYTHON")
    monkeypatch.setattr(sysconfig, "get_config_var", lambda name: None)
    monkeypatch.setattr(sys, "prefix", str(tmp_path / prefix))
    monkeypatch.setattr(sys, "executable", str(tmp_path / executable))
    assert interpreter.find_interpreter().path == str(tmp_path / expected)
    (tmp_path / expected).unlink()
    assert interpreter.find_interpreter() is None


@pytest.mark.parametrize(
    ("platform", "place"), [("win32", "Local"), ("darwin", "Library/Application Support"), ("linux", ".local/share")]
)
def test_the_private_folder_is_among_the_users_data(monkeypatch, tmp_path, platform, place):
    for name in ("VIARIO_PACKAGES", "VIARIO_PYTHON", "XDG_DATA_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    monkeypatch.setattr(sys, "platform", platform)
    assert interpreter.private_folder().parent == tmp_path / place / "viario"
    assert sys.implementation.cache_tag in interpreter.private_folder().name
