"""Starting real QGIS Desktop under Xvfb, in a clean profile, and playing a scenario in it (see desktop_user.py)."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]

# A first start would ask the network for news, fonts, a newer version and the list of plugins.
_SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
httpsfeedqgisorg\disabled=true
[qgis]
checkVersion=false
showTips=false
askToSaveProjectChanges=false
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
[app]
askToSaveMemoryLayers=false
plugin_installer\checkOnStart=false
plugin_repositories\QGIS%20Official%20Plugin%20Repository\url=
plugin_repositories\QGIS%20Official%20Plugin%20Repository\enabled=false
[migration]
fileVersion=2
settings=true
[PythonPlugins]
processing=true
"""
_START = """
import runpy
runpy.run_path({user!r})["play"]({file!r}, {scenario!r}, {folder!r})
"""


class Session(NamedTuple):
    """``findings`` is what the scenario returned. ``left_running`` has the processes that outlived QGIS."""

    exit_code: int
    error: str
    findings: dict
    output: str
    left_running: list


def play(file, scenario, folder, seconds=1500, environment=None):
    """Install Viario's zip in a new QGIS, run the generator function ``scenario`` of a file there, and quit."""
    folder = Path(folder)
    settings = folder / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    for name in ("QGIS3.ini", "QGIS4.ini"):
        (settings / name).write_text(_SETTINGS)
    subprocess.run([sys.executable, ROOT / "scripts" / "package", folder], check=True, capture_output=True)
    user = Path(__file__).resolve().with_name("desktop_user.py")
    start = folder / "start.py"
    start.write_text(_START.format(user=str(user), file=str(file), scenario=scenario, folder=str(folder)))
    command = [
        *_without_network(),
        *("xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"),
        shutil.which("qgis.bin") or "qgis",  # Debian's wrapper adds nothing that is needed
        *("--nologo", "--noversioncheck", "--profiles-path", folder, "--code", start),
    ]
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
        "PATH": f"/usr/bin:{os.environ['PATH']}",  # which decides the Python that QGIS takes for its own
        "QT_QPA_PLATFORM": "xcb",
        "XDG_RUNTIME_DIR": str(folder),
        "VIARIO_PACKAGES": str(folder),
        "VIARIO_DESKTOP_FOLDER": str(folder),  # marks every process that QGIS starts
    }
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=variables | (environment or {}),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            process.wait(seconds)
            left_running = _pythons_started_in(folder)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    outcome = folder / "outcome.json"
    found = json.loads(outcome.read_text()) if outcome.exists() else {"error": "QGIS died.", "findings": {}}
    text = (folder / "output.txt").read_text(errors="replace")
    return Session(process.returncode, found["error"], found["findings"], text, left_running)


def _without_network():
    """The start of a command that has no network, where this user may take it away."""
    can_unshare = subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0
    return ["unshare", "--net"] if can_unshare else []


def _pythons_started_in(folder):
    mark = f"VIARIO_DESKTOP_FOLDER={folder}".encode()
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            command = (process / "cmdline").read_bytes().replace(b"\0", b" ").decode()
            if "python" in command and mark in (process / "environ").read_bytes().split(b"\0"):
                found.append(command)
    return found
