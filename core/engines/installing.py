"""Installing numba into a private folder that only the worker sees. A failure leaves the folder as it was."""

from __future__ import annotations

import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..common.errors import EngineError
from ..common.monitor import Monitor
from .checking import check_worker
from .interpreter import Interpreter, find_interpreter, private_folder
from .worker import NO_INTERPRETER

# As in pyproject.toml. Kernels use a private option of numba, so a release is allowed only once it is tested.
_NUMBA = "numba>=0.56,<0.69"
_MAX_SECONDS = 1800
_POLL_SECONDS = 0.05
# Wheels only: building numba takes a compiler, and would run code from the download.
_PIP = "-m pip install --only-binary :all: --no-user --no-input --no-cache-dir --disable-pip-version-check"
_PATIENCE = "--retries 1 --timeout 20"
_OFFLINE = re.compile(r"Connect\w*Error|ProxyError|SSLError|TimeoutError|Could not fetch URL|connection broken")


def install_numba(wheels: Path | None, monitor: Monitor) -> None:
    """From pip's index, or from a folder of ``wheels``. Raises ``EngineError`` with the cause and the remedy."""
    interpreter = find_interpreter()
    if interpreter is None:
        raise EngineError(f"{NO_INTERPRETER}.")
    if wheels is not None and not any(wheels.glob("numba-*.whl")):
        raise EngineError(f"{wheels} holds no wheel of numba. Put those of numba and llvmlite there.")
    with _aside() as (folder, aside):
        draft = aside / "new"
        if wheels is None:
            # pip overlooks what is installed when it fills a folder. The pin makes it choose a numba that suits the
            # NumPy which QGIS's SciPy was built for.
            wanted = [*_PATIENCE.split(), _NUMBA, f"numpy=={_numpy_version(interpreter, aside, monitor)}"]
        else:
            wanted = ["--no-index", "--no-deps", "--find-links", wheels.resolve().as_uri(), _NUMBA, "llvmlite"]
        monitor.info(f"Installing numba from {wheels or 'the package index'} into {folder}.")
        monitor.progress(0.1)
        code, said = _run(interpreter, [*_PIP.split(), "--target", str(draft), *wanted], aside, monitor)
        if code:
            raise EngineError(_pip_failure(said, interpreter))
        for copy in draft.glob("numpy*"):  # the worker goes on with QGIS's own, also after that is updated
            shutil.rmtree(copy)
        monitor.progress(0.8)
        if problem := check_worker(monitor, interpreter.with_packages(draft)).problem:
            raise EngineError(f"The new copy does not work ({problem}). Try another version of numba.")
        if folder.exists():
            folder.rename(aside / "old")
        draft.rename(folder)


def remove_numba() -> bool:
    """Whether there was a private numba."""
    if (folder := private_folder()) is None or not folder.exists():
        return False
    with _aside() as (_, aside):
        folder.rename(aside / "old")
    return True


@contextmanager
def _aside() -> Iterator[tuple[Path, Path]]:
    """The private folder, and a temporary one beside it, so that one rename installs or removes everything."""
    if (folder := private_folder()) is None:
        raise EngineError("There is no home folder. Name a folder in the variable VIARIO_PACKAGES.")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix=".viario-", dir=folder.parent))
        try:
            yield folder, aside
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    except OSError as error:
        raise EngineError(
            f"{folder} cannot be written ({error.strerror}). "
            "Let running algorithms end, or name another folder in the variable VIARIO_PACKAGES."
        ) from None


def _numpy_version(interpreter: Interpreter, aside: Path, monitor: Monitor) -> str:
    said = _run(interpreter, ["-c", "import numpy; print('NumPy', numpy.__version__)"], aside, monitor)[1]
    if found := re.search(r"^NumPy (\d+\.\d+\.\d+)", said, re.MULTILINE):
        return found[1]
    raise EngineError(f"{interpreter.path} cannot import NumPy ({_last_line(said)}). Install NumPy and SciPy for it.")


def _run(interpreter: Interpreter, arguments: list[str], aside: Path, monitor: Monitor) -> tuple[int, str]:
    """The exit code and all that was printed. Temporary files go ``aside``, so that a cancel leaves none."""
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(  # nosec B603 # Python with our own arguments, and no shell
                [interpreter.path, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd=aside,
                env={**interpreter.environment, "TMPDIR": str(aside), "PYTHONIOENCODING": "utf-8"},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise EngineError(f"{interpreter.path} cannot be started: {error.strerror}.") from None
        try:
            deadline = time.monotonic() + _MAX_SECONDS
            while process.poll() is None:
                monitor.check()
                if time.monotonic() > deadline:
                    raise EngineError(f"pip did not end in {_MAX_SECONDS // 60} minutes. Try a folder of wheels.")
                time.sleep(_POLL_SECONDS)
        finally:
            process.kill()
            process.wait()
        log.seek(0)
        return process.returncode, log.read().decode(errors="replace")


def _last_line(said: str) -> str:
    """pip's first error, as advice follows it; else the last thing said."""
    lines = said.strip().splitlines() or ["no answer"]
    errors = (line for line in lines if line.startswith("ERROR") and "Ignored the following" not in line)
    return next(errors, lines[-1]).removeprefix("ERROR: ").rstrip(".")[:300]


def _pip_failure(said: str, interpreter: Interpreter) -> str:
    if re.search(r"No module named '?pip\b", said):
        return (
            f"{interpreter.path} has no pip. Install the package python3-pip: on Windows with OSGeo4W Setup, "
            "and on Linux with the system's package manager."
        )
    if _OFFLINE.search(said):
        return (
            "The package index cannot be reached. Check the connection and pip's proxy, "
            "or download the wheels of numba and llvmlite elsewhere and choose their folder."
        )
    if "No matching distribution" in said or "ResolutionImpossible" in said:
        return f"pip found no numba that suits this Python, its NumPy and this system ({_last_line(said)})."
    return f"pip failed: {_last_line(said)}."
