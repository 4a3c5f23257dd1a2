"""Loading and unloading."""

from __future__ import annotations

import sys
from pathlib import Path

from qgis.core import QgsApplication

from ..processing.provider import Provider


class ViarioPlugin:
    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider(Path(__file__).with_name("icon.svg"))
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            # By id: when QGIS quits, the registry may have deleted the provider already.
            QgsApplication.processingRegistry().removeProvider(Provider.ID)
            self._provider = None
        # QGIS forgets only the modules that an import statement loaded. The rest would outlive an upgrade.
        prefix = __name__.removesuffix("plugin.lifecycle")
        for name in [name for name in sys.modules if name.startswith(prefix)]:
            del sys.modules[name]
