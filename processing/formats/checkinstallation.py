"""``viario:checkinstallation``."""

from __future__ import annotations

import configparser
import platform
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from qgis.core import Qgis, QgsProcessingParameterFile
from qgis.PyQt.QtCore import QT_VERSION_STR

from ...core.common.errors import EngineError, InputError
from ...core.common.monitor import Monitor, recording_monitor
from .. import parameters as p
from ..algorithm import Algorithm
from ..libraries import REQUIRED
from ..results import File, Outputs

if TYPE_CHECKING:
    from ..inputs import Inputs


class CheckInstallation(Algorithm):
    ID = "checkinstallation"
    TITLE = "Check installation"
    GROUP = "formats"
    TAGS = "version,engine,numba,install,pip,setup,speed,diagnose,about"
    HELP = (
        "Lists the versions of Viario, QGIS and the libraries, and says which engine large jobs run on, and why.",
        "Everything works without numba, which only makes it faster. The action install downloads numba with pip, "
        "into a folder that only Viario's worker process sees. QGIS's own packages stay as they are.",
    )
    RESULTS: ClassVar = {
        "ENGINE_USED": (str, "Engine for large jobs"),
        "REASON": (str, "Why that engine"),
        "NUMBA_VERSION": (str, "Version of numba"),
        "CHANGED": (bool, "Whether numba was installed or removed"),
    }

    def dialog(self) -> list[p.Parameter]:
        wheels = QgsProcessingParameterFile(
            "WHEELS", "Folder of wheels", QgsProcessingParameterFile.Behavior.Folder, optional=True
        )
        wheels.setHelp("To install without a connection: a folder with the wheels of numba and llvmlite.")
        return [
            p.choice(
                "ACTION",
                "Action",
                ("check", "install", "remove"),
                "check changes nothing. install downloads numba into a private folder, and remove deletes that.",
            ),
            *p.advanced(wheels),
            p.report(),
        ]

    def introduce(self, monitor: Monitor) -> None:
        monitor.info("; ".join(f"{name} {version}" for name, version in _versions().items()))

    def compute(self, inputs: Inputs, monitor: Monitor) -> Outputs:
        from ...core.common.reports.page import figures, page
        from ...core.engines.checking import check_worker
        from ...core.engines.interpreter import find_interpreter, private_folder
        from ...core.engines.threads import core_count

        log = recording_monitor(monitor)
        is_changed = _act(inputs.value("ACTION"), inputs.value("WHEELS"), log.stage(0, 0.8))
        check = check_worker(log)
        interpreter = find_interpreter()
        if check.problem is None:
            engine = "compiled"
            reason = f"numba {check.versions['numba']} works in the worker, from {check.numba_folder}"
        else:
            engine = "stock"
            reason = f"the compiled one is not available ({check.problem})"
        lead = f"Large jobs run on the {engine} engine, as {reason}."
        log.info(lead)
        if check.problem and inputs.value("ACTION") == "check":
            log.info('All algorithms work. To make large jobs faster, run this again with the action "install".')
        worker = {
            "Interpreter": interpreter.path if interpreter else "not found",
            **check.versions,
            "Cores": str(core_count()),
            "Private folder for numba": str(private_folder() or "none"),
        }
        sections = {"In QGIS": figures(_versions().items()), "In the worker": figures(worker.items())}
        return {
            "REPORT": File.of_text(lambda: page("Viario's installation", lead, log.notes, sections)),
            "ENGINE_USED": engine,
            "REASON": reason,
            "NUMBA_VERSION": check.versions.get("numba", ""),
            "CHANGED": is_changed,
        }


def _act(action: str, wheels: str | None, monitor: Monitor) -> bool:
    """Whether anything changed. A failure is only a warning, since all goes on working as before."""
    from ...core.engines.installing import install_numba, remove_numba

    if wheels and action != "install":
        raise InputError(f'There is a folder of wheels, but the action is "{action}". Choose "install" to use it.')
    try:
        if action == "install":
            install_numba(Path(wheels) if wheels else None, monitor)
            monitor.info("numba is installed. QGIS needs no restart.")
            return True
        if action == "remove":
            is_removed = remove_numba()
            monitor.info("The private numba is removed." if is_removed else "There is no private numba to remove.")
            return is_removed
    except EngineError as error:
        done = "installed" if action == "install" else "removed"
        monitor.warn(f"numba was not {done}. {error} Nothing has changed, and all algorithms go on working.")
    return False


def _versions() -> dict[str, str]:
    """Of what runs in QGIS. numba is not among it, as importing it can crash QGIS."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(Path(__file__).parents[2] / "metadata.txt", encoding="utf-8")
    versions = {
        "Viario": metadata["general"]["version"],
        "QGIS": Qgis.version(),
        "Qt": QT_VERSION_STR,
        "System": f"{platform.system()} {platform.release()} {platform.machine()}",
        "Python": platform.python_version(),
    }
    for name in (*REQUIRED, "networkx"):
        try:
            versions[name] = import_module(name).__version__
        except (ImportError, ValueError) as error:  # a library built for another NumPy raises ValueError
            versions[name] = f"cannot be imported ({error})"
    return versions
