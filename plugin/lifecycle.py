"""Loading and unloading."""

from __future__ import annotations

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QEventLoop, QLocale, QTranslator

from ..processing.provider import Provider
from ..processing.runs import cancel_all
from ..processing.threads import end_idle_threads

if TYPE_CHECKING:
    from .menu import Menu

_FOLDER = Path(__file__).parent
_STOP_SECONDS = 60  # a cancel takes about two, but a large linear programme cannot be stopped midway
_POLL_SECONDS = 0.02
_QUIET_POLLS = 10  # in which QGIS hands the end of a run to its dialog


class ViarioPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._menu: Menu | None = None
        self._translator = QTranslator()

    def initProcessing(self) -> None:
        if self._provider is None:
            if self._translator.load(QLocale(QgsApplication.locale()), "viario", "_", str(_FOLDER / "i18n")):
                QCoreApplication.installTranslator(self._translator)
            self._provider = Provider(_FOLDER)
            self._provider.register()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None and self._provider is not None:
            from .menu import Menu

            self._menu = Menu(self._iface, self._provider)

    def unload(self) -> None:
        _stop_runs()
        end_idle_threads()
        if self._menu is not None:
            self._menu.remove()
            self._menu = None
        if self._provider is not None:
            # By id: when QGIS quits, the registry may have deleted the provider already.
            QgsApplication.processingRegistry().removeProvider(Provider.ID)
            self._provider = None
        QCoreApplication.removeTranslator(self._translator)
        # QGIS forgets only the modules that an import statement loaded. The rest would outlive an upgrade.
        prefix = __name__.removesuffix("plugin.lifecycle")
        for name in [name for name in sys.modules if name.startswith(prefix)]:
            del sys.modules[name]


def _stop_runs() -> None:
    """A run that went on would use the provider after QGIS has deleted it."""
    deadline = time.monotonic() + _STOP_SECONDS
    polls_left = _QUIET_POLLS if cancel_all() else 0
    while polls_left and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
        QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        polls_left = _QUIET_POLLS if cancel_all() else polls_left - 1
