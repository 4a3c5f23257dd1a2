"""Tiny stand-ins for numba's wheels, and an interpreter that can install them without any network."""

import os
import sys
import zipfile

import numpy as np

_EVENT = """
from contextlib import nullcontext
Listener = object
install_listener = lambda kind, listener: nullcontext()
"""


def wheel(folder, name, version, files=(), requires=()):
    info = f"{name}-{version}.dist-info"
    files = {
        f"{name}/__init__.py": f"__version__ = {version!r}\nnjit = lambda function: function\n",
        **dict(files),
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        + "".join(f"Requires-Dist: {other}\n" for other in requires),
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    folder.mkdir(exist_ok=True)
    with zipfile.ZipFile(folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        for path, text in files.items():
            archive.writestr(path, text)
        archive.writestr(f"{info}/RECORD", "".join(f"{path},,\n" for path in [*files, f"{info}/RECORD"]))


def numba_wheels(folder, version="0.60.99", event=_EVENT, numpy="numpy"):
    wheel(folder, "numba", version, {"numba/core/__init__.py": "", "numba/core/event.py": event}, ["llvmlite", numpy])
    wheel(folder, "llvmlite", "0.1")
    wheel(folder, "numpy", np.__version__)
    return folder


def offline(monkeypatch, folder):
    """pip may use no index and no settings of this machine, and the private folder is below ``folder``."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    settings = {"PIP_NO_INDEX": "1", "PIP_CONFIG_FILE": os.devnull, "VIARIO_PYTHON": sys.executable}
    for name, value in {**settings, "VIARIO_PACKAGES": str(folder / "private é")}.items():
        monkeypatch.setenv(name, value)
    return folder / "private é"


def failing_pip(monkeypatch, folder, command):
    """An interpreter that runs a shell command in place of pip."""
    script = folder / "python"
    script.write_text(f'#!/bin/sh\nif [ "$2" = pip ]; then {command}; exit 1; fi\nexec "{sys.executable}" "$@"\n')
    script.chmod(0o755)
    monkeypatch.setenv("VIARIO_PYTHON", str(script))
